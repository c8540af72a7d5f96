import numpy as np
import pandas as pd
import pytest

import trophic_bayes as tb
from trophic_bayes.core.quantities import Quantity
from trophic_bayes.surveys.natural_mortality import natural_mortality, natural_mortality_prior


@pytest.fixture
def known_answers(reference):
    return reference.parent / "methods"


@pytest.mark.parametrize(
    "columns", [{"max_age": "max_age_yr"}, {"k": "k_per_yr", "linf_mm": "linf_mm"}, {}]
)
def test_the_interval_holds_most_of_the_stocks_of_then_and_others(known_answers, columns):
    stocks = pd.read_csv(known_answers / "natural_mortality_then.csv").dropna(
        subset=[*columns.values()]
    )
    ranks = np.array(
        [
            natural_mortality_prior(**{name: stock[header] for name, header in columns.items()})
            .scipy()
            .cdf(stock["m_per_yr"])
            for stock in stocks.to_dict("records")
        ]
    )
    covered = np.mean(np.abs(ranks - 0.5) < 0.475)
    assert covered == pytest.approx(0.95, abs=2 * np.sqrt(0.95 * 0.05 / len(ranks)))


def test_a_cohort_at_the_median_rate_all_but_dies_out_by_its_greatest_age():
    survival = natural_mortality(max_age=20).loc["survival", "median"]
    assert 0.001 < survival**20 < 0.01


def test_survival_has_the_limits_that_mortality_leaves():
    stated = {"k": 0.2, "linf_mm": 600}
    limits = Quantity.of(stated, "share").prior.scipy().ppf([0.025, 0.975])
    assert limits == pytest.approx(natural_mortality(**stated).loc["survival", ["lower", "upper"]])


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"max_age": 0}, "max_age"),
        ({"k": 0.2}, "k with linf_mm"),
        ({"max_age": 9, "k": 0.2, "linf_mm": 500}, "exactly one"),
    ],
)
def test_half_a_life_history_is_refused(stated, message):
    with pytest.raises(tb.InputError, match=message):
        natural_mortality(**stated)


def restated(pond, old, new):
    pond.write_text(pond.read_text().replace(old, new))
    return pond


def test_a_study_offers_a_greatest_age_for_missing_survival_and_takes_it(pond, command):
    old = 'survival = { distribution = "beta", alpha = 30, beta = 20, why = "invented" }'
    status, _, errors = command("check", restated(pond, old, "# survival"))
    assert status != 0
    assert "max_age" in errors
    status, output, errors = command("check", restated(pond, "# survival", "survival.max_age = 12"))
    assert status == 0
    assert "assumes no fishing" in " ".join((output + errors).split())


@pytest.mark.parametrize("old", ["stocked = 4000", "year_to_year_cv = 0.5"])
def test_a_life_history_stands_for_nothing_else(pond, command, old):
    status, _, errors = command("check", restated(pond, old, old.split()[0] + ".max_age = 12"))
    assert status != 0
    assert "tells only of" in " ".join(errors.split())
