"""A model's random variables, with their priors. This module imports PyMC, so import it late."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import count
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from scipy import special

from trophic_bayes.core.quantities import Domain, Prior
from trophic_bayes.surveys.parameters import Owner

Tensor = Any

_NUMBERS = count()


def _logit_normal(name: str, mu: Tensor, sigma: Tensor, **options: Any) -> Tensor:
    """Stand in for PyMC's own, whose density holds copies of any random parents."""

    def logp(value: Tensor, mu: Tensor, sigma: Tensor) -> Tensor:
        normal = pm.Normal.logp(pm.math.logit(value), mu, sigma)
        return normal - pt.log(value) - pt.log1p(-value)

    def random(mu: Any, sigma: Any, rng: np.random.Generator, size: Any) -> Any:
        return special.expit(rng.normal(mu, sigma, size))

    return pm.CustomDist(name, mu, sigma, logp=logp, random=random, **options)


# For each domain: the distribution of groups about their typical value, and the link with its
# inverse, in PyTensor and in NumPy.
LINKS: dict[Domain, tuple[Any, Callable[..., Any], Callable[..., Any], Callable[..., Any]]] = {
    "real": (pm.Normal, pt.as_tensor, np.asarray, np.asarray),
    "positive": (pm.LogNormal, pt.log, np.log, np.exp),
    "share": (_logit_normal, pm.math.logit, special.logit, special.expit),
}


@dataclass
class Variable:
    """A named quantity of the model. One that is not `stored` only serves the simulator."""

    tensor: Tensor
    units: str = "1"
    label: str = ""
    dims: tuple[str, ...] = ()
    summary: bool = False
    stored: bool = True


@dataclass
class Unknown:
    """A random variable: where chains start, and how to draw it given its `parents`."""

    owner: Owner
    name: str
    tensor: Tensor
    shape: Callable[[], tuple[int, ...]]
    draw: Callable[..., Any]
    parents: tuple[Tensor, ...] = ()
    start: Any = 0.0
    jitter: float = 0.5
    floor: Tensor | None = None
    shift: Tensor | None = None
    prior: Prior | None = None
    hyperparameters: dict[str, Tensor] = field(default_factory=dict)


@dataclass(frozen=True)
class Site:
    """Where a new random variable goes. `label` and `dims` are its names in the PyMC model."""

    owner: Owner
    name: str
    label: str
    dims: tuple[str, ...] | None
    shape: Callable[[], tuple[int, ...]]

    def holding(self, tensor: Tensor, draw: Callable[..., Any], **rest: Any) -> Unknown:
        """Describe the variable that was put here."""
        return Unknown(self.owner, self.name, tensor, self.shape, draw, **rest)


def constant(values: Any) -> Tensor:
    """Make numbers an input of the graph, so that other numbers need no new code."""
    values = np.asarray(values)
    whole = values.dtype.kind in "iu"
    name = f"data_{next(_NUMBERS)}"  # `nutpie.compile_pymc_model` needs each to have its own.
    return pytensor.shared(values.astype(np.int64 if whole else np.float64, order="C"), name)


def link_sd(prior: Prior, domain: Domain) -> float:
    """Measure a prior's SD on the unbounded scale."""
    low, high = LINKS[domain][2](prior.scipy().ppf([0.16, 0.84]))
    return float(high - low) / 2


def centred_normal(site: Site, sd: Tensor) -> Unknown:
    """Add a normal variable with a mean of zero."""
    sd = pt.as_tensor(sd).astype("float64")

    def draw(rng: np.random.Generator, size: tuple[int, ...], sd: Any) -> Any:
        return rng.normal(0.0, sd, size)

    return site.holding(pm.Normal(site.label, 0.0, sd, dims=site.dims), draw, parents=(sd,))


def dirichlet(site: Site, concentration: Any, start: Any) -> Unknown:
    """Add shares that sum to one along their last axis."""
    alpha = np.broadcast_to(np.asarray(concentration, dtype=float), site.shape())

    def draw(rng: np.random.Generator, size: tuple[int, ...]) -> Any:
        amounts = np.maximum(rng.gamma(alpha, size=size), 1e-300)
        return amounts / amounts.sum(axis=-1, keepdims=True)

    start = alpha / alpha.sum(axis=-1, keepdims=True) if start is None else start
    return site.holding(
        pm.Dirichlet(site.label, constant(alpha), dims=site.dims), draw, start=start
    )


def from_prior(site: Site, prior: Prior, floor: Tensor | None = None) -> Unknown:
    """Add a variable with a stated or default prior."""
    numbers = {key: constant(float(value)) for key, value in prior.parameters.items()}
    family = getattr(pm, prior.pymc_name)
    tensor = family(site.label, **numbers, dims=site.dims, **_bounded(family, floor, numbers))

    def draw(rng: np.random.Generator, size: tuple[int, ...]) -> Any:
        return (unknown.prior or prior).scipy().rvs(size, random_state=rng)

    unknown = site.holding(
        tensor,
        draw,
        floor=floor,
        prior=prior,
        hyperparameters=numbers,
        start=prior.scipy().median(),
    )
    if pm.modelcontext(None).rvs_to_transforms[tensor] is None:
        unknown.jitter = min(0.25 * link_sd(prior, "real"), 0.5)
    return unknown


def about(site: Site, domain: Domain, typical: Tensor, sd: Tensor, floor: Tensor | None) -> Unknown:
    """Add one group's value, normal on the unbounded scale about a typical value."""
    family, link, _, inverse = LINKS[domain]
    tensor = family(
        site.label, mu=link(typical), sigma=sd, dims=site.dims, **_bounded(family, floor, {})
    )

    def draw(rng: np.random.Generator, size: tuple[int, ...], mean: Any, sd: Any) -> Any:
        return inverse(rng.normal(mean, sd, size))

    return site.holding(tensor, draw, parents=(link(typical), sd), floor=floor)


def _bounded(family: Any, floor: Tensor | None, numbers: Mapping[str, Tensor]) -> dict[str, Any]:
    if family in (pm.LogitNormal, _logit_normal):  # With no transform, steps would leave (0, 1).
        return {"default_transform": pm.distributions.transforms.logodds}
    if floor is None:
        return {}
    lower = pt.maximum(floor, numbers["lower"]) if "lower" in numbers else floor
    bounds = (lower, numbers.get("upper"))
    return {"default_transform": pm.distributions.transforms.Interval(bounds_fn=lambda *_: bounds)}
