"""What the surveys of biomass year by year have in common."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from trophic_bayes.core.charts import Panel, Points, spread
from trophic_bayes.core.findings import Check
from trophic_bayes.surveys import population
from trophic_bayes.surveys.base import Arrays
from trophic_bayes.surveys.checking import judge, power, reassurance
from trophic_bayes.surveys.history.attaching import surveyed

if TYPE_CHECKING:
    from trophic_bayes.surveys.builder import Scope, Tensor
    from trophic_bayes.surveys.history.state import History

_FEW_YEARS = 3
_YEARS_TO_SHOW_A_TREND = 6


def biomass(
    m: Scope,
    years: np.ndarray,
    name: str | None = None,
    *,
    information: float,
    of: population.Level = population.BIOMASS,
) -> Tensor:
    """Give a population's biomass in each of `years`, and report that of a year not yet seen."""
    import pytensor.tensor as pt

    if (history := m.history(name)) is not None:
        return _attached(m, history, years, name, information, of)
    each_year = population.biomass(m, years.tolist(), name, information, of)
    scope = m.population(name)
    mean, shape = scope.parameter(of.mean), 1 / (scope.parameter("year_sd") ** 2 + 1e-8)
    quantile = pt.erfc(-scope.effects("new_year_effect", ()) / np.sqrt(2)) / 2
    unseen = mean * pt.gammaincinv(shape, quantile) / shape
    label = f"{of.name.capitalize()} in a single year"
    scope.report(f"{of.name}_single_year", unseen, of.units, label)
    return each_year


def _attached(
    m: Scope,
    history: History,
    years: np.ndarray,
    name: str | None,
    information: float,
    of: population.Level,
) -> Tensor:
    """Take the yearly values from a catch-at-age model. Their mean stands for the long run."""
    distinct, place = np.unique(years, return_inverse=True)
    weighed = of is population.BIOMASS
    seen = surveyed(m, history, distinct, weighed=weighed, information=information, population=name)
    seen /= m.data(1.0 * history.rates.area_ha if weighed and history.rates.area_ha else 1.0)
    scope, label = m.population(name), f"Mean {of.name} in the years surveyed"
    scope.report(of.mean, seen.mean(), of.units, label)
    last = f"{of.name.capitalize()} in the last year surveyed"
    scope.report(f"{of.name}_single_year", seen[-1], of.units, last, summary=False)
    return seen[m.data(place)]


def _is_attached(draws: Arrays) -> bool:
    return any(name.endswith("availability") for name in draws)


def few_years(years: np.ndarray, draws: Arrays) -> list[str]:
    """Warn that a short series says little of the variation among years."""
    count = len(set(years))
    if count > _FEW_YEARS or _is_attached(draws):
        return []
    return [
        f"With {count} year{'s' * (count > 1)} of data, the long-run mean and the spread among "
        "years lean on the prior for `year_sd`."
    ]


def trend_check(subject: str, years: np.ndarray, values: np.ndarray, draws: Arrays) -> list[Check]:
    """Test the assumption that years vary about one level, with no rise or fall."""
    from scipy.stats import kendalltau

    means = pd.Series(values).groupby(years).mean()
    if len(means) < _YEARS_TO_SHOW_A_TREND or means.nunique() < 2 or _is_attached(draws):
        return []
    tau, p = kendalltau(means.index, means)
    doubtful = (
        f"Biomass {'rose' if tau > 0 else 'fell'} from {means.index[0]} to {means.index[-1]}, so "
        "the long-run mean may not describe the lake today. To use recent years only, set `where`."
    )
    # A twofold change from first year to last, against the scatter of the years about their line.
    time = (means.index - np.mean(means.index)).to_numpy() / np.ptp(means.index)
    scatter = (means - np.polyval(np.polyfit(time, means, 1), time)).std(ddof=2) / means.mean()
    found = power(np.log(2) ** 2 * (time @ time) / max(scatter, 1e-6) ** 2)
    fine = reassurance("Biomass shows no steady rise or fall.", "a twofold rise or fall", found)
    return [judge(subject, "Kendall's rank correlation with year", float(p), fine, doubtful)]


def panel(years: np.ndarray, observed: np.ndarray, simulated: np.ndarray, label: str) -> Panel:
    """Show each year's samples against the simulations of one of them."""
    distinct, first = np.unique(years, return_index=True)
    marks = [
        Points(x=distinct.astype(str), **spread(simulated[:, first]), label="Simulated"),
        Points(x=years.astype(str), y=observed, label="Observed", role="data"),
    ]
    return Panel(marks=list(marks), x_label="Year", y_label=label, y_limits=(0, None))
