import shutil
from pathlib import Path

import pandas as pd
import pytest

from trophic_bayes.cli import main

EXAMPLE = Path(__file__).parents[2] / "data" / "fb4_example"


@pytest.fixture
def command(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return stopped.value.code, *capsys.readouterr()

    return run


def test_a_design_is_run_and_written(command, tmp_path):
    status, out, err = command("fb4", EXAMPLE / "design.csv", "--out", tmp_path)
    assert status == 0 and "5 of 5 rows ran" in out
    assert "warning: Design row 1, corrected" in err
    summary, daily = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("summary", "daily"))
    eaten = daily.groupby("row")["Consumption.g"].sum()
    assert eaten.tolist() == pytest.approx(summary["consumption_g"].tolist(), rel=1e-11)

    again = command("fb4", EXAMPLE / "design.csv", "--out", tmp_path, "--match-fb4", "--no-daily")
    assert again[0] == 0 and "warning" not in again[2]
    assert not (tmp_path / "daily.csv").exists()


def test_a_failed_row_gives_status_3(command, tmp_path):
    design = Path(shutil.copytree(EXAMPLE, tmp_path / "in"), "design.csv")
    design.write_text(design.read_text().replace("Consumption,4000", "Weight,9e9"))
    status, out, err = command("fb4", design, "--out", tmp_path / "out")
    assert status == 3 and "4 of 5 rows ran" in out
    assert "warning: Design row 5 failed: No p up to 5 reaches the target" in err
    assert pd.read_csv(tmp_path / "out" / "notes.csv").query("kind == 'failed'")["row"].item() == 5


def test_a_strangers_file_is_never_replaced(command, tmp_path):
    (tmp_path / "summary.csv").write_text("mine")
    status, _, err = command("fb4", EXAMPLE / "design.csv", "--out", tmp_path)
    assert status == 2 and "not written by trophic-bayes" in err
    assert (tmp_path / "summary.csv").read_text() == "mine"


def test_a_missing_design_gives_status_2(command, tmp_path):
    status, _, err = command("fb4", tmp_path / "none.csv", "--out", tmp_path / "out")
    assert status == 2 and "no such file" in err
    assert not (tmp_path / "out").exists()


def test_species_are_listed_and_shown(command):
    assert "Sander vitreus" in command("species")[1]
    shown = command("species", "walleye")[1]
    assert "CTO=22" in shown and "Kitchell et al. 1977, taken from" in shown
    assert command("species", "waleye")[0] == 2


def test_a_users_own_table_is_listed_and_shown(command, reference):
    table = reference / "fb4" / "Parameters_official.csv"
    assert "Zebra mussel" in command("species", "--parameters", table)[1]
    assert "Perca flavescens" in command("species", "101", "--parameters", table)[1]
