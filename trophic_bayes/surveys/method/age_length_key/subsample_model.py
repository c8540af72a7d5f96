"""Growth, and mortality, when the fish to be aged were chosen by their length.

    lengths of all fish ~ mixture of normal age groups on a growth curve
    ages of the aged fish ~ the groups' shares of their length class

Ageing ten fish from every length class picks too many small young fish and large old ones,
which bends the curve. This likelihood is right however the choice was made, so long as it
depended on nothing but length.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

import numpy as np

from trophic_bayes.biology import length_at_age
from trophic_bayes.surveys import ageing, checking, gillnets, histograms, population
from trophic_bayes.surveys.base import Arrays
from trophic_bayes.surveys.corrections import Corrected
from trophic_bayes.surveys.parameters import Parameter, around

if TYPE_CHECKING:
    from trophic_bayes.surveys.builder import Scope, Tensor


class LengthsAndAges(Corrected, Protocol):
    """The length classes and ages, the fish measured, and the share of each class that was aged."""

    curve: str
    min_age: int | None
    departs: bool
    is_key: bool
    age: np.ndarray
    true_age: np.ndarray
    counts_older: bool
    edges: np.ndarray
    length: np.ndarray
    typical_length: float
    measured: np.ndarray
    aged_share: np.ndarray
    length_effect: float
    age_effect: float


def model(m: Scope, data: LengthsAndAges) -> None:
    """Write the likelihood."""
    import pytensor.tensor as pt

    m.axis("age", data.true_age.tolist())
    mean = _mean_lengths(m, data)
    sd = population.scatter(m, mean, data.typical_length)
    score = (m.data(histograms.opened(data.edges)) - mean[:, None]) / (np.sqrt(2) * sd[:, None])
    chances = histograms.steps(pt.erf(score)) / 2 + histograms.STRAY
    if data.nets:
        chances *= gillnets.of_classes(m, data.nets, data.edges, data.measured) + 1e-100
    share = _age_shares(m, data, chances.sum(axis=1))
    m.report("share", share, "1", data.share_label, "age", summary=data.is_key)
    m.report(
        "length_at_age", mean, data.unit("mm"), "Mean length at age", "age", summary=data.is_key
    )

    joint = (share[:, None] + 1e-200) * chances
    if data.ageing:
        misread = ageing.matrix(m, data.ageing, data.true_age, data.age, data.counts_older)
        joint = misread.T @ joint + 1e-200
    joint = m.keep("joint", joint / joint.sum() if data.nets or data.ageing else joint)
    aged, lengths = data.observed["aged"], np.log(joint.sum(axis=0))
    measured = aged.sum(axis=1) + data.observed["unaged"]
    m.log_likelihood("lengths", m.data(measured / data.length_effect) * lengths)
    m.log_likelihood("aged", m.data(aged.T / data.age_effect) * (np.log(joint) - lengths))


def _mean_lengths(m: Scope, data: LengthsAndAges) -> Tensor:
    growth = population.growth(m, data.curve, data.age.mean(), data.age[0])
    mean = length_at_age(m.data(data.true_age * 1.0), growth, data.curve)
    if data.counts_older:
        mean = mean * m.parameter("plus_ratio") ** m.data(
            1.0 * (data.true_age == data.true_age[-1])
        )
    if data.departs:
        sd, precision = m.parameter("discrepancy_sd"), 100.0 * _roughly_aged(data)
        mean = mean * (1 + m.effects("departure", "age", sd=sd, information=precision))
    return mean


def _age_shares(m: Scope, data: LengthsAndAges, caught: Tensor) -> Tensor:
    """Give the shares of the true ages, of which any nets have `caught` these proportions."""
    if data.nets:
        m.keep("caught", caught)
    if data.min_age is not None:
        cells = data.true_age[None, :], data.min_age, _roughly_aged(data)[None, :]
        return population.age_shares(m, 0, *cells, open_ended=data.counts_older)[0]
    if not data.nets:
        return m.simplex("share", "age")
    # Free shares are those of the catch, so that their prior says nothing of the nets.
    numbers = m.keep("catch_share", m.simplex("catch_share", "age")) / caught
    return numbers / numbers.sum()


def _roughly_aged(data: LengthsAndAges) -> np.ndarray:
    return np.interp(data.true_age, data.age, data.observed["aged"].sum(axis=0), 0, 0)


def parameters(data: LengthsAndAges) -> list[Parameter]:
    """List the unknowns, with their default priors."""
    unit, longest = data.unit("mm"), data.length[data.measured > 0][-1]
    found = population.growth_parameters(data.curve, longest / 1.1, data.age[-1], unit)
    found += population.scatter_parameters(data.typical_length, unit)
    if data.counts_older:
        label = "Mean length of the plus group, over that at its first age"
        found.append(Parameter("plus_ratio", around(1.1, 1.3), "1", label, summary=False))
    if data.min_age is not None:
        found += population.mortality_parameters(data.age[-1])
    return found + [population.discrepancy_parameter()] * data.departs


def simulate(
    data: LengthsAndAges, draws: Arrays, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Draw the observations once for each draw of the model's quantities."""
    joint = draws["joint"].swapaxes(1, 2)
    lengths = joint.sum(axis=2)
    measured = checking.clustered(rng, data.measured.sum(), lengths, data.length_effect)
    chosen = rng.binomial(measured, data.aged_share)
    aged = checking.clustered(rng, chosen, joint / lengths[:, :, None], data.age_effect)
    return {"aged": aged, "unaged": measured - chosen}


def pointwise(data: LengthsAndAges, draws: Arrays) -> tuple[np.ndarray, np.ndarray]:
    """Give the log-likelihood of each distinct fish, and how many there are."""
    joint = draws["joint"].swapaxes(1, 2)
    chances = np.hstack([joint.reshape(len(joint), -1), joint.sum(axis=2)])
    counts = np.concatenate([data.observed["aged"].ravel(), data.observed["unaged"]])
    return np.log(chances[:, counts > 0]), counts[counts > 0]
