import numpy as np
import pandas as pd
import pytest
from scipy.optimize import curve_fit

from trophic_bayes import Growth, InputError
from trophic_bayes.biology import gompertz, seasonal_von_bertalanffy, von_bertalanffy

TRUTH = {"linf": 500, "k": 0.3, "t0": -0.5}


def simulated(age, curve=von_bertalanffy, truth=TRUTH, cv=0.06, seed=1):
    scatter = np.random.default_rng(seed).normal(1, cv, len(age))
    return pd.DataFrame({"age": age, "length_mm": (curve(age, **truth) * scatter).round()})


def test_rainbow_trout_agree_with_least_squares(reference, answer, classical):
    found = answer(Growth(reference / "growth_rainbow_trout.csv"))
    known = {"linf": (27.71, 0.28), "k": (0.6324, 0.0425), "t0": (1.717, 0.102)}
    for name, (value, se) in known.items():
        assert found.median(name) == pytest.approx(value, abs=se)
        assert found[name].std() == pytest.approx(se, rel=0.25)
        (squares,) = classical(found.fit.surveys[0], name)
        assert (squares.estimate, squares.se) == pytest.approx((value, se), rel=0.02)
    assert found["linf"].attrs["units"] == "in"
    assert found.covers("sd", 1.775)


@pytest.mark.parametrize("pool", [True, False])
def test_hake_sexes_agree_with_kimura_and_differ(reference, answer, pool):
    found = answer(Growth(reference / "growth_pacific_hake.csv", by="sex", pool=pool))
    assert found.median("linf", sex=["F", "M"]) == pytest.approx([61.23, 55.98], abs=1.2)
    assert found.covers("k", np.array([0.2963, 0.3856]), sex=["F", "M"])
    assert found.covers("t0", np.array([-0.057, 0.171]), sex=["F", "M"])
    assert found.covers("linf_difference", 61.23 - 55.98, contrast="F - M")
    assert (found["linf_difference"] > 0).mean() > 0.95
    assert len(found.fit.findings.diagnostics) == (1 if pool else 2)


def test_hake_of_both_sexes_together(reference, answer):
    found = answer(Growth(reference / "growth_pacific_hake.csv"))
    assert found.median("linf") == pytest.approx(59.29, abs=1.02)
    assert found.median("k") == pytest.approx(0.3205, abs=0.0269)


def test_pooling_steadies_a_lake_with_few_fish(answer):
    lakes = [simulated(np.tile(np.arange(1, 9), 4), seed=i).assign(lake=i) for i in range(5)]
    fish = pd.concat([*lakes, simulated(np.repeat([1, 2, 3], 4), seed=9).assign(lake=9)])
    pooled, alone = answer(Growth(fish, by="lake")), answer(Growth(fish, where={"lake": 9}))
    assert pooled.covers("linf", 500, lake="9")
    assert np.ptp(pooled.interval("linf", lake="9")) < 0.5 * np.ptp(alone.interval("linf"))


def test_means_with_n_and_se_carry_all_that_the_fish_do(answer):
    fish = simulated(np.repeat(np.arange(1, 9), 12))
    means = fish.groupby("age", as_index=False)["length_mm"].agg(
        length_mm="mean", se_mm="sem", n="size"
    )
    tallies = fish.value_counts().reset_index()
    for other in (means, tallies):
        for name, values in Growth(fish).observed.items():
            assert Growth(other).observed[name] == pytest.approx(values)
    assert all(answer(Growth(means)).covers(name, value) for name, value in TRUTH.items())


def test_a_discrepancy_widens_the_answer_when_means_stray(answer):
    age = np.arange(1, 8)
    length = von_bertalanffy(age, **TRUTH) * [1, 1.05, 0.95, 1, 1.05, 0.96, 1]
    means = pd.DataFrame({"age": age, "length_mm": length, "se_mm": 2.0, "n": 60})
    strict, loose = answer(Growth(means)), answer(Growth(means, discrepancy=True))
    assert strict.warns("fits poorly")
    assert loose.warns("No one curve")
    assert loose.covers("linf", 500)
    assert loose["linf"].std() > 3 * strict["linf"].std()


