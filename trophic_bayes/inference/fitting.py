"""Fit surveys: jointly where they share a population's parameters, and otherwise apart."""

from __future__ import annotations

import hashlib
import inspect
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from trophic_bayes.core import store
from trophic_bayes.core.errors import InputError, Problem, Serious, warn
from trophic_bayes.core.findings import Check, Findings, Section, TextTable
from trophic_bayes.core.progress import Progress, silent
from trophic_bayes.inference import agreement, backends, joining, pointwise, results
from trophic_bayes.inference.ages import add_age_structure
from trophic_bayes.inference.groups import said_once, stack_groups
from trophic_bayes.inference.results import Fit, Piece
from trophic_bayes.surveys.base import Survey

MOST_DRAWS = 100_000
MOST_CHAINS = 64
LEAST_DRAWS = 10
_MOST_CACHED_BYTES = 2_000_000_000
_MOST_GROUPS_DRAWN = 12
_MOST_SECTIONS = 3

_CITATIONS = [
    "Abril-Pla, O., and others. 2023. PyMC: a modern, and comprehensive probabilistic programming "
    "framework in Python. PeerJ Computer Science 9:e1516.",
]


def fit_surveys(
    surveys: Sequence[Survey],
    *,
    seed: int,
    draws: int = 1000,
    chains: int = 4,
    priors: Mapping[Any, Mapping[str, Any]] | None = None,
    file_units: bool = False,
    total: str = "abundance",
    cores: int | None = None,
    progress: Progress = silent,
    cache: bool = True,
) -> Fit:
    """Sample the joint posterior of some surveys, with `draws` in each chain.

    `priors` maps a population's name to priors for what its surveys share. With `file_units`,
    lengths and weights are in the units of the input, priors included; otherwise in mm and g.
    Numbers at age add up to `total`, which may be `abundance_uneven_catchability`.
    The numbers do not depend on `cores`, or on surveys that share nothing with a given one.
    With `cache`, a model that has been fitted before is read back.

    Examples
    --------
    >>> from trophic_bayes.surveys import Growth
    >>> fit = fit_surveys([Growth.examples()["von Bertalanffy"]], seed=1)
    >>> fit.converged, fit.population()["linf"].attrs["units"]
    (True, 'mm')
    """
    _check_request(surveys, seed, draws, chains)
    surveys = joining.named_apart(surveys)
    if file_units:
        surveys = joining.in_file_units(surveys)
    surveys = joining.acquainted(surveys)
    models = joining.connected(surveys)
    stated = joining.stated_priors([part for parts in models for part in parts], priors)

    pieces, backend = [], backends.chosen()
    for parts in models:
        key = _content_key(parts, stated, seed, draws, chains, backend)
        piece = store.load("fits", key) if cache else None
        if piece is None:
            from trophic_bayes.inference.estimation import estimate

            piece = estimate(
                parts, stated, seed=seed, draws=draws, chains=chains, cores=cores, progress=progress
            )
            if cache and piece.backend == backend:
                store.save("fits", key, piece)
                store.trim("fits", _MOST_CACHED_BYTES)
        pieces.append(piece)
    return _assemble(tuple(surveys), stated, pieces, draws, chains, total)


def _check_request(surveys: Sequence[Survey], seed: int, draws: int, chains: int) -> None:
    problems = []
    if not len(surveys) or not all(isinstance(survey, Survey) for survey in surveys):
        problems.append(Problem("Give one or more surveys to fit, such as Growth(table)."))
    for name, value, least, most in (
        ("seed", seed, 0, 2**63),
        ("draws", draws, LEAST_DRAWS, MOST_DRAWS),
        ("chains", chains, 1, MOST_CHAINS),
    ):
        if not isinstance(value, int | np.integer) or not least <= value <= most:
            fix = f"Use a whole number from {least:,} to {most:,}."
            problems.append(Problem(f"`{name}` cannot be {value!r}.", fix))
    if problems:
        raise InputError(*problems)


def _content_key(parts: Sequence[Survey], stated: joining.Priors, *settings: object) -> str:
    """Hash all that a model's results depend on: values, options, priors, settings and code."""
    package = Path(__file__).parents[1]
    code = [
        path
        for folder in ("core", "biology", "surveys", "inference")
        for path in sorted((package / folder).rglob("*.py"))
    ]
    described: list[object] = [store.source_digest(*code), store.library_versions(), settings]
    for part in parts:
        observed = b"".join(np.asarray(array).tobytes() for array in part.observed.values())
        keys = [(part.owner(p), p.name) for p in part.declared]
        described += [
            (type(part).__qualname__, _foreign_source(type(part)), part.title, part.population),
            (_hashed(part.table.frame), hashlib.sha256(observed).hexdigest(), part.units),
            (part.options, part.declared, part.table.units),
            [(table.sha256, _hashed(table.frame)) for table in part.further_tables],
            [stated.get((replace(owner, group=None), name)) for owner, name in keys],
        ]
    return store.digest(*described)


def _hashed(frame: pd.DataFrame) -> object:
    values = pd.util.hash_pandas_object(frame).to_numpy().tobytes()
    return list(frame), hashlib.sha256(values).hexdigest()


