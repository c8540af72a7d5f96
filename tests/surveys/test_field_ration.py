import numpy as np
import pandas as pd
import pytest

from trophic_bayes import FieldRation, InputError

# Tuomikoski and others (2008), table 1.
SURVEYS = pd.DataFrame(
    {
        "date": ["2002-06-11", "2002-07-11", "2003-07-10", "2003-08-05"],
        "fullness_g_per_g": [0.007, 0.022, 0.015, 0.021],
        "fullness_se_g_per_g": [0.002, 0.006, 0.005, 0.005],
        "evacuation_per_h": [None, 0.148, 0.147, None],
        "evacuation_se_per_h": [None, 0.018, 0.008, None],
    }
)
RATION, RATION_SE = [0.025, 0.078, 0.054, 0.075], [0.008, 0.023, 0.017, 0.018]


def diel(rate, seed=1):
    """Simulate fish that feed from 8 to 16 h, and return them with their mean fullness."""
    rng, hour = np.random.default_rng(seed), np.repeat([0, 4, 8, 12, 16, 20], 60)
    mean = 0.04 * np.exp(-rate * np.where(hour == 12, 4, (hour - 16) % 24))
    contents = 50 * rng.gamma(rng.poisson(mean / 0.004), 0.004)
    return pd.DataFrame({"hour": hour, "contents_g": contents, "weight_g": 50}), mean.mean()


def test_published_rations_and_their_errors_are_reproduced(answer):
    survey = FieldRation(SURVEYS)
    assert [c.estimate for c in survey.classical()] == pytest.approx(RATION, abs=0.0015)
    assert [c.se for c in survey.classical()] == pytest.approx(RATION_SE, abs=0.001)
    found = answer(survey)
    assert found.median("ration") == pytest.approx(RATION, rel=0.05)
    assert found["ration"].std(["chain", "draw"]).values == pytest.approx(RATION_SE, rel=0.15)


def test_single_fish_give_back_a_simulated_rate_and_ration(answer):
    fish, fullness = diel(0.15)
    assert (fish["contents_g"] == 0).any()
    found = answer(FieldRation(fish, fasting=(16, 8)))
    assert found.covers("evacuation", 0.15)
    assert found.covers("ration", 24 * 0.15 * fullness)


def test_feeding_in_the_fasting_hours_is_named(answer):
    assert answer(FieldRation(diel(0.15)[0], fasting=(8, 16))).warns("were feeding then")


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (diel(0.1)[0], "evacuation rate is not known"),
        (diel(0.1)[0].assign(contents_g=0), "Every stomach is empty"),
        (diel(0.1)[0].assign(contents_g=60), "row 0.*more than the fish"),
        (SURVEYS.assign(evacuation_per_h=0.1), "row 0, column 'evacuation_se_per_h'"),
        (SURVEYS.assign(date="2002-06-11"), "row 1, column 'date'"),
    ],
)
def test_impossible_tables_are_refused(rows, expected):
    with pytest.raises(InputError, match=expected):
        FieldRation(rows)
