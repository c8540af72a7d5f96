"""Histograms whose age groups follow a growth curve and a catch curve through time.

a group's mean on a date = the growth curve at its age
its share = exp(-z x age) x the strength of its year class
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

import numpy as np

from trophic_bayes.biology import length_at_age
from trophic_bayes.surveys import population
from trophic_bayes.surveys.method.length_frequency.model import (
    Histograms,
    observe_mixture,
    shape_parameters,
    simulate,
)
from trophic_bayes.surveys.parameters import Parameter

if TYPE_CHECKING:
    from trophic_bayes.surveys.builder import Scope, Tensor


__all__ = ["model", "parameters", "simulate"]


class DatedHistograms(Histograms, Protocol):
    """The dates with their years, and the groups' ages: whole, and exact on each date."""

    dates: list[str]
    year: np.ndarray
    whole_age: np.ndarray
    age: np.ndarray
    min_age: int


def model(m: Scope, data: DatedHistograms) -> None:
    """Write the likelihood."""
    m.axis("date", data.dates)
    m.axis("component", data.whole_age.tolist())
    mean, share = _mean_lengths(m, data), _age_shares(m, data)
    sd = observe_mixture(m, data, share, mean)
    dims, unit = ("date", "component"), data.unit("mm")
    m.report("share", share, "1", data.share_label, dims, summary=False)
    m.report("mean_length", mean, unit, "Mean length", dims, summary=False)
    m.report("sd_length", sd, unit, "SD of length", dims, summary=False)


def _mean_lengths(m: Scope, data: DatedHistograms) -> Tensor:
    curve, typical_age = data.options.curve, data.age[:, : len(data.whole_age) // 2 + 1].mean()
    growth = population.growth(m, curve, typical_age, data.age.min())
    return population.positive(
        m, length_at_age(m.data(data.age), growth, curve), data.typical_length
    )


def _age_shares(m: Scope, data: DatedHistograms) -> Tensor:
    rough = data.totals[:, None] * 0.5 ** np.arange(1, len(data.whole_age) + 1) / 4
    ages = np.broadcast_to(data.whole_age, data.age.shape)
    return population.age_shares(
        m, data.year[:, None], ages, data.min_age, rough / data.design_effect
    )


def parameters(data: DatedHistograms) -> list[Parameter]:
    """List the unknowns, with their default priors."""
    longest, oldest = data.quantile(0.995), data.age.max()
    return [
        *population.growth_parameters(data.options.curve, longest, oldest, data.unit("mm")),
        *population.mortality_parameters(oldest),
        *shape_parameters(data),
    ]
