"""A PyMC model's log density as a sum of kernels over one unbounded vector."""

from __future__ import annotations

import ctypes
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from trophic_bayes.core.draws import Floats
from trophic_bayes.inference import kernels
from trophic_bayes.inference.graphs import Tensor, evaluate, identify, substitute, untraced
from trophic_bayes.surveys.builder import Builder


class Density:
    """The posterior of a model, ready for NUTS.

    Each prior is one kernel and each survey's likelihood another. `directory` lists them for
    the function at `address`, which adds them up.
    """

    @untraced()
    def __init__(self, builder: Builder) -> None:
        self._builder = builder
        self._places: dict[Tensor, tuple[int, tuple[int, ...]]] = {}
        self._natural: dict[Tensor, Tensor] = {}
        self._jacobians: dict[Tensor, Tensor] = {}
        self.size = 0
        self._lay_out()

        self._arrays: list[np.ndarray] = []
        entries = [entry for term in self._terms() for entry in self._load(term)]
        self.directory = np.array([len(entries) // 2, *entries], dtype=np.int64)
        self.address, self.store_address = kernels.driver()

    def _lay_out(self) -> None:
        """Give each unknown its place in the vector, and find where chains start."""
        starts: dict[Tensor, Tensor] = {}
        origins, jitters = [], []
        for rv, unknown in self._builder.unknowns.items():
            transform = self._builder.model.rvs_to_transforms[rv]
            shape = unknown.shape()
            start = pt.broadcast_to(pt.as_tensor(unknown.start).astype("float64"), shape)
            (starts[rv],) = substitute([pt.specify_shape(start, rv.type.shape)], starts)
            if rv.owner.op.ndim_supp:  # The last share of a simplex follows from the others.
                shape = (*shape[:-1], shape[-1] - 1)

            free = pt.tensor(dtype="float64", shape=(None,) * rv.ndim)
            value = free if unknown.shift is None else free + unknown.shift
            origin = rv
            if transform is not None:
                self._jacobians[rv] = transform.log_jac_det(value, *rv.owner.inputs).sum()
                value = transform.backward(value, *rv.owner.inputs)
                origin = transform.forward(rv, *rv.owner.inputs)
            (self._natural[rv],) = substitute([value], self._natural)
            origins.append(origin if unknown.shift is None else origin - unknown.shift)
            jitters.append(np.full(math.prod(shape), unknown.jitter))
            self._places[free] = self.size, shape
            self.size += math.prod(shape)
        found = evaluate(substitute(origins, starts), {}, 1)
        self.origin = np.concatenate([values.ravel() for values in found])
        self.jitter = np.concatenate(jitters)

    def _terms(self) -> Iterator[Tensor]:
        priors = [[rv] for rv in self._builder.unknowns]
        for group in [*priors, *self._builder.likelihoods.values()]:
            terms = [self._log_density(variable) for variable in group]
            yield substitute([sum(terms[1:], terms[0])], self._natural)[0]

    def _log_density(self, variable: Tensor) -> Tensor:
        model = self._builder.model
        if variable in model.potentials:
            return variable.sum()
        value = self._natural.get(variable, model.rvs_to_values[variable])
        term = pm.logp(variable, value, warn_rvs=False).sum()
        return term + self._jacobians[variable] if variable in self._jacobians else term

    def _load(self, term: Tensor) -> tuple[int, ...]:
        key, inputs = identify([term])
        free = [variable in self._places for variable in inputs]
        if not any(free):
            return ()
        cells: list[int] = []
        for variable in inputs:
            if variable in self._places:
                offset, shape = self._places[variable]
                cells += [8 * offset, *shape]
            else:
                self._arrays.append(np.array(variable.get_value(), order="C"))
                cells += [self._arrays[-1].ctypes.data, *self._arrays[-1].shape]
        self._arrays.append(np.array(cells, dtype=np.int64))
        return kernels.kernel(key, term, inputs, free), self._arrays[-1].ctypes.data

    def __call__(self, point: Floats) -> tuple[float, Floats]:
        """Return the log density and its gradient at a point."""
        arrays = (np.array(point, dtype=float), np.empty(self.size), np.empty(1), self.directory)
        kind = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)
        kind(self.address)(self.size, *(array.ctypes.data for array in arrays))
        return float(arrays[2][0]), arrays[1]

    def start(self, seed: int, near: Floats | None = None) -> Floats:
        """Choose where a chain begins: about the priors' middle, or very `near` some point."""
        scatter = self.jitter * np.random.default_rng(seed).uniform(-1, 1, self.size)
        return self.origin + scatter if near is None else near + scatter / 50

    def unknowns(self, points: Floats) -> dict[Tensor, Floats]:
        """Turn points of shape (samples, size) into draws of the model's random variables."""
        given = {
            free: points[:, offset : offset + math.prod(shape)].reshape(len(points), *shape)
            for free, (offset, shape) in self._places.items()
        }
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
