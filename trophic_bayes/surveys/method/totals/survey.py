"""A long-run mean from yearly totals with standard errors, such as those of a sonar report."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import FiniteFloat

from trophic_bayes.core.charts import Panel
from trophic_bayes.core.errors import InputError, Minor, Problem, warn
from trophic_bayes.core.findings import Check
from trophic_bayes.core.schema import key
from trophic_bayes.surveys import population, yearly
from trophic_bayes.surveys.base import Arrays, Classical, Survey, SurveyOptions
from trophic_bayes.surveys.method.totals import model
from trophic_bayes.surveys.unread_groups import never_pooled
from trophic_bayes.tables import Column, Table, convert
from trophic_bayes.tables.columns import synonyms
from trophic_bayes.tables.headers import readings, unit_choices, unit_for
from trophic_bayes.tables.request import Request
from trophic_bayes.tables.text import quoted, words
from trophic_bayes.tables.unread import unread_columns

_LEAST_CV, _MOST_CV, _USUAL_CV = 0.005, 2.0, 0.2
_SAYS_TOTAL = re.compile(r"biom|abund|estim|total|pop|n_?hat|escapement|spawner|number|count")
_ERRORS = {"se", "sd", "cv", "var", "ci", "lci", "uci", "lcl", "ucl", "lower", "upper", "lo", "hi"}
_TOTALS = ("biomass", "total_biomass", "abundance")


def _optional(role: str, description: str, *aliases: str, unit: str | None = None) -> Column:
    return Column(
        role, "positive", unit=unit, aliases=aliases, required=False, description=description
    )


class Totals(Survey):
    """Estimate long-run biomass or abundance from each year's estimate and its error.

    Examples
    --------
    >>> Totals(pd.DataFrame({"year": [2021, 2022], "biomass_kg_ha": [19, 27], "se": [3, 4]}))
    <totals survey 'totals': 2 rows>
    """

    equations = model
    method = "totals"
    columns = (
        Column("year", "count", description="Year of the estimate"),
        _optional("biomass", "Biomass per area", unit="kg/ha"),
        _optional("total_biomass", "Or that of the whole water", unit="kg"),
        _optional("abundance", "Or the number of fish", "number", "estimate", "n"),
        _optional("se", "Its standard error"),
        _optional("cv", "Or that as a share of it"),
        _optional("lower95", "Or its lower 95% limit"),
        _optional("upper95", "With the upper"),
    )
    responses = _TOTALS
    statistic = "sum of squared standardised errors"
    misfit = "One year stands far from the rest. Check it, and its standard error."

    class Options(SurveyOptions):
        use: Literal["biomass", "abundance"] | None = key(
            "Which to fit, where the table has both. By default, biomass.", "", None
        )
        area_ha: FiniteFloat | None = key(
            "The water's area, for a `total_biomass`.", "ha", None, gt=0
        )
        cv: FiniteFloat | None = key(
            "The CV of every year, if no column gives errors.", "1", None, gt=0, le=_MOST_CV
        )

    def arrange(self, request: Request) -> Request:
        """Take a biomass in a unit of mass as that of the whole water, and guess no unit."""
        mass, mapping = Column("biomass", unit="kg"), dict(request.mapping)
        if {"total_biomass", "abundance"} & mapping.keys() and "biomass" not in mapping:
            return replace(request, columns=[c for c in request.columns if c.role != "biomass"])
        found = request.find(mass) or request.find(self.columns[1])
        if request.find(self.columns[2]) or not found:
            return request
        if found.unit and dict(found.unit.measures) == {"mass": 1}:
            rivals = [request.find(self.columns[1]), request.find(self.columns[3])]
            other = any(rival and rival.position != found.position for rival in rivals)
            if other and not (self.options.area_ha or "biomass" in mapping):
                return request  # Another total can be fitted as it stands.
            mapping["total_biomass"] = mapping.pop("biomass", found.header)
            return replace(request, mapping=mapping)
        if any(reading.unit for reading in readings(mapping.get("biomass", found.header))):
            return request
        fix = (
            f'For a whole water, use --column "total_biomass={found.header} (UNIT)", where '
            f"{unit_choices('kg')}. For kg per hectare, use "
            f'--column "biomass={found.header} (kg/ha)".'
        )
        source, place = request.layout.body.source, f"column {quoted(found.header)}"
        raise InputError(Problem("The header gives no unit.", fix, source, place))

    def read(self, table: Table) -> None:
        given = [role for role in _TOTALS if role in table]
        wanted = [role for role in given if role.endswith(self.options.use or "")]
        if not wanted:
            message = f"No column holds the {self.options.use or 'totals'}."
            raise self.refuse(message, _how_to_give_totals(table))
        _refuse_repeated_years(table)
        role, total = wanted[0], table[wanted[0]]
        whole = role == "total_biomass" and not (self.options.area_ha or self.population)
        if (role == "total_biomass") != bool(self.options.area_ha) and not whole:
            message = "A whole water's biomass, and only that, needs `area_ha`."
            raise self.refuse(
                message, "Leave it out." if self.options.area_ha else "Give it.", role
            )
        if self.options.area_ha == 1:
            warn(table.problem(None, role, "With an area of 1 ha, kg/ha is kg in the whole water."))
        if len(given) > 1 and not self.options.use:
            message = f"This is fitted, and not {table.headers[given[-1]]!r}."
            warn(Minor(table.problem(None, role, message, "To choose, set `use`.")))
        self.year, self.log_sd = table["year"], np.sqrt(np.log1p(self._cv(table, given) ** 2))
        self.level = population.ABUNDANCE if role == "abundance" else population.BIOMASS
        if whole:
            self.level = population.Level("stock", "total_biomass", table.units[role])
            total = convert(total, "kg", self.level.units)
        self.observed = {"total": total / (self.options.area_ha or 1)}

    def _cv(self, table: Table, given: list[str]) -> np.ndarray:
        """Give each year's CV. An SE belongs to the total of which it is a likely share."""
        limits = "lower95" in table and "upper95" in table
        if limits and not (self.options.cv or "se" in table or "cv" in table):
            if (crossed := table.frame["upper95"] <= table.frame["lower95"]).any():
                message = "This is not above the lower limit."
                raise InputError(table.problem(crossed.idxmax(), "upper95", message, "Correct it."))
            return np.sqrt(np.expm1((np.log(table["upper95"] / table["lower95"]) / 3.92) ** 2))
        if sum([self.options.cv is not None, "se" in table, "cv" in table]) != 1:
            fix = "Give one of a column `se`, a column `cv`, and the option `cv`."
            if self.options.cv is None and "se" not in table and "cv" not in table:
                fix = _how_to_give_errors(table, given)
            raise self.refuse("Each total needs one measure of its error.", fix)
        cv = np.full(len(table), self.options.cv)
        if "cv" in table:
            cv = table["cv"] / (100 if table.units.get("cv") == "%" else 1)
        elif "se" in table:
            units = {role: table.columns[role].unit for role in given}
            written = [
                convert(table[r], u, table.units[r]) if u else table[r] for r, u in units.items()
            ]
            shares = [table["se"] / total for total in written]
            cv = min(shares, key=lambda share: abs(np.log(share / _USUAL_CV).mean()))
        if (odd := (cv < _LEAST_CV) | (cv > _MOST_CV)).any():
            message = f"The error of {table['year'][odd][0]} is {cv[odd][0]:.2g} times its total."
            fix = "Give `se` in the unit of the total, and `cv` as a share, or head it `cv_pct`."
            raise self.refuse(message, fix, "se" if "se" in table else "cv")
        return cv

    def discrepancy(self, observed: Arrays, draws: Arrays) -> np.ndarray:
        return (((np.log(observed["total"]) - draws["log_median"]) / self.log_sd) ** 2).sum(axis=-1)

    def further_checks(self, draws: Arrays, replicates: Arrays) -> list[Check]:
        return yearly.trend_check(self.title, self.year, self.observed["total"], draws)

    def cautions(self, draws: Arrays) -> list[str]:
        return yearly.few_years(self.year, draws)

    def panels(self, draws: Arrays, replicates: Arrays) -> list[Panel]:
        label = f"{self.level.name.capitalize()} ({self.level.units})"
        return [yearly.panel(self.year, self.observed["total"], replicates["total"], label)]

    def classical(self) -> list[Classical]:
        totals = pd.Series(self.observed["total"]) / self.assumed("calibration")
        how: dict[str, Any] = {"df": len(totals) - 1, "design_based": True}
        return [Classical(self.level.mean, "Mean of the years", totals.mean(), totals.sem(), **how)]

    def contrast(self) -> pd.DataFrame | None:
        return never_pooled()

    def describe(self) -> str:
        return (
            f"Estimates of {self.level.name} in {len(self.year)} years were lognormal about each "
            "year's true value times a shared calibration, with their reported errors. The true "
            "values were gamma among years."
        )

    @classmethod
    def examples(cls) -> dict[str, Survey]:
        totals = np.random.default_rng(1).lognormal(3, 0.4, 7)
        years = pd.DataFrame({"year": np.arange(2015, 2022), "cv": 0.15})
        return {"biomass": cls(years.assign(biomass_kg_ha=totals))}


