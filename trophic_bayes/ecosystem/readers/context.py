"""What a reader is given: a study being checked, and later the same study being run.

A reader's `prepare` takes a `Preparation`, checks all that it can without sampling, and returns
the function that draws from a `Context`.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
import xarray as xr

from trophic_bayes.core.draws import stream
from trophic_bayes.core.errors import InputError, Problem
from trophic_bayes.core.findings import Source
from trophic_bayes.core.inputs import Inputs
from trophic_bayes.core.progress import Progress
from trophic_bayes.core.quantities import Quantity
from trophic_bayes.ecosystem.keys.fields import TableRef
from trophic_bayes.ecosystem.keys.water import WaterSpec
from trophic_bayes.inference import Fit
from trophic_bayes.surveys import Survey
from trophic_bayes.surveys.unread_groups import warn_of_populations
from trophic_bayes.tables import Column, Rule, Table, read_table

Reader = TypeVar("Reader", bound=Callable[..., Any])

PREY_LIFE = "prey growth and mortality"


def once(reader: Reader) -> Reader:
    """Keep what a reader finds in a study, so that all its analyses share it."""

    @wraps(reader)
    def shared(study: Surveyed, *names: str) -> Any:
        if (reader, names) not in study.resolved:
            study.resolved[reader, names] = reader(study, *names)
        return study.resolved[reader, names]

    return cast(Reader, shared)


def preferred(name: str, *found: xr.Dataset) -> xr.DataArray:
    """Take an estimate, in the form that allows for uneven catchability if the fit has one."""
    return next(own[n] for n in (f"{name}_uneven_catchability", name) for own in found if n in own)


def populations_of(survey: Survey) -> set[str]:
    """Name the populations that a survey tells of."""
    named = {survey.population, *(parameter.population for parameter in survey.parts[0].declared)}
    return {name for name in named if name}


@dataclass(kw_only=True)
class Surveyed:
    """A study's keys and surveys, and what its readers have found so far."""

    spec: WaterSpec
    surveys: dict[str, Survey] = field(default_factory=dict)
    resolved: dict[Hashable, Any] = field(default_factory=dict)

    def surveys_of(self, population: str) -> list[Survey]:
        """List the surveys that tell of a population."""
        return [survey for survey in self.surveys.values() if population in populations_of(survey)]

    def estimates(self, population: str) -> set[str]:
        """Name the parameters, such as `linf` or `z`, that a population's surveys share.

        A survey fitted by groups has no one value, and adds none.
        """
        return {
            parameter.name
            for survey in self.surveys_of(population)
            if not survey.by
            for parameter in survey.declared
            if parameter.topic and (parameter.population or survey.population) == population
        }


@dataclass(kw_only=True)
class Preparation(Surveyed):
    """A study being checked. Problems gather here, so that all are reported in one pass.

    `foods` are those whose energy is needed, and `unused` the places already named as unused.
    The `deferred` surveys are fitted by an analysis, and need no other fit if it is the only one.
    """

    source: str
    folder: Path
    sources: list[Source] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    tables_read: list[TableRef] = field(default_factory=list)
    honoured: dict[str, set[str]] = field(default_factory=dict)
    foods: set[str] = field(default_factory=set)
    unused: list[str] = field(default_factory=list)
    deferred: set[str] = field(default_factory=set)

    def honour(self, population: str, *keys: str) -> None:
        """Note the keys of a population that are taken into account. Others will be refused."""
        self.honoured.setdefault(population, set()).update(keys)

    def problem(self, place: str, message: str, fix: str = "") -> Problem:
        """Describe something wrong at a place in the study file."""
        return Problem(message, fix, self.source, place)

    def refuse(self, place: str, message: str, fix: str = "") -> None:
        """Note something wrong, and carry on checking."""
        self.problems.append(self.problem(place, message, fix))

    @contextmanager
    def gathering(self, place: str = "") -> Iterator[None]:
        """Note the problems raised in a block and carry on. Those with no file belong here."""
        try:
            yield
        except InputError as error:
            for found in error.problems:
                where = ", ".join(part for part in (place, found.place) if part)
                own = replace(found, source=self.source, place=where)
                self.problems.append(found if found.source else own)

    def path(self, table: TableRef) -> Path:
        """Find a table's file, and note that it is in use."""
        self.tables_read.append(table)
        path = self.folder / table.file
        tidy = Path(os.path.normpath(path))  # a link in the path can give `..` another meaning
        return tidy if os.path.realpath(tidy) == os.path.realpath(path) else path

    def read(
        self,
        table: TableRef,
        columns: Sequence[Column],
        *,
        rest: Column | None = None,
        rules: Sequence[Rule] = (),
    ) -> Table:
        """Read a table, and record it for the report."""
        found = read_table(self.path(table), columns, rest=rest, rules=rules, **table.reading)
        warn_of_populations(found)
        self.sources.append(found.record())
        return found


@dataclass(kw_only=True)
class Context(Surveyed):
    """A study being run. `results` holds the draws of the analyses that ran earlier.

    `numbers_at_age` holds those of each population that has been resolved and has aged fish.
    `workers` and `scheduler` say where long sweeps go; see `core.workers.spread`.
    """

    fit: Fit | None
    inputs: Inputs
    progress: Progress
    results: dict[str, xr.DataArray] = field(default_factory=dict)
    numbers_at_age: dict[str, xr.DataArray] = field(default_factory=dict)
    workers: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        self._entries = {id(entry.value): entry for entry in self.spec.entries(Quantity)}
        self.drawn: set[str] = set()

    def draw(self, quantity: Quantity, group: str, units: str = "", each: str = "") -> xr.DataArray:
        """Draw a quantity of the study file, and list it under its place there, with its unit.

        Uncertainty is attributed to its `group`. Naming `each` item gives it independent draws.
        """
        _, place, stated, unit = self._entries[id(quantity)]
        units = units or ("" if unit == "1" else unit)
        self.drawn.add(place)
        group = self._by_role(place.split(".")[1] if "." in place else "", group)
        if quantity.is_fixed and not stated and not quantity.why:
            return xr.DataArray(quantity.value)
        name = f"{place} ({each})" if each and not quantity.is_fixed else place
        return self.inputs.draw(name, quantity, group=group, units=units).drop_attrs().rename(None)

    def note(self, *quantities: Quantity | None) -> None:
        """Record that quantities were used without being drawn, as priors or by their medians."""
        self.drawn |= {self._entries[id(quantity)].place for quantity in quantities if quantity}

    def estimate(self, population: str, name: str, group: str) -> xr.DataArray:
        """Take what the surveys say of a population, and note that results rest on it."""
        assert self.fit is not None
        own = [self.fit.survey(s.name) for s in self.surveys_of(population) if not s.by]
        draws = preferred(name, self.fit.population(population), *own)
        group = self._by_role(population, group)
        return self.inputs.use(f"{population}.{name}", draws, group=group).drop_attrs().rename(None)

    def _by_role(self, population: str, group: str) -> str:
        """Count a prey's ages under prey, though they are read as a predator's are."""
        spec = self.spec.population.get(population)
        eaten = spec and spec.prey and not spec.is_modelled and group.startswith("predator ")
        return PREY_LIFE if eaten else group

    def rng(self, *names: str) -> np.random.Generator:
        """Start the random stream that belongs to these names."""
        return stream(self.inputs.seed, *names)
