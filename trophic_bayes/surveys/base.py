"""What every survey method has in common: reading, priors, groups and the hooks it fills in."""

from __future__ import annotations

import copy
import inspect
from collections.abc import Mapping, Sequence
from dataclasses import replace
from types import MethodType
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Protocol, Self

import numpy as np
import pandas as pd
from pydantic import PlainSerializer, ValidationError

from trophic_bayes.core.charts import Panel
from trophic_bayes.core.errors import InputError, Problem, collect_warnings, suggest, warn
from trophic_bayes.core.findings import Check, Section
from trophic_bayes.core.quantities import Quantity
from trophic_bayes.core.schema import Settings, key, validate
from trophic_bayes.core.wording import plain, sentence
from trophic_bayes.surveys.estimates import Classical, Derived
from trophic_bayes.surveys.parameters import Owner, Parameter
from trophic_bayes.surveys.unread_groups import warn_of_groups
from trophic_bayes.tables import Column, Rule, Table, TableSource, Tally, convert, read_table
from trophic_bayes.tables.repeats import one_row_a_fish
from trophic_bayes.tables.request import Request

if TYPE_CHECKING:
    from trophic_bayes.surveys.builder import Scope

MOST_GROUPS = 500

Arrays = Mapping[str, np.ndarray]
"""Arrays by name. Draws and replicates have a leading axis of samples; observations do not."""

Pointwise = tuple[np.ndarray, np.ndarray]
"""The log-likelihood of each distinct observation in each draw, and how often it occurs."""


def _recorded(source: Any) -> str | None:
    return source if source is None else "a DataFrame" if hasattr(source, "shape") else str(source)


TableOption = Annotated[Any, PlainSerializer(_recorded)]
"""An option that names a further table."""


class SurveyOptions(Settings):
    """The options that every method has."""

    pool: bool = key("With `by`, let groups borrow strength from each other.", "", True)
    ignore: str | None = key(
        "Headers of columns that do not matter, with commas between them.", "", None
    )
    blank_as_zero: str | None = key(
        "Headers of columns in which a blank means 0, with commas between them.", "", None
    )


def _headers(listed: str | None) -> list[str]:
    return listed.split(",") if listed else []


class SurveyData(Protocol):
    """What every model is given. A method's `model.py` lists the rest of what it needs."""

    observed: dict[str, np.ndarray]
    options: Any
    population: str | None
    declared: list[Parameter]

    def unit(self, standard: str) -> str:
        """Name the unit that stands in for a standard one."""


class _InItsForm(type):
    """Have `Growth(table)` give the form of growth that suits the table, once that is read."""

    def __call__(cls, *arguments: Any, **keywords: Any) -> Any:
        survey = super().__call__(*arguments, **keywords)
        if not isinstance(survey, form := survey._form):
            read, survey = vars(survey), object.__new__(form)
            vars(survey).update(read)
            survey._finish_reading()
        return survey

    @property
    def __signature__(cls) -> inspect.Signature:
        return inspect.signature(MethodType(cls.__init__, cls))  # type: ignore[misc]


