"""Ages within length classes.

smooth key = ordinal logistic regression of age on log length
ages of a class ~ Dirichlet-multinomial about the smooth key, which its own fish may overrule
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

import numpy as np

from trophic_bayes.surveys import ageing, checking, gillnets, histograms, likelihoods
from trophic_bayes.surveys.base import Arrays
from trophic_bayes.surveys.corrections import Corrected
from trophic_bayes.surveys.parameters import Parameter, around, normal

if TYPE_CHECKING:
    from trophic_bayes.surveys.builder import Scope, Tensor


class AgesAtLength(Corrected, Protocol):
    """The ages, each class's place on the range of log length, and its number of aged fish."""

    age: np.ndarray
    true_age: np.ndarray
    counts_older: bool
    edges: np.ndarray
    measured: np.ndarray
    position: np.ndarray
    subsample: np.ndarray
    age_effect: float


def model(m: Scope, data: AgesAtLength) -> None:
    """Write the likelihood."""
    key = _smooth_key(m, data)
    if data.ageing:
        misread = ageing.matrix(m, data.ageing, data.true_age, data.age, data.counts_older)
        key = m.keep("smooth", key) @ m.keep("misread", misread) + 1e-200
        key /= key.sum(axis=1, keepdims=True)
    if data.nets:  # Nets choose by length, which leaves the ages within a class as they were.
        m.keep("caught", gillnets.of_classes(m, data.nets, data.edges, data.measured))
    alpha = m.keep("alpha", key * m.parameter("weight"))

    # Most cells of a key are empty, and those add nothing to a Dirichlet-multinomial.
    aged = data.observed["aged"]
    filled = alpha.ravel()[m.data(np.flatnonzero(aged))]
    cells = likelihoods.log_rising(filled, m.data(aged[aged > 0] * 1.0)).sum()
    classes = likelihoods.log_rising(alpha.sum(axis=1), m.data(data.subsample * 1.0)).sum()
    m.log_likelihood("aged", (cells - classes) / m.data(data.age_effect))


def _smooth_key(m: Scope, data: AgesAtLength) -> Tensor:
    import pytensor.tensor as pt

    limits, position = _limits_between_ages(m, data), m.data(data.position)
    overlap = m.parameter("overlap") * np.exp(m.parameter("overlap_trend") * (position - 0.5))
    younger = pt.sigmoid((limits - position[:, None]) / overlap[:, None])
    return histograms.steps(younger) + histograms.STRAY


def _limits_between_ages(m: Scope, data: AgesAtLength) -> Tensor:
    """Give the limits, with one far beyond each end. The middle one is the best known."""
    import pytensor.tensor as pt

    far, limits = np.array([1e6]), pt.zeros(1)
    if len(data.true_age) > 2:
        m.axis("step", data.true_age[1:-1].tolist())
        limits = pt.concatenate([limits, m.parameter("gap", "step")]).cumsum()
    first = m.parameter("first_limit")
    common = np.interp(data.true_age, data.age, data.observed["aged"].sum(axis=0), 0, 0)[:-1]
    m.sample_relative(first, -(limits * m.data((common + 1) / (common + 1).sum())).sum())
    return pt.concatenate([-far, first + limits, far])


def parameters(data: AgesAtLength) -> list[Parameter]:
    """List the unknowns, with their default priors."""
    step = 1 / len(data.true_age)
    rows = [
        ("first_limit", normal(step, 0.4), "Where the youngest age gives way"),
        ("gap", around(step, 8), "Stretch of lengths that an age dominates"),
        ("overlap", around(0.05, 6), "Blur of the limits between ages"),
        ("overlap_trend", normal(0, 1), "Rise in the log of that blur with length"),
        ("weight", around(50, 20), "Fish that the smooth key is worth in each class"),
    ]
    why = "on the range of log length, from 0 to 1"
    return [
        Parameter(name, prior, "1", label, "vague" if name == "weight" else why, summary=False)
        for name, prior, label in rows
    ]


def simulate(data: AgesAtLength, draws: Arrays, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Draw the observations once for each draw of the model's quantities."""
    key = checking.dirichlet(rng, draws["alpha"])
    return {"aged": checking.clustered(rng, data.subsample, key, data.age_effect)}
