import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from trophic_bayes.core.errors import InputError, TrophicWarning
from trophic_bayes.energetics import (
    Status,
    cohort_totals,
    contaminant_burden,
    grow,
    nutrient_budget,
    species,
)

pytestmark = pytest.mark.filterwarnings("error::trophic_bayes.core.errors.TrophicWarning")

SUMMER = {
    "physiology": "yellow_perch",
    "initial_weight_g": 65,
    "temperature_c": [20] * 30,
    "diet": {"insects": 0.75, "fish": 0.25},
    "prey_energy_j_g": {"fish": 4600, "insects": 3000},
    "p": 0.5,
}


def run(**changes):
    return grow(**SUMMER | changes)


def test_prey_are_matched_by_name():
    result = run()
    assert result.consumption_j / result.consumption_g == pytest.approx(0.75 * 3000 + 0.25 * 4600)
    assert result.prey_consumption_g.sel(prey="fish") == pytest.approx(result.consumption_g / 4)
    assert result.efficiency == pytest.approx(
        (result.final_weight_g - 65) * 4186 / result.consumption_j
    )
    assert all(array.attrs["units"] for array in result.values())


def test_draw_i_of_the_result_comes_from_draw_i_of_every_input():
    rng = np.random.default_rng(0)

    def draws(low, high):
        return xr.DataArray(rng.uniform(low, high, (3, 2)), dims=["draw", "chain"])

    share = draws(0, 1)
    inputs = {
        "initial_weight_g": draws(60, 70),
        "final_weight_g": xr.DataArray([75, 85], coords={"lake": ["north", "south"]}),
        "temperature_c": xr.DataArray(np.linspace(15, 20, 30), {"day": range(100, 130)})
        + draws(-1, 1),
        "predator_energy_j_g": draws(4000, 5000),
    }
    ra = draws(0.009, 0.012)

    def fitted(**at):
        def pick(array):
            return array.isel(at, missing_dims="ignore", drop=True)

        return run(
            physiology=species("yellow_perch", RA=pick(ra)),
            diet={"insects": pick(share), "fish": 1 - pick(share)},
            p=None,
            daily=["prey_consumption_g"],
            **{name: pick(array) for name, array in inputs.items()},
        )

    everything = fitted()
    assert everything.daily_prey_consumption_g.dims == ("chain", "draw", "lake", "day", "prey")
    assert everything.day[0] == 100
    for at in ({"chain": 1, "draw": 0, "lake": 1}, {"chain": 0, "draw": 2, "lake": 0}):
        xr.testing.assert_allclose(everything.isel(at, drop=True), fitted(**at), rtol=1e-9)


def test_pandas_series_keep_their_dates():
    dates = pd.date_range("2021-06-01", periods=30)
    diet = pd.DataFrame({"insects": 0.75, "fish": 0.25}, index=dates)
    result = run(temperature_c=pd.Series(20, dates), diet=diet, daily="weight_g")
    assert result.daily_weight_g.sel(day="2021-06-30") == run().final_weight_g


def test_thermoregulation_caps_the_temperature():
    assert run(temperature_c=[35] * 30, thermoregulation_c=20).equals(run())


