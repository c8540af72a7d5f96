"""How a survey of another method sees a population that is followed year by year."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from trophic_bayes.core.wording import plain

if TYPE_CHECKING:
    from trophic_bayes.surveys.builder import Scope, Tensor
    from trophic_bayes.surveys.history.state import History


def surveyed(
    m: Scope,
    history: History,
    years: np.ndarray,
    *,
    weighed: bool,
    information: float,
    population: str | None = None,
) -> Tensor:
    """Give the fish, or the kg, that the survey of `m` could see in each of some distinct years.

    Fish move, and gear works better in some years, so each year has a factor of its own.
    `information` is roughly 1 / CV**2 of the survey's estimate for one year.
    """
    rates, name = history.rates, f"{population}_" * bool(population) + "availability"
    seen = history.available(rates.watching[m.survey_name], years, rates.survey_time)
    if weighed:
        seen *= history.weight_at(years, rates.survey_time)
    m.axis("surveyed_year", years.tolist())
    sd, measured = rates.availability_sd, np.full(len(years), information)
    luck = m.effects(name, "surveyed_year", mean=-(sd**2) / 2, sd=sd, information=measured)
    m.report(name, luck, "1", f"Log {plain(name)} to the survey", "surveyed_year", summary=False)
    return seen.sum(axis=1) * np.exp(luck) * rates.catchability.get(m.survey_name, 1)


def mortality_of_the_caught(m: Scope, history: History, years: np.ndarray) -> tuple[Tensor, Tensor]:
    """Give fishing and other mortality in some years, over the ages that the fishery takes."""
    rates, at = history.rates, m.data(years - history.rates.years[0])
    fishing = rates.fishing.sum(axis=0)[at]
    caught = (fishing + 1e-9) * history.mean[at]
    caught /= caught.sum(axis=1, keepdims=True)
    return (caught * fishing).sum(axis=1), (caught * (history.z[at] - fishing)).sum(axis=1)
