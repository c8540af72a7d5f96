"""A population followed by age through the years, fitted to all that was seen of it."""

from __future__ import annotations

import copy
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from trophic_bayes.core.charts import Panel
from trophic_bayes.core.errors import InputError, Minor, Problem, warn
from trophic_bayes.core.findings import Check, Findings, Section
from trophic_bayes.core.wording import listing
from trophic_bayes.surveys import checking
from trophic_bayes.surveys.base import Arrays, Classical, Derived, Survey
from trophic_bayes.surveys.method.catch_at_age import (
    attached,
    checks,
    example,
    model,
    options,
    outputs,
    priors,
    process,
    retrospective,
    sources,
    tables,
)
from trophic_bayes.surveys.method.catch_at_age.stock import read_stock
from trophic_bayes.surveys.parameters import Parameter
from trophic_bayes.surveys.unread_groups import never_pooled
from trophic_bayes.tables import Column, Table, Tally

if TYPE_CHECKING:
    from trophic_bayes.surveys.builder import Scope


class CatchAtAge(Survey):
    """Estimate biomass, recruits and fishing mortality by year, from ages, harvest and indices.

    FILE holds the fish aged in each year. The other tables are named by their flags. The last
    age is a plus group, and years without data are allowed.

    Examples
    --------
    >>> CatchAtAge.examples()["harvest, an index and ages"]
    <catch-at-age survey 'catch-at-age': 144 rows>
    """

    method = "catch-at-age"
    columns: ClassVar[Sequence[Column]] = tables.AGES
    tally: ClassVar[Tally | None] = Tally("count", ["age"], counts_only=True)
    Options = options.Options
    table_options = options.TABLES
    responses: ClassVar[Sequence[str]] = ("age",)
    statistic = "sum of squared residuals of all series"
    misfit = "See the check of each series."
    citations = (
        "Fournier, D., and C. P. Archibald. 1982. A general theory for analyzing catch at age "
        "data. Canadian Journal of Fisheries and Aquatic Sciences 39:1195-1207.",
    )

    company = attached.Company()

    def read(self, table: Table) -> None:
        stated, company = self.options, self.company
        if self.by:
            raise self.refuse(
                "Its further tables have no groups.", "Choose one with `where`.", "by"
            )
        read = {
            n: tables.read(n, t)
            for n in self.table_options
            if (t := getattr(stated, n)) is not None
        }
        dated = [table, *(read[name] for name in ("harvest", "index", "lengths") if name in read)]
        years = tables.span(dated, company.years, stated.first_year, stated.last_year)
        read |= {
            n: tables.within(read[n], years) for n in ("harvest", "index", "lengths") if n in read
        }
        self.table, self.further_tables = tables.within(table, years), list(read.values())
        aged = (
            self.table["age"][self.table.frame.get("count", 1) > np.zeros(len(self.table))]
            if "age" in table
            else np.array([])
        )
        self.stock = read_stock(
            years, aged, read.get("biology"), read.get("stocking"), stated, self.name
        )
        self.last_counted = int(years[-1])
        self._read_series(read.get("harvest"), read.get("index"))
        self._read_samples(read.get("lengths"))
        self._check_biology()
        self.observed = {
            name: rows["value"].to_numpy()
            for name, rows in (("harvest", self.harvest), ("index", self.index))
            if len(rows)
        }
        self.observed |= {kind: samples.counts for kind, samples in self.samples.items()}
        if len(self.sizes):
            self.observed["mean_length"] = self.sizes["length"].to_numpy()

    def _read_series(self, harvest: Table | None, index: Table | None) -> None:
        years, time = self.stock.years, self.options.survey_time
        rows, self.index = (
            tables.series("harvest", harvest, time),
            tables.series("index", index, time),
        )
        self.fleets = list(dict.fromkeys([*rows["source"], *self.company.fleets]))
        effort = pd.DataFrame(1.0, self.fleets, years)
        for fleet, own in rows.set_index("year").groupby("source"):
            assert harvest is not None
            if len(gaps := np.setdiff1d(years, own.index)):
                message = f"The harvest of {fleet} in {tables.runs(gaps)} is taken as unknown."
                warn(harvest.problem(None, None, message, "If there was none, add rows with 0."))
            if (stated := own["effort"][own["effort"] > 0]).any():
                filled = np.interp(years, stated.index, np.log(stated))
                effort.loc[fleet] = np.exp(filled - np.log(stated).mean())
            effort.loc[fleet, own.index[own["value"] == 0]] = 0.0
        self.effort, self.harvest = effort.to_numpy(), rows[rows["value"] > 0]
        values = self.index["value"]
        least = values.where(values > 0).groupby(self.index["source"]).transform("min")
        self.index = self.index.assign(
            least=least.where((values == 0).groupby(self.index["source"]).transform("any"), 0)
        )

    def _read_samples(self, lengths: Table | None) -> None:
        ages, company = self.stock.ages, self.company
        surveys = [
            n
            for n in dict.fromkeys([*self.index["source"], *company.forms])
            if n not in self.fleets
        ]
        given = {"lengths": lengths} if lengths is not None else {}
        if "age" in self.table:
            self.table = self.table.subset(
                self.table["age"] >= ages[0], f"younger than age {ages[0]}"
            )
            given = {"ages": self.table} | given
        rows = {
            kind: tables.with_sources(own, self.fleets + surveys, self.options.source)
            for kind, own in given.items()
        }
        forms = dict.fromkeys([*self.fleets, *surveys], "logistic") | dict(company.forms)
        for kind, own in rows.items():
            if apart := [name for name in dict.fromkeys(own["source"]) if name not in forms]:
                if len(forms) and company.met and not self.options.source:
                    message = (
                        f"No harvest or index is named {listing(apart)}, so these are taken as "
                        "samples of a survey."
                    )
                    warn(
                        given[kind].problem(
                            None, "source", message, f"The other sources are {listing(forms)}."
                        )
                    )
                forms |= dict.fromkeys(apart, "logistic")
        self.sources = sources.read_sources(
            forms or {"none": "all"}, self.options.selectivity, ages, self.name, not company.met
        )
        place = {source.name: i for i, source in enumerate(self.sources)}
        self.harvest, self.index = (
            own.assign(at=own["source"].map(place).astype(int))
            for own in (self.harvest, self.index)
        )
        self.watching = {self.name: -1} | {
            name: place.get(source, 0) for name, source in company.watching.items()
        }

        times = (
            self.index.groupby("source")["time"]
            .mean()
            .reindex(list(place))
            .fillna(self.options.survey_time)
        )
        times[self.fleets] = np.nan
        self.samples = {}
        if "ages" in rows:
            self.samples["ages"] = sources.age_samples(
                self.table, rows["ages"], self.sources, ages, times
            )
        if lengths is not None:
            self.samples["lengths"] = sources.length_samples(
                lengths, rows["lengths"], self.sources, times
            )
        self.sizes = pd.DataFrame()
        if "length" in self.table and self.stock.weight is None and not company.measured_already:
            self.sizes = sources.mean_lengths(rows["ages"], self.stock, times)
        elif "length" in self.table and self.stock.weight is not None:
            warn(
                Minor(
                    self.table.problem(
                        None, "length", "These are not used, since the biology table gives weights."
                    )
                )
            )

    def _check_biology(self) -> None:
        stock, stated = self.stock, self.options
        self.curve = (self.company.curve or "von-bertalanffy") if stock.weight is None else None
        ogive, faults = self.company.maturity, []
        self.knows_maturity = bool(ogive) or stock.mature is not None
        if stock.stocked is None and stated.recruitment == "none":
            faults.append(
                (
                    "With no wild recruits and no stocking, there are no fish.",
                    "Give a `stocking` table.",
                )
            )
        by_length = "lengths" in self.samples or any(s.form == "length" for s in self.sources)
        by_length |= bool(ogive) and ogive.against == "length"
        if by_length and not self.curve and stock.length is None:
            faults.append(
                (
                    "The model needs the length at each age.",
                    "Give the biology a `length_mm` column.",
                )
            )
        if faults:
            raise InputError(*(Problem(*fault, self.name) for fault in faults))

    def parameters(self) -> list[Parameter]:
        numbers, weight = priors.per_recruit(self, self._stated)
        self.biomass_per_recruit = numbers * weight
        return priors.parameters(self, numbers, weight)

    def joined(self, others: Sequence[Survey]) -> Survey:
        return attached.join(self, others)

    def process(self, m: Scope) -> None:
        process.process(m, self)

    def model(self, m: Scope) -> None:
        model.model(m, self)
        attached.link(m, self)

    def simulate(self, draws: Arrays, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return model.simulate(self, draws, rng)

    def discrepancy(self, observed: Arrays, draws: Arrays) -> np.ndarray:
        residuals = checks.residuals(self, observed, draws).values()
        return np.sum([checking.total(r**2) for r in residuals], axis=0)

    def panels(self, draws: Arrays, replicates: Arrays) -> list[Panel]:
        return checks.panels(self, replicates)

    def further_checks(self, draws: Arrays, replicates: Arrays) -> list[Check]:
        return checks.of_each_series(self, self.title, draws, replicates)

    def contrast(self) -> pd.DataFrame:
        return never_pooled()  # A sample is meant to mix its sites and sexes.

    def classical(self) -> list[Classical]:
        return checks.classical(self)

    def derive(self, draws: Arrays, rng: np.random.Generator) -> list[Derived]:
        return outputs.derive(self, draws)

    def sections(self, draws: Arrays) -> list[Section]:
        return [outputs.section(self, f"{self.heading}, year by year", draws)]

    def cautions(self, draws: Arrays) -> list[str]:
        return outputs.cautions(self, draws)

    @property
    def peels(self) -> list[int]:
        """The last years of the shortened fits. Each keeps at least five years."""
        return self.stock.years[4:-1][::-1][: self.options.peels].tolist()

    def peeled(self, parts: Sequence[Survey], year: int) -> list[Survey]:
        """Give the surveys of its model, with its own data and those attached ending in a year."""
        shorter = copy.copy(self)
        shorter.last_counted = year
        kept = [
            [shorter]
            if p.name == self.name
            else attached.until(p, year)
            if p.name in self.watching
            else [p]
            for p in parts
        ]
        return [part for own in kept for part in own]

    def looking_back(
        self, draws: Arrays, peeled: Mapping[int, Arrays], rng: np.random.Generator
    ) -> Findings:
        """Compare the fit with those that ended in earlier years."""
        return retrospective.review(self, self.title, draws, peeled, rng)

    def describe(self) -> str:
        return outputs.describe(self)

    @classmethod
    def examples(cls) -> dict[str, Survey]:
        return {name: cls(**arguments) for name, arguments in example.examples().items()}
