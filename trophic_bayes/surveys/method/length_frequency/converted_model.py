"""Mortality from a histogram, given growth: a length-converted catch curve.

fish of each age since zero length = exp(-z x age) x the strength of the year class
their lengths ~ normal about the von Bertalanffy curve, so that fish beyond Linf have ages too
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from trophic_bayes.surveys import likelihoods, population
from trophic_bayes.surveys.method.length_frequency.model import (
    Histograms,
    observe_mixture,
    shape_parameters,
    simulate,
)
from trophic_bayes.surveys.parameters import Parameter

if TYPE_CHECKING:
    from trophic_bayes.surveys.builder import Scope

__all__ = ["model", "parameters", "simulate"]

_STEPS, _TYPICAL_SPAN, _YEAR_CLASSES, _YEAR = 48, 8, 14, 0.25


def model(m: Scope, data: Histograms) -> None:
    """Write the likelihood. Time runs in units of 1 / k, since lengths tell only of z / k."""
    k, linf = m.parameter("k"), m.parameter("linf")
    z = population.mortality(m)
    m.sample_relative(z, np.log(k))
    ratio = m.report("z_over_k", z / k, "1", "Total mortality over the growth coefficient")

    # Steps are even in the log of length, as the spread of lengths at age is.
    grown = np.geomspace(min(0.4 * data.edges[0] / data.edges[-1], 0.2), 1, _STEPS + 1)
    middle, start = np.sqrt(grown[1:] * grown[:-1]), -np.log1p(-grown[:-1])
    logs = likelihoods.log_some(ratio * m.data(np.diff(start, append=1e3))) - ratio * m.data(start)
    m.axis("cohort", range(_YEAR_CLASSES))
    rough = _cohort(-np.log1p(-data.edges / data.edges[-1] / 1.15))
    fish = np.bincount(rough, data.observed["count"][0, 1:], _YEAR_CLASSES) / data.design_effect
    sd = m.parameter("recruitment_sd")
    logs += m.effects("strength", "cohort", sd=sd, information=fish / 10)[m.data(_cohort(start))]
    share = np.exp(likelihoods.log_shares(logs))
    observe_mixture(m, data, share[None, :], (linf * m.data(middle))[None, :])


def _cohort(time: np.ndarray) -> np.ndarray:
    return (time // _YEAR).clip(0, _YEAR_CLASSES - 1).astype(int)


def parameters(data: Histograms) -> list[Parameter]:
    """List the unknowns, with their default priors."""
    longest, unit = data.quantile(0.995), data.unit("mm")
    curve = population.growth_parameters("von-bertalanffy", longest, _TYPICAL_SPAN, unit)
    return [*population.mortality_parameters(), *curve[:2], *shape_parameters(data)]
