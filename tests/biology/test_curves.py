import numpy as np
import pytest
import xarray as xr
from scipy import integrate, stats

from trophic_bayes import biology

GROWTH = {"linf": 500.0, "k": 0.3, "t0": -0.4, "amplitude": 0.8, "peak": 0.35}

# Each curve solves a differential equation, which is integrated here without it.
RATES = {
    "von-bertalanffy": lambda age, length: 0.3 * (500 - length),
    "seasonal": lambda age, length: (
        0.3 * (500 - length) * (1 + 0.8 * np.cos(2 * np.pi * (age - 0.35)))
    ),
    "gompertz": lambda age, length: 0.3 * length * np.log(500 / length),
    "logistic": lambda age, length: 0.3 * length * (1 - length / 500),
}
AT_T0 = {"von-bertalanffy": 0, "seasonal": 0, "gompertz": 500 / np.e, "logistic": 250}


@pytest.mark.parametrize("curve", biology.GROWTH_CURVES)
def test_each_curve_solves_its_differential_equation(curve):
    ages = np.linspace(0, 8, 25)
    solved = integrate.solve_ivp(RATES[curve], (-0.4, 8), [AT_T0[curve]], t_eval=ages, rtol=1e-10)
    assert biology.length_at_age(ages, GROWTH, curve) == pytest.approx(solved.y[0], rel=1e-6)


@pytest.mark.parametrize("curve", biology.GROWTH_CURVES)
def test_curves_take_labelled_draws_and_tensors_alike(curve):
    import pytensor.tensor as pt

    from trophic_bayes.inference.graphs import evaluate

    ages = np.array([0.5, 2.0, 7.3])
    expected = biology.length_at_age(ages, GROWTH, curve)
    labelled = biology.length_at_age(xr.DataArray(ages, dims="age"), xr.Dataset(GROWTH), curve)
    (symbolic,) = evaluate([biology.length_at_age(pt.as_tensor(ages), GROWTH, curve)], {}, 1)
    assert labelled.to_numpy() == pytest.approx(expected)
    assert symbolic[0] == pytest.approx(expected, rel=1e-6)


def test_mean_weight_is_the_average_over_lengths():
    spread = stats.lognorm(np.sqrt(np.log1p(0.15**2)), scale=200 / np.sqrt(1 + 0.15**2))
    average = spread.expect(lambda length: 1e-5 * length**3.2)
    assert biology.mean_weight(200, 0.15, 1e-5, 3.2) == pytest.approx(average)


def test_selectivity_passes_through_its_two_named_points():
    assert biology.selectivity(np.array([2.5, 4.0]), 2.5, 1.5) == pytest.approx([0.5, 0.95])
