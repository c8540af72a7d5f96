"""Density from counts in sampled areas: quadrats, seine hauls, net drops or coves."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field, FiniteFloat

from trophic_bayes.core.charts import Bars, Panel, Points, spread
from trophic_bayes.core.errors import Serious, warn
from trophic_bayes.core.schema import key
from trophic_bayes.core.wording import listing, plain
from trophic_bayes.surveys import checking, strata
from trophic_bayes.surveys.base import Arrays, Classical, Survey, SurveyOptions
from trophic_bayes.surveys.method.density import model, samples
from trophic_bayes.surveys.unread_groups import scores
from trophic_bayes.tables import Column, Rule, Table, Tally, convert
from trophic_bayes.tables.request import Request
from trophic_bayes.tables.text import quoted

Size = Annotated[FiniteFloat, Field(gt=0)]

AREA = Column(
    "area",
    "positive",
    unit="m2",
    aliases=["quadrat_area", "haul_area", "cove_area", "area_sampled", "area_swept"],
    required=False,
    description="Area of one quadrat, haul or cove",
)
UNITS = Column(
    "units",
    "count",
    aliases=["n_quadrats", "quadrats", "n_hauls", "hauls", "n_drops", "drops"],
    required=False,
    minimum=1,
    description="How many of them the row adds up",
)

_MOST_STRATA_DRAWN = 12
_CLASSES_DRAWN = 10


class Density(Survey):
    """Estimate density, and with the water's area abundance, from counts in sampled areas.

    Strata are weighted by their areas. Marked fish put in each sample measure what it recovers.

    Examples
    --------
    >>> Density(pd.DataFrame({"count": [0, 12, 3, 0, 41, 7]}), area_m2=85)
    <density survey 'density': 6 rows>
    """

    equations = model
    method = "density"
    columns = (
        Column("count", "count", description="Animals caught, not counting those marked"),
        AREA,
        UNITS,
        *strata.COLUMNS,
        Column("marked", "count", required=False, missing="keep", description="Marked fish put in"),
        Column(
            "recovered",
            "count",
            aliases=["recaptured"],
            required=False,
            missing="keep",
            description="Those found again",
        ),
    )
    rules = (
        *strata.RULES,
        Rule(
            "recovered",
            lambda rows: rows["recovered"] > rows.get("marked", np.inf),
            "{recovered} fish recovered are more than the {marked} marked.",
        ),
        Rule(
            "recovered",
            lambda rows: rows["recovered"].isna() & (rows.get("marked", 0) > 0),
            "Fish were marked here, but none is recorded as recovered.",
            "Write 0 if none was.",
        ),
        Rule(
            "marked",
            lambda rows: rows["marked"].isna() & (rows.get("recovered", 0) > 0),
            "Fish were recovered here, but none is recorded as marked.",
        ),
    )
    responses = ("count",)
    scale_free = ("m2",)
    statistic = "Freeman-Tukey statistic of the counts"
    misfit = "A few samples stand far from the rest. Check them, or divide the water into strata."

    class Options(SurveyOptions):
        area_m2: Size | None = key("Area of each sample, if no column has it.", "m2", None)
        water_ha: Size | None = key("Without strata: the area of the water.", "ha", None)
        mean_weight_g: Size | None = key("Mean weight, to give biomass.", "g", None)
        sample_by: str | None = key(
            "If a sample has several rows: the headers that name it, with commas between them.",
            "",
            None,
        )
        cohorts: bool = key("Follow each `age` by `date` through a season.", "", False)
        last_seen: str | None = key(
            "With `cohorts`: month and day after which the oldest age is gone.", "date", None
        )

    def arrange(self, request: Request) -> Request:
        """Let the counts stand in a column for each date, year or haul."""
        if request.columns[0].role == "count":
            request = samples.with_counts(request, self.options.sample_by)
        wide = not request.find(request.columns[0]) and request.columns[0].role == "count"
        return replace(request, tally=Tally("count", [])) if wide else request

    def one_row_a_sample(self, table: Table, *apart: str) -> Table:
        """Add up the rows of each sample, and warn if the rows look like single animals."""
        if self.options.sample_by:
            table = samples.added_up(table, self.options.sample_by.split(","), ("stratum", *apart))
        samples.warn_of_animals(table)
        return table

    def read_areas(self, table: Table) -> None:
        """Set the number of samples in each row, and the area that they cover."""
        stated = self.options.area_m2
        column, flag = samples.area_column(table) or (None, '--column "area=HEADER (m2)"')
        if ("area" in table) == (stated is not None):
            fix = f"If all are alike, use --area-m2 N. To read it from a column, use {flag}."
            if "area" in table:
                fix = f'Leave out --area-m2, or use --ignore "{table.headers["area"]}".'
            raise self.refuse("The area of a sample must be given once.", fix)
        if stated and column and column.labels.reindex(table.frame.index).nunique() > 1:
            message = f"Every sample is taken as {stated:g} m2, yet {quoted(column.header)} varies."
            fix = f"To read it, replace --area-m2 with {flag}."
            warn(Serious(table.problem(None, None, message, fix)))
        self.count_of_units = table["units"] if "units" in table else np.ones(len(table))
        each = table["area"] if "area" in table else convert(stated, "m2", self.unit("m2"))
        self.area = each * self.count_of_units

    def read(self, table: Table) -> None:
        if self.options.last_seen:
            raise self.refuse("`last_seen` applies only with `cohorts`.", "Leave it out.")
        self.table = table = self.one_row_a_sample(table)
        self.read_areas(table)
        if ("marked" in table) != ("recovered" in table):
            raise self.refuse("Recovery needs both `marked` and `recovered`.", "Add the other.")
        self.stratum, self.strata, hectares = strata.read(table)
        if self.options.water_ha:
            if hectares is not None:
                raise self.refuse("The strata's areas already give `water_ha`.", "Leave it out.")
            hectares = np.array([self.options.water_ha])
        self.whole = None if hectares is None else convert(hectares, "ha", self.unit("m2"))
        self.observed = {"count": table["count"]}
        if "marked" in table:
            self.marked = np.nan_to_num(table["marked"]).astype(int)
            self.observed["recovered"] = np.nan_to_num(table["recovered"]).astype(int)

    @property
    def corrected(self) -> bool:
        """Whether the gear's recovery is measured or stated. If not, it is taken as complete."""
        return "recovered" in self.observed or "recovery" in self._stated

    def discrepancy(self, observed: Arrays, draws: Arrays) -> np.ndarray:
        return checking.freeman_tukey(observed["count"], draws["expected"])

    def cautions(self, draws: Arrays) -> list[str]:
        count, found = self.observed["count"], []
        if not count.any():
            found.append(
                "Every count is zero, so the data give only an upper limit. The estimate and its "
                "lower limit come from the prior."
            )
        lone = np.array(self.strata)[np.bincount(self.stratum, self.count_of_units) < 3]
        if len(lone):
            where = f" in {listing(map(plain, lone))}" * (len(self.strata) > 1)
            found.append(f"There are fewer than 3 samples{where}, so patchiness is barely seen.")
        if "recovered" in self.observed and not self.observed["recovered"].any():
            found.append("No marked fish was recovered, so the data give no upper limit.")
        return found

    def classical(self) -> list[Classical]:
        count, area, at = self.observed["count"], self.area, self.stratum
        sampled, n = np.bincount(at, area), np.bincount(at)
        ratio = np.bincount(at, count) / sampled
        variance = np.bincount(at, (count - ratio[at] * area) ** 2) / sampled**2 * n / (n - 1)
        weight = np.ones(1) if self.whole is None else self.whole / self.whole.sum()
        method, found, recovery = "Catch over area", [], 1.0
        if "recovery" in self._stated:
            method, recovery = f"{method} and recovery", self.assumed("recovery")
        elif "recovered" in self.observed and self.observed["recovered"].any():
            recovery = self.observed["recovered"].sum() / self.marked.sum()
            method += " and recovery"
            found.append(Classical("recovery", "Recovered over marked", recovery))
        mean, se = (float(x / recovery) for x in (weight @ ratio, np.sqrt(weight**2 @ variance)))
        # With no catch at all, the plain estimate is zero, and the posterior only an upper limit.
        how: dict[str, Any] = {"df": len(count) - len(n), "tested": bool(count.any())}
        how["design_based"] = not self.corrected
        found.append(Classical("density", method, mean, se, **how))
        if self.whole is not None:
            whole = self.whole.sum()
            found.append(Classical("abundance", method, mean * whole, se * whole, **how))
        return found

    def contrast(self) -> pd.DataFrame:
        root = pd.Series(np.sqrt(self.observed["count"] / self.area))
        return scores(self.table, (root - root.groupby(self.stratum).transform("mean")).to_numpy())

    def panels(self, draws: Arrays, replicates: Arrays) -> list[Panel]:
        return [
            count_histogram(
                self.observed["count"][self.stratum == i],
                replicates["count"][:, self.stratum == i],
                plain(name) * (len(self.strata) > 1),
            )
            for i, name in enumerate(self.strata[:_MOST_STRATA_DRAWN])
        ]

    def describe(self) -> str:
        recovery = "The gear was taken to recover every animal."
        if self.corrected:
            measured = "recovered" in self.observed
            recovery = f"Its recovery was {'measured with marked fish' if measured else 'stated'}."
        return (
            f"Counts in {self.count_of_units.sum():,.0f} samples"
            + f" from {len(self.strata)} strata, weighted by area," * (len(self.strata) > 1)
            + f" were negative binomial in proportion to the area that the gear covered. {recovery}"
        )

    @classmethod
    def examples(cls) -> dict[str, Survey]:
        rng = np.random.default_rng(1)
        hauls = pd.DataFrame(
            {"count": checking.poisson(rng, np.full(24, 20.0), 1.5), "area_m2": 85}
        )
        coves = hauls.assign(habitat=["cove", "shore"] * 12, habitat_area_ha=[20, 60] * 12)
        coves = coves.assign(marked=25, recovered=rng.binomial(25, 0.6, 24))
        return {
            "one habitat": cls(hauls),
            "strata and recovery": cls(coves),
        } | cls.examples_of_forms()


def count_histogram(observed: np.ndarray, simulated: np.ndarray, title: str) -> Panel:
    """Show how many samples had each size of catch, in classes that widen, with zeros apart."""
    starts = np.unique([0, *np.geomspace(1, max(1.5 * observed.max(), 4), _CLASSES_DRAWN).round()])
    x = [f"{a:g}" if b == a + 1 else f"{a:g}-{b - 1:g}" for a, b in pairwise(starts)]
    x.append(f"{starts[-1]:g}+")

    def tally(counts: np.ndarray) -> np.ndarray:
        at = np.searchsorted(starts, counts, side="right") - 1
        return np.stack([(at == i).sum(axis=-1) for i in range(len(starts))], axis=-1)

    marks: list[Any] = [
        Bars(x=x, y=tally(observed), label="Observed", role="muted"),
        Points(x=x, **spread(tally(simulated)), label="Simulated"),
    ]
    return Panel(marks=marks, x_label="Count", y_label="Samples", title=title)
