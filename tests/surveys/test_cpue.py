import numpy as np
import pandas as pd
import pytest

from benchmarks.stress import netting
from trophic_bayes import Cpue, InputError

pytestmark = pytest.mark.filterwarnings("ignore::trophic_bayes.TrophicWarning")

SETS = pd.DataFrame(
    {"year": [2023] * 3 + [2024] * 3, "net": [1, 2, 3] * 2, "lake": list("aabaab"), "effort": 1}
)
FISH = pd.DataFrame(
    {
        "year": [2023, 2023, 2023, 2024, 2024],
        "net": [1, 1, 3, 2, 1],
        "species": ["walleye", "walleye", "perch", "walleye", "perch"],
        "length_mm": [300, 410, 150, 380, 170],
        "weight_kg": [0.25, 0.7, 0.05, 0.5, 0.06],
    }
)


def test_zander_agree_with_a_gamma_glm_and_their_outsize_catches_are_named(reference, answer):
    found = answer(Cpue(reference.parent / "methods" / "cpue_zander.csv"))
    logs = np.log(found["index"] / found["index"].sel(index_year=1998))
    for year, known in {2008: -0.221, 2013: -0.440, 2020: 0.627}.items():
        assert logs.sel(index_year=year).median() == pytest.approx(known, abs=0.145)
    assert found.warns("of the catch rate of 2020 comes from the outsize catch")


def test_a_decline_is_found_that_a_drift_in_season_hides_and_an_empty_year_is_bounded(answer):
    sample = netting.cpue(np.random.default_rng(1), nights=8, school=2, site_cv=0.6, drift=0.9)
    sets = sample.table.assign(catch=sample.table["catch"] * (sample.table["year"] != 2020))
    found = answer(survey := Cpue(sets))
    truth = sample.truth["index[2023]"] / sample.truth["index[2018]"]
    ratio = found["index"].sel(index_year=2023) / found["index"].sel(index_year=2018)
    plain = {c.at: c.estimate for c in survey.classical()}
    assert ratio.quantile(0.025) < truth < ratio.quantile(0.975) < plain[2023] / plain[2018]
    assert found.interval("index", index_year=2020)[1] < 0.2
    assert found.warns("Nothing was caught in 2020")


@pytest.mark.parametrize(
    ("options", "catches"),
    [
        ({"where": {"species": "walleye"}}, [[2, 0, 0, 0, 1, 0]]),
        ({"where": {"length_mm >=": 350}}, [[1, 0, 0, 0, 1, 0]]),
        ({"where": {"year": 2024}}, [[1, 1, 0]]),
        ({"by": "species"}, [[0, 0, 1, 1, 0, 0], [2, 0, 0, 0, 1, 0]]),
        ({"columns": {"catch": "weight_kg"}}, [[0.95, 0, 0.05, 0.06, 0.5, 0]]),
    ],
)
def test_fish_are_joined_to_their_sets_with_the_empty_sets_restored(options, catches):
    survey = Cpue(FISH, sets=SETS, **options)
    assert np.allclose([part.observed["catch"] for part in survey.parts], catches)


def test_one_sheet_may_hold_both_and_a_workbook_may_hold_two(tmp_path):
    both = SETS.merge(FISH, how="left").drop(columns="lake")
    walleye = {"where": {"species": "walleye"}}
    assert list(Cpue(both, sets=both, **walleye).observed["catch"]) == [2, 0, 0, 0, 1, 0]
    with pytest.raises(InputError, match=r"two rows.*--sets"):
        Cpue(both.assign(catch=1), **walleye)
    with pd.ExcelWriter(path := tmp_path / "nets.xlsx") as book:
        FISH.to_excel(book, sheet_name="fish", index=False)
        SETS.to_excel(book, sheet_name="sets", index=False)
    survey = Cpue(path, sheet="fish", sets=path, sets_sheet="sets", **walleye)
    assert list(survey.observed["catch"]) == [2, 0, 0, 0, 1, 0]


@pytest.mark.parametrize(
    ("fish", "sets", "where", "expected"),
    [
        (FISH.assign(net=[1, 1, 3, 9, 1]), SETS, {}, "row 3: No row of .* has this"),
        (FISH.drop(columns="year"), SETS, {}, "row 3: An earlier set has the same 'net'"),
        (FISH.assign(basin=list("nnsnn")), SETS, {"basin": "n"}, "other sets would count as empty"),
        (FISH[["length_mm"]], SETS, {}, "No column ties"),
        (FISH.assign(qty=[2, 5, 1, 1, 8]), SETS, {}, "'qty' may hold counts"),
    ],
)
def test_a_join_that_would_misplace_fish_or_invent_zeros_is_refused(fish, sets, where, expected):
    with pytest.raises(InputError, match=expected):
        Cpue(fish, sets=sets, where=where)


def test_lost_zeros_and_a_change_of_gear_are_named():
    gear = ["cotton"] * 3 + ["nylon"] * 3
    survey = Cpue(SETS.assign(catch=[1, 1, 2, 1, 4, 3], gear=gear))
    said = " ".join(survey.cautions({}))
    assert "zeros seem to be lost" in said
    assert "gear changed with no year of overlap" in said
