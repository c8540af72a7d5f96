import numpy as np
import pandas as pd
import pytest
from scipy import stats

from trophic_bayes import Density, InputError


def test_without_patchiness_the_posterior_is_the_conjugate_gamma(answer):
    priors = {
        "density": {"distribution": "lognormal", "mu": 0, "sigma": 50},
        "cv": {"between": [0.001, 0.002]},
    }
    rows = pd.DataFrame({"count": [3, 0, 9, 8], "area_m2": 2.0, "n_quadrats": [1, 1, 4, 4]})
    exact = stats.gamma.ppf([0.025, 0.975], 20, scale=1 / 20)
    assert answer(Density(rows, priors=priors)).interval("density") == pytest.approx(exact, 0.04)


def test_shoals_widen_the_interval_as_the_sample_variance_says(answer):
    count = np.random.default_rng(1).negative_binomial(1, 1 / 21, 80)
    found = answer(Density(pd.DataFrame({"count": count}), area_m2=10, mean_weight_g=2))
    assert found["density"].std() == pytest.approx(stats.sem(count) / 10, rel=0.25)
    # Two grams a fish on each square metre is 20 kg/ha.
    assert found.median("biomass") == pytest.approx(20 * found.median("density"))


def test_strata_and_recovery_give_back_a_simulated_abundance(answer, classical):
    rng = np.random.default_rng(2)
    coves = pd.DataFrame({"habitat": ["weed", "rock"] * 15, "habitat_area_ha": [10, 90] * 15})
    per_ha = np.tile([4000, 500], 15) * rng.gamma(6, 1 / 6, 30)
    coves = coves.assign(area_ha=0.2, count=rng.poisson(per_ha * 0.2 * 0.6), marked=30)
    survey = Density(coves.assign(recovered=rng.binomial(30, 0.6, 30)))
    found = answer(survey)
    assert found.covers("abundance", 10 * 4000 + 90 * 500)
    assert found.covers("stratum_density", [4000, 500])
    assert found["density"].attrs["units"] == "1/ha"
    (usual,) = classical(survey, "abundance")
    assert found.median("abundance") == pytest.approx(usual.estimate, rel=0.05)


def test_groups_get_a_difference(answer):
    rows = pd.DataFrame({"count": [40, 4, 55, 6, 38, 3, 61, 7], "bank": ["east", "west"] * 4})
    found = answer(Density(rows, area_m2=1, by="bank"))
    assert found.covers("density_difference", 48.5 - 5)
    assert found.interval("density_difference")[0] > 0


def test_all_zero_counts_give_an_upper_limit_and_a_warning(answer):
    found = answer(Density(pd.DataFrame({"count": [0] * 12}), area_m2=1))
    assert found.warns("Every count is zero")
    assert 0 < found.interval("density")[1] < 0.5


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"area_m2": [1, 0]}, "row 1, column 'area_m2'"),
        ({"marked": 5, "recovered": [2, 6]}, "row 1, column 'recovered'"),
        ({"marked": 5, "recovered": [2, None]}, "row 1, column 'recovered'"),
        ({"marked": 5}, "both `marked` and `recovered`"),
        ({"habitat": ["a", "b"]}, "without their areas"),
        ({"habitat": "a", "habitat_area_ha": [1, 2]}, "row 1.*another area"),
    ],
)
def test_impossible_tables_are_refused(change, expected):
    with pytest.raises(InputError, match=expected):
        Density(pd.DataFrame({"count": [3, 4], "area_m2": 1} | change))


def test_cohorts_give_back_simulated_densities_by_age_and_habitat(answer):
    rng = np.random.default_rng(1)
    visits = pd.DataFrame({"date": pd.date_range("2021-04-01", periods=40, freq="5D")})
    visits = visits.assign(
        habitat=["riffle", "riffle", "riffle", "pool"] * 10, luck=rng.gamma(9, 1 / 9, 40)
    )
    rows = visits.merge(pd.DataFrame({"age": [1, 2]}), how="cross")
    years = (rows["date"] - rows["date"].mean()).dt.days / 365
    density = (
        4 / rows["age"] ** 2 * np.where(rows["habitat"] == "pool", 0.25, 1) * np.exp(-2 * years)
    )
    rows["count"] = rng.poisson(30 * density * rows.pop("luck") * rng.gamma(12, 1 / 12, 80))
    found = answer(Density(rows, area_m2=30, cohorts=True))
    assert found.covers("density", [[4, 1], [1, 0.25]])
    assert found.covers("loss", 2)
    assert len(Density(rows, area_m2=30, cohorts=True, last_seen="07-09").table) == 60
