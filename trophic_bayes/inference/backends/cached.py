"""A PyMC model's log density as a sum of kernels, each compiled once and kept on disk."""

from __future__ import annotations

import ctypes
from collections.abc import Iterator
from typing import Any

import numpy as np
import pymc as pm
from pytensor.graph.traversal import ancestors

from trophic_bayes.core.draws import Floats
from trophic_bayes.inference.backends import kernels, nuts
from trophic_bayes.inference.density import LogDensity, Start, Statistics, Tuning
from trophic_bayes.inference.graphs import Tensor, identify, substitute, untraced
from trophic_bayes.surveys.builder import Builder


def _steps_through_years(term: Tensor) -> bool:
    from trophic_bayes.surveys.history.op import Forward

    return any(v.owner and isinstance(v.owner.op, Forward) for v in ancestors([term]))


class CachedDensity(LogDensity):
    """Each prior is one kernel, and each survey's likelihood another.

    `directory` lists them for the function at `address`, which adds them up.
    """

    @untraced()
    def __init__(self, builder: Builder) -> None:
        super().__init__(builder, relative=True)
        self._arrays: list[np.ndarray] = []
        # Compiling one term folds constants that it shares with others, so identify all first.
        terms = [(term, *identify([term])) for term in self._terms()]
        entries = [entry for term in terms for entry in self._load(*term)]
        self.directory = np.array([len(entries) // 2, *entries], dtype=np.int64)
        self.address, _ = kernels.driver()

    def _terms(self) -> Iterator[Tensor]:
        priors = [[rv] for rv in self._builder.unknowns]
        # The terms that need the yearly recursion share a kernel, so that it is run only once.
        groups = [list(own) for own in self._builder.likelihoods.values()]
        yearly = [
            t
            for own in groups
            for t in own
            if self._builder.water.rates and _steps_through_years(t)
        ]
        groups = [[term for term in own if term not in yearly] for own in groups]
        for group in filter(None, [*priors, *groups, yearly]):
            terms = [self._log_density(variable) for variable in group]
            yield substitute([sum(terms[1:], terms[0])], self._natural)[0]

    def _log_density(self, variable: Tensor) -> Tensor:
        model = self._builder.model
        if variable in model.potentials:
            return variable.sum()
        value = self._natural.get(variable, model.rvs_to_values[variable])
        term = pm.logp(variable, value, warn_rvs=False).sum()
        return term + self._jacobians[variable] if variable in self._jacobians else term

    def _load(self, term: Tensor, key: str, inputs: list[Tensor]) -> tuple[int, ...]:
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
        arrays = (np.array(point, dtype=float), np.empty(self.size), np.empty(1), self.directory)
        kind = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)
        kind(self.address)(self.size, *(array.ctypes.data for array in arrays))
        return float(arrays[2][0]), arrays[1]

    def run_nuts(self, start: Start, tuning: Tuning, **options: Any) -> tuple[Floats, Statistics]:
        return nuts.run_nuts(self, self.directory, start, tuning, **options)
