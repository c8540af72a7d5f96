"""Build and sample one model, and read named draws from it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from trophic_bayes.core.draws import Floats
from trophic_bayes.core.errors import TrophicError, warn
from trophic_bayes.core.findings import Diagnostic
from trophic_bayes.core.wording import listing
from trophic_bayes.inference import backends
from trophic_bayes.inference.convergence import ess_bulk, ess_tail, r_hat
from trophic_bayes.inference.density import LogDensity, Start, Statistics, Tuning
from trophic_bayes.inference.graphs import Tensor, evaluate
from trophic_bayes.inference.joining import Priors
from trophic_bayes.inference.modes import find_modes
from trophic_bayes.surveys.base import Survey
from trophic_bayes.surveys.builder import Builder
from trophic_bayes.surveys.parameters import Owner

MOST_R_HAT = 1.01
LEAST_ESS = 400
DRAWS_PER_DIVERGENCE = 1000
_SEPARATE_MODES = 1.2

FIRST_TRY = Tuning()
_MOST_THINNING = 12
_LARGE_MODEL = 160

Named = dict[Owner, dict[str, Floats]]


@dataclass(frozen=True)
class Sampled:
    """Draws of a model's random variables, chain after chain, and how the sampling went."""

    unknowns: dict[Tensor, Floats]
    statistics: Statistics
    diagnostic: Diagnostic
    backend: str
    warnings: tuple[str, ...] = ()


def build(parts: Sequence[Survey], priors: Priors) -> Builder:
    """Write surveys, and those that they lean on, into one PyMC model."""
    builder, titles = Builder(priors, model_name(parts)), {part.title for part in parts}
    absent = {s.title: s for part in parts for s in part.leans_on if s.title not in titles}
    for part in parts:
        builder.begin(part)
    for part in sorted((*parts, *absent.values()), key=_depth):
        builder.add(part)
    return builder


def _depth(part: Survey) -> int:
    """Count the surveys in the longest chain that must be written before this one."""
    return max((1 + _depth(source) for source in part.takes_from), default=0)


def model_name(parts: Sequence[Survey]) -> str:
    """Name a model by its surveys."""
    return listing(dict.fromkeys(part.name if part.pools else part.title for part in parts))