def _foreign_source(kind: type[Survey]) -> object:
    """Identify the code of a user's own method. If it cannot be read, match nothing stored."""
    foreign = [k for k in kind.__mro__[:-1] if not k.__module__.startswith("trophic_bayes.")]
    try:
        return [inspect.getsource(inspect.getmodule(k) or k) for k in foreign]
    except (OSError, TypeError):
        return np.random.default_rng().bytes(16)


def _assemble(
    surveys: tuple[Survey, ...],
    stated: joining.Priors,
    pieces: list[Piece],
    draws: int,
    chains: int,
    total: str,
) -> Fit:
    posterior = results.merged(piece.posterior for piece in pieces)
    at_age = add_age_structure(
        posterior, [part for survey in surveys for part in survey.parts], total
    )
    posterior, differences = stack_groups(posterior, surveys)
    compared = [section for piece in pieces for section in piece.findings.sections]

    def flat(field: str) -> xr.Dataset:
        owned = results.ungrouped(results.merged(getattr(piece, field) for piece in pieces))
        return results.flat_dataset(owned, surveys)

    tree = xr.DataTree.from_dict(
        {
            "posterior": results.flat_dataset(posterior, surveys),
            "sample_stats": results.sample_stats(pieces),
            "log_prior": flat("log_prior"),
            "observed_data": flat("observed"),
            "posterior_predictive": flat("replicates"),
            **pointwise.group(surveys, pieces),
        }
    )

    rows: dict[str, list[list[str]]] = {survey.name: [] for survey in surveys}
    for piece in pieces:
        for owner, own in piece.classical.items():
            rows[owner.name or ""] += own
    findings = Findings(
        sections=_classical_sections(surveys, rows) + compared + differences + at_age,
        checks=_with_fewer_charts([c for piece in pieces for c in piece.findings.checks], surveys),
        diagnostics=[found for piece in pieces for found in piece.findings.diagnostics],
        assumptions=list({a.name: a for p in pieces for a in p.findings.assumptions}.values()),
        sources=[survey.table.record() for survey in surveys]
        + [table.record() for s in surveys for part in s.parts for table in part.further_tables],
        methods=[*_described(surveys), _sampling_sentence(pieces, draws, chains)],
        citations=list(dict.fromkeys([c for s in surveys for c in s.citations] + _CITATIONS)),
    )
    cautions: list[str] = [
        Serious(f"{d.model}: {d.verdict}") for d in findings.diagnostics if not d.converged
    ]
    cautions += [_as_warning(check) for check in findings.checks if not check.passed]
    cautions += [text for piece in pieces for text in piece.findings.ranked_warnings]
    cautions = said_once(cautions, surveys)
    for text in cautions:
        warn(text)
    earlier = [text for s in surveys for own in (s, *s.parts) for text in own.warnings]
    findings += Findings(warnings=list(dict.fromkeys(earlier + cautions)))
    return Fit(tree, findings, surveys, posterior, stated)


def _as_warning(check: Check) -> str:
    named = check.verdict.startswith(f"{check.subject} ")
    text = check.verdict if named else f"{check.subject}: {check.verdict}"
    return Serious(text) if check.serious else text


def _classical_sections(
    surveys: Sequence[Survey], rows: Mapping[str, list[list[str]]]
) -> list[Section]:
    """Tabulate each survey's posterior beside its classical estimates."""
    tables = {
        survey.heading: TextTable(
            title=f"{survey.heading}, beside the classical estimates",
            header=agreement.HEADER,
            rows=rows[survey.name],
        )
        for survey in surveys
        if rows[survey.name]
    }
    if len(surveys) > _MOST_SECTIONS and tables:
        return [Section(title="Survey estimates", tables=list(tables.values()))]
    return [
        Section(title=heading, tables=[table], headline=True) for heading, table in tables.items()
    ]


def _with_fewer_charts(checks: list[Check], surveys: Sequence[Survey]) -> list[Check]:
    """Keep figures for the first few groups of a survey, and for any whose check fails."""
    later = {part.title for survey in surveys for part in survey.parts[_MOST_GROUPS_DRAWN:]}
    return [
        check.model_copy(update={"charts": []})
        if check.passed and check.subject in later
        else check
        for check in checks
    ]


def _described(surveys: Sequence[Survey]) -> list[str]:
    """Describe each survey. Those with the same description share it."""
    headings: dict[str, list[str]] = {}
    for survey in surveys:
        text = survey.parts[0].describe()
        if survey.by:
            how = "with partial pooling" if survey.options.pool else "apart"
            text += f" The {len(survey.parts)} groups by {survey.by} were fitted alike, {how}."
        headings.setdefault(text, []).append(survey.parts[0].heading)
    return [f"{'; '.join(names)}. {text}" for text, names in headings.items()]


def _sampling_sentence(pieces: Sequence[Piece], draws: int, chains: int) -> str:
    whose = " or ".join(sorted({f"{backends.SAMPLERS[piece.backend]}'s" for piece in pieces}))
    return (
        "Surveys that share a population's parameters were fitted jointly. Models were written in "
        f"PyMC (Abril-Pla and others 2023) and sampled with {whose} No-U-Turn sampler, in "
        f"{chains} chains of {draws:,} draws. Convergence required R-hat of at most 1.01, bulk "
        "and tail effective sample sizes of at least 400, and at most one divergence in "
        "1,000 draws."
    )
