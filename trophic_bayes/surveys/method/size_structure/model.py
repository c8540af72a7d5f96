"""Size classes and relative weight, with the fish of one net counted as fewer than they are.

of the fish that reach each class, those that reach the next ~ binomial
the mean relative weight of each class ~ normal
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

import numpy as np

from trophic_bayes.surveys import likelihoods
from trophic_bayes.surveys.base import Arrays, SurveyData
from trophic_bayes.surveys.parameters import Parameter, around, beta, clear_of_zero

if TYPE_CHECKING:
    from trophic_bayes.surveys.builder import Scope


class Sizes(SurveyData, Protocol):
    """The `classes` from stock up, and the fish that are worth one at random for each step.

    Each of the `weighed_classes` has a share of the fish `measured`. All the weights together are
    `worth` those of so many fish taken at random.
    """

    classes: list[str]
    effect: np.ndarray
    weighed_classes: list[str]
    measured: np.ndarray
    worth: float
    one_species: bool


def model(m: Scope, data: Sizes) -> None:
    """Write the likelihood."""
    import pytensor.tensor as pt

    m.axis("size_class", data.classes[1:])
    onward = m.parameter("quality_share")[None]
    if len(data.classes) > 2:
        m.axis("larger_class", data.classes[2:])
        onward = pt.concatenate([onward, m.parameter("onward_share", "larger_class")])
    reached = data.observed["reached"]
    passed, stayed = (m.data(fish / data.effect) for fish in (reached[1:], -np.diff(reached)))
    m.log_likelihood("reached", passed * np.log(onward) + stayed * np.log1p(-onward))

    shares = 100 * np.exp(np.log(m.keep("onward", onward)).cumsum())
    m.report("psd", shares[0], "%", "Proportional size distribution")
    m.report("psd_from", shares, "%", "Stock-length fish that reach each class", "size_class")
    if "relative_weight" in data.observed:
        _condition(m, data)


def _condition(m: Scope, data: Sizes) -> None:
    m.axis("weighed_class", data.weighed_classes)
    sd, worth = m.parameter("weight_sd"), data.measured * data.worth
    apart = np.exp(
        m.effects(
            "class_effect", "weighed_class", sd=m.parameter("class_sd"), information=100 * worth
        )
    )
    means = m.parameter("relative_weight") * apart / (apart * m.data(data.measured)).sum()
    m.report("relative_weight_in", means, "%", "Relative weight in each class", "weighed_class")
    se = m.keep("class_se", sd / m.data(np.sqrt(worth)))
    m.log_likelihood(
        "relative_weight", likelihoods.normal(m.data(data.observed["relative_weight"]), means, se)
    )
    variance = m.data(data.observed["variance"])
    m.log_likelihood("variance", -m.data(_df(data)) * (np.log(sd) + variance / sd**2 / 2))


def _df(data: Sizes) -> float:
    return max(data.worth - 1, 1.0)


def parameters(data: Sizes) -> list[Parameter]:
    """List the unknowns, with their default priors. Species never lean on each other."""
    rows = [("quality_share", beta(), "1", "Share of stock-length fish of quality length", "any")]
    if len(data.classes) > 2:
        label = "Share of each larger class that reaches the next"
        rows.append(("onward_share", beta(0.5, 1), "1", label, "large fish are ever fewer"))
    if "relative_weight" in data.observed:
        rows += [
            ("relative_weight", around(93, 1.5), "%", "Mean relative weight", "thin to plump"),
            ("weight_sd", around(10, 3), "%", "SD of relative weight among fish", "as is usual"),
            ("class_sd", clear_of_zero(0.05), "1", "SD of its log among classes", "diets differ"),
        ]
    return [
        Parameter(*row, summary=row[0] == "relative_weight", pooled=data.one_species)
        for row in rows
    ]


def simulate(data: Sizes, draws: Arrays, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Draw the observations once for each draw of the model's quantities."""
    reached = [np.full(len(draws["psd"]), data.observed["reached"][0])]
    for share, effect in zip(draws["onward"].T, data.effect, strict=True):
        if effect > 1:  # A beta-binomial has this multiple of the binomial's variance.
            size = np.maximum(reached[-1] - effect, 1) / (effect - 1)
            share = rng.beta(share * size + 1e-9, (1 - share) * size + 1e-9)
        reached.append(rng.binomial(reached[-1], share))
    found = {"reached": np.column_stack(reached)}
    if "relative_weight" in data.observed:
        found["relative_weight"] = rng.normal(draws["relative_weight_in"], draws["class_se"])
        spread = rng.chisquare(_df(data), len(draws["psd"])) / _df(data)
        found["variance"] = (draws["weight_sd"] ** 2 * spread)[:, None]
    return found