def sample(
    builder: Builder,
    name: str,
    rng: np.random.Generator,
    *,
    draws: int,
    chains: int,
    cores: int | None = None,
    retry: bool = True,
    report: Callable[[str, float], None] | None = None,
) -> Sampled:
    """Sample a model by the chosen backend. If the cached kernels fail, PyMC's own takes over."""
    if not builder.unknowns:
        raise TrophicError(f"{name}: every parameter is fixed, so there is nothing to estimate.")
    run = partial(_sample, builder, name, draws, chains, cores, retry, report)
    if backends.chosen() == backends.PYMC:
        return run(backends.PYMC, rng)
    untouched = deepcopy(rng)
    try:
        return run(backends.KERNELS, rng)
    except (TrophicError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in nutpie's Rust is not an Exception.
        reason = f"{type(error).__name__}: {error}".splitlines()[0]
    warning = (
        f"The fast sampler failed ({reason}), so PyMC's own was used, which is slower. "
        f"Set {backends.VARIABLE}={backends.PYMC} to go straight to it and have its fits kept."
    )
    warn(warning)
    return replace(run(backends.PYMC, untouched), warnings=(warning,))


def _sample(
    builder: Builder,
    name: str,
    draws: int,
    chains: int,
    cores: int | None,
    retry: bool,
    report: Callable[[str, float], None] | None,
    backend: str,
    rng: np.random.Generator,
) -> Sampled:
    """Sample a model, and again with safer settings if it does not converge."""
    density = backends.compiled(builder, backend)
    # A short run cannot reach the usual ESS, and trying again would not change that.
    least_ess = min(LEAST_ESS, draws * chains / 4)
    tuning = FIRST_TRY
    if builder.water.rates:  # A yearly model mixes more slowly, and a second try is costly.
        full = draws * chains >= 10 * LEAST_ESS
        least_ess = LEAST_ESS if full else draws * chains / 40
        tuning = replace(tuning, thin=1 + (full and density.size > _LARGE_MODEL))
    for attempt in range(1 + retry):
        step = f"Sampling {name}{' again' if attempt else ''}"
        points, statistics = explore(
            density,
            builder,
            tuning,
            rng,
            draws=draws,
            chains=chains,
            cores=cores,
            report=partial(report, step) if report else None,
        )
        if report:
            report(step, 1.0)
        unknowns = density.unknowns(points.reshape(chains * draws, -1))
        steps = chains * draws * tuning.thin
        found = _diagnose(builder, name, unknowns, statistics, steps)
        ess = min(found.ess_bulk, found.ess_tail)
        if found.converged or (
            least_ess < LEAST_ESS
            and ess >= least_ess
            and (builder.water.rates or _stray(found.divergences, steps))
        ):
            break
        tuning = _safer(found, least_ess)
    verdict = found.verdict + (" This was a second try, with safer settings." if attempt else "")
    diagnostic = found.model_copy(update={"retried": attempt > 0, "verdict": verdict})
    return Sampled(unknowns, statistics, diagnostic, backend)


def _stray(divergences: int, steps: int) -> bool:
    """Tell whether divergences are rare among all draws, including any that were thinned out."""
    return divergences * DRAWS_PER_DIVERGENCE <= steps


def _safer(found: Diagnostic, least_ess: float) -> Tuning:
    """Take smaller steps against divergences, and run for as long as the poor mixing asks."""
    shortfall = max(
        least_ess / max(min(found.ess_bulk, found.ess_tail), 1),
        (found.r_hat - 1) / (MOST_R_HAT - 1),
    )
    return Tuning(
        tune=1200,
        target_accept=0.995 if found.divergences else 0.95,
        thin=int(np.clip(np.ceil(2.5 * shortfall), 1, _MOST_THINNING)),
    )


def explore(
    density: LogDensity,
    builder: Builder,
    tuning: Tuning,
    rng: np.random.Generator,
    *,
    chains: int,
    **options: Any,
) -> tuple[Floats, Statistics]:
    """Run chains. If there are rival modes, each gets some, so that R-hat will tell of them."""
    starts: list[Start] = [density.start]
    if builder.water.rates:
        # A yearly model's unknowns are all tied together, so each needs a draw to learn from.
        tune = round(tuning.tune * np.clip(density.size / 200, 1, 2.5))
        tuning = replace(
            tuning, tune=tune, window=max(min(density.size, tune // 3), 80), max_depth=8
        )
    if builder.multimodal:
        starts = [partial(density.start, near=mode) for mode in find_modes(density, rng)[:chains]]
    runs = []
    for start, own in zip(starts, np.array_split(range(chains), len(starts)), strict=True):
        seed = int(rng.integers(2**63))
        try:
            run = density.run_nuts(start, tuning, seed=seed, chains=len(own), **options)
        except RuntimeError:
            density.possible_start(start, rng)  # If there is none, the fault lies in the data.
            raise
        runs.append(_thinned(*run, tuning.thin))
    statistics = {name: np.concatenate([run[1][name] for run in runs]) for name in runs[0][1]}
    return np.concatenate([run[0] for run in runs]), statistics


def _thinned(points: Floats, statistics: Statistics, thin: int) -> tuple[Floats, Statistics]:
    """Keep the last of every `thin` draws, with the count of divergences among them."""
    last = np.s_[:, thin - 1 :: thin]
    divergences = statistics["diverging"].reshape(len(points), -1, thin).sum(axis=2, dtype=int)
    kept = {name: values[last] for name, values in statistics.items()}
    return points[last], kept | {"divergences": divergences, "diverging": divergences > 0}


def _diagnose(
    builder: Builder,
    name: str,
    unknowns: Mapping[Tensor, Floats],
    statistics: Mapping[str, Floats],
    steps: int,
) -> Diagnostic:
    chains, draws = statistics["diverging"].shape
    columns = [values.reshape(chains, draws, -1) for values in unknowns.values()]
    names = np.repeat([builder.unknowns[rv].name for rv in unknowns], [c.shape[2] for c in columns])
    values = np.concatenate(columns, axis=2)
    r_hats = r_hat(values)
    # A simplex of one share never varies, and nor does a chain that is stuck.
    measured = np.isfinite(r_hats)
    worst = float(r_hats[measured].max()) if measured.any() else np.inf
    bulk, tail = (float(np.nanmin(ess(values), initial=np.inf)) for ess in (ess_bulk, ess_tail))
    divergences = int(statistics["divergences"].sum())

    faults = []
    if worst > MOST_R_HAT:
        culprit = names[np.nan_to_num(r_hats).argmax()].removesuffix("_raw")
        settled = "found different modes for" if worst > _SEPARATE_MODES else "disagree about"
        faults.append(f"the chains {settled} {culprit} (R-hat {worst:.3f})")
    if min(bulk, tail) < LEAST_ESS:
        faults.append(
            f"there are only {int(min(bulk, tail))} effective draws, of {LEAST_ESS} needed"
        )
    diverged = f"{divergences:,} of {steps:,} steps diverged"
    if not _stray(divergences, steps):
        faults.append(diverged)
    verdict = f"Not converged: {listing(faults)}." if faults else "Converged."
    if divergences and _stray(divergences, steps):
        verdict += f" {diverged}, which is within the limit of 1 in {DRAWS_PER_DIVERGENCE:,}."
    return Diagnostic(
        model=name,
        converged=not faults,
        verdict=verdict,
        r_hat=worst,
        ess_bulk=bulk,
        ess_tail=tail,
        divergences=divergences,
    )


def named_draws(
    builder: Builder, unknowns: Mapping[Tensor, Floats], keys: Sequence[tuple[Owner, str]] = ()
) -> Named:
    """Compute a model's named quantities, or just `keys`, from draws of its random variables."""
    keys = keys or [
        (owner, name) for owner, variables in builder.variables.items() for name in variables
    ]
    count = len(next(iter(unknowns.values())))
    values = evaluate([builder.variables[o][name].tensor for o, name in keys], unknowns, count)
    named: Named = {owner: {} for owner in builder.variables}
    for (owner, name), value in zip(keys, values, strict=True):
        named[owner][name] = value
    return named


def seen_by(survey: Survey, named: Named) -> dict[str, Floats]:
    """Gather the draws that a survey's hooks receive: its own, and its populations'."""
    draws: dict[str, Floats] = {}
    for owner, values in named.items():
        if owner.kind == "population" and owner.group == survey.group:
            draws |= {f"{owner.name}.{name}": value for name, value in values.items()}
    own = replace(survey.owner(), kind="population", name=survey.population)
    return draws | named.get(own, {}) | named[survey.owner()]
