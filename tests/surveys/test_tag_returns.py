import numpy as np
import pandas as pd
import pytest

from benchmarks.stress import angling
from trophic_bayes import CatchCurve, InputError, TagReturns

pytestmark = pytest.mark.filterwarnings("ignore::trophic_bayes.TrophicWarning")

TRIANGLE = pd.DataFrame(
    {"release_year": [2022, 2023], "released": 50, "y2022": [6, None], "y2023": [3, 5]}
)


@pytest.fixture
def trout(reference):
    return reference.parent / "methods" / "tag_returns_lake_trout.csv"


def test_lake_trout_survive_as_brownie_says_and_reporting_is_said_to_be_assumed(
    trout, answer, classical
):
    found = answer(survey := TagReturns(trout))
    brownie = {c.at: c.estimate for c in classical(survey, "survival_by_year")}
    assert brownie == pytest.approx({1960: 0.403, 1961: 0.550}, abs=0.001)
    assert all(found.covers("survival_by_year", s, tag_year=year) for year, s in brownie.items())
    assert found.warns("so it is only assumed")


def test_lake_trout_agree_with_hoenig_at_his_reporting_rate(trout, answer):
    found = answer(TagReturns(trout, priors={"reporting": 0.18}))
    assert found.covers("fishing_mortality", [0.554, 0.697, 0.431])
    assert found.median("natural_mortality") == pytest.approx(0.157, abs=0.082)


def test_pike_keep_their_tags_as_the_double_tags_say(trout, answer, classical):
    survey = TagReturns(trout, double_tags=trout.with_name("tag_loss_pike.csv"))
    assert classical(survey, "retention")[0].estimate == pytest.approx(0.9805, abs=1e-4)
    assert answer(survey).median("retention") == pytest.approx(0.9805, abs=0.008)


def test_single_fish_give_back_their_rates_through_shed_tags_and_unreported_ones(answer):
    sample = angling.tag_returns(np.random.default_rng(1), tagged=3000, shed=0.2, let_go=0.25)
    as_simulated = {"tagging_survival": 1, "reward_reporting": 1}
    found = answer(TagReturns(sample.table, priors=as_simulated, **sample.options))
    truth = sample.truth | {"reporting": 0.55, "shedding": 0.2, "kept": 0.75}
    assert [name for name, value in truth.items() if not found.covers(name, value)] == []
    assert np.ptp(found.interval("exploitation")) < 0.06


def test_one_year_of_tags_splits_the_total_mortality_of_a_catch_curve(answer):
    fishing, natural, ages = 0.25, 0.35, np.arange(2, 12)
    catch = np.random.default_rng(1).poisson(900 * np.exp(-(fishing + natural) * (ages - 2)))
    returned = round(2000 * 0.5 * fishing / 0.6 * (1 - np.exp(-0.6)))
    tags = pd.DataFrame({"release_year": [2023], "released": 2000, "returned_2023": returned})
    curve = CatchCurve(pd.DataFrame({"age": ages, "catch": catch}), min_age=2)
    found = answer(TagReturns(tags, priors={"reporting": 0.5}), curve)
    assert np.allclose(found["f"] + found["natural_mortality"], found["z"], atol=1e-3)
    assert found.covers("f", fishing)
    assert found.covers("natural_mortality", natural)
    assert np.ptp(found.interval("natural_mortality")) < 0.4


def test_a_triangle_a_tally_and_a_list_of_tags_are_the_same_data():
    years = {"tag_year": [2022] * 3 + [2023] * 2, "return_year": [2022, 2023, None, 2023, None]}
    tally = pd.DataFrame(years | {"count": [6, 3, 41, 5, 45]})
    single = tally.loc[tally.index.repeat(tally["count"]), list(years)].reset_index(drop=True)
    for table in (TRIANGLE, tally, single):
        survey = TagReturns(table)
        assert survey.observed["returned"].tolist() == [[6, 3], [0, 5]]
        assert survey.releases.released.tolist() == [50, 50]


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (TRIANGLE.assign(y2022=[6, 1]), "row 1, column 'y2022'.*before they were released"),
        (TRIANGLE.assign(y2023=[None, 5]), "row 0, column 'y2023'.*Write 0"),
        (TRIANGLE.assign(released=8), "row 0, column 'released'.*More tags came back"),
        (pd.DataFrame({"two_tags": [40], "one_tag": 3}), "--double-tags"),
        (TRIANGLE.assign(y2025=1), "no column for the returns of 2024"),
        (TRIANGLE.assign(y2022=0, y2023=0), "No tag came back"),
        (pd.DataFrame({"tag_year": [2022] * 2, "return_year": [2022, 2023]}), "never did"),
        (pd.DataFrame({"tag_year": [2022] * 2, "return_year": [2021, None]}), "row 0: .*before"),
    ],
)
def test_impossible_tables_are_refused(table, expected):
    with pytest.raises(InputError, match=expected):
        TagReturns(table)
