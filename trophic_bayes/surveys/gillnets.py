"""Which lengths a gang of nets catches: what other surveys use of `gillnet-selectivity`.

a mesh's curve = a bell about `length_to_mesh` x mesh, over any floors for tangled and snagged fish
its catch = that x its effort x mesh ** `power` x a lognormal effect of the panel
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, Protocol

import numpy as np

from trophic_bayes.surveys import histograms

if TYPE_CHECKING:
    from trophic_bayes.surveys.builder import Scope, Tensor

Form = Literal["lognormal", "normal", "normal-fixed", "gamma", "two-peaked"]


class Gang(Protocol):
    """The stretched meshes, and each one's share of the effort."""

    options: Any
    mesh: np.ndarray
    effort: np.ndarray


def log_bell(form: Form, ratio: Any, spread: Any, relative_mesh: Any) -> Any:
    """Give the log of a mesh's main peak, at lengths of `ratio` times the best-caught one."""
    if form == "gamma":
        return (np.log(ratio) - ratio + 1) / spread**2
    if form in ("normal", "normal-fixed"):
        return -(((ratio - 1) * (1 if form == "normal" else relative_mesh) / spread) ** 2) / 2
    return -((np.log(ratio) / spread) ** 2) / 2


def by_mesh(m: Scope, data: Gang, length: Tensor) -> Tensor:
    """Give the catch of each mesh from equal numbers of fish, as (*length.shape, meshes)."""
    import pytensor.tensor as pt

    form, relative = data.options.form, m.data(data.mesh / np.exp(np.log(data.mesh).mean()))
    spread, power = m.parameter("spread", start=0.25), m.parameter("power")
    best = m.parameter("length_to_mesh")
    m.sample_relative(best, power * spread**2)  # The catch cannot tell these two apart.
    ratio = length[..., None] / (best * m.data(data.mesh))
    curve = np.exp(log_bell(form, ratio, spread, relative))
    if data.options.tangling:
        curve += (1 - curve) * pt.switch(ratio > 1, m.parameter("tangled"), m.parameter("snagged"))
    if form == "two-peaked":
        further = ratio / (1 + m.parameter("second_offset"))
        curve += m.parameter("second_height") * np.exp(log_bell(form, further, spread, relative))
    m.axis("mesh", data.mesh.round(6).tolist())
    panel = m.effects("panel", "mesh", sd=m.parameter("panel_sd"))
    # Only a curve's tails could show a trend in these, and falsely, so `power` alone carries it.
    trend = np.log(relative)
    panel -= trend * (trend * panel).sum() / (trend**2).sum()
    return (curve + histograms.STRAY) * m.data(data.effort) * relative**power * np.exp(panel)


def selectivity(m: Scope, survey: Any, length: Tensor) -> Tensor:
    """Give the whole gang's selectivity at positive lengths. Only its ratios have a meaning."""
    return by_mesh(m.of(survey), survey, length).sum(axis=-1)


def of_classes(m: Scope, survey: Any, edges: np.ndarray, counts: np.ndarray) -> Tensor:
    """Give the gang's selectivity in classes of length, with an open class beyond each end.

    An open class has no one selectivity, so it is left out unless `counts` has fish in it.
    """
    used = np.ones(len(counts))
    used[[0, -1]] = counts[[0, -1]] > 0
    middle = histograms.midpoints(edges)[0].clip(edges[0] / 2)
    return selectivity(m, survey, m.data(middle)) * m.data(used)


def of_ages(m: Scope, survey: Any, mean: Tensor, sd: Tensor) -> Tensor:
    """Give the gang's mean selectivity for groups of fish whose lengths are normal."""
    length = np.sqrt((mean[..., None] + sd[..., None] * histograms.SCORES) ** 2 + 1e-6)
    return (selectivity(m, survey, length) * histograms.WEIGHTS).sum(axis=-1)
