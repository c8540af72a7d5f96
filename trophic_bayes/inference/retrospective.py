"""Fit a year-by-year model again without its last years, by the same route as the whole."""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from trophic_bayes.core.draws import stream
from trophic_bayes.core.findings import Findings
from trophic_bayes.core.progress import Progress
from trophic_bayes.core.workers import usable_cores
from trophic_bayes.inference import backends
from trophic_bayes.inference.density import Tuning
from trophic_bayes.inference.joining import Priors
from trophic_bayes.inference.sampling import Named, build, explore, named_draws, seen_by
from trophic_bayes.surveys.base import Survey
from trophic_bayes.surveys.method.catch_at_age import CatchAtAge

# Only medians and SDs are read from a peel.
_SHORT, _DRAWS = Tuning(tune=350, target_accept=0.8), 300


def retrospective(
    parts: Sequence[Survey],
    priors: Priors,
    posterior: Named,
    seed: int,
    cores: int | None,
    progress: Progress,
) -> Findings:
    """Peel the years that the models among `parts` ask for, and have each judge the result."""
    models = [part for part in parts if isinstance(part, CatchAtAge)]
    years = sorted({year for model in models for year in model.peels}, reverse=True)
    backend, peeled = backends.chosen(), {}
    # Only the cached kernels can run side by side.
    with ThreadPoolExecutor(
        (cores or usable_cores()) if backend == backends.KERNELS else 1
    ) as pool:
        runs = []
        for year in years:
            shorter = list(parts)
            for model in models:
                shorter = model.peeled(shorter, year)
            builder = build(shorter, priors)
            density, rng = backends.compiled(builder, backend), stream(seed, "peel", str(year))
            runs.append(
                (
                    builder,
                    density,
                    partial(
                        explore, density, builder, _SHORT, rng, draws=_DRAWS, chains=1, cores=1
                    ),
                )
            )
        for year, (builder, density, _), (points, _) in zip(
            years, runs, pool.map(lambda run: run[2](), runs), strict=True
        ):
            peeled[year] = named_draws(builder, density.unknowns(points[0]))
            progress("Peeling off the last years", len(peeled) / len(years))
    findings = Findings()
    for model in models if peeled else ():
        own = {year: seen_by(model, named) for year, named in peeled.items()}
        findings += model.looking_back(seen_by(model, posterior), own, stream(seed, "hindcast"))
    return findings
