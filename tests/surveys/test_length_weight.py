import numpy as np
import pandas as pd
import pytest

from trophic_bayes import InputError, LengthWeight


def simulated(count=400, sd=0.1, a=1e-5, seed=1):
    rng = np.random.default_rng(seed)
    length = rng.uniform(100, 400, count)
    weight = a * length**3 * rng.lognormal(0, sd, count)
    return pd.DataFrame({"length_mm": length, "weight_g": weight})


@pytest.mark.filterwarnings("ignore::trophic_bayes.TrophicWarning")
def test_ruffe_agree_with_least_squares(reference, answer, classical):
    survey = LengthWeight(reference / "length_weight_ruffe.csv")
    found = answer(survey)
    assert np.log(found.median("a")) == pytest.approx(-10.888, abs=0.01)
    assert found.median("b") == pytest.approx(2.9225, abs=0.002)
    assert found["b"].std() == pytest.approx(0.0113, rel=0.1)
    assert found.median("sd") == pytest.approx(0.164, abs=0.002)
    (squares,) = classical(survey, "b")
    assert (squares.estimate, squares.se) == pytest.approx((2.9225, 0.0113), abs=1e-4)
    assert len(found.fit.findings.sources[0].left_out) == 2


@pytest.mark.filterwarnings("ignore::trophic_bayes.TrophicWarning")
def test_the_coefficient_for_the_mean_undoes_the_bias_of_logs(answer):
    fish = simulated(20_000, sd=0.4)
    found = answer(LengthWeight(fish))
    total = (fish["length_mm"] ** found.median("b")).sum() / fish["weight_g"].sum()
    assert found.median("a_mean") * total == pytest.approx(1, abs=0.01)
    assert found.median("a") * total == pytest.approx(np.exp(-0.08), abs=0.01)


def test_condition_is_the_same_in_any_units(answer):
    fish = simulated()
    imperial = pd.DataFrame(
        {"length_in": fish["length_mm"] / 25.4, "weight_lb": fish["weight_g"] / 453.59237}
    )
    found = answer(LengthWeight(imperial, standard_weight=(np.log10(1.25e-5), 3)))
    assert found["a"].attrs["units"] == "lb/in^b"
    assert found.median("condition") == pytest.approx(1, abs=0.02)
    assert found.median("relative_weight") == pytest.approx(80, abs=1.6)


def test_fecundity_follows_the_same_law(answer):
    fish = simulated(a=2e-3).rename(columns={"weight_g": "eggs"})
    found = answer(LengthWeight(fish))
    assert found.covers("a", 2e-3)
    assert found.covers("b", 3)


def test_groups_differ_in_condition(answer):
    fish = pd.concat([simulated(a=1.2e-5).assign(lake="A"), simulated(seed=2).assign(lake="B")])
    found = answer(LengthWeight(fish, by="lake"))
    assert found.median("condition_difference") == pytest.approx([0.2], abs=0.025)


def test_a_bent_line_fails_the_check(answer):
    fish = simulated()
    fish["weight_g"] *= np.exp(0.8 * np.log(fish["length_mm"] / 200) ** 2)
    assert answer(LengthWeight(fish)).warns("One power law does not hold")


def test_fish_of_one_length_are_refused():
    with pytest.raises(InputError, match="two or more lengths"):
        LengthWeight(simulated(5).assign(length_mm=100))
