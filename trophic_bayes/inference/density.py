"""A PyMC model's log density over one unbounded vector: what every backend has to supply."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt

from trophic_bayes.core.draws import Floats
from trophic_bayes.core.errors import TrophicError
from trophic_bayes.inference.graphs import Tensor, evaluate, substitute, untraced
from trophic_bayes.surveys.builder import Builder

Start = Callable[[int], Floats]
Report = Callable[[float], None]
Statistics = dict[str, np.ndarray]

_TRIES_TO_START = 100


@dataclass(frozen=True)
class Tuning:
    """How cautiously to sample. One draw in every `thin` is kept.

    The mass matrix is learnt from a `window` of draws, or else from the sampler's usual number.
    """

    tune: int = 600
    target_accept: float = 0.9
    low_rank: bool = True
    thin: int = 1
    max_depth: int = 10
    window: int | None = None


class LogDensity(ABC):
    """The posterior of a model, ready for NUTS. Each unknown has its place in a point.

    With `relative`, an unknown that has a shift is measured from it.
    """

    @untraced()
    def __init__(self, builder: Builder, *, relative: bool) -> None:
        self._builder = builder
        self._places: dict[Tensor, tuple[int, tuple[int, ...]]] = {}
        self._natural: dict[Tensor, Tensor] = {}
        self._jacobians: dict[Tensor, Tensor] = {}
        self.size = 0
        starts: dict[Tensor, Tensor] = {}
        origins, jitters = [], []
        for rv, unknown in builder.unknowns.items():
            transform = builder.model.rvs_to_transforms[rv]
            shape = unknown.shape()
            start = pt.broadcast_to(pt.as_tensor(unknown.start).astype("float64"), shape)
            (starts[rv],) = substitute([pt.specify_shape(start, rv.type.shape)], starts)
            if rv.owner.op.ndim_supp:  # The last share of a simplex follows from the others.
                shape = (*shape[:-1], shape[-1] - 1)

            free = pt.tensor(dtype="float64", shape=(None,) * rv.ndim)
            shift = unknown.shift if relative else None
            value = free if shift is None else free + shift
            origin = rv
            if transform is not None:
                self._jacobians[rv] = transform.log_jac_det(value, *rv.owner.inputs).sum()
                value = transform.backward(value, *rv.owner.inputs)
                origin = transform.forward(rv, *rv.owner.inputs)
            (self._natural[rv],) = substitute([value], self._natural)
            origins.append(origin if shift is None else origin - shift)
            jitters.append(np.full(math.prod(shape), unknown.jitter))
            self._places[free] = self.size, shape
            self.size += math.prod(shape)
        found = evaluate(substitute(origins, starts), {}, 1)
        self.origin = np.concatenate([values.ravel() for values in found])
        self.jitter = np.concatenate(jitters)

    @abstractmethod
    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """Return the log density and its gradient at a point."""

    @abstractmethod
    def run_nuts(
        self,
        start: Start,
        tuning: Tuning,
        *,
        seed: int,
        draws: int,
        chains: int,
        cores: int | None = None,
        report: Report | None = None,
    ) -> tuple[Floats, Statistics]:
        """Return points of shape (chains, draws * thin, size), and statistics by ArviZ's names."""

    def start(self, seed: int, near: Floats | None = None) -> Floats:
        """Choose where a chain begins: about the priors' middle, or very `near` some point."""
        scatter = self.jitter * np.random.default_rng(seed).uniform(-1, 1, self.size)
        return self.origin + scatter if near is None else near + scatter / 50

    def possible_start(self, start: Start, rng: np.random.Generator) -> Floats:
        """Try starts until the density and its gradient are finite at one."""
        for seed in rng.integers(2**63, size=_TRIES_TO_START):
            height, slope = self(point := start(seed))
            if np.isfinite(height) and np.isfinite(slope).all():
                return point
        raise TrophicError(
            f"{self._builder.title}: the sampler found no values that make these data possible. "
            "Check the table, and any parameter that you fixed or gave a narrow prior."
        )

    def split(self, points: Floats) -> list[Floats]:
        """Cut points along their last axis into the unknowns, each in its own shape."""
        return [
            points[..., offset : offset + math.prod(shape)].reshape((*points.shape[:-1], *shape))
            for offset, shape in self._places.values()
        ]

    def unknowns(self, points: Floats) -> dict[Tensor, Floats]:
        """Turn points of shape (samples, size) into draws of the model's random variables."""
        given = dict(zip(self._places, self.split(points), strict=True))
        values = evaluate(list(self._natural.values()), given, len(points))
        return dict(zip(self._natural, values, strict=True))


def draw_prior(
    builder: Builder,
    count: int,
    rng: np.random.Generator,
    known: Mapping[Tensor, Any] | None = None,
) -> Mapping[Tensor, Any]:
    """Draw every random variable of a model, bar those `known`, from its prior, in NumPy."""
    drawn: dict[Tensor, Any] = {}
    for rv, unknown in builder.unknowns.items():
        if known and rv in known:
            drawn[rv] = known[rv]
            continue
        size = (count, *unknown.shape())
        parents = evaluate(unknown.parents, drawn, count) if unknown.parents else []
        aligned = [p.reshape(count, *[1] * (len(size) - p.ndim), *p.shape[1:]) for p in parents]
        drawn[rv] = unknown.draw(rng, size, *aligned)
    return drawn