class Survey(metaclass=_InItsForm):
    """One table of field data, and the model of how it came about.

    The table is read and checked at once; nothing is sampled until the survey is fitted.
    Surveys that name the same `population`, or none, share its growth, mortality and
    abundance. `priors` replaces or fixes parameters by name, in the units of the answer. `by`
    names a column of groups. `columns`, `where`, `sheet`, `dates`, `decimal`, `encoding` and
    `missing` are passed to the table reader, and the remaining keywords are the method's `Options`.

    A method is a subclass with a `method` name that fills in `read`, `parameters`, `model`,
    `simulate`, `discrepancy`, `panels`, `describe` and `examples`. It may leave `parameters`,
    `model`, `simulate` and `pointwise` to the functions of a module, its `equations`. A method
    with several forms has a subclass for each of the others, which says what it `suits`.
    """

    method: ClassVar[str]
    equations: Any = None
    columns: ClassVar[Sequence[Column]] = ()
    rest: ClassVar[Column | None] = None
    rules: ClassVar[Sequence[Rule]] = ()
    tally: ClassVar[Tally | None] = None
    """For a method whose rows may be single fish: the column that makes them tallies."""
    listed: ClassVar[Sequence[str]] = ()
    """Roles for which a user may list several headers. `read` finds them in `listed_headers`."""
    Options: ClassVar[type[SurveyOptions]] = SurveyOptions
    citations: ClassVar[Sequence[str]] = ()
    statistic: ClassVar[str] = "chi-square"
    """What `discrepancy` measures."""
    misfit: ClassVar[str] = ""
    """What a poor fit most likely means, and what to try."""
    responses: ClassVar[Sequence[str]] = ()
    """The columns whose distribution is modelled. No cell may be a response twice."""
    scale_free: ClassVar[Sequence[str]] = ()
    """The units that the model can trade for those of the file, because no formula needs them."""
    multimodal = False
    """Whether to search for the posterior's modes before sampling, as a mixture needs."""
    table_options: ClassVar[Sequence[str]] = ()
    """The options that name further tables. `read` lists those it has read in `further_tables`."""

    options: Any
    further_tables: Sequence[Table] = ()
    takes_from: Sequence[Survey] = ()
    """The surveys whose quantities its model uses, through `m.result`. Set this in `joined`."""
    leans_on: Sequence[Survey] = ()
    """The surveys that correct this one, such as that of its gear. They are in its every model."""
    observed: dict[str, np.ndarray]
    group: str | None = None
    counts_older = False
    """Whether the last of `ages` stands for all older fish too."""

    def __init__(
        self,
        data: TableSource,
        population: str | None = None,
        name: str | None = None,
        *,
        priors: Mapping[str, Any] | None = None,
        columns: Mapping[str, str] | None = None,
        where: Mapping[str, object] | None = None,
        sheet: Any = None,
        dates: Any = None,
        decimal: Any = None,
        encoding: str | None = None,
        missing: Any = None,
        by: str | None = None,
        **options: Any,
    ) -> None:
        self.population = population
        self.name = name or (f"{population}.{self.method}" if population else self.method)
        self.by = by
        self.options = validate(self.Options, options, source=self.name)
        self.units: dict[str, str] = {}
        self.missing = missing
        self._stated = dict(priors or {})
        grouping = [Column("by", "text", missing="drop")] if by else []
        columns = dict(columns or {})
        lists = [columns.pop(role) for role in self.listed if "," in columns.get(role, "")]
        self.listed_headers = [name.strip() for names in lists for name in names.split(",")]
        self._form = form = self.choose_form(None)
        with collect_warnings() as self.warnings:
            self.table = read_table(
                data,
                [*form.columns, *grouping],
                mapping={**columns, **({"by": by} if by else {})},
                where=where,
                sheet=sheet,
                dates=dates,
                decimal=decimal,
                encoding=encoding,
                rest=form.rest,
                rules=form.rules,
                tally=form.tally if isinstance(form.tally, Tally) else None,
                ignore=_headers(self.options.ignore),
                missing=missing,
                blank_as_zero=_headers(self.options.blank_as_zero),
                arrange=self.arrange,
            )
            if isinstance(form.tally, Tally):
                self.table = one_row_a_fish(self.table, form.tally)
            if not by and not self.options.pool:
                warn(Problem("`pool` has no effect without `by`.", "Name the groups.", self.name))
            self._form = self.choose_form(self.table)
        if isinstance(self, self._form):
            self._finish_reading()

    # What a method fills in.

    @classmethod
    def suits(cls, options: Any, table: Table | None) -> bool:
        """Tell whether to use this form of a method. Before reading, `table` is None."""
        return False

    def arrange(self, request: Request) -> Request:
        """Change what is asked of the table, or its layout, once its cells are known."""
        return request

    def read(self, table: Table) -> None:
        """Set the design as attributes, and the responses as `self.observed`.

        To leave rows out, set `self.table = table.subset(keep, reason)`.
        """
        raise NotImplementedError

    def parameters(self) -> list[Parameter]:
        """List the unknowns that have priors, with defaults that scale with the data."""
        return self.equations.parameters(self)

    def process(self, m: Scope) -> None:
        """Add to `m.water` whatever moves its populations through the years, before any `model`."""

    def model(self, m: Scope) -> None:
        """Write the likelihood. Take responses from `self.observed`, which may be simulated."""
        self.equations.model(m, self)

    def simulate(self, draws: Arrays, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """Simulate `self.observed` once for each draw of the model's named quantities."""
        return self.equations.simulate(self, draws, rng)

    def discrepancy(self, observed: Arrays, draws: Arrays) -> np.ndarray:
        """Measure misfit for each draw. Here `observed` has a leading axis of samples too."""
        raise NotImplementedError

    def panels(self, draws: Arrays, replicates: Arrays) -> list[Panel]:
        """Show the data against simulations, from the prior or the posterior."""
        raise NotImplementedError

    def describe(self) -> str:
        """Write the sentences of a methods section."""
        raise NotImplementedError

    @classmethod
    def examples(cls) -> dict[str, Survey]:
        """Give a small simulated survey for each form of the method, for calibration."""
        raise NotImplementedError

    def classical(self) -> list[Classical]:
        """Compute the classical estimates that can be computed."""
        return []

    def contrast(self) -> pd.DataFrame | None:
        """Score the rows with `unread_groups.scores`, to show whether unread groups differ.

        Without scores, any unread column that is named as groups are gets a warning.
        """
        return None

    def derive(self, draws: Arrays, rng: np.random.Generator) -> list[Derived]:
        """Work out further results from the draws."""
        return []

    def cautions(self, draws: Arrays) -> list[str]:
        """Name whatever in the data makes the answer weak."""
        return []

    def further_checks(self, draws: Arrays, replicates: Arrays) -> list[Check]:
        """Make any checks beyond the usual one."""
        return []

    def sections(self, draws: Arrays) -> list[Section]:
        """Give any sections of the report beyond the checks."""
        return []

    def pointwise(self, draws: Arrays) -> Pointwise | None:
        """Give the log-likelihood of each distinct observation, and how often it occurs."""
        function = getattr(self.equations, "pointwise", None)
        return function(self, draws) if function else None

    def alternatives(self) -> dict[str, dict[str, Any]]:
        """Name the changes of options to compare by leave-one-out cross-validation."""
        return {}

    def ages(self) -> tuple[int, np.ndarray] | None:
        """Give the latest year (0 if unknown) and the ages whose numbers this survey follows."""
        return None

    def joined(self, others: Sequence[Survey]) -> Survey:
        """Adapt to the population's other surveys. Return a copy if anything changes."""
        return self

    # What the base class does with it.

    @property
    def title(self) -> str:
        """The survey's name, with its group."""
        return self.name if self.group is None else f"{self.name} ({self.by} {self.group})"

    @property
    def heading(self) -> str:
        """The title as a reader would write it, such as `Lake trout: growth`."""
        owned = self.population and self.name.startswith(f"{self.population}.")
        title = self.title
        if owned:
            title = f"{self.population}: {title.removeprefix(f'{self.population}.')}"
        return sentence(plain(title))

    @property
    def pools(self) -> bool:
        """Whether this is one of several groups that borrow strength from each other."""
        return self.group is not None and self.options.pool

    @property
    def parts(self) -> list[Survey]:
        """One survey for each group, or just this one."""
        return self._groups or [self]

    def with_parts(self, parts: Sequence[Survey]) -> Survey:
        """Put other surveys in place of its `parts`."""
        if not self._groups:
            return parts[0]
        other = copy.copy(self)
        other._groups = list(parts)
        return other

    def unit(self, standard: str) -> str:
        """Name the unit that stands in for a standard one, such as `in` for `mm`."""
        return self.units.get(standard, standard)

    def refuse(self, message: str, fix: str = "", role: str | None = None) -> InputError:
        """Make the error for a table that the method cannot use."""
        among = "" if self.group is None else f"Where {self.by} is {self.group}: "
        return InputError(self.table.problem(None, role, among + message, fix))

    def parameter(self, name: str, population: str | None = None) -> Parameter:
        """Look up one of the survey's parameters."""
        for parameter in self.declared:
            if parameter.name == name and parameter.population in (None, population):
                return parameter
        raise KeyError(f"{type(self).__name__}.parameters() does not list {name!r}.")

    def assumed(self, name: str) -> float:
        """Give the median of a parameter's prior, for a plain estimate that needs a value."""
        parameter = self.parameter(name, self.population)
        stated = self.priors.get((replace(self.owner(parameter), group=None), name))
        if stated is not None and stated.is_fixed:
            return float(stated.value or 0)
        return float((stated or parameter).prior.scipy().median())

    def owner(self, parameter: Parameter | None = None) -> Owner:
        """Find the owner of the survey's own variables, or of one of its parameters."""
        if parameter is None or parameter.topic is None:
            return Owner("survey", self.name, self.group)
        return Owner("population", parameter.population or self.population, self.group)

    def changed(self, **attributes: Any) -> Self:
        """Copy the survey with another `name`, `options` or `units`, and read its table again."""
        other = copy.copy(self)
        vars(other).update(attributes)
        if "units" in attributes:
            frame = self.table.frame.copy()
            for role, column in self.table.columns.items():
                for name in {role, f"{role}_lower", f"{role}_upper"} & set(frame):
                    if column.unit in other.units:
                        old, new = self.unit(column.unit), other.unit(column.unit)
                        frame[name] = convert(frame[name], old, new).round(9)
            columns = {
                role: replace(column, unit=other.units.get(column.unit or "", column.unit))
                for role, column in self.table.columns.items()
            }
            other.table = replace(self.table, frame=frame, columns=columns)
        with collect_warnings() as ignored:
            ignored.extend(self.warnings)
            other._prepare()
        return other

    def with_observed(self, observed: Arrays) -> Self:
        """Copy the survey with simulated responses, keeping its design and its priors."""
        other = copy.copy(self)
        other.observed = dict(observed)
        return other

    @classmethod
    def examples_of_forms(cls) -> dict[str, Survey]:
        """Gather the examples of the method's other forms."""
        own = [form for form in cls._forms() if "examples" in vars(form)]
        return {name: survey for form in own for name, survey in form.examples().items()}

    @classmethod
    def _forms(cls) -> list[type[Survey]]:
        methods: list[Any] = [kind for kind in cls.__mro__ if "method" in vars(kind)]
        return [form for kind in methods for form in kind.__subclasses__() if "suits" in vars(form)]

    def choose_form(self, table: Table | None) -> type[Survey]:
        """Find the form that `suits`. Override this if the choice rests on a further table."""
        return next((f for f in self._forms() if f.suits(self.options, table)), type(self))

    def _finish_reading(self) -> None:
        with collect_warnings() as warnings:
            warnings.extend(self.warnings)
            self._prepare()
            if self.table.unused:
                takes_hauls = "haul" in [c.role for c in self.columns] and "haul" not in self.table
                warn_of_groups(self.table, [part.contrast() for part in self.parts], takes_hauls)
        self.warnings = warnings

    def _prepare(self) -> None:
        self._groups: list[Survey] = []
        if self.by and self.group is None:
            self._groups = self._split()
            left_out = {row for part in self._groups for row in part.table.left_out}
            kept = np.concatenate([part.table.frame.index for part in self._groups])
            table = self.table.subset(self.table.frame.index.isin(kept))
            taken = tuple({header for part in self._groups for header in part.table.taken})
            self.table = replace(table, left_out=tuple(sorted(left_out)), taken=taken)
            return
        self.read(self.table)
        self.declared = self.parameters()
        self.priors = self._read_priors()

    def _split(self) -> list[Survey]:
        written = self.table.frame["by"].astype(str)
        codes, keys = pd.factorize(written.str.strip().str.casefold(), sort=True)
        if not 2 <= len(keys) <= MOST_GROUPS:
            raise self.refuse(
                f"`by` needs from 2 to {MOST_GROUPS} groups, and this column has {len(keys):,}.",
                "Choose another column, or use `batch` for many waters.",
                "by",
            )
        parts, refused = [], []
        problems: list[Problem] = []
        numbers = pd.to_numeric(keys, errors="coerce")
        for code in np.argsort(numbers, kind="stable"):
            part = copy.copy(self)
            part.table = self.table.subset(codes == code)
            part.group = str(part.table["by"][0])
            try:
                part._prepare()
            except InputError as error:
                problems += error.problems
                refused.append(part.group)
            else:
                parts.append(part)
        if problems:  # The way out comes first, since a long list is cut short.
            offer = [self._without_groups(refused, parts)] if parts else []
            raise InputError(*offer, *dict.fromkeys(problems))
        return list(parts)

    def _without_groups(self, refused: Sequence[str], sound: Sequence[Survey]) -> Problem:
        header = self.table.headers["by"]
        if len(sound) == 1:
            fix = f'To fit the other, put --where "{header}={sound[0].group}" in place of `--by`.'
        else:
            flags = " ".join(f'--where "{header}!={group}"' for group in refused)
            fix = f"To fit the others, add {flags}."
        message = f"{len(refused)} of the {len(refused) + len(sound)} groups cannot be fitted."
        return self.table.problem(None, "by", message, fix)

    def _read_priors(self) -> dict[tuple[Owner, str], Quantity]:
        known: dict[str, list[Parameter]] = {}
        for parameter in self.declared:
            known.setdefault(parameter.name, []).append(parameter)
            if parameter.population:
                known[f"{parameter.population}.{parameter.name}"] = [parameter]
        priors = {}
        problems: list[Problem] = []
        for name in sorted(self._stated, key=len):
            place = f"priors.{name}"
            if name not in known:
                message = "This model has no such parameter."
                problems.append(Problem(message, suggest(name, known), self.name, place))
            for parameter in known.get(name, []):
                try:
                    key = replace(self.owner(parameter), group=None), parameter.name
                    priors[key] = read_prior(self._stated[name], parameter, self.name, place)
                except InputError as error:
                    problems += error.problems
        if problems:
            raise InputError(*problems)
        return priors

    def __repr__(self) -> str:
        return f"<{self.method} survey {self.title!r}: {len(self.table):,} rows>"


def read_prior(stated: Any, parameter: Parameter, source: str, place: str) -> Quantity:
    """Hold a stated prior to its parameter's domain."""
    try:
        quantity = Quantity.of(stated, parameter.domain).standing_for(parameter.name)
    except ValidationError:
        quantity = validate(Quantity, stated, source=source, place=place)
    except ValueError as error:
        raise InputError(Problem(str(error), "", source, place)) from None
    if quantity.survey is not None:
        fix = "Give both surveys the same population, and they share what they can."
        raise InputError(Problem("A prior cannot come from a survey.", fix, source, place))
    return quantity
