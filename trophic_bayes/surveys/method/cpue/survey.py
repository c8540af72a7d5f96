"""An index of abundance by year, from the catch and the effort of each set."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from trophic_bayes.core.charts import Line, Panel, Points, spread
from trophic_bayes.core.errors import InputError, Serious
from trophic_bayes.core.findings import Check
from trophic_bayes.core.schema import key
from trophic_bayes.core.wording import listing, percent
from trophic_bayes.surveys import checking
from trophic_bayes.surveys.base import (
    Arrays,
    Classical,
    Derived,
    Survey,
    SurveyOptions,
    TableOption,
)
from trophic_bayes.surveys.method.cpue import model, sets
from trophic_bayes.surveys.unread_groups import never_pooled, scores, warn_of_groups
from trophic_bayes.tables import Column, Table, Tally
from trophic_bayes.tables.request import Request

_CATCH = Column(
    "catch",
    minimum=0,
    aliases=["landings", "harvest"],
    description="The fish in one set, or their weight; 0 if none",
)
_FEWEST_SETS = 3
_MOST_YEARS = 300
_OUTSIZE, _SWAY = 0.999, 0.2
_MANY_ONES = 0.1


class Cpue(Survey):
    """Estimate an index of abundance by year, free of changes in where and when sets were made.

    Each row is one set. With `sets`, each row is a fish, and sets that no fish names are zeros.

    Examples
    --------
    >>> Cpue(pd.DataFrame({"year": [2023, 2024] * 3, "catch": [4, 9, 0, 7, 2, 15], "effort": 1}))
    <cpue survey 'cpue': 6 rows>
    """

    equations = model
    method = "cpue"
    columns = (_CATCH, sets.EFFORT, *sets.KEYS)
    table_options = ("sets",)
    responses = ("catch",)
    statistic = "Freeman-Tukey statistic of the catches"
    misfit = "A few sets stand far from the rest. Check their catch and their effort."
    citations = (
        "Maunder, M. N., and A. E. Punt. 2004. Standardizing catch and effort data: a review of "
        "recent approaches. Fisheries Research 70:141-159.",
    )

    class Options(SurveyOptions):
        sets: TableOption = key("A table of every set, if the rows here are fish.", "", None)
        sets_sheet: str | None = key("Its sheet, if it is in a workbook of several.", "", None)

    def arrange(self, request: Request) -> Request:
        """Beside a table of sets, ask of the fish only which set each came from."""
        if self.options.sets is None:
            return request
        self.stated = dict(request.mapping), dict(request.where)
        columns = [replace(_CATCH, required=False), *request.columns[2:]]
        later = ["effort", *(column.role for column in sets.KEYS if not request.find(column))]
        mapping = {role: header for role, header in request.mapping.items() if role not in later}
        return replace(request, columns=columns, mapping=mapping, tally=Tally("catch", []))

    def joined(self, others: Sequence[Survey]) -> Survey:
        """Follow the biomass of the population's Schaefer model, if it has one."""
        stocks = [other for other in others if other.method == "biomass-dynamics"]
        if len(stocks) > 1:
            raise self.refuse("These sets cannot serve two Schaefer models.", "Drop one.")
        if not stocks:
            return self
        return self.changed(takes_from=[stocks[0].joined([self, *others])])

    def read(self, table: Table) -> None:
        if self.options.sets is not None:
            mapping, where = self.stated
            where = where | ({self.by: self.group} if self.by else {})
            table = sets.joined(table, self.options.sets, self.options.sets_sheet, mapping, where)
            self.further_tables = [table]
        elif self.options.sets_sheet:
            raise self.refuse("`sets_sheet` needs `sets`.", "Name the workbook with --sets.")
        elif "haul" in table and (twice := table.frame.duplicated(sets.keys(table))).any():
            fix = (
                "If the rows are fish or species, name this same file with --sets too. If they "
                f'are different sets, use --ignore "{table.headers["haul"]}".'
            )
            raise InputError(table.problem(twice.idxmax(), "haul", "This set has two rows.", fix))
        self.sets = table = sets.dated(table)
        if "year" not in table:
            raise InputError(table.absent(sets.KEYS[0]))
        self.years, self.at = np.unique(table["year"], return_inverse=True)
        catch, self.effort = table["catch"], table["effort"]
        if len(table) < _FEWEST_SETS or len(self.years) > _MOST_YEARS or not catch.any():
            message = (
                f"This needs {_FEWEST_SETS} sets, some catch, and {_MOST_YEARS} years at most."
            )
            raise self.refuse(message, "Check the columns and the rows chosen.")
        if len(self.years) == len(table):
            fix = "Give a row for each set. Yearly totals can go straight into biomass-dynamics."
            raise self.refuse("With one row a year, nothing shows how much sets differ.", fix)
        self.catch_unit = table.units.get("catch", "1")
        self.counted = self.catch_unit == "1" and not (catch % 1).any()
        amount = "fish" if self.counted else table.units.get("catch", "catch")
        self.index_unit = f"{amount}/{table.units.get('effort', 'effort')}"
        self.observed = {"catch": catch.astype(int) if self.counted else catch}
        self._read_factors(table.frame)
        if self.further_tables and table.sha256 != self.table.sha256:
            warn_of_groups(table, [self._scores()], hauls=False)

    def _read_factors(self, rows: pd.DataFrame) -> None:
        """Keep the factors that vary, and of which some level has several sets."""
        if "site" in rows and 1 < rows["site"].nunique() < len(rows.groupby(["site", "year"])):
            rows = rows.assign(**{model.SITE_YEAR: rows["site"] + " " + rows["year"].astype(str)})
        self.factors = {}
        for name in ("site", "season", "gear", model.SITE_YEAR):
            if name in rows and 1 < rows[name].nunique() < len(rows):
                level, labels = pd.factorize(rows[name], sort=True)
                self.factors[name] = level, list(labels)

    def _rates(self, catch: np.ndarray) -> np.ndarray:
        """Average the catch per effort of each year's sets, along the last axis."""
        return (catch / self.effort) @ np.eye(len(self.years))[self.at] / np.bincount(self.at)

    def _scores(self) -> pd.DataFrame:
        root = pd.Series(np.sqrt(self.observed["catch"] / self.effort))
        for level in (self.at, *(level for level, _ in self.factors.values())):
            root -= root.groupby(level).transform("mean")
        return scores(self.sets, root.to_numpy())

    def contrast(self) -> pd.DataFrame:
        return never_pooled() if self.further_tables else self._scores()

    def discrepancy(self, observed: Arrays, draws: Arrays) -> np.ndarray:
        return checking.freeman_tukey(observed["catch"], draws["expected"])

    def further_checks(self, draws: Arrays, replicates: Arrays) -> list[Check]:
        empty = (replicates["catch"] == 0).sum(axis=1)
        above = checking.tail_probability(empty, (self.observed["catch"] == 0).sum())
        doubtful = (
            "Fewer sets are empty than the catches imply. If empty sets have no row, poor years "
            "look better than they were. Add them, or give a table of every set with `sets`."
            if above > 0.5
            else "More sets are empty than the model expects. Check for gear that failed to fish."
        )
        p, fine = 2 * min(above, 1 - above), "As many sets are empty as the model expects."
        zeros = checking.judge(self.title, "number of empty sets", p, fine, doubtful)
        return [zeros, self._outsize(replicates["catch"])]

    def _outsize(self, simulated: np.ndarray) -> Check:
        """Look for catches beyond nearly all simulations that make up much of their year."""
        catch = self.observed["catch"]
        outsize = catch > np.quantile(simulated, _OUTSIZE, axis=0)
        sway = self._rates(catch * outsize) / self._rates(catch).clip(1e-300)
        year, verdict = sway.argmax(), "No year rests on a few outsize catches."
        if sway[year] > _SWAY:
            rows = listing(map(str, self.sets.frame.index[outsize & (self.at == year)][:8]))
            verdict = (
                f"{percent(sway[year])} of the catch rate of {self.years[year]} comes from the "
                f"outsize catch in row {rows} of {self.sets.source}. Check its catch and effort."
            )
        return Check(subject=self.title, verdict=verdict, passed=bool(sway[year] <= _SWAY))

    def cautions(self, draws: Arrays) -> list[str]:
        catch = self.observed["catch"]
        found: list[str] = []
        if self.counted and catch.all() and np.mean(catch == 1) > _MANY_ONES:
            message = "Many sets caught one fish and no set is empty, so the zeros seem to be lost."
            found.append(Serious(f"{message} Add them, or give a table of every set with `sets`."))
        totals = np.bincount(self.at, catch)
        if not totals.all():
            found.append(
                f"Nothing was caught in {listing(map(str, self.years[totals == 0]))}. There the "
                "data give only an upper limit, and the rest of the estimate comes from the prior."
            )
        for name in ("gear", "season"):
            if name in self.factors and not _overlap(self.at, self.factors[name][0]):
                message = (
                    f"The {name} changed with no year of overlap, so a change in the fish cannot "
                    f"be told from it. Those years compare only through the prior for `{name}_sd`."
                )
                found.append(Serious(message))
        return found

    def derive(self, draws: Arrays, rng: np.random.Generator) -> list[Derived]:
        rates, years = self._rates(draws["expected"]), {"index_year": self.years}
        label = "Catch per effort where and when the sets were made"
        return [Derived("raw_index", rates, self.index_unit, label, years, summary=False)]

    def classical(self) -> list[Classical]:
        """Give the mean catch per effort of each year's sets, with its standard error."""
        catch, n = self.observed["catch"], np.bincount(self.at)
        rates = self._rates(catch)
        squares = np.bincount(self.at, (catch / self.effort - rates[self.at]) ** 2)
        se = np.sqrt(squares / n / (n - 1).clip(1))
        name = "raw_index" if self.factors else "index"
        return [
            Classical(name, "Mean of the sets", rate, error, at=year, df=max(df, 1), tested=tested)
            for year, rate, error, df, tested in zip(
                self.years.tolist(), rates, se, n - 1, (rates > 0).tolist(), strict=True
            )
        ]

    def panels(self, draws: Arrays, replicates: Arrays) -> list[Panel]:
        seen = self._rates(self.observed["catch"])
        raw = Points(x=self.years, y=seen, label="Mean of the sets", role="data")
        index = Line(x=self.years, **spread(draws["index"]), label="Index")
        simulated = Points(
            x=self.years, **spread(self._rates(replicates["catch"])), label="Simulated"
        )
        axes: dict[str, Any] = {"x_label": "Year", "y_label": self.index_unit.capitalize()}
        return [
            Panel(marks=[index, raw], title="Standardised", y_limits=(0, None), **axes),
            Panel(marks=[simulated, raw], title="As fished", y_limits=(0, None), **axes),
        ]

    def describe(self) -> str:
        effects = listing([name.replace("_", " by ") for name in self.factors])
        return (
            f"The catches of {len(self.effort):,} sets were "
            f"{'negative binomial' if self.counted else 'zero or else gamma'} in proportion to "
            "effort, with a level for each year"
            + f", and normal effects of {effects}" * bool(effects)
            + " (Maunder and Punt 2004)."
        )

    @classmethod
    def examples(cls) -> dict[str, Survey]:
        rng = np.random.default_rng(1)
        rows = pd.DataFrame({"year": np.repeat(range(2020, 2024), 12), "site": list("abcdef") * 8})
        mean = np.tile(rng.lognormal(2, 0.5, 6), 8) * np.repeat([1, 0.7, 1.5, 1.1], 12)
        counts = rows.assign(catch=checking.poisson(rng, mean, 2.0), effort=1)
        weights = rows.assign(catch_kg=checking.delta_gamma(rng, mean / 3, 2.0, mean / 4), effort=1)
        return {"counts at sites": cls(counts), "weights": cls(weights.drop(columns="site"))}


def _overlap(year: np.ndarray, level: np.ndarray) -> bool:
    """Tell whether shared levels link every year to every other."""
    from scipy.sparse.csgraph import connected_components

    used = pd.crosstab(year, level).to_numpy()
    return bool(connected_components(used @ used.T)[0] == 1)
