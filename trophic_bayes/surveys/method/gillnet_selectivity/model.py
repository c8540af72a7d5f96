"""Catches by length and mesh (SELECT). Given a length's total, the number in the water drops out.

fish of one length ~ Dirichlet-multinomial among meshes, by the curves of `surveys.gillnets`
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

import numpy as np

from trophic_bayes.core.quantities import Prior
from trophic_bayes.surveys import checking, gillnets, likelihoods
from trophic_bayes.surveys.base import Arrays, Pointwise, SurveyData
from trophic_bayes.surveys.parameters import Parameter, around, beta, normal

if TYPE_CHECKING:
    from trophic_bayes.surveys.builder import Scope


class CatchByMesh(SurveyData, gillnets.Gang, Protocol):
    """Each class's mean length and number of fish, and the usual ratio of length to mesh."""

    length: np.ndarray
    totals: np.ndarray
    typical_ratio: float


def model(m: Scope, data: CatchByMesh) -> None:
    """Write the likelihood."""
    catch = m.keep("catch", gillnets.by_mesh(m, data, m.data(data.length)))
    size = likelihoods.concentration(m.data(data.totals + 1.0), m.parameter("overdispersion"))
    alpha = m.keep("alpha", catch * (size / catch.sum(axis=1))[:, None])
    counts = m.data(1.0 * data.observed["count"])
    m.log_likelihood("count", likelihoods.dirichlet_multinomial(counts, alpha))


def parameters(data: CatchByMesh) -> list[Parameter]:
    """List the unknowns, with their default priors."""
    few, fewer = (Prior("logit_normal", {"mu": mu, "sigma": 1.5}) for mu in (-3.5, -6.0))
    answers = [
        ("length_to_mesh", around(data.typical_ratio, 1.5), "Best-caught length over the mesh"),
        ("spread", around(0.13, 3), "Width of a mesh's curve, as a share of that length"),
    ]
    nuisances = [
        ("power", normal(0, 0.5), "Power of mesh size that the height of its peak follows"),
        ("panel_sd", around(0.12, 3), "SD of log fishing power among meshes"),
        ("overdispersion", around(0.5, 20), "Extra variance, as a multiple of the multinomial's"),
    ]
    if data.options.tangling:
        answers.append(("tangled", few, "Catch of fish too long for a mesh, over its peak"))
        nuisances.append(("snagged", fewer, "Catch of fish too short for a mesh, over its peak"))
    if data.options.form == "two-peaked":
        answers += [
            ("second_offset", around(0.4, 2), "Distance to the second peak, over the first length"),
            ("second_height", beta(1, 3), "Height of the second peak"),
        ]
    return [
        Parameter(name, prior, "1", label, "usual in gill nets", summary=rows is answers)
        for rows in (answers, nuisances)
        for name, prior, label in rows
    ]


def simulate(data: CatchByMesh, draws: Arrays, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Draw the observations once for each draw of the model's quantities."""
    return {"count": checking.dirichlet_multinomial(rng, data.totals, draws["alpha"])}


def pointwise(data: CatchByMesh, draws: Arrays) -> Pointwise:
    """Give the log-likelihood of each class of length."""
    from scipy.stats import dirichlet_multinomial

    terms = dirichlet_multinomial.logpmf(data.observed["count"], draws["alpha"], data.totals)
    return terms, np.ones(len(data.totals))