def _refuse_repeated_years(table: Table) -> None:
    """Offer the columns, such as stratum or species, that tell the rows of one year apart."""
    if not (again := table.frame["year"].duplicated()).any():
        return
    flags = []
    spare = unread_columns(table.origin.layout, table.unused)
    for column in sorted(spare, key=lambda own: not (own.names_groups or "name" in own.words)):
        labels = column.labels[table.frame.index]
        parted = labels.groupby(table["year"]).nunique().max() > 1
        if column.could_be_groups and parted:
            one = column.commonest(table.frame.index)
            flags += [f'--by "{column.header}"', f'--where "{column.header}={one}"']
    message = f"There is already a row for {table['year'][again][0]}."
    fix = f"Fit each series, or choose one: {' or '.join(flags)}." if flags else "Keep one."
    raise InputError(table.problem(again.idxmax(), "year", message, fix))


def _how_to_give_totals(table: Table) -> str:
    """Offer each column whose header speaks of a total, in the role that suits it."""
    flags = []
    for column in unread_columns(table.origin.layout, table.unused):
        said = _SAYS_TOTAL.search(column.header.lower())
        effort = re.search(
            r"\b(transect|station|haul|tow|net|sample|rate)s?\b", " ".join(column.words)
        )
        plain = _ERRORS.isdisjoint(column.words) and not (column.is_identifier or effort)
        if said and plain and column.is_mostly_numbers and column.labels.nunique() > 1:
            role = next((c.role for c in Totals.columns[1:3] if unit_for(c, column.header)), None)
            unit = " (UNIT)" * (not role and said[0] == "biom")
            role = role or ("total_biomass" if unit else "abundance")
            flags.append(f'--column "{role}={column.header}{unit}"')
    how = (
        " or ".join(flags)
        or '--column "abundance=HEADER" or --column "total_biomass=HEADER (UNIT)"'
    )
    return f"Name it with {how}." + f" {unit_choices('kg')}." * ("UNIT" in how)


def _how_to_give_errors(table: Table, given: list[str]) -> str:
    """Offer a column such as `sd` or `biomass_cv`, whose header speaks of nothing but the total."""
    own = {word for role in given for word in words(table.headers[role])} | {"pct", "est"}
    for column in unread_columns(table.origin.layout, table.unused):
        name = "".join(word for word in column.words if word not in own)
        if name in {"cv", "se", "sd", *synonyms("se"), *synonyms("sd")}:
            return (
                f"If {quoted(column.header)} is the error of the estimate, and not the spread "
                f'among samples, use --column "{"cv" if name == "cv" else "se"}={column.header}".'
            )
    lower, upper = (
        [header for header in table.unused if re.search(side, "_".join(words(header)))]
        for side in ("lower|lc[il]|lo_?95|l95|_low?$", "upper|uc[il]|hi_?95|u95|_hi(gh)?$")
    )
    if len(lower) == len(upper) == 1:
        flags = f'--column "lower95={lower[0]}" --column "upper95={upper[0]}"'
        return f"If these are its 95% limits, use {flags}."
    return (
        'Give every year one CV with --cv N, or use --column "se=HEADER" or --column "cv=HEADER".'
    )
