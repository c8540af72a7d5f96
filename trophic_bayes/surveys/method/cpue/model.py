"""Catch per effort, standardised.

expected catch = effort x index of the year x site x season x gear x the site's luck that year
a count ~ negative binomial about that; a weight is zero, or else gamma
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Protocol

import numpy as np
import pandas as pd

from trophic_bayes.surveys import checking, likelihoods
from trophic_bayes.surveys.base import Arrays, Pointwise, Survey, SurveyData
from trophic_bayes.surveys.history.attaching import surveyed
from trophic_bayes.surveys.parameters import Parameter, around, clear_of_zero

if TYPE_CHECKING:
    from trophic_bayes.surveys.builder import Scope, Tensor

SITE_YEAR = "site_year"
_SPREADS = {
    "site": (0.5, "among sites", "some places always hold more fish"),
    "season": (0.4, "among seasons", "fish are easier to catch at some times"),
    "gear": (0.8, "among gears", "gears differ several-fold"),
    SITE_YEAR: (0.2, "at one site among years", "fish move from year to year"),
}


class Sets(SurveyData, Protocol):
    """Each set's effort and year (`at`), and for each factor the sets' levels and their labels."""

    effort: np.ndarray
    at: np.ndarray
    years: np.ndarray
    factors: dict[str, tuple[np.ndarray, list[str]]]
    counted: bool
    catch_unit: str
    index_unit: str
    name: str
    takes_from: Sequence[Survey]


def log_index(m: Scope, data: Sets) -> Tensor:
    """Give the log of the catch per effort in each of `data.years`, at the average site."""
    m.axis("index_year", data.years.tolist())
    if data.takes_from:
        logs = m.result(data.takes_from[0], f"log_index_of_{data.name}")
    elif (history := m.history()) is not None:
        measured = information(data).sum() / len(data.years)
        logs = np.log(
            surveyed(m, history, data.years, weighed=not data.counted, information=measured)
        )
    else:
        return np.log(m.parameter("index", "index_year", start=plain_rates(data)))
    m.report("index", np.exp(logs), data.index_unit, "Catch per effort", "index_year")
    return logs


def model(m: Scope, data: Sets) -> None:
    """Write the likelihood."""
    log_mean = log_index(m, data)[m.data(data.at)] + m.data(np.log(data.effort))
    for name in data.factors:
        log_mean += _factor(m, data, name)
    mean, catch = m.keep("expected", np.exp(log_mean)), data.observed["catch"]
    shape = m.keep("shape", m.parameter("cv") ** -2)
    if data.counted:
        counts = m.data(1.0 * catch)
        m.log_likelihood("catch", likelihoods.negative_binomial(counts, log_mean, shape))
    else:
        likelihoods.observe_amounts(m, "catch", catch, mean, mean / m.parameter("clump"), shape)


def _factor(m: Scope, data: Sets, name: str) -> Tensor:
    """Give each set the log of its level's multiplier. The multipliers average 1."""
    level, labels = data.factors[name]
    m.axis(name, labels)
    sd, measured = m.parameter(f"{name}_sd"), np.bincount(level, information(data))
    if name == SITE_YEAR:  # The sites fished in a year stand for all the others.
        return m.effects(name, name, mean=-(sd**2) / 2, sd=sd, information=measured)[m.data(level)]
    effects = m.effects(f"{name}_effect", name, sd=sd, information=measured)
    logs = effects - np.log(np.exp(effects).mean())
    label = f"Catch rate of each {name}, over their mean"
    m.report(f"{name}_factor", np.exp(logs), "1", label, name, summary=False)
    return logs[m.data(level)]


def information(data: Sets) -> np.ndarray:
    """Give roughly the precision with which each set measures its log catch rate."""
    catch = data.observed["catch"]
    return catch / (1 + catch / 2) if data.counted else 2.0 * (catch > 0)


def plain_rates(data: Sets) -> np.ndarray:
    """Give each year's catch over its effort, with a little added so that none is zero."""
    catch = data.observed["catch"]
    least = catch[catch > 0].min() if catch.any() else 1
    return (np.bincount(data.at, catch) + least / 2) / np.bincount(data.at, data.effort)


def plain_index(data: Sets) -> pd.DataFrame:
    """Tabulate the plain rate of each year, with a rough variance of its log as `noise`."""
    noise = 1 / (np.bincount(data.at, information(data)) + 0.5)
    return pd.DataFrame({"year": data.years, "value": plain_rates(data), "noise": noise})


def parameters(data: Sets) -> list[Parameter]:
    """List the unknowns, with their default priors."""
    typical = around(np.exp(np.log(plain_rates(data)).mean()), 50)
    label, why = "CV of catch among like sets", "fish are patchy"
    found = [
        Parameter("index", typical, data.index_unit, "Catch per effort", "scaled to all years"),
        Parameter("cv", around(0.7, 3), "1", label, why, summary=False),
    ]
    for name in data.factors:
        median, among, why = _SPREADS[name]
        label = f"SD of the log catch rate {among}"
        found.append(Parameter(f"{name}_sd", clear_of_zero(median), "1", label, why, summary=False))
    if not data.counted:
        label, why = "Expected catch at which 37% of sets are empty", "scaled to the catch"
        prior = around(0.2 * data.observed["catch"].mean(), 50)
        found.append(Parameter("clump", prior, data.catch_unit, label, why, summary=False))
    return found[1:] if data.takes_from else found


def simulate(data: Sets, draws: Arrays, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Draw the observations once for each draw of the model's quantities."""
    shape = draws["shape"][:, None]
    if data.counted:
        return {"catch": checking.poisson(rng, draws["expected"], shape)}
    return {"catch": checking.delta_gamma(rng, draws["clumps"], shape, draws["scale"])}


def pointwise(data: Sets, draws: Arrays) -> Pointwise:
    """Give the log-likelihood of each set's catch."""
    catch, shape = data.observed["catch"], draws["shape"][:, None]
    if data.counted:
        return checking.pointwise_counts(catch, draws["expected"], shape)
    return checking.pointwise_amounts(catch, draws["clumps"], shape, draws["scale"])
