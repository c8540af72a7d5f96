"""Lengths at the annuli of each fish, which has a curve of its own.

length ~ normal about the population's curve x (1 + the fish's effect), which is integrated out
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from trophic_bayes.biology import length_at_age
from trophic_bayes.surveys import hauls, likelihoods, population
from trophic_bayes.surveys.base import Arrays, Pointwise, SurveyData
from trophic_bayes.surveys.parameters import Parameter, around

if TYPE_CHECKING:
    from trophic_bayes.surveys.builder import Scope


class Annuli(SurveyData, Protocol):
    """The distinct ages, which fish have an annulus at each, and the fish and age of each row."""

    age: np.ndarray
    has: np.ndarray
    fish: np.ndarray
    age_index: np.ndarray
    typical_length: float
    longest: float
    design_effect: float


def by_fish(data: Annuli, length: np.ndarray) -> np.ndarray:
    """Lay lengths out as (fish, ages), with 0 where there is no annulus."""
    table = np.zeros(data.has.shape)
    table[data.fish, data.age_index] = length
    return table


def log_likelihood(length: Any, has: Any, curve: Any, sd: Any, cv: Any) -> Any:
    """Give each fish's term, for tensors or for arrays."""
    residual = has * (length - curve)
    own = (has * likelihoods.normal(residual, 0, sd[..., None])).sum(axis=-1)
    pull, precision = (residual * curve).sum(axis=-1), (has * curve**2).sum(axis=-1)
    return own + hauls.integrated(cv, pull / sd**2, precision / sd**2)


def model(m: Scope, data: Annuli) -> None:
    """Write the likelihood."""
    form, sd, cv = data.options.curve, m.parameter("sd"), m.parameter("linf_cv")
    growth = population.growth(m, form, data.age[data.age_index].mean(), data.age[0])
    m.axis("age", data.age.tolist())
    curve = length_at_age(m.data(data.age), growth, form)
    m.report("length_at_age", curve, data.unit("mm"), "Mean length at age", "age", summary=False)
    whole = np.sqrt(cv**2 + (sd / m.data(data.typical_length)) ** 2)
    m.report("cv", whole, "1", "CV of length at age, at the mean length", summary=False)
    length = m.data(by_fish(data, data.observed["length"]))
    terms = log_likelihood(length, m.data(data.has), curve, sd, cv)
    m.log_likelihood("length", terms / m.data(data.design_effect))


def design_effect(data: Annuli) -> float:
    """Measure how much more the fish disagree about linf and k than the model expects.

    Fish differ in pace too, and good years run together. This is the ratio of the sandwich
    variance to the model's own, at the maximum of the likelihood.
    """
    from scipy.optimize import approx_fprime, minimize

    length = by_fish(data, data.observed["length"]) / data.longest

    def each(x: np.ndarray) -> np.ndarray:
        linf, k, sd, cv = np.exp(x[:4])
        curve = length_at_age(data.age, {"linf": linf, "k": k, "t0": x[4]}, data.options.curve)
        return log_likelihood(length, data.has, curve, sd, cv)

    def scores(x: np.ndarray) -> np.ndarray:
        return np.stack([each(x + step) - each(x - step) for step in 1e-4 * np.eye(5)]) / 2e-4

    with np.errstate(all="ignore"):
        start = np.append(np.log([1.1, 2 / data.age[-1], 0.05, 0.1]), 0)
        best = minimize(lambda x: -each(x).mean(), start).x
        own = np.linalg.pinv(np.nan_to_num(-approx_fprime(best, lambda x: scores(x).sum(1), 1e-5)))
        ratio = ((own @ scores(best)) ** 2).sum(axis=1) / np.diag(own)
    return float(np.clip(np.nan_to_num(ratio[:2].max()), 1, len(data.fish) / len(length)))


def parameters(data: Annuli) -> list[Parameter]:
    """List the unknowns, with their default priors."""
    unit, error = data.unit("mm"), around(0.04 * data.typical_length, 5)
    return [
        *population.growth_parameters(data.options.curve, data.longest, data.age[-1], unit),
        Parameter("linf_cv", around(0.1, 3), "1", "CV of Linf among fish", "usual in fish"),
        Parameter("sd", error, unit, "SD of length about a fish's own curve", "scaled to the data"),
    ]


def simulate(data: Annuli, draws: Arrays, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Draw the observations once for each draw of the model's quantities."""
    own = 1 + hauls.simulate(rng, draws["linf_cv"], data.fish)
    mean = draws["length_at_age"][:, data.age_index] * own
    return {"length": rng.normal(mean, draws["sd"][:, None])}


def pointwise(data: Annuli, draws: Arrays) -> Pointwise:
    """Give the log-likelihood of each fish, since its annuli cannot be left out one at a time."""
    length = by_fish(data, data.observed["length"])
    each = zip(draws["length_at_age"], draws["sd"], draws["linf_cv"], strict=True)
    return np.stack([log_likelihood(length, data.has, *own) for own in each]), np.ones(len(length))
