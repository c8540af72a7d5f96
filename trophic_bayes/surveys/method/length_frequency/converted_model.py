"""Mortality from a histogram, given growth: a length-converted catch curve.

fish of each age since zero length = exp(-z x age), tilted by the luck of the year classes
their lengths ~ normal about the von Bertalanffy curve, so that fish beyond Linf have ages too
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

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

_STEPS, _TYPICAL_SPAN = 40, 8


class LengthsAlone(Histograms, Protocol):
    """A rough z / k, and whether no other survey tells of z."""

    rough_ratio: float
    owns_z: bool


def model(m: Scope, data: LengthsAlone) -> None:
    """Write the likelihood. Time runs in units of 1 / k, since lengths tell only of z / k."""
    k, linf = m.parameter("k"), m.parameter("linf")
    # By the delta method, uneven year classes give the mean age a CV of their SD x sqrt(z) / 2.
    luck = m.parameter("recruitment_sd") * np.sqrt(m.data(data.rough_ratio) * k) / 2
    tilt = m.effects("tilt", (), sd=luck)
    z = population.mortality(m)
    if data.owns_z:
        m.sample_relative(z, np.log(k) - tilt)
    m.report("z_over_k", z / k, "1", "Total mortality over the growth coefficient")

    # Steps are even in the log of length, as the spread of lengths at age is.
    grown = np.geomspace(min(0.5 * data.edges[0] / data.edges[-1], 0.25), 1, _STEPS + 1)
    middle, start, fall = (
        np.sqrt(grown[1:] * grown[:-1]),
        -np.log1p(-grown[:-1]),
        z / k * np.exp(tilt),
    )
    logs = likelihoods.log_some(fall * m.data(np.diff(start, append=1e3))) - fall * m.data(start)
    share = np.exp(likelihoods.log_shares(logs))
    observe_mixture(m, data, share[None, :], (linf * m.data(middle))[None, :])


def parameters(data: LengthsAlone) -> list[Parameter]:
    """List the unknowns, with their default priors."""
    longest, unit = data.quantile(0.995), data.unit("mm")
    curve = population.growth_parameters("von-bertalanffy", longest, _TYPICAL_SPAN, unit)
    return [*population.mortality_parameters(), *curve[:2], *shape_parameters(data)]
