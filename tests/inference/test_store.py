import os
import shutil
import subprocess
import sys

import pytest
import xarray as xr

import trophic_bayes as tb
from trophic_bayes.core import store
from trophic_bayes.core.files import cache_folder
from trophic_bayes.inference import estimation
from trophic_bayes.inference.backends import kernels


@pytest.fixture
def surveys(aged, fit):
    found = tb.Growth(aged()), tb.LengthWeight(aged(seed=2))
    fit(*found, draws=10)  # compiled before the cache is moved
    return found


@pytest.fixture
def sampled(surveys, tmp_path, monkeypatch):
    """Move the cache to an empty folder, and list the surveys that are sampled from now on."""
    monkeypatch.setenv("TROPHIC_BAYES_CACHE", str(tmp_path))
    names, estimate = [], estimation.estimate

    def counted(parts, *arguments, **settings):
        names.append(parts[0].name)
        return estimate(parts, *arguments, **settings)

    monkeypatch.setattr(estimation, "estimate", counted)
    return names


def test_a_finished_fit_is_read_back_whole(surveys, sampled, fit):
    first, second = fit(*surveys, cache=True), fit(*surveys, cache=True)
    assert sampled == ["growth", "length-weight"]
    assert first.tree.identical(second.tree)
    assert first.findings == second.findings


def test_changing_one_table_does_not_resample_another(surveys, sampled, fit, aged):
    first = fit(*surveys, cache=True)
    second = fit(surveys[0], tb.LengthWeight(aged(seed=3)), cache=True)
    assert sampled == ["growth", "length-weight", "length-weight"]
    xr.testing.assert_identical(first.population()["k"], second.population()["k"])
    assert not first.population()["b"].equals(second.population()["b"])


def test_any_change_that_matters_is_sampled_again(sampled, fit, aged):
    fish = aged()
    fit(tb.Growth(fish), draws=50, cache=True)
    fit(tb.Growth(fish), draws=50, cache=True, seed=2)
    fit(tb.Growth(fish), draws=60, cache=True)
    fit(tb.Growth(fish, priors={"k": {"between": [0.1, 0.5]}}), draws=50, cache=True)
    fit(tb.Growth(fish.assign(length_mm=fish["length_mm"] + 1)), draws=50, cache=True)
    assert len(sampled) == 5


def test_an_interrupted_run_resumes(surveys, sampled, fit):
    def interrupt(step, done):
        if step == "Sampling length-weight":
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fit(*surveys, cache=True, progress=interrupt)
    resumed = fit(*surveys, cache=True)
    assert sampled == ["growth", "length-weight", "length-weight"]
    assert resumed.tree.identical(fit(*surveys).tree)


DAMAGE = {
    "emptied": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "one bit changed": lambda content: content[:-99] + bytes([content[-99] ^ 1]) + content[-98:],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_fit_is_sampled_again(surveys, sampled, fit, damage):
    first = fit(surveys[1], cache=True)
    (entry,) = cache_folder("fits").iterdir()
    entry.write_bytes(DAMAGE[damage](entry.read_bytes()))
    assert fit(surveys[1], cache=True).tree.identical(first.tree)
    fit(surveys[1], cache=True)
    assert len(sampled) == 2


def test_a_damaged_kernel_is_compiled_again(tmp_path, monkeypatch):
    monkeypatch.setenv("TROPHIC_BAYES_CACHE", str(tmp_path))
    held, compiled, compile_ = [], [], kernels._compile
    monkeypatch.setattr(kernels, "_compile", lambda *a: compiled.append(a) or compile_(*a))

    def as_a_new_process():
        held.append(kernels._loaded)
        monkeypatch.setattr(kernels, "_loaded", {})
        assert all(kernels.driver())
        return len(compiled)

    assert [as_a_new_process(), as_a_new_process()] == [2, 2]
    entry = next(cache_folder("kernels").iterdir())
    entry.write_bytes(DAMAGE["one bit changed"](entry.read_bytes()))
    assert [as_a_new_process(), as_a_new_process()] == [3, 3]


def test_a_cache_that_cannot_be_written_costs_no_result(surveys, sampled, fit, tmp_path):
    (tmp_path / "fits").write_text("in the way")
    assert fit(surveys[1], cache=True).converged


def test_the_oldest_entries_make_room(tmp_path, monkeypatch):
    monkeypatch.setenv("TROPHIC_BAYES_CACHE", str(tmp_path))
    keys = [store.digest(age) for age in range(3)]
    for age, key in enumerate(keys):
        store.save("fits", key, bytes(1000))
        os.utime(tmp_path / "fits" / key, (1e9 - age, 1e9 - age))
    store.trim("fits", 2500)
    assert [store.load("fits", key) is not None for key in keys] == [True, True, False]


@pytest.mark.parametrize("cores", [1, 3])
def test_the_numbers_depend_on_the_seed_and_not_on_the_cores(surveys, fit, cores):
    first = fit(*surveys, cores=2, draws=200)
    assert first.tree.identical(fit(*surveys, cores=cores, draws=200).tree)
    assert not first.population().equals(fit(*surveys, seed=2, draws=200).population())


def test_two_processes_at_once_agree_with_one_alone(aged, fit, tmp_path, monkeypatch):
    aged().to_csv(table := tmp_path / "fish.csv", index=False)
    alone = fit(tb.LengthWeight(table)).population()["b"]
    shutil.copytree(cache_folder("kernels"), tmp_path / "kernels")
    script = (
        "import sys, trophic_bayes as tb;"
        "print(float(tb.fit(tb.LengthWeight(sys.argv[1])).posterior['b'].sum()))"
    )
    monkeypatch.setenv("TROPHIC_BAYES_CACHE", str(tmp_path))
    command = [sys.executable, "-c", script, table]
    runs = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(2)]
    printed = [float(run.communicate(timeout=600)[0]) for run in runs]
    assert printed == pytest.approx([float(alone.sum())] * 2, rel=1e-12)
    (entry,) = (tmp_path / "fits").iterdir()
    assert store.load("fits", entry.name) is not None
