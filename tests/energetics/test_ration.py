import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from trophic_bayes.core.errors import InputError, TrophicWarning
from trophic_bayes.energetics import Conditions, infer_ration, solve, species

PERCH = species("yellow_perch")
WARMING = np.linspace(14, 22, 60)
INPUTS = {"temperature_c": WARMING, "prey_energy_j_g": 4000}


def log_path(weight, p, days):
    run = solve(PERCH, weight, Conditions(WARMING, 1, 4000), "p", p, daily=["weight_g"])
    return np.log(np.column_stack([weight, run["daily_weight_g"]])[:, np.subtract(days, 1)])


def simulated(p, fish=20, days=(1, 21, 41, 61), sd=0.1, seed=0):
    days = np.repeat(days, fish)
    noise = np.random.default_rng(seed).normal(0, sd, len(days))
    return pd.DataFrame({"day": days, "weight_g": np.exp(log_path([65], p, days)[0] + noise)})


@pytest.mark.parametrize(("fish", "days", "sd"), [(10, (1, 31, 61), 0.1), (2, (1, 11), 0.2)])
@pytest.mark.filterwarnings("ignore:The weights say little")
def test_the_posterior_matches_integration_on_a_grid(fish, days, sd):
    data = simulated(0.45, fish, days, sd)
    log_p = np.linspace(-4, 1.6, 700)
    first, p = (axis.ravel() for axis in np.meshgrid(np.linspace(3.4, 5, 120), np.exp(log_p)))
    with np.errstate(divide="ignore"):
        misses = log_path(np.exp(first), p, data["day"]) - np.log(data["weight_g"].to_numpy())
    likelihood = (0.2**2 + np.sum(misses**2, axis=1)) ** (-(len(data) + 1) / 2)
    prior = stats.norm(np.log(0.15) / 2, np.log(15) / 2 / 1.959964).pdf(log_p)
    mass = likelihood.reshape(len(log_p), -1).sum(axis=1) * prior
    cdf = (np.cumsum(mass) - mass / 2) / mass.sum()

    fit = infer_ration(PERCH, data, **INPUTS)
    draws = np.log(fit.posterior["p"].to_numpy().ravel())
    assert fit.converged
    assert stats.kstest(draws, lambda x: np.interp(x, log_p, cdf)).pvalue > 0.01


def test_a_change_of_ration_is_detected_and_then_recovered():
    truth = np.where(np.arange(1, 61) < 31, 0.2, 0.7)[None]
    data = simulated(truth, fish=40)
    with pytest.warns(TrophicWarning, match="misses the mean weights"):
        assert not infer_ration(PERCH, data, draws=100, **INPUTS).checks[0].passed

    fit = infer_ration(PERCH, data, changes=[31], draws=250, **INPUTS)
    eaten = solve(PERCH, 65, Conditions(WARMING, 1, 4000), "p", truth)["consumption_g"][0]
    table = fit.summary()
    for name, value in {"period_p[1]": 0.2, "period_p[31]": 0.7, "consumption_g": eaten}.items():
        sd = (table.loc[name, "upper"] - table.loc[name, "lower"]) / 3.92
        assert abs(table.loc[name, "median"] - value) < 3 * sd < 0.5 * value
    assert all(check.passed for check in fit.checks)
    low, high = fit.predictive.quantile([0.05, 0.95], ["chain", "draw"]).sel(day=data["day"].values)
    assert data["weight_g"].between(low.values, high.values).mean() == pytest.approx(0.9, abs=0.06)


def test_a_slipped_decimal_point_fails_the_check():
    data = simulated(0.4)
    data.loc[7, "weight_g"] *= 10
    with pytest.warns(TrophicWarning, match="Look for a slip"):
        assert not infer_ration(PERCH, data, draws=100, **INPUTS).checks[1].passed


def test_uncertain_inputs_carry_through_draw_by_draw():
    energy = xr.DataArray(np.linspace(3000, 5000, 200), dims="draw")
    data = simulated(0.4, fish=200)
    fit = infer_ration(PERCH, data, temperature_c=WARMING, prey_energy_j_g=energy)
    assert dict(fit.posterior["p"].sizes) == {"chain": 1, "draw": 200}
    assert xr.corr(fit.posterior["consumption_g"], energy) < -0.95


def test_dates_units_and_a_part_of_the_series_give_the_same_answer():
    data = simulated(0.4, days=(11, 31, 51))
    dates = pd.date_range("2021-05-01", periods=60)
    dated = pd.DataFrame({"Date": dates[data["day"] - 1], "Weight (kg)": data["weight_g"] / 1000})
    by_day = infer_ration(PERCH, data, draws=50, changes=[31], **INPUTS)
    inputs = INPUTS | {"temperature_c": pd.Series(WARMING, dates)}
    by_date = infer_ration(PERCH, dated, draws=50, changes=["2021-05-31"], **inputs)
    assert by_day.posterior.day.values.tolist() == list(range(11, 51))
    np.testing.assert_allclose(by_date.posterior["p"], by_day.posterior["p"], rtol=1e-6)
    assert "period_p[2021-05-31]" in by_date.summary().index


def test_weights_that_say_little_are_said_to():
    with pytest.warns(TrophicWarning, match="rests on the prior"):
        infer_ration(PERCH, simulated(0.4, 2, (1, 2)), draws=100, **INPUTS)


def test_a_bounded_prior_is_respected():
    prior = {"distribution": "uniform", "lower": 0.38, "upper": 0.4}
    fit = infer_ration(PERCH, simulated(0.4), prior=prior, draws=100, **INPUTS)
    assert 0.38 <= fit.posterior["p"].min() < fit.posterior["p"].max() <= 0.4


@pytest.mark.parametrize(
    ("days", "options", "message"),
    [
        ([1, 1], {}, "two days or more"),
        ([1, 99], {}, "allow 1 to 61"),
        ([1, 30.5], {}, "not a day of the run"),
        ([1, 30], {"changes": [45]}, "changes: 45 is not a day between"),
        ([1, 30], {"deit": 1}, "Did you mean 'diet'"),
        ([1, 30], {"prior": 0.4}, "prior: 0.4 is not a distribution"),
    ],
)
def test_wrong_input_is_refused(days, options, message):
    with pytest.raises(InputError, match=message):
        infer_ration(PERCH, pd.DataFrame({"day": days, "weight_g": 70}), **INPUTS, **options)
