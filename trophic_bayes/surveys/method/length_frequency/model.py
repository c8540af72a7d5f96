"""A histogram as a mixture of age groups.

chance of a class = sum over groups of share x the group's chance of that class
counts ~ Dirichlet-multinomial
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from trophic_bayes.surveys import checking, gillnets, histograms, likelihoods
from trophic_bayes.surveys.base import Arrays
from trophic_bayes.surveys.corrections import Corrected
from trophic_bayes.surveys.parameters import Parameter, around

if TYPE_CHECKING:
    from trophic_bayes.surveys.builder import Scope, Tensor


class Histograms(Corrected, Protocol):
    """The classes' inner edges and which were recorded, the fish, and how many count as one."""

    edges: np.ndarray
    totals: np.ndarray
    recorded: np.ndarray
    typical_length: float
    design_effect: float

    def quantile(self, share: Any) -> Any:
        """Read lengths off the cumulative histogram of all samples."""


def model(m: Scope, data: Histograms) -> None:
    """Write the likelihood."""
    import pytensor.tensor as pt

    groups, unit = data.options.components, data.unit("mm")
    m.axis("component", range(1, groups + 1))
    mean = m.parameter("first_mean")[None]
    if groups > 1:  # Positive gaps keep the groups in order, so labels cannot switch.
        m.axis("step", range(2, groups + 1))
        mean = pt.concatenate([mean, m.parameter("gap", "step", pool=True)]).cumsum()
    share = m.simplex("share", "component", 2.0) if groups > 1 else pt.ones(1)
    m.report("share", share, "1", data.share_label, "component")
    m.report("mean_length", mean, unit, "Mean length", "component")
    sd = observe_mixture(m, data, share[None, :], mean[None, :])
    m.report("sd_length", sd[0], unit, "SD of length", "component")


def observe_mixture(m: Scope, data: Histograms, share: Tensor, mean: Tensor) -> Tensor:
    """Add the likelihood of groups of shape (samples, components), and return their SDs."""
    constant_sd = m.data(float(data.options.spread == "sd"))
    cv = m.parameter("cv") * (m.data(data.typical_length) / mean) ** constant_sd
    if data.options.spread == "free":
        cv = cv * m.parameter("relative_cv", "component", pool=True)
    below = histograms.cumulative(m, data.edges, mean, cv, data.options.family)
    recorded = m.data(1.0 * data.recorded)
    mixture = histograms.steps((share[:, :, None] * below).sum(axis=1))
    if data.nets:
        caught = gillnets.of_classes(m, data.nets, data.edges, data.observed["count"].sum(axis=0))
        mixture *= m.keep("caught", caught)
    mixture = mixture * recorded + histograms.STRAY
    mixture = m.keep("mixture", mixture / mixture.sum(axis=1)[:, None])

    size = likelihoods.concentration(
        m.data(data.totals + 1.0)[:, None], m.parameter("overdispersion")
    )
    counts = m.data(data.observed["count"] * 1.0)
    terms = likelihoods.dirichlet_multinomial(counts, mixture * size)
    m.log_likelihood("count", terms / m.data(data.design_effect))
    return mean * cv


def parameters(data: Histograms) -> list[Parameter]:
    """List the unknowns, with their default priors."""
    shortest, longest = data.quantile([0.01, 0.995])
    step = max(longest - shortest, np.diff(data.edges).min()) / (data.options.components + 1)
    unit, why = data.unit("mm"), "groups spread over the lengths seen"
    first = around(shortest + step / 2, 1 + 2 * step / (shortest + step / 2))
    found = [Parameter("first_mean", first, unit, "Mean of the first group", why, summary=False)]
    if data.options.components > 1:
        found.append(
            Parameter("gap", around(step, 2.5), unit, "Gap between means", why, summary=False)
        )
    return found + shape_parameters(data)


def shape_parameters(data: Histograms) -> list[Parameter]:
    """List the parameters of the groups' widths, and of noise in the counts."""
    label = "Extra variance of counts, as a multiple of the multinomial's"
    found = [
        Parameter("cv", around(0.09, 2.5), "1", "CV of length in a group", "usual in fish"),
        Parameter("overdispersion", around(0.2, 20), "1", label, summary=False),
    ]
    if data.options.spread == "free":
        label = "A group's CV over the common one"
        found.append(Parameter("relative_cv", around(1, 2), "1", label, summary=False))
    return found


def simulate(data: Histograms, draws: Arrays, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Draw the observations once for each draw of the model's quantities."""
    size = likelihoods.concentration(
        data.totals[:, None] + 1, draws["overdispersion"][:, None, None]
    )
    shares = checking.dirichlet(rng, draws["mixture"] * size)
    return {"count": checking.clustered(rng, data.totals, shares, data.design_effect)}
