import numpy as np
import pandas as pd
import pytest
from scipy import stats

from trophic_bayes import InputError, LengthFrequency, TrophicWarning
from trophic_bayes.biology import von_bertalanffy
from trophic_bayes.inference import fit_surveys
from trophic_bayes.inference.graphs import evaluate
from trophic_bayes.surveys import histograms

# Macdonald and Pitcher's (1979) pike: what their scales said, and mixdist's estimates.
TRUE_SHARE = np.array([0.105, 0.465, 0.298, 0.090, 0.042])
TRUE_MEAN = np.array([23.33, 33.09, 41.27, 51.24, 61.32])
MIXDIST = {
    "normal": ([0.092, 0.467, 0.259, 0.128, 0.054], [22.75, 32.97, 39.78, 48.63, 60.13], 0.0955),
    "lognormal": ([0.1, 0.519, 0.227, 0.107, 0.048], [23.07, 33.61, 41.1, 49.88, 60.47], 0.1028),
}


def simulated(means, sds, counts, seed=1):
    length = np.random.default_rng(seed).normal(np.repeat(means, counts), np.repeat(sds, counts))
    return pd.DataFrame({"length_mm": (length / 5).round() * 5})


@pytest.mark.parametrize("family", MIXDIST)
def test_binned_pike_agree_with_mixdist_and_with_their_scales(reference, answer, family):
    path = reference / "length_frequency_pike.csv"
    found = answer(LengthFrequency(path, components=5, family=family))
    for name, known in zip(("share", "mean_length", "cv"), MIXDIST[family], strict=True):
        assert found.covers(name, np.array(known))
    assert found.covers("share", TRUE_SHARE)
    assert found.covers("mean_length", TRUE_MEAN)
    assert (found["mean_length"].diff("component") > 0).all()
    assert found.warns("no separate modes")


def test_the_raw_lengths_of_the_pike_cover_their_true_ages(reference, answer):
    found = answer(LengthFrequency(reference / "length_frequency_pike_aged.csv", components=5))
    assert found.covers("share", TRUE_SHARE)
    assert found.covers("mean_length", TRUE_MEAN)


@pytest.mark.parametrize(
    ("family", "exact", "error"),
    [
        ("normal", stats.norm(100, 15), 1e-12),
        ("lognormal", stats.lognorm(np.sqrt(np.log(1.0225)), scale=100 / np.sqrt(1.0225)), 1e-6),
        ("gamma", stats.gamma(1 / 0.0225, scale=2.25), 2e-4),
    ],
)
def test_class_chances_are_those_of_scipy(family, exact, error):
    import pytensor.tensor as pt

    class Constants:
        data = staticmethod(lambda values: pt.as_tensor(np.asarray(values)))

    edges, mean, cv = np.arange(60.0, 150, 10), Constants.data([100.0]), Constants.data([0.15])
    below = histograms.cumulative(Constants, edges, mean, cv, family)
    (chances,) = evaluate([histograms.steps(below)], {}, 1)
    expected = np.diff(exact.cdf(edges), prepend=0, append=1)
    assert chances.ravel() == pytest.approx(expected, abs=error)


def test_free_spreads_are_recovered(answer, classical):
    fish = simulated([100, 200], [14, 10], [600, 400])
    found = answer(survey := LengthFrequency(fish, components=2, spread="free"))
    assert found.median("sd_length") == pytest.approx([14, 10], rel=0.08)
    assert found.covers("share", np.array([0.6, 0.4]))
    means = [c.estimate for c in classical(survey, "mean_length")]
    assert means == pytest.approx(
        [fish["length_mm"][:600].mean(), fish["length_mm"][600:].mean()], 0.002
    )


def test_a_truncated_histogram_still_finds_the_whole_first_group(answer):
    fish = simulated([100, 200], [10, 20], [2000, 2000]).query("length_mm >= 95")
    found = answer(LengthFrequency(fish, components=2, truncated=True))
    assert found.covers("mean_length", 100, component=1)
    assert found.covers("share", 0.5)


def test_growth_and_mortality_come_from_lengths_alone(answer):
    rng = np.random.default_rng(1)
    month = np.repeat([3, 7, 11], 700)
    weights = np.exp(-0.8 * np.arange(4))
    age = rng.choice([1, 2, 3, 4], len(month), p=weights / weights.sum()) + (month - 1) / 12
    length = von_bertalanffy(age, 300, 0.4, 0) * rng.normal(1, 0.06, len(age))
    dates = [f"2020-{number:02}-01" for number in month]
    fish = pd.DataFrame({"date": dates, "length_mm": (length / 10).round() * 10})
    found = answer(LengthFrequency(fish, components=4, first_age=1, curve="von-bertalanffy"))
    assert all(found.covers(*pair) for pair in {"linf": 300, "k": 0.4, "z": 0.8}.items())
    assert np.ptp(found.interval("k")) < 0.15


def test_rival_modes_are_reported():
    # Two groups cannot cover three like modes, and the middle one may join either neighbour.
    counts = np.tile([5, 60, 200, 60, 5, 0, 0, 0, 0, 0], 3)[:25]
    table = pd.DataFrame({"length_mm": 100 + 10 * np.arange(25), "count": counts})
    slight = {"between": [0.01, 0.02]}
    survey = LengthFrequency(table, components=2, spread="sd", priors={"overdispersion": slight})
    with pytest.warns(TrophicWarning) as caught:
        fit = fit_surveys([survey], seed=1, draws=100, cache=False)
    assert not fit.converged
    assert any("found different modes" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        ({"length_mm": [10, 20, 30], "count": 0}, {}, "no fish"),
        ({"length_mm": [10, 20, 30], "count": 5}, {}, "cannot be split into 2"),
        ({"lower_mm": [10, 15], "upper_mm": [20, 30], "count": 5}, {}, "overlaps"),
        ({"lower_mm": [10, 20, 30], "upper_mm": [19, 29, 39], "count": 5}, {}, "gap after every"),
        ({"length_mm": range(10, 90)}, {"first_age": 1}, "only with `curve`"),
    ],
)
def test_what_cannot_be_fitted_is_refused(table, options, words):
    with pytest.raises(InputError, match=words):
        LengthFrequency(pd.DataFrame(table), components=2, **options)
