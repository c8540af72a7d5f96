import numpy as np
import pandas as pd
import pytest

from trophic_bayes import AgeLengthKey, InputError
from trophic_bayes.biology import von_bertalanffy

# Quinn and Deriso (1999), table 8.4, for ages 3 to 16+.
SHARE = np.array([3, 213, 1624, 926, 1533, 1461, 1260, 133, 277, 763, 298, 332, 162, 1017]) / 1e4
SE = np.array([3, 56, 157, 158, 185, 182, 150, 50, 74, 83, 47, 50, 31, 63]) / 1e4

TRUE_SHARE = np.exp(-0.6 * np.arange(6)) / np.exp(-0.6 * np.arange(6)).sum()


@pytest.fixture(scope="module")
def subsample():
    """Simulate 3,000 fish, of which up to eight in each centimetre class are aged."""
    rng = np.random.default_rng(1)
    age = rng.choice(np.arange(1, 7), 3000, p=TRUE_SHARE)
    length = von_bertalanffy(age, 50, 0.3, -0.5) * rng.normal(1, 0.08, len(age))
    fish = pd.DataFrame({"length_cm": length.round(), "age": age})
    return fish.assign(age=fish["age"].where(fish.groupby("length_cm").cumcount() < 8))


def test_snapper_agree_with_quinn_and_deriso(reference, answer, classical):
    survey = AgeLengthKey(reference / "age_length_key_snapper.csv")
    plain = classical(survey, "share")
    assert [found.estimate for found in plain] == pytest.approx(SHARE, abs=1e-4)
    assert [found.se for found in plain] == pytest.approx(SE, abs=1e-4)
    found = answer(survey)
    errors = np.hypot(SE, found["share"].std(["chain", "draw"]))
    assert np.all(np.abs(found.median("share") - SHARE) < 2 * errors)


def test_the_key_undoes_the_choice_of_fish_by_length(subsample, answer):
    found = answer(AgeLengthKey(subsample))
    error = found["share"].std(["chain", "draw"]).to_numpy()
    assert np.all(np.abs(found.median("share") - TRUE_SHARE) < 3 * error)
    assert error.max() < 0.02
    assert not found.covers(
        "share", (subsample["age"] == 1).sum() / subsample["age"].count(), age=1
    )
    true_length = von_bertalanffy(np.arange(1, 7), 50, 0.3, -0.5)
    assert found.median("mean_length") == pytest.approx(true_length, rel=0.04)
    assert found["key"].sum("age").to_numpy() == pytest.approx(1)


def test_groups_are_contrasted_at_the_ages_that_all_have(subsample, answer):
    young = subsample.query("length_cm < 33 and not age > 4")
    fish = pd.concat([subsample.assign(gear="trawl"), young.assign(gear="seine")])
    found = answer(AgeLengthKey(fish, by="gear", pool=False))
    gap = found["share_difference"].sel(contrast="seine - trawl")
    assert gap.shape[2:] == (young["age"].nunique(),)
    assert (gap[..., 0] > 0).mean() > 0.99


def test_a_first_age_ties_the_key_to_growth_and_mortality(subsample, answer):
    found = answer(AgeLengthKey(subsample, min_age=1))
    assert found.covers("z", 0.6)
    assert found.covers("linf", 50)
    assert found.covers("k", 0.3)


def test_lengths_at_which_no_fish_was_aged_are_named(subsample, answer):
    gappy = subsample.assign(age=subsample["age"].mask(subsample["length_cm"].between(24, 28)))
    assert answer(AgeLengthKey(gappy)).warns("where none was aged")


def test_a_table_with_no_ages_is_refused(subsample):
    with pytest.raises(InputError, match="2 to 80 different ages"):
        AgeLengthKey(subsample.assign(age=np.where(subsample.index < 5, 1, np.nan)))
