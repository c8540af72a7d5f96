"""Simulation-based calibration: do 95% intervals hold the truth 95% of the time?

Truths are drawn from the priors, data are simulated from each truth in NumPy, and the model is
fitted to them. The simulator and the likelihood are written apart, so a slip in either, or a
sampler that misses part of the posterior, shows as coverage that is off.
"""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from trophic_bayes.core import store
from trophic_bayes.core.draws import Floats, stream
from trophic_bayes.core.errors import TrophicError
from trophic_bayes.inference import backends, joining
from trophic_bayes.inference.density import draw_prior
from trophic_bayes.inference.graphs import identify
from trophic_bayes.inference.sampling import FIRST_TRY, build, explore, named_draws, seen_by
from trophic_bayes.surveys.base import Survey
from trophic_bayes.surveys.builder import Builder

_SHORT = replace(FIRST_TRY, tune=300)
_DRAWS = 400


@dataclass(frozen=True)
class Calibration:
    """Where each truth fell in its posterior, from 0 to 1, as (data sets, quantities)."""

    names: list[str]
    ranks: Floats
    failed: int
    diverged: int

    def covered(self, mass: float) -> Floats:
        """Mark the truths that lie inside the central interval of some mass."""
        return (np.abs(self.ranks - 0.5) <= mass / 2).astype(float)

    def coverage(self, mass: float) -> tuple[float, float]:
        """Give coverage over all quantities, and its Monte Carlo error over data sets."""
        each = self.covered(mass).mean(axis=1)
        return float(each.mean()), float(each.std(ddof=1) / np.sqrt(len(each)))


def calibrate(
    surveys: Sequence[Survey], sets: int = 200, *, seed: int = 1, cache: bool = True
) -> Calibration:
    """Fit simulated copies of some surveys, each with one short chain.

    The surveys give the design and the priors; their own responses are not used. With `cache`,
    a calibration of the same model on the same simulated data is read back.
    """
    surveys = joining.acquainted(joining.named_apart(surveys))
    parts = [part for survey in surveys for part in survey.parts]
    priors = joining.stated_priors(parts, None)
    builder, rng = build(parts, priors), stream(seed, "calibrate")
    truth = named_draws(builder, draw_prior(builder, sets, rng))
    keys = [
        (owner, name)
        for owner, variables in builder.variables.items()
        for name, variable in variables.items()
        if (variable.summary or (owner, name) in builder.parameters)
        and np.ptp(truth[owner][name], axis=0).all()
    ]
    with np.errstate(all="ignore"):
        simulated = [part.simulate(seen_by(part, truth), rng) for part in parts]
    truths = np.hstack([truth[owner][name].reshape(sets, -1) for owner, name in keys])
    key = _content_key(builder, seed, truths, *(v for data in simulated for v in data.values()))
    if cache and (stored := store.load("calibrations", key)) is not None:
        return stored

    ranks, diverged = [], 0
    for i in range(sets):
        copies = [
            part.with_observed({name: values[i] for name, values in data.items()})
            for part, data in zip(parts, simulated, strict=True)
        ]
        with suppress(TrophicError), np.errstate(all="ignore"):
            draws, diverging = _fit(build(copies, priors), keys, stream(seed, "calibrate", str(i)))
            ranks.append(((draws < truths[i]).sum(axis=0) + 0.5) / (_DRAWS + 1))
            diverged += diverging
    names = [name for owner, name in keys for _ in range(truth[owner][name][0].size)]
    result = Calibration(names, np.array(ranks), sets - len(ranks), diverged)
    if cache:
        store.save("calibrations", key, result)
    return result


def _fit(builder: Builder, keys: list[Any], rng: np.random.Generator) -> tuple[Floats, bool]:
    density = backends.compiled(builder, backends.chosen())
    points, statistics = explore(density, builder, _SHORT, rng, draws=_DRAWS, chains=1, cores=1)
    named = named_draws(builder, density.unknowns(points[0]), keys)
    draws = np.hstack([named[owner][name].reshape(_DRAWS, -1) for owner, name in keys])
    return draws, bool(statistics["diverging"].any())


def _content_key(builder: Builder, seed: int, *arrays: np.ndarray) -> str:
    """Hash the model's graph and the simulations, so that only a changed method runs again."""
    shifts = [u.shift for u in builder.unknowns.values() if u.shift is not None]
    terms = [term for own in builder.likelihoods.values() for term in own]
    graph, inputs = identify([*builder.unknowns, *shifts, *terms])
    numbers = [v.get_value() for v in inputs if hasattr(v, "ndim") and hasattr(v, "get_value")]
    content = hashlib.sha256(b"".join(np.asarray(a).tobytes() for a in (*numbers, *arrays)))
    settings = seed, _SHORT, _DRAWS, backends.chosen(), store.library_versions()
    return store.digest(graph, content.hexdigest(), *settings)
