import numpy as np
import pandas as pd
import pytest
from scipy import stats

from trophic_bayes import Diet, InputError, TrophicWarning

SUMMARIES = pd.DataFrame(
    {"group": ["young", "old"], "fish_pct": [10, 70], "crayfish_pct": 20, "insects_pct": [70, 10]}
)


def test_many_stomachs_give_back_their_shares_and_schoeners_overlap(answer):
    found = answer(Diet(SUMMARIES, stomachs=2000))
    assert found.median("diet", sample="old") == pytest.approx([0.7, 0.2, 0.1], abs=0.01)
    assert found.median("overlap") == pytest.approx([1 - (0.6 + 0.6) / 2], abs=0.01)
    exact = stats.beta.ppf([0.025, 0.975], 700, 300)
    assert found.interval("diet", sample="old", prey="fish") == pytest.approx(exact, abs=0.004)


def test_a_prey_never_seen_keeps_a_small_share_and_few_stomachs_are_named(answer):
    found = answer(Diet(SUMMARIES.assign(crayfish_pct=0, fish_pct=[30, 90], stomachs=[60, 4])))
    assert 0 < found.interval("diet", sample="young", prey="crayfish")[1] < 0.15
    assert found.warns("Few stomachs lie behind old")


def test_single_stomachs_with_empties_and_hauls_give_back_a_simulated_diet(answer):
    rng, meal_g = np.random.default_rng(2), np.array([4, 1, 0.2])
    rate = np.repeat([[0.1, 0.5, 2], [0.8, 0.3, 0.4]], 20, axis=0)
    meals = rng.poisson((rate * rng.lognormal(0, 0.3, rate.shape)).repeat(10, axis=0))
    mass = rng.gamma(2 * meals, meal_g / 2) * (rng.random((400, 1)) < 0.8)
    rows = pd.DataFrame(mass, columns=["fish_g", "crayfish_g", "insects_g"])
    rows = rows.assign(group=np.repeat(["young", "old"], 200), haul=np.arange(400) // 10)
    truth = rate[[0, -1]] * meal_g / (rate[[0, -1]] @ meal_g)[:, None]
    found = answer(Diet(rows))
    assert found.median("diet") == pytest.approx(truth, abs=0.1)
    assert found.covers("overlap", truth.min(axis=0).sum())


def test_long_and_wide_stomachs_agree():
    wide = pd.DataFrame({"fish_g": [2, 0, 1], "insects_g": [0.5, 0, 0]})
    long = pd.DataFrame({"stomach": [1, 1, 2, 3], "prey": ["fish", "insects", "empty", "fish"]})
    one, other = Diet(wide), Diet(long.assign(prey_weight_g=[2, 0.5, None, 1]))
    for name, values in one.observed.items():
        assert other.observed[name] == pytest.approx(values)
    assert one.observed["empty"].tolist() == [1]


def test_shares_that_miss_one_are_rescaled_aloud():
    with pytest.warns(TrophicWarning, match="rescaled.*young"):
        survey = Diet(SUMMARIES.assign(fish_pct=[20, 70]), stomachs=30)
    assert survey.observed["shares"].sum(axis=1) == pytest.approx([1, 1])


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (SUMMARIES, "number of stomachs is missing"),
        (SUMMARIES.assign(stomachs=9, group="old"), "row 1.*repeats"),
        (SUMMARIES.assign(stomachs=9, fish_pct=[90, 70]), "row 0.*far from summing to 1"),
        (pd.DataFrame({"fish_g": [1, -2], "insects_g": 1}), "row 1, column 'fish_g'"),
        (pd.DataFrame({"fish_g": [0, 0], "insects_g": 0}), "at least two kinds"),
    ],
)
def test_impossible_tables_are_refused(rows, expected):
    with pytest.raises(InputError, match=expected):
        Diet(rows)


def test_a_plus_group_weights_its_ages_by_their_stomachs():
    rows = pd.DataFrame({"age": [1, 2, 5], "stomachs": [9, 30, 10], "fish_pct": [0, 40, 80]})
    survey = Diet(rows.assign(insects_pct=100 - rows["fish_pct"]), plus_age=2)
    assert survey.samples.index.tolist() == ["1", "2+"]
    assert survey.observed["shares"][:, 0] == pytest.approx([0, 0.5])


def test_a_few_large_meals_on_one_date_do_not_become_the_diet_of_the_others(answer):
    """Three fish are 94% of one date's mass. The 48 stomachs of two other dates hold none."""
    rows = pd.DataFrame(np.random.default_rng(3).gamma(2, 2, (72, 2)), columns=["a_mg", "b_mg"])
    rows = rows.assign(date=np.repeat(["13 Jun", "23 Jun", "28 Jun"], 24), fish_mg=0)
    rows.loc[[30, 31, 32], "fish_mg"] = 900
    found = answer(Diet(rows))
    before, during, after = found.median("diet", prey="fish")
    assert max(before, after) < 0.02 and during > 0.8
    assert found.interval("diet", sample="28 Jun", prey="fish")[1] > 0.03


def test_columns_of_prey_with_any_headers_can_be_listed():
    rows = pd.DataFrame({"sprat_tot": [2, 0, 1], "mysis_tot": [0.5, 0, 0], "oxy": [4.6, 4.7, 3]})
    with pytest.raises(InputError, match="prey_weights=HEADER,HEADER"):
        Diet(rows)
    survey = Diet(rows, columns={"prey_weights": "sprat_tot,mysis_tot"})
    assert survey.prey == ["sprat", "mysis"]
    assert survey.observed["mass"].tolist() == [[3, 0.5]]


def test_refusals_name_the_column_that_is_missing():
    rows = pd.DataFrame({"FishNum": [1, 1, 2], "prey": ["a", "b", "a"], "weight": [1, 2, 0.5]})
    with pytest.raises(InputError, match=r"amount of each prey.*prey_weight=weight \(UNIT"):
        Diet(rows)
    with pytest.raises(InputError, match="amount of each prey"):
        Diet(rows.assign(wet_g=2, dry_g=1))
    columns = {"prey_weight": "weight (g)"}
    with pytest.raises(InputError, match='--column "stomach=FishNum"'):
        Diet(rows, columns=columns)
    assert Diet(rows, columns=columns | {"stomach": "FishNum"}).examined.tolist() == [2]
