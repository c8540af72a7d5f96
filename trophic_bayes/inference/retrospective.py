"""Fit a year-by-year model again without its last years, by the same route as the whole."""

from __future__ import annotations

from collections.abc import Sequence

from trophic_bayes.core.draws import stream
from trophic_bayes.core.findings import Findings
from trophic_bayes.core.progress import Progress
from trophic_bayes.inference import backends
from trophic_bayes.inference.density import Tuning
from trophic_bayes.inference.joining import Priors
from trophic_bayes.inference.sampling import Named, build, explore, named_draws, seen_by
from trophic_bayes.surveys.base import Survey
from trophic_bayes.surveys.method.catch_at_age import CatchAtAge

# Only medians and SDs are read from a peel.
_SHORT, _DRAWS, _CHAINS = Tuning(tune=250, target_accept=0.8), 150, 2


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
    peeled: dict[int, Named] = {}
    for year in years:
        progress("Peeling off the last years", len(peeled) / len(years))
        shorter = list(parts)
        for model in models:
            shorter = model.peeled(shorter, year)
        builder, rng = build(shorter, priors), stream(seed, "peel", str(year))
        density = backends.compiled(builder, backends.chosen())
        points, _ = explore(
            density, builder, _SHORT, rng, draws=_DRAWS, chains=_CHAINS, cores=cores
        )
        peeled[year] = named_draws(builder, density.unknowns(points.reshape(_CHAINS * _DRAWS, -1)))
    findings = Findings()
    for model in models if peeled else ():
        progress("Peeling off the last years", 1.0)
        own = {year: seen_by(model, named) for year, named in peeled.items()}
        findings += model.looking_back(seen_by(model, posterior), own, stream(seed, "hindcast"))
    return findings
