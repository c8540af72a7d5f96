"""Design files, on copies of the project's simulated example."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from trophic_bayes.core.errors import InputError, collect_warnings
from trophic_bayes.energetics import run_design, species

pytestmark = pytest.mark.filterwarnings("ignore::trophic_bayes.core.errors.TrophicWarning")

EXAMPLE = Path(__file__).parents[3] / "data" / "fb4_example"
WALLEYE, CHAINED, RATION, PERCH, TROUT = range(1, 6)


@pytest.fixture
def folder(tmp_path):
    return Path(shutil.copytree(EXAMPLE, tmp_path / "fb4"))


@pytest.fixture(scope="module")
def example():
    return run_design(EXAMPLE / "design.csv")


def edited(folder, row=WALLEYE, files=None, match_fb4=False, **cells):
    design = pd.read_csv(folder / "design.csv", dtype=str)
    for column, value in cells.items():
        design.loc[row - 1, column] = value
    design.to_csv(folder / "design.csv", index=False)
    for name, text in (files or {}).items():
        (folder / "inputs" / f"{name}.csv").write_text(text)
    return run_design(folder / "design.csv", match_fb4=match_fb4)


def said(results, row):
    return " ".join(results.notes.query(f"row == {row}")["message"])


def test_rows_reach_their_targets_and_continue_from_one_another(example):
    summary = example.summary.set_index("row")
    assert not example.failures
    assert summary.loc[CHAINED, "initial_weight_g"] == pytest.approx(720)
    assert summary.loc[TROUT, "consumption_g"] == pytest.approx(4000)
    assert summary.loc[CHAINED, "final_number"] == pytest.approx(
        5000 * (0.95 * 0.88 * 0.8 * 0.96) ** 2
    )
    assert_allclose(example.days[RATION]["Specific.Consumption.Rate.g.g.d"], 0.012)
    assert example.days[TROUT]["Temperature.C"].max() == 10


def test_spawning_takes_its_share_on_one_day(example):
    days = example.days[CHAINED].set_index("Day")
    shed = days["Gametic.Production.g"]
    assert shed.sum() == shed[105] == pytest.approx(0.12 * days.loc[105, "Starting.Weight"])
    assert_allclose(days["Gross.Production.g"], days["Net.Production.g"] + shed)


def test_part_of_a_stretch_bears_part_of_its_deaths(folder):
    ours = edited(folder, Last_day="60", **{"fit.to.value": "450"})
    assert ours.summary["final_number"][0] == pytest.approx(5000 * 0.95**0.5)
    assert "not 4750" in said(ours, WALLEYE)
    assert edited(folder, match_fb4=True).summary["final_number"][0] == pytest.approx(5000 * 0.95)


def test_a_row_that_continues_from_a_corrected_one_says_so(folder):
    assert "continues from" in said(edited(folder, CHAINED, **{"calc.pop_mort": "FALSE"}), CHAINED)


def test_nutrients_and_contaminants_follow_the_meals(example, folder):
    days = example.days[PERCH]
    meals = days[["Cons insects g", "Cons crayfish g", "Cons minnows g"]].to_numpy()
    absorbed = meals * [0.75, 0.7, 0.8]
    excreted = absorbed @ [0.0018, 0.003, 0.005] - 0.006 * days["Net.Production.g"]
    assert_allclose(days["Phosphorous.Excretion.g"], excreted)
    assert_allclose(days["Nitrogen.Egestion.g"], (meals - absorbed) @ [0.018, 0.02, 0.025])
    uptake, burden = absorbed @ [0.02, 0.04, 0.06], 0.08 * 60
    for day, t, w in zip(uptake, days["Temperature.C"], days["Starting.Weight"], strict=True):
        burden += day - burden * np.exp(0.066 * t - 0.2 * np.log(w) - 6.56)
    assert days["Contaminant.Burden.ug"].iloc[-1] == pytest.approx(burden)

    net = edited(folder, PERCH, contam_eq="1", Contam_TE_File="inputs/assimilation.csv")
    assert net.days[PERCH]["Contaminant.Burden.ug"].iloc[-1] == pytest.approx(4.8 + uptake.sum())


@pytest.mark.parametrize(
    ("row", "cells", "message"),
    [
        (TROUT, {"fit.to": "Weight", "fit.to.value": "1e7"}, "No p up to 5 reaches the target"),
        (TROUT, {"fit.to": "Weight", "fit.to.value": "2"}, "below what a fasting fish reaches"),
        (PERCH, {"Initial_W": "0.01", "fit.to.value": "0"}, "starves to zero weight. That happens"),
        (PERCH, {"RTO": "15", "RTM": "21"}, "It is 21.5 °C on day 205"),
        (PERCH, {"contam_eq": "3"}, "option 3 (gill exchange, Arnot and Gobas 2004)"),
        (PERCH, {"Initial_W": "sixty"}, "line 5, column Initial_W: 'sixty' is not a number"),
        (PERCH, {"fit.to": "Length"}, "Use one of Weight"),
        (PERCH, {"Last_day": "400"}, "end on day 365, but the run ends on day 400"),
        (PERCH, {"Last_day": "0"}, "at least 1"),
        (PERCH, {"calc.spawn": "TRUE"}, "Reprod_File: This run needs a file"),
        (PERCH, {"calc.nut": "maybe"}, "not TRUE or FALSE"),
        (PERCH, {"T_File": "inputs/temprature.csv"}, "Did you mean 'temperature.csv'"),
        (
            PERCH,
            {"Prey_E_File": "inputs/predator_energy.csv"},
            "1 prey columns, but the diet has 3",
        ),
        (PERCH, {"Species_Num": "3"}, "Parameters_official.csv: There is no such file"),
        (PERCH, {"Species_txt": "yelow perch"}, "Did you mean 'yellow_perch'"),
    ],
)
def test_a_failed_row_gives_its_reason_and_the_rest_finish(folder, example, row, cells, message):
    results = edited(folder, row, **cells)
    assert list(results.failures) == [row]
    assert message in results.failures[row]
    assert results.summary.loc[row - 1, "p":].isna().all()
    assert results.summary.drop(row - 1).equals(example.summary.drop(row - 1))


def test_a_row_cannot_continue_from_a_failed_one(folder):
    assert "no result to continue from" in edited(folder, Initial_W="-1").failures[CHAINED]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("30,5\n365,5", "starts on day 30"),
        ("1,5\n200,9\n100,8\n365,5", "line 4, column day: Day 100 follows day 200"),
        ("1,41\n365,70", "line 3, column temperature: 70 is not a water temperature"),
        ("1,0\n365,9", "freezing, where the equations do not hold. It is 0 °C on day 1"),
        ("1,NA\n365,9", "Day 1 needs a value"),
    ],
)
def test_a_wrong_series_is_refused(folder, rows, message):
    results = edited(folder, files={"temperature": f"day,temperature\n{rows}"})
    assert message in results.failures[WALLEYE]


@pytest.mark.parametrize(
    ("row", "changes", "message"),
    [
        (TROUT, {"Pred_E_File": "nowhere.csv"}, "row 5: Pred_E_File is ignored"),
        (PERCH, {"Indigest_Prey_File": "inputs/indigestible.csv"}, "Indigest_Prey_File is ignored"),
        (PERCH, {"Use_Thermoregulaton": "TRUE"}, "Did you mean 'Use_Thermoregulation'"),
        (PERCH, {"CK4": "0.1"}, "row 4: CK4 has no effect"),
        (PERCH, {"CTO": "18", "CTM": "21"}, "eats nothing"),
        (PERCH, {"files": {"diet": "day,a,b,c\n1,.5,.2,.2\n365,.5,.2,.2"}}, "rows 1-5: The diet"),
    ],
)
def test_doubtful_input_is_warned_about(folder, row, changes, message):
    with collect_warnings() as warned:
        assert not edited(folder, row, **changes).failures
    assert any(message in text for text in warned)


def test_prey_in_another_order_are_matched_by_name(folder, example):
    path = folder / "inputs" / "prey_energy.csv"
    pd.read_csv(path)[["day", "minnows", "insects", "crayfish"]].to_csv(path, index=False)
    results = edited(folder)
    assert results.summary.equals(example.summary)
    assert "matched by name" in said(results, RATION)
    assert "matched by position" in said(edited(folder, match_fb4=True), RATION)


def test_the_number_picks_the_row_of_a_users_table(folder, example):
    fishes = {"Eel": species("bluegill"), "Walleye (adult) ": species("walleye")}
    options = ("CEQ", "REQ", "EGEQ", "EXEQ", "PREDEDEQ")
    rows = [
        {
            "Species": name,
            **{o: getattr(fish, o) for o in options},
            **fish.parameters,
            "ED": "varies",
        }
        for name, fish in fishes.items()
    ]
    pd.DataFrame(rows).to_csv(folder / "Parameters_official.csv", index=False)
    agreed = edited(folder, Species_Num="2")
    assert "Species_txt" not in said(agreed, WALLEYE)
    mislabelled = edited(folder, Species_txt="Eel")
    assert "species 2 is 'Walleye (adult)'" in said(mislabelled, WALLEYE)
    assert mislabelled.summary["p"].equals(example.summary["p"])


@pytest.mark.parametrize("form", ["carriage returns", "semicolons", "windows paths", "title"])
def test_files_are_read_as_people_save_them(folder, example, form):
    for path in folder.rglob("*.csv"):
        text = path.read_text()
        if form == "semicolons" and path.name != "design.csv":
            text = text.replace(",", ";").replace(".", ",")
        text = {
            "carriage returns": text.strip().replace("\n", "\r"),
            "windows paths": text.replace("inputs/", "Inputs\\"),
            "title": f"Simulated inputs\n\n{text}",
        }.get(form, text)
        path.write_bytes(text.encode())
    assert run_design(folder / "design.csv").summary.equals(example.summary)


def test_a_file_that_is_no_design_is_refused():
    with pytest.raises(InputError, match="design file needs the columns Initial_W"):
        run_design(EXAMPLE / "inputs" / "diet.csv")


def test_named_daily_files_stay_in_the_output_folder_and_text_is_defused(folder, tmp_path):
    cells = {"Save_Daily_Output": "TRUE", "Daily_Output_File": "..\\..\\Mine.csv"}
    edited(folder, Run_Name="=1+1", **cells).save(tmp_path / "out")
    assert len(pd.read_csv(tmp_path / "out" / "daily" / "Mine.csv")) == 365
    assert pd.read_csv(tmp_path / "out" / "summary.csv")["run_name"][0] == "'=1+1"
