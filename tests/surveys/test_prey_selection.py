import numpy as np
import pandas as pd
import pytest

from trophic_bayes import InputError, PreySelection


def simulated(slope, curvature=0.0, mode=38, seed=1):
    rng, length = np.random.default_rng(seed), np.arange(24, 64, 2)
    present = np.exp(-(((length - mode) / 9) ** 2))
    chosen = present * np.exp(slope * (length - 40) + curvature * (length - 40) ** 2)
    eaten, available = (rng.multinomial(600, p / p.sum()) for p in (chosen, present))
    return pd.DataFrame({"length_mm": length, "eaten": eaten, "available": available})


def test_one_slope_is_recovered_from_months_with_different_prey_and_empty_classes(answer):
    months = [simulated(0.12, mode=m, seed=m).assign(month=m) for m in (32, 44)]
    rows = pd.concat(months, ignore_index=True)
    assert ((rows["eaten"] == 0) != (rows["available"] == 0)).any()
    found = answer(PreySelection(rows))
    assert found.covers("slope", 0.12)
    assert np.ptp(found.interval("slope")) < 0.05


def test_a_dome_finds_the_preferred_length(answer):
    found = answer(PreySelection(simulated(0.16, -0.01), dome=True))
    assert found.covers("preferred_length", 48)
    assert found.interval("curvature")[1] < 0


def test_kinds_agree_with_chessons_alpha(answer, classical):
    rows = {"prey": ["a", "b", "c"], "eaten": [600, 200, 200], "available": [1000, 1000, 2000]}
    survey = PreySelection(pd.DataFrame(rows))
    alpha = np.array([0.6, 0.2, 0.1]) / 0.9
    assert [c.estimate for c in classical(survey, "preference")] == pytest.approx(alpha)
    assert answer(survey).median("preference") == pytest.approx(alpha, abs=0.03)


def test_prey_that_the_gear_missed_are_named(answer):
    rows = {"prey": ["snail", "mayfly"], "eaten": [9, 30], "available": [0, 80]}
    assert answer(PreySelection(pd.DataFrame(rows))).warns("hold no snail")


def test_empty_stomachs_are_refused():
    with pytest.raises(InputError, match="both prey eaten and prey available"):
        PreySelection(simulated(0).assign(eaten=0))
