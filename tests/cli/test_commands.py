import numpy as np
import pandas as pd
import pytest

import trophic_bayes as tb
from trophic_bayes.study.library import bundled
from trophic_bayes.surveys import methods


@pytest.fixture
def aged(tmp_path):
    """Simulated fish on a known curve, measured in inches."""
    rng = np.random.default_rng(0)
    age = rng.integers(1, 12, 200)
    length = 24 * (1 - np.exp(-0.3 * age)) + rng.normal(0, 0.8, 200)
    pd.DataFrame({"Years": age, "TL (in)": length.round(1)}).to_csv(
        tmp_path / "aged.csv", index=False
    )
    return tmp_path / "aged.csv"


def test_new_then_check_then_run(command, pond, tmp_path):
    assert command("new", tmp_path / "mine", "--from", pond)[0] == 0
    study = tmp_path / "mine" / "study.toml"
    status, out, _ = command("check", study)
    assert (status, "No problems found" in out) == (0, True)
    status, out, err = command("run", study, "--out", tmp_path / "out", "--seed", 2, "--draws", 100)
    assert status == 0
    assert "chance of a shortfall" in out
    assert "(simulated data)" in out
    assert "warning:" not in out
    assert "Writing the report" in err
    assert {"report.html", "results.nc", "summary.csv"} <= {
        p.name for p in (tmp_path / "out").iterdir()
    }


@pytest.mark.parametrize("name", bundled())
def test_a_copy_of_each_bundled_study_stands_alone(command, tmp_path, name):
    assert command("new", tmp_path / "copy", "--from", name)[0] == 0
    assert '"../' not in (tmp_path / "copy" / "study.toml").read_text()
    assert command("check", tmp_path / "copy")[0] == 0
    assert name in command("studies")[1]


def test_new_and_run_replace_nothing_of_the_users(command, pond):
    before = (pond.parent / "summary.csv").read_bytes()
    assert command("new", pond.parent, "--from", "smith-mountain-lake")[0] == 2
    status, _, err = command("run", pond, "--out", pond.parent)
    assert (status, "not written by trophic-bayes" in err) == (2, True)
    assert (pond.parent / "summary.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "smith-mountain-lak"], "Did you mean 'smith-mountain-lake'"),
        (["run", "smith-mountain-lake-1999", "--draws", "0"], "draws"),
        (["report", "nowhere"], "There are no results here"),
        (["fit", "growth", "absent.csv"], "absent.csv"),
        (["fit", "growth", "absent.csv", "--column", "age"], "Write NAME=VALUE"),
    ],
)
def test_bad_input_exits_with_2_and_no_traceback(
    command, arguments, message, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    status, out, err = command(*arguments)
    assert (status, out) == (2, "")
    assert err.startswith("error: ")
    assert message in err


def test_broken_toml_names_the_line(command, pond):
    pond.write_text("format = 1\ntitle = Lake\n")
    status, _, err = command("check", pond)
    assert (status, "line 2" in err) == (2, True)


def test_fit_answers_in_the_units_of_the_file(command, aged, tmp_path):
    flags = ["--column", "age=Years", "--prior", "t0=0", "--out", tmp_path / "out"]
    status, out, _ = command("fit", "growth", aged, *flags)
    summary = pd.read_csv(tmp_path / "out" / "summary.csv", index_col="name")
    assert (status, summary.loc["linf", "unit"], summary.loc["t0", "mean"]) == (0, "in", 0)
    assert summary.loc["linf", "lower"] < 24 < summary.loc["linf", "upper"]
    assert "linf" in out


def test_too_few_draws_exit_with_3_and_still_write(command, aged, tmp_path):
    flags = ["--column", "age=Years", "--prior", "t0=0", "--draws", 20, "--out", tmp_path / "out"]
    status, _, err = command("fit", "growth", aged, *flags)
    assert (status, "warning: " in err) == (3, True)
    assert "did not converge" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.parametrize("method", methods())
def test_every_method_has_a_command(command, method):
    status, out, _ = command("fit", method, "--help")
    assert (status, "FILE" in out) == (0, True)


def test_two_species_are_not_pooled_in_silence(recwarn):
    fish = pd.DataFrame({"Spp": ["Cisco", "cisco ", "Burbot"] * 3, "age": range(1, 10)})
    fish["length_mm"] = 100 + 30 * fish["age"]
    assert tb.Growth(fish, where={"Spp": "cisco"}).warnings == []
    assert "burbot, cisco are taken as one population" in tb.Growth(fish).warnings[0]
