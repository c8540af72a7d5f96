"""Decide which surveys belong in one model, and refuse sets that cannot be fitted together."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

from trophic_bayes.core.errors import InputError, Problem, suggest
from trophic_bayes.core.quantities import Quantity
from trophic_bayes.surveys.base import Survey, read_prior
from trophic_bayes.surveys.parameters import Owner, Parameter

Priors = dict[tuple[Owner, str], Quantity]


def named_apart(surveys: Sequence[Survey]) -> list[Survey]:
    """Number the later of any surveys that have the same name."""
    seen: Counter[str] = Counter()
    taken = {survey.name for survey in surveys}
    renamed = []
    for survey in surveys:
        seen[survey.name] += 1
        if seen[survey.name] > 1:
            while (name := f"{survey.name}-{seen[survey.name]}") in taken:
                seen[survey.name] += 1
            survey = survey.changed(name=name)
        renamed.append(survey)
    return renamed


def in_file_units(surveys: Sequence[Survey]) -> list[Survey]:
    """Restate surveys in the units of the first file that has each, where all can follow."""
    units: dict[str, str] = {}
    needed: set[str | None] = set()
    for survey in surveys:
        for role, column in survey.table.columns.items():
            if role in survey.table and column.unit and column.unit in survey.scale_free:
                units.setdefault(column.unit, survey.table.units.get(role) or column.unit)
            elif role in survey.table:
                needed.add(column.unit)
    units = {old: new for old, new in units.items() if old != new and old not in needed}
    return [
        survey.changed(units=own) if (own := _among(units, survey.scale_free)) else survey
        for survey in surveys
    ]


def _among(units: Mapping[str, str], wanted: Sequence[str]) -> dict[str, str]:
    return {old: new for old, new in units.items() if old in wanted}


def acquainted(surveys: Sequence[Survey]) -> list[Survey]:
    """Let each survey adapt to the others of its population, and of its group if both have one."""
    parts = [part for survey in surveys for part in survey.parts]

    def others(part: Survey) -> list[Survey]:
        return [
            other
            for other in parts
            if other.name != part.name
            and part.population in {other.population, *(p.population or 0 for p in other.declared)}
            and (other.group == part.group or None in (other.group, part.group))
        ]

    return [s.with_parts([part.joined(others(part)) for part in s.parts]) for s in surveys]


def shared(survey: Survey) -> dict[tuple[Owner, str], Parameter]:
    """List the parameters that a survey holds in common with its populations."""
    return {(survey.owner(p), p.name): p for p in survey.declared if p.topic}


def connected(surveys: Sequence[Survey]) -> list[list[Survey]]:
    """Split surveys, and their groups, into the smallest sets that share nothing."""
    _refuse_clashes(surveys)
    parts = [part for survey in surveys for part in survey.parts]
    sets: list[tuple[set[Any], list[int]]] = []
    for index, part in enumerate(parts):
        links: set[Any] = {(owner, p.topic) for (owner, _), p in shared(part).items()}
        links |= {own.title for own in (part, *part.leans_on)}
        links |= {own.owner() for own in (part, *part.takes_from)}
        if part.pools:
            links.add(part.name)
        members = [index]
        for other in [other for other in sets if other[0] & links]:
            sets.remove(other)
            links, members = links | other[0], members + other[1]
        sets.append((links, members))
    return [[parts[index] for index in members] for members in sorted(sorted(m) for _, m in sets)]


def _refuse_clashes(surveys: Sequence[Survey]) -> None:
    problems = []
    for one, other in combinations(surveys, 2):
        first, second = (
            {(owner.name, name): p for (owner, name), p in shared(survey.parts[0]).items()}
            for survey in (one, other)
        )
        common = [key for key in first if key in second]
        if not common:
            continue
        both = f"{one.name} and {other.name}"
        if forms := [
            (first[k].form, second[k].form) for k in common if first[k].form != second[k].form
        ]:
            message = (
                f"{both} describe one population by different forms: {' and '.join(forms[0])}."
            )
            problems.append(Problem(message, "Choose the same for both."))
        if (
            len({((s.by or "").casefold(), bool(s.by) and s.options.pool) for s in (one, other)})
            > 1
        ):
            message = f"{both} share {first[common[0]].topic}, but are not grouped alike."
            problems.append(Problem(message, "Give both the same `by` and `pool`."))
        if twice := _cells_in_common(one, other):
            problems.append(
                Problem(
                    f"{both} both model the {twice} of the same rows, which counts them twice.",
                    "Drop one survey, or give each its own rows with `where`.",
                    one.table.source,
                )
            )
    if problems:
        raise InputError(*problems)


def _cells_in_common(one: Survey, other: Survey) -> str | None:
    if one.table.sha256 != other.table.sha256:
        return None
    rows = one.table.frame.index.intersection(other.table.frame.index)
    for role in one.responses:
        # Sheets of one workbook have one hash, so the values must agree too.
        if len(rows) and role in other.responses and role in one.table and role in other.table:
            same_column = one.table.headers.get(role) == other.table.headers.get(role)
            if same_column and one.table.frame[role][rows].equals(other.table.frame[role][rows]):
                return role
    return None


def stated_priors(
    parts: Sequence[Survey], by_population: Mapping[Any, Mapping[str, Any]] | None
) -> Priors:
    """Gather the priors stated for surveys and for populations. Each may be stated only one way."""
    stated = [item for part in parts for item in part.priors.items()]
    for population, priors in (by_population or {}).items():
        owner = Owner("population", population)
        known = {
            name: parameter
            for part in parts
            for (other, name), parameter in shared(part).items()
            if replace(other, group=None) == owner
        }
        for name, prior in priors.items():
            source, place = population or "", f"priors.{name}"
            if name not in known:
                message = "No survey of this population estimates this."
                raise InputError(Problem(message, suggest(name, known), source, place))
            stated.append(((owner, name), read_prior(prior, known[name], source, place)))
    found: Priors = {}
    for (owner, name), quantity in stated:
        if found.setdefault((owner, name), quantity) != quantity:
            message = f"{name} has two priors: {found[owner, name]}, and {quantity}."
            raise InputError(Problem(message, "State it once.", owner.name or ""))
    return found
