"""Simulation-based calibration: do 95% intervals hold the truth 95% of the time?

Truths are drawn from the priors, data are simulated from each truth in NumPy, and the model is
fitted to them. The simulator and the likelihood are written apart, so a slip in either, or a
sampler that misses part of the posterior, shows as coverage that is off.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from trophic_bayes.core.draws import Floats, stream
from trophic_bayes.core.errors import TrophicError
from trophic_bayes.inference import joining
from trophic_bayes.inference.density import Density, draw_prior
from trophic_bayes.inference.sampling import FIRST_TRY, build, explore, named_draws, seen_by
from trophic_bayes.surveys.base import Survey

_SHORT = replace(FIRST_TRY, tune=300)
_DRAWS = 400
_SETS_PER_TASK = 10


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
    surveys: Sequence[Survey],
    sets: int = 200,
    *,
    seed: int = 1,
    mapper: Callable[..., Iterable[Any]] = map,
) -> Calibration:
    """Fit simulated copies of some surveys. The result does not depend on how `mapper` works.

    The surveys give the design and the priors; their own responses are not used.
    """
    parts = [part for survey in joining.named_apart(surveys) for part in survey.parts]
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
    cases = [
        (
            i,
            [{name: values[i] for name, values in data.items()} for data in simulated],
            np.concatenate([truth[owner][name][i].ravel() for owner, name in keys]),
        )
        for i in range(sets)
    ]
    tasks = [cases[start : start + _SETS_PER_TASK] for start in range(0, sets, _SETS_PER_TASK)]
    done = mapper(partial(_fit_cases, parts, priors, keys, seed), tasks)
    fitted = [result for task in done for result in task if result is not None]
    return Calibration(
        names=[name for owner, name in keys for _ in range(truth[owner][name][0].size)],
        ranks=np.array([ranks for ranks, _ in fitted]),
        failed=sets - len(fitted),
        diverged=sum(diverged for _, diverged in fitted),
    )


def _fit_cases(
    parts: list[Survey], priors: joining.Priors, keys: list[Any], seed: int, cases: list[Any]
) -> list[tuple[Floats, bool] | None]:
    results: list[tuple[Floats, bool] | None] = []
    for index, observed, truth in cases:
        builder = build([p.with_observed(o) for p, o in zip(parts, observed, strict=True)], priors)
        density, rng = Density(builder), stream(seed, "calibrate", str(index))
        try:
            points, statistics = explore(
                density, builder, _SHORT, rng, draws=_DRAWS, chains=1, cores=1
            )
        except TrophicError:
            results.append(None)
            continue
        named = named_draws(builder, density.unknowns(points[0]), keys)
        draws = np.hstack([named[owner][name].reshape(_DRAWS, -1) for owner, name in keys])
        ranks = ((draws < truth).sum(axis=0) + 0.5) / (_DRAWS + 1)
        results.append((ranks, bool(statistics["diverging"].any())))
    return results