def test_flagged_draws_are_counted_in_a_warning():
    with pytest.warns(TrophicWarning, match="In 1 of 3 runs, the target is below"):
        result = run(p=None, final_weight_g=xr.DataArray([70, 5, 80], dims="draw"))
    assert result.status.values.tolist() == [0, Status.TARGET_TOO_LOW, 0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"diet": {"insects": 0.5, "fish": 0.3}}, "sum to 0.8"),
        ({"indigestible": 0.1}, "indigestible shares are ignored"),
        ({"physiology": "brown_trout", "predator_energy_j_g": 5000}, "densities are ignored"),
        ({"physiology": "striped_bass_adult", "temperature_c": [31]}, "beyond CTL"),
        ({"physiology": "lake_trout", "temperature_c": [24]}, "without limit"),
        ({"temperature_c": [28]}, "eats nothing"),
        ({"temperature_c": [0.2]}, "close to 0"),
        ({"temperature_c": [0]}, "freezing"),
        ({"temperature_c": [34]}, "lethal"),
        ({"prey_energy_j_g": 4.2}, "kJ/g"),
    ],
)
def test_doubtful_input_is_warned_about(changes, message):
    with pytest.warns(TrophicWarning, match=message):
        run(**changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"final_weight_g": 80}, "exactly one of"),
        ({"initial_weight_g": 0}, "initial_weight_g: 0 is not above 0"),
        ({"initial_weight_g": [60, 70]}, "wrap draws in an xarray.DataArray"),
        ({"temperature_c": [68] * 30}, "degrees Celsius"),
        ({"temperature_c": [20, np.nan]}, "nan is not a water temperature"),
        ({"temperature_c": 20}, "One value is needed for each day"),
        ({"temperature_c": pd.Series([9, 20], [1, 30])}, "not consecutive"),
        ({"diet": {"insects": 75, "fish": 25}}, "not a percentage"),
        ({"diet": {"insects": 0.5, "snails": 0.5}}, "no value for .'snails'"),
        ({"diet": None}, "several kinds of prey"),
        ({"predator_energy_j_g": [4000] * 30}, "needs 31"),
        (
            {
                "p": xr.DataArray([1, 1], dims="draw"),
                "activity": xr.DataArray([1] * 3, dims="draw"),
            },
            "'draw' dimension differs",
        ),
    ],
)
def test_wrong_input_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        run(**changes)


@pytest.fixture(scope="module")
def days():
    return run(p=xr.DataArray([0.3, 0.6], dims="draw"), daily=["weight_g", "prey_consumption_g"])


def test_a_cohort_follows_the_catch_equation(days):
    cohort = cohort_totals(days, 1000, natural=0.01, fishing=0.03)
    assert_allclose(cohort.harvest.sum("day"), 1000 * 0.75 * (1 - np.exp(-1.2)))
    assert_allclose(cohort.biomass_g.isel(day=-1), 1000 * np.exp(-1.2) * days.final_weight_g)
    immortal = cohort_totals(days, 10).prey_consumption_g.sum("day")
    assert_allclose(immortal, 10 * days.prey_consumption_g)


def test_a_nutrient_is_conserved(days):
    content = {"fish": 0.005, "insects": 0.001}
    total = nutrient_budget(days, prey_content=content, assimilation=0.7, body_content=0.006)
    total = total.sum("day")
    assert_allclose(total.eaten_g, 0.002 * days.consumption_g)
    assert_allclose(total.retained_g, 0.006 * (days.final_weight_g - 65))
    assert_allclose(total.excreted_g, 0.7 * total.eaten_g - total.retained_g)


def test_a_contaminant_builds_up_and_clears(days):
    kept = contaminant_burden(days, initial_ug_g=0.1, prey_ug_g=0.05, efficiency=0.6)
    assert_allclose(kept.burden_ug.isel(day=-1), 6.5 + 0.03 * days.consumption_g)
    cleared = contaminant_burden(
        days, initial_ug_g=0.1, prey_ug_g=0, efficiency=1, clearing_at_c=20
    )
    morning = days.daily_weight_g.shift(day=1).fillna(65)
    left = (1 - np.exp(0.066 * 20 - 0.2 * np.log(morning) - 6.56)).prod("day")
    assert_allclose(cleared.concentration_ug_g.isel(day=-1), 6.5 * left / days.final_weight_g)


def test_sub_models_refuse_what_does_not_fit_the_run(days):
    with pytest.raises(InputError, match="did not keep its daily results"):
        cohort_totals(run(), 10)
    with pytest.raises(InputError, match="not those of the run"):
        cohort_totals(days, 10, natural=[0.01] * 29)
    with pytest.raises(InputError, match="from 0 to 1"):
        nutrient_budget(days, prey_content=0.01, assimilation=80, body_content=0.01)
