"""Fit one set of connected surveys, from building the model to reviewing it."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from trophic_bayes.core.draws import labelled, stream, unflatten
from trophic_bayes.core.findings import Findings
from trophic_bayes.core.progress import Progress, silent
from trophic_bayes.inference import agreement, review
from trophic_bayes.inference.comparison import comparisons
from trophic_bayes.inference.conflict import conflict_checks
from trophic_bayes.inference.density import draw_prior
from trophic_bayes.inference.joining import Priors
from trophic_bayes.inference.pointwise import distinct_terms
from trophic_bayes.inference.results import Piece
from trophic_bayes.inference.retrospective import retrospective
from trophic_bayes.inference.sampling import Named, build, model_name, named_draws, sample, seen_by
from trophic_bayes.surveys.base import Arrays, Survey
from trophic_bayes.surveys.builder import Builder, axis_owner
from trophic_bayes.surveys.parameters import Owner

_REPLICATES = 1000
_PRIOR_DRAWS = 500


def estimate(
    parts: Sequence[Survey],
    priors: Priors,
    *,
    seed: int,
    draws: int,
    chains: int,
    cores: int | None,
    progress: Progress,
) -> Piece:
    """Fit surveys that share parameters. Their names alone choose the random streams."""
    name = model_name(parts)
    progress(f"Compiling {name}", 0.0)
    builder = build(parts, priors)

    def report(step: str, done: float) -> None:
        progress(f"Compiling {name}", 1.0)
        progress(step, done)

    sampled = sample(
        builder,
        name,
        stream(seed, "sample", name),
        draws=draws,
        chains=chains,
        cores=cores,
        report=None if progress is silent else report,
    )
    sizes = {"chain": chains, "draw": draws}
    posterior = named_draws(builder, sampled.unknowns)
    prior = named_draws(builder, draw_prior(builder, _PRIOR_DRAWS, stream(seed, "prior", name)))
    logs = review.log_priors(builder, posterior)
    piece = Piece(
        posterior=_label(builder, posterior, sizes, [p.name for p in parts[0].declared]),
        log_prior={o: {n: unflatten(v, sizes) for n, v in own.items()} for o, own in logs.items()},
        statistics=sampled.statistics,
        backend=sampled.backend,
        findings=Findings(
            diagnostics=[sampled.diagnostic], assumptions=review.assumptions(builder)
        ),
    )
    piece.findings += Findings(warnings=list(sampled.warnings))
    # Vague priors simulate absurd data, and the arithmetic on it may overflow harmlessly.
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        for part in parts:
            rng = stream(seed, "check", part.title)
            _review(part, piece, seen_by(part, posterior), seen_by(part, prior), sizes, rng)
        piece.findings += Findings(warnings=review.prior_warnings(builder, posterior, prior, logs))
        piece.findings += Findings(
            checks=conflict_checks(parts, builder, seed, cores),
            sections=comparisons(parts, priors, seed, cores),
        )
        piece.findings += retrospective(parts, priors, posterior, seed, cores, progress)
    return piece


def _label(
    builder: Builder, named: Named, sizes: Mapping[str, int], first: list[str]
) -> dict[Owner, dict[str, xr.DataArray]]:
    results: dict[Owner, dict[str, xr.DataArray]] = {owner: {} for owner in named}
    for owner, variables in builder.variables.items():
        for name in dict.fromkeys([*(name for name in first if name in variables), *variables]):
            variable = variables[name]
            if not variable.stored:
                continue
            coords = {d: builder.axes[axis_owner(builder, owner, d), d] for d in variable.dims}
            array = unflatten(named[owner][name], sizes, **coords)
            array = array.sortby([dim for dim in coords if array[dim].dtype.kind in "iuf"])
            array = labelled(array, variable.units, variable.label, summary=variable.summary)
            parameter = builder.parameters.get((owner, name))
            if parameter is not None and parameter.form:
                array.attrs["form"] = parameter.form
            results[owner][name] = array
    return results


def _review(
    survey: Survey,
    piece: Piece,
    posterior: Arrays,
    prior: Arrays,
    sizes: Mapping[str, int],
    rng: np.random.Generator,
) -> None:
    owner = survey.owner()
    if terms := distinct_terms(survey, posterior):
        piece.pointwise[owner] = terms
    for found in survey.derive(posterior, rng):
        array = unflatten(found.values, sizes, **(found.coords or {}))
        piece.posterior[owner][found.name] = labelled(
            array, found.units, found.label, summary=found.summary
        )
        posterior = {**posterior, found.name: found.values}

    kept = np.arange(0, sizes["draw"], max(sizes["chain"] * sizes["draw"] // _REPLICATES, 1))
    rows = (sizes["draw"] * np.arange(sizes["chain"])[:, None] + kept).ravel()
    thinned = {name: values[rows] for name, values in posterior.items()}
    replicates = survey.simulate(thinned, rng)
    piece.observed[owner] = {n: _cells(n, v) for n, v in survey.observed.items()}
    piece.replicates[owner] = {
        name: _cells(
            name, values.reshape(-1, len(kept), *values.shape[1:]), "chain", "draw"
        ).assign_coords(chain=np.arange(sizes["chain"]), draw=kept)
        for name, values in replicates.items()
    }

    own = Owner("population", survey.population, survey.group)
    results = piece.posterior.get(own, {}) | piece.posterior[owner]
    pairs = agreement.compare(survey, results)
    piece.classical[owner] = [pair.row for pair in pairs]
    piece.findings += Findings(
        checks=[
            review.posterior_check(survey, thinned, replicates),
            *agreement.check(survey, pairs),
            *survey.further_checks(thinned, replicates),
            review.prior_check(survey, prior, survey.simulate(prior, rng)),
        ]
        if survey.observed
        else [],
        sections=survey.sections(posterior),
        warnings=[type(text)(f"{survey.title}: {text}") for text in survey.cautions(posterior)],
    )


def _cells(name: str, values: Any, *leading: str) -> xr.DataArray:
    rest = [f"{name}_dim_{axis}" for axis in range(np.ndim(values) - len(leading))]
    return xr.DataArray(values, dims=[*leading, *rest])
