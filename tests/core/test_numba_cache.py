"""Machine code that is damaged on disk, or cannot be put there, costs only time."""

import errno
from pathlib import Path

import numba
import pytensor
import pytensor.tensor as pt
import pytest

from trophic_bayes.core.numba_cache import CheckedCache, serve_pytensor
from trophic_bayes.energetics.compiling import compiled

DAMAGE = {
    "emptied": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "its machine code changed": lambda content: content.replace(b"\x7fELF", b"\0ELF") + b"\0",
}


def double(x):
    return 2 * x


def ours():
    function = compiled(double)
    assert function(21) == 42
    return function


def pytensors():
    serve_pytensor()
    x = pt.dscalar("x")
    with pytensor.config.change_flags(cxx=""):
        function = pytensor.function([x], 2 * x, mode="NUMBA")
    assert function(21) == 42
    return function.vm.jit_fn


@pytest.fixture(params=[ours, pytensors])
def run(request, tmp_path, monkeypatch):
    monkeypatch.setenv("TROPHIC_BAYES_CACHE", str(tmp_path))
    return request.param


@pytest.mark.parametrize("damage", DAMAGE)
def test_damaged_code_is_compiled_again_and_kept(run, tmp_path, damage):
    assert [bool(run().stats.cache_hits) for _ in range(2)] == [False, True]
    for path in (tmp_path / "numba").iterdir():
        path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [bool(run().stats.cache_hits) for _ in range(2)] == [False, True]


def test_a_full_disk_stops_nothing(run, tmp_path, monkeypatch):
    def full(path, content):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    run()
    assert list((tmp_path / "numba").iterdir()) == []


def test_other_peoples_functions_keep_numbas_own_cache():
    serve_pytensor()
    assert not isinstance(numba.njit(double, cache=True)._cache, CheckedCache)
