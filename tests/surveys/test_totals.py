import numpy as np
import pandas as pd
import pytest

import trophic_bayes as tb

pytestmark = pytest.mark.filterwarnings("ignore::trophic_bayes.TrophicWarning")

YEARS = pd.DataFrame({"Year": range(2000, 2030)})
TOTALS = np.random.default_rng(1).gamma(16, 2, 30)


@pytest.mark.parametrize(
    ("header", "name", "options", "factor"),
    [
        ("Biomass (lb/acre)", "biomass", {}, 1.12085),
        ("Total biomass (t)", "biomass", {"area_ha": 500}, 2),
        ("Abundance", "long_run_abundance", {}, 1),
    ],
)
def test_the_long_run_mean_is_the_plain_mean(header, name, options, factor):
    table = YEARS.assign(**{header: TOTALS, "SE": 0.1 * TOTALS})
    survey = tb.Totals(table, priors={"calibration": 1}, **options)
    row = tb.fit(survey, draws=300).summary().loc[name]
    assert row["median"] == pytest.approx(factor * TOTALS.mean(), rel=0.02)
    assert 1 < row["sd"] / (factor * pd.Series(TOTALS).sem()) < 2.5  # good years come in runs


def test_an_error_goes_with_the_total_that_it_fits():
    table = YEARS.assign(Abundance=1e4 * TOTALS, SE=1.5e3 * TOTALS, biomass_kg_ha=TOTALS)
    assert tb.Totals(table).log_sd == pytest.approx(np.sqrt(np.log1p(0.15**2)))
    percent = YEARS.assign(Abundance=TOTALS, cv_pct=15)
    assert tb.Totals(percent).log_sd == pytest.approx(np.sqrt(np.log1p(0.15**2)))


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        ({"biomass_kg_ha": TOTALS}, "needs one measure of its error"),
        ({"biomass_kg_ha": TOTALS, "cv": 15}, "or head it `cv_pct`"),
        ({"cv": 0.2}, "No column holds the totals"),
    ],
)
def test_what_is_missing_is_asked_for(columns, said):
    with pytest.raises(tb.InputError, match=said):
        tb.Totals(YEARS.assign(**columns))
