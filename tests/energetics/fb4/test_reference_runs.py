"""The 126 runs of Fish Bioenergetics 4, version 1.1.8, that the reference folder records."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from trophic_bayes.energetics import run_design

EXAMPLES, VARIANTS, SPECIES = DESIGNS = (
    "FB4_Design_Examples_1-4.csv",
    "Design_Variants.csv",
    "Design_All_Species.csv",
)
ROWS = {EXAMPLES: 12, VARIANTS: 14, SPECIES: 100}
CORRECTED = {EXAMPLES: [12], VARIANTS: [8, 9, 12, 13, 14], SPECIES: []}
RUNS = [(design, row) for design, count in ROWS.items() for row in range(1, count + 1)]


@cache
def results(path, match_fb4):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return run_design(path, match_fb4=match_fb4, daily=path.name != SPECIES)


@pytest.fixture(scope="module")
def expected(reference):
    return pd.read_csv(reference / "fb4" / "expected" / "summary.csv")


def numbers(summary, design, row):
    return summary.set_index(["design_file", "row"]).loc[design, row]["p":].astype(float)


def test_the_summary_has_the_same_rows_and_columns(reference, expected):
    ours = pd.concat([results(reference / "fb4" / name, True).summary for name in DESIGNS])
    assert list(ours.columns) == list(expected.columns)
    keys = ["design_file", "row", "run_name", "species_num"]
    assert sorted(ours[keys].values.tolist()) == sorted(expected[keys].values.tolist())
    assert len(ours) == len(RUNS) == 126


@pytest.mark.parametrize(("design", "row"), RUNS)
def test_a_run_matches_fb4_and_by_default_differs_only_if_corrected(
    reference, expected, design, row
):
    theirs = numbers(expected, design, row)
    matched, default = (results(reference / "fb4" / design, match) for match in (True, False))
    assert_allclose(numbers(matched.summary, design, row), theirs, rtol=1e-9)

    # FB4 stops its search within 0.0001 g of a target, and the default goes on to the root.
    same = np.allclose(numbers(default.summary, design, row), theirs, rtol=5e-6, equal_nan=True)
    said = default.notes.query(f"row == {row} and kind == 'correction'")
    assert same == said.empty == (row not in CORRECTED[design])


def test_daily_output_matches_fb4(reference):
    theirs = pd.read_csv(reference / "fb4" / "expected" / "daily.csv")
    assert theirs.groupby(["design_file", "row"]).ngroups == 5
    for (design, row), days in theirs.groupby(["design_file", "row"]):
        ours = results(reference / "fb4" / design, True).days[row]
        assert ours.shape[1] == 53 + 4 * 2
        assert_allclose(ours[days.columns[2:]], days.iloc[:, 2:], rtol=1e-9)


def test_the_user_guides_first_example(reference):
    run = results(reference / "fb4" / EXAMPLES, False).summary.iloc[0]
    assert (round(run["p"], 4), round(run["consumption_g"], 2)) == (0.3383, 498.62)


def test_mortality_no_longer_changes_one_fishs_growth(reference):
    weights = results(reference / "fb4" / VARIANTS, False).summary["final_weight_g"]
    assert weights[12] == weights[13]


def test_the_row_that_fb4_runs_without_respiration_is_warned_about(reference, expected):
    notes = results(reference / "fb4" / SPECIES, False).notes
    breathless = expected.query("respiration_j == 0")["row"].tolist()
    assert notes[notes["message"].str.contains("does not respire")]["row"].tolist() == breathless
    assert len(breathless) == 1
