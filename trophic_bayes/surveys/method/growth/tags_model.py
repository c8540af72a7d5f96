"""Growth between tagging and recapture (Fabens), when fish differ in their asymptotic length.

a fish's asymptote = linf + size_advantage x (its length at release - the mean of those)
length at recapture ~ Student's t about its curve, with an SD of measurement and one of growth
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from trophic_bayes.surveys import population
from trophic_bayes.surveys.base import Arrays, Pointwise, SurveyData
from trophic_bayes.surveys.parameters import Parameter, around, beta

if TYPE_CHECKING:
    from trophic_bayes.surveys.builder import Scope

_DF = 6  # A few lengths are always misrecorded.
_TYPICAL_SPAN = 8


class Recaptures(SurveyData, Protocol):
    """Each fish's length at release and years at large, and the mean yearly growth of all."""

    release: np.ndarray
    years: np.ndarray
    longest: float
    yearly_growth: float


def grown(length: Any, years: Any, growth: Mapping[str, Any], curve: str) -> Any:
    """Give the length that a fish reaches after some years on a curve."""
    linf, left = growth["linf"], np.exp(-growth["k"] * years)
    if curve == "gompertz":
        return linf * (length / linf) ** left
    if curve == "logistic":
        return linf / (1 + (linf / length - 1) * left)
    return linf + (length - linf) * left


def model(m: Scope, data: Recaptures) -> None:
    """Write the likelihood."""
    k, linf, typical = m.parameter("k"), m.parameter("linf"), data.release.mean()
    # Data fix the growth of a typical fish far better than the asymptote, so sample that.
    m.sample_relative(linf, np.log1p(m.data(data.yearly_growth / typical) / k))
    release, years = m.data(data.release), m.data(data.years)
    advantage = m.parameter("size_advantage") * m.data(data.release - typical)
    own = population.positive(m, linf + advantage, typical)
    mean = m.keep("mean", grown(release, years, {"linf": own, "k": k}, data.options.curve))
    individual = m.parameter("growth_cv") * linf * np.expm1(-k * years)
    scale = m.keep("scale", np.sqrt(m.parameter("measurement_sd") ** 2 + individual**2))
    score = (m.data(data.observed["recapture_length"]) - mean) / scale
    m.log_likelihood("recapture_length", -np.log(scale) - (_DF + 1) / 2 * np.log1p(score**2 / _DF))


def parameters(data: Recaptures) -> list[Parameter]:
    """List the unknowns, with their default priors."""
    unit, error = data.unit("mm"), around(0.015 * data.release.mean(), 5)
    curve = population.growth_parameters(data.options.curve, data.longest, _TYPICAL_SPAN, unit)
    label = "Rise in a fish's asymptote with its length at release"
    why = "the long fish of a sample are partly the fast growers"
    return [
        *(parameter for parameter in curve if parameter.name != "t0"),
        Parameter("growth_cv", around(0.1, 4), "1", "Scatter of asymptotes", "usual in fish"),
        Parameter("measurement_sd", error, unit, "Error of an increment", "scaled", summary=False),
        Parameter("size_advantage", beta(1, 7), "1", label, why, summary=False, pooled=False),
    ]


def simulate(data: Recaptures, draws: Arrays, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Draw the observations once for each draw of the model's quantities."""
    noise = rng.standard_t(_DF, draws["mean"].shape)
    return {"recapture_length": draws["mean"] + draws["scale"] * noise}


def pointwise(data: Recaptures, draws: Arrays) -> Pointwise:
    """Give the log-likelihood of each fish."""
    from scipy.stats import t

    terms = t.logpdf(data.observed["recapture_length"], _DF, draws["mean"], draws["scale"])
    return terms, np.ones(len(data.years))