def test_uneven_sds_do_not_bend_a_curve_with_a_discrepancy(answer):
    age = np.arange(1, 7)
    length, sd = von_bertalanffy(age, **TRUTH), [8, 22, 24, 23, 22, 20]
    means = pd.DataFrame({"age": age, "length_mm": length, "sd_mm": sd, "n": 400})
    assert answer(Growth(means, discrepancy=True)).median("k") == pytest.approx(0.3, abs=0.03)


def test_a_seasonal_curve_finds_a_peak_late_in_the_year(answer):
    truth = TRUTH | {"amplitude": 0.8, "peak": 0.78}
    age = np.random.default_rng(2).uniform(0.3, 5, 500).round(1)
    found = answer(Growth(simulated(age, seasonal_von_bertalanffy, truth, 0.04), curve="seasonal"))
    assert all(found.covers(name, value) for name, value in truth.items())


def test_leave_one_out_picks_the_curve_that_made_the_data(answer):
    truth = {"linf": 500, "k": 0.6, "t0": 2.5}
    fish = simulated(np.repeat(np.arange(1, 11), 20), gompertz, truth, 0.04)
    found = answer(Growth(fish, curve="gompertz", compare=True))
    assert all(found.covers(name, value) for name, value in truth.items())
    (table,) = [s.tables[0] for s in found.fit.findings.sections if "leave-one-out" in s.title]
    assert [row[0] for row in table.rows][:1] == ["Gompertz"]
    assert {row[0] for row in table.rows} == {"Gompertz", "logistic", "von Bertalanffy"}
    assert all(float(row[2]) < -2 * float(row[3]) for row in table.rows[1:])


def test_ageing_by_length_class_does_not_bias_the_curve(answer):
    rng = np.random.default_rng(1)
    fish = simulated(rng.geometric(0.4, 6000).clip(max=8), cv=0.12)
    fish["length_mm"] = (fish["length_mm"] / 10).round() * 10
    fish["age"] = fish["age"].where(fish.groupby("length_mm").cumcount() < 10)
    found = answer(Growth(fish))
    assert all(found.covers(name, value) for name, value in TRUTH.items())
    aged = fish.dropna()
    naive, _ = curve_fit(von_bertalanffy, aged["age"], aged["length_mm"], list(TRUTH.values()))
    assert not found.covers("linf", naive[0])


def test_ages_that_never_approach_the_asymptote_are_named(answer):
    found = answer(Growth(simulated(np.repeat([1, 2, 3, 4], 15), truth=TRUTH | {"k": 0.05})))
    assert found.warns("rest on extrapolation")
    assert np.isfinite(found["linf"]).all()


def test_a_million_fish_reduce_to_their_ages():
    survey = Growth(simulated(np.tile(np.arange(1, 11), 100_000)))
    assert survey.observed["mean_length"].shape == (10,)


@pytest.mark.parametrize(
    ("columns", "options", "words"),
    [
        ({"age": [1, 1, 2, 2]}, {}, "at least three ages"),
        ({}, {"curve": "seasonal"}, "times of the year"),
        ({"sd_mm": 5}, {}, "every mean needs an SE"),
        ({}, {"priors": {"lin": 500}}, "Did you mean 'linf'"),
        ({}, {"priors": {"k": -1}}, "zero or more"),
        ({"lake": "A"}, {"by": "lake"}, "from 2 to 500 groups"),
        ({"lake": list("AAAB")}, {"by": "lake"}, "Where lake is B"),
    ],
)
def test_what_cannot_be_fitted_is_refused(columns, options, words):
    with pytest.raises(InputError, match=words):
        Growth(simulated(np.arange(1, 5)).assign(**columns), **options)
