import errno
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from trophic_bayes.core.errors import InputError, TrophicError
from trophic_bayes.core.files import atomic, output_folder, safe_name


def write(folder, text, names=("a.txt", "b.txt"), **options):
    with output_folder(folder, **options) as staging:
        for name in names:
            (staging / name).parent.mkdir(exist_ok=True)
            (staging / name).write_text(text)


def contents(folder):
    return {path.name: path.read_text() for path in folder.glob("*.txt")}


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space"), TrophicError)],
)
def test_a_failed_write_leaves_earlier_results(tmp_path, failure, raised):
    write(tmp_path, "old")
    with pytest.raises(raised), output_folder(tmp_path) as staging:
        (staging / "a.txt").write_text("new")
        raise failure
    assert contents(tmp_path) == {"a.txt": "old", "b.txt": "old"}
    assert not any(path.is_dir() for path in tmp_path.iterdir())


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs a POSIX kill")
def test_a_killed_write_leaves_earlier_results_and_is_cleaned_up(tmp_path):
    write(tmp_path, "old")
    script = f"""
import os, pathlib, signal
from trophic_bayes.core.files import output_folder
with output_folder(pathlib.Path({str(tmp_path)!r})) as staging:
    (staging / "a.txt").write_text("half")
    os.kill(os.getpid(), signal.SIGKILL)
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == -signal.SIGKILL
    assert contents(tmp_path) == {"a.txt": "old", "b.txt": "old"}
    write(tmp_path, "new")
    assert contents(tmp_path) == {"a.txt": "new", "b.txt": "new"}
    assert not any(path.is_dir() for path in tmp_path.iterdir())


@pytest.mark.parametrize("ours_first", [False, True])
def test_a_file_that_someone_else_wrote_or_edited_is_never_replaced(tmp_path, ours_first):
    if ours_first:
        write(tmp_path, "old")
    (tmp_path / "b.txt").write_text("mine")
    with pytest.raises(InputError, match=r"b\.txt.*not written by trophic-bayes"):
        write(tmp_path, "new")
    assert contents(tmp_path).get("a.txt", "old") == "old"
    assert contents(tmp_path)["b.txt"] == "mine"


def test_runs_that_share_a_folder_leave_one_whole_result(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda n: write(tmp_path, f"run {n}"), range(12)))
    assert len(set(contents(tmp_path).values())) == 1


def test_only_our_own_stale_files_are_swept(tmp_path):
    write(tmp_path, "old", ["figures/stale.txt"])
    (tmp_path / "figures" / "mine.txt").write_text("mine")
    write(tmp_path, "new", ["figures/fresh.txt"], sweep="figures/*")
    assert set(contents(tmp_path / "figures")) == {"mine.txt", "fresh.txt"}


def test_an_atomic_file_appears_whole_or_not_at_all(tmp_path):
    with pytest.raises(RuntimeError), atomic(tmp_path / "a.txt") as temporary:
        temporary.write_text("half")
        raise RuntimeError
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("text", "name"),
    [("../../x", "x"), ("CON", "_CON"), ("a/b\\c:d", "a_b_c_d"), ("..", "unnamed")],
)
def test_names_stay_inside_their_folder(text, name):
    assert safe_name(text) == name
