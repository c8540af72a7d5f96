"""Biomass and sustainable yield from a history of catches and an index of abundance."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from trophic_bayes.core.charts import Bars, Line, Panel, Points, ReferenceLine, spread
from trophic_bayes.core.errors import InputError, Serious, warn
from trophic_bayes.core.findings import Check
from trophic_bayes.core.schema import key
from trophic_bayes.core.wording import listing
from trophic_bayes.surveys import checking
from trophic_bayes.surveys.base import (
    Arrays,
    Classical,
    Derived,
    Survey,
    SurveyOptions,
    TableOption,
)
from trophic_bayes.surveys.method.biomass_dynamics import indices, model
from trophic_bayes.surveys.method.cpue.model import plain_index
from trophic_bayes.tables import Column, Table, convert, read_table
from trophic_bayes.tables.request import Request

_FEWEST_YEARS = 5
_MOST_YEARS = 300
_LEAST_CONTRAST = 2
_END_YEARS = 3
_MOST_INDICES = 30
_ONE_CATCH = "Give one total for each year, or choose rows with `--where`."


class BiomassDynamics(Survey):
    """Estimate biomass and maximum sustainable yield with a state-space Schaefer model.

    Each row is one year's catch, with an index of the biomass at its start if there is one.
    Several indices may stand side by side, here or in a table of their own.

    Examples
    --------
    >>> history = {"year": range(2001, 2007), "catch_t": 40, "cpue": [9, 8, 8, 6, 5, 5]}
    >>> BiomassDynamics(pd.DataFrame(history))
    <biomass-dynamics survey 'biomass-dynamics': 6 rows>
    """

    equations = model
    method = "biomass-dynamics"
    columns = (
        indices.YEAR,
        Column(
            "catch",
            minimum=0,
            aliases=["landings", "harvest", "yield", "land", "removals"],
            missing="keep",
            description="All removals, in the unit that the answers will have",
        ),
        indices.INDEX,
    )
    listed = ("catch",)
    table_options = ("index",)
    responses = ("index",)
    statistic = "chi-square of the log index"
    misfit = "Catchability may have changed over the years."
    citations = (
        "Meyer, R., and R. B. Millar. 1999. BUGS in Bayesian stock assessments. Canadian Journal "
        "of Fisheries and Aquatic Sciences 56:1078-1087.",
    )

    nets: Sequence[Any] = ()
    """The `cpue` surveys that are indices of this stock."""
    lacking: InputError | None = None
    """What to raise if no other survey supplies an index."""

    class Options(SurveyOptions):
        index: TableOption = key(
            "A table of `year` and indices, if apart from the catch.", "", None
        )
        creel: bool = key(
            "Add the harvest of the population's creel survey to the catch.", "", False
        )

    def arrange(self, request: Request) -> Request:
        """Leave the indices for `read`, which finds them here or in a table of their own."""
        self.stated_index = request.mapping.get("index")
        later = ("index", "catch") if self.listed_headers else ("index",)
        columns = [column for column in request.columns if column.role not in later]
        mapping = {role: header for role, header in request.mapping.items() if role != "index"}
        return replace(request, columns=columns, mapping=mapping)

    def joined(self, others: Sequence[Survey]) -> Survey:
        """Take each `cpue` survey as an index and, if asked, each creel survey as a catch."""
        creels = [o for o in others if o.method == "creel" and o.has_harvest]  # type: ignore[attr-defined]
        if self.options.creel and not creels:
            message = "There is no creel survey of this population with a harvest."
            raise self.refuse(message, "Add one with a `kept` column, or leave out `creel`.")
        nets, creels = [o for o in others if o.method == "cpue"], creels * self.options.creel
        sources = nets + creels
        if any(other.group != self.group for other in sources):
            raise self.refuse("Its other surveys are not grouped alike.", "Give all the same `by`.")
        found = self
        if sources:
            probe = copy.copy(self)
            probe.nets, probe.takes_from = nets, creels
            found = object.__new__(probe.choose_form(self.catches))  # type: ignore[assignment]
            vars(found).update(vars(probe), table=self.catches)
            found = found.changed()
        if found.lacking:
            raise found.lacking
        return found

    def choose_form(self, table: Table | None) -> type[Survey]:
        several = (
            table is not None and self._points(self._with_fleets(table))[0]["series"].nunique() > 1
        )
        return self._forms()[0] if several else type(self)

    def _with_fleets(self, table: Table) -> Table:
        """Add up the catches of the columns that the user has listed."""
        if not self.listed_headers:
            return table
        mapping = {f"catch_{i}": header for i, header in enumerate(self.listed_headers, 1)}
        columns = [replace(self.columns[1], role=role) for role in mapping]
        fleets = read_table(table, columns, mapping=mapping)
        units = {fleets.units.get(role, "1") for role in mapping}
        if len(units) > 1:
            raise self.refuse("The catches are in different units.", "Give them all in one.")
        return replace(
            table,
            frame=table.frame.assign(catch=fleets.frame.sum(axis=1, min_count=1)),
            headers={**fleets.headers, **table.headers},
            units={**table.units, "catch": units.pop()},
            taken=tuple(fleets.headers.values()),
        )

    def _points(self, table: Table) -> tuple[pd.DataFrame, Table]:
        """List the points of the tables' indices, and the plain rates of the `cpue` surveys."""
        source, how, self.lacking = table, {}, None
        if self.options.index is not None:
            where = {self.by: self.group} if self.by and self.group else {}
            source, how = self.options.index, {"where": where, "missing": self.missing}
        rates = [plain_index(own).assign(series=own.name) for own in self.nets]
        try:
            points, own = indices.read_indices(source, self.stated_index, table, **how)
        except indices.NoIndex as error:  # A level index stands in until surveys are joined.
            self.lacking, own = None if rates else error, table
            points = table.frame[["year"]].drop_duplicates().assign(series="", value=1.0)
            points = points.head(0) if rates else points
        return pd.concat([points, *rates]), own

    def read(self, table: Table) -> None:
        self.catches = table
        table = self._with_fleets(table)
        points, own = self._points(table)
        if own is table:
            self.table = table
        elif self.options.index is None:
            # The frame is what tells one fit from another, so it has to hold the indices too.
            found = own.frame.drop(columns="year").add_prefix("index ")
            frame = table.frame.assign(**found, index=found.iloc[:, -1])
            self.table = replace(table, frame=frame, taken=(*table.taken, *own.headers.values()))
        else:
            self.table, self.further_tables = table, [own]
        self._read_catches(table)
        if (twice := points.duplicated(["series", "year"])).any():
            message, fix = (
                "There is already a row for this year.",
                "If the rows are of several indices, name them in a `series` column.",
            )
            raise InputError(own.problem(twice.idxmax(), "year", message, fix))
        for net in self.nets:
            if len(beyond := np.setdiff1d(net.years, self.year)):
                fix = f"Give that year's catch, or leave it out of {net.name} with `where`."
                raise self.refuse(f"{net.name} has sets in {beyond[0]}, which has no catch.", fix)
        if not (within := points["year"].isin(self.year)).all():
            years = listing([str(year) for year in np.unique(points["year"][~within])[:8]])
            warn(own.problem(None, None, f"The index of {years} is left out: there is no catch."))
        series, names = pd.factorize(points["series"][within])
        points = points[within].assign(series=series).sort_values(["series", "year"])
        self.names, self.series = list(names), points["series"].to_numpy()
        self.at = np.searchsorted(self.year, points["year"])
        self.indexed = np.isin(self.year, points["year"])
        self.netted = [self.names.index(own.name) for own in self.nets]
        self.noise = points.get("noise", 0 * points["year"]).fillna(0).to_numpy()
        if self.indexed.sum() < _FEWEST_YEARS or len(self.year) > _MOST_YEARS:
            raise self.refuse(
                f"This needs an index in {_FEWEST_YEARS} years, and {_MOST_YEARS} years at most."
            )
        if len(names) > _MOST_INDICES or (len(names) > 1) == (self.equations is model):
            raise self.refuse(f"This needs from 2 to {_MOST_INDICES} indices in each group.")
        logs = np.log(points["value"].to_numpy(float))
        offsets = indices.offsets(logs, self.series, self.at)
        self.scale, self.observed = np.exp(offsets), {"log_index": logs - offsets[self.series]}

    def _read_catches(self, table: Table) -> None:
        """Take each year's catch. Rows that only hold an index may leave it blank, or repeat it."""
        rows = table.frame.dropna(subset="catch").drop_duplicates(["year", "catch"])
        rows = rows.sort_values("year")
        fix = "Give every year's catch: 0 if there was none. The index may be blank."
        for broken, message, how in (
            (
                rows["year"].duplicated(),
                "There is already a row with this year's catch.",
                _ONE_CATCH,
            ),
            (rows["year"].diff() > 1, "The catch of the year before is missing.", fix),
        ):
            if broken.any():
                raise InputError(table.problem(broken.idxmax(), "year", message, how))
        self.year, self.catch = rows["year"].to_numpy(), rows["catch"].to_numpy(float)
        self.mass = table.units.get("catch", "1")
        self.creels = [self._harvest(creel) for creel in self.takes_from]
        self.catch = self.catch + sum(own.places @ own.plain for own in self.creels)
        if not self.catch[:-1].any():
            if self.creels or not self.options.creel:
                raise self.refuse("With no catch, nothing sets the scale of biomass.", role="catch")
            self.catch = self.catch + 1  # This too stands in until surveys are joined.

    def _harvest(self, creel: Any) -> model.CreelHarvest:
        """Place a creel survey's harvest among the years, in the unit of the catch."""
        grams = creel.options.mean_weight_g
        if (self.mass == "1") == bool(grams):
            fix = "Give a unit, as in `catch_kg`, and the creel a `mean_weight_g`; or give neither."
            raise self.refuse("The catch and the creel's harvest are in different units.", fix)
        each = convert(grams, "g", self.mass) if grams else 1.0
        plain = np.array([c.estimate for c in creel.classical() if c.name == "harvest"])
        return model.CreelHarvest(creel, plain, each * (self.year[:, None] == creel.years))

    def _ends(self, values: np.ndarray) -> np.ndarray:
        """Give the mean of the points of the last years, less that of the first."""
        years = np.unique(self.at)
        first, last = self.at <= years[_END_YEARS - 1], self.at >= years[-_END_YEARS]
        return values[..., last].mean(axis=-1) - values[..., first].mean(axis=-1)

    def discrepancy(self, observed: Arrays, draws: Arrays) -> np.ndarray:
        error = observed["log_index"] - draws["fitted"]
        return checking.total((error / draws["index_sd"][:, None]) ** 2)

    def further_checks(self, draws: Arrays, replicates: Arrays) -> list[Check]:
        def runs(log_index: np.ndarray) -> np.ndarray:
            error = log_index - draws["fitted"]
            return (error[:, 1:] * error[:, :-1]).sum(axis=1) / (error**2).sum(axis=1)

        p = checking.tail_probability(
            runs(replicates["log_index"]), runs(self.observed["log_index"])
        )
        fine = "The index scatters at random about the fitted biomass."
        doubtful = f"The index runs above and below the fit for years on end. {self.misfit}"
        return [checking.judge(self.title, "autocorrelation of the residuals", p, fine, doubtful)]

    def cautions(self, draws: Arrays) -> list[str]:
        found = self._weak_history(draws)
        if self.mass != "1" and any(own.counted for own in self.nets):
            found.append("An index of numbers stands for biomass, as if mean weight never changed.")
        if self.options.creel and not self.catch.all():
            years = listing(map(str, self.year[self.catch == 0][:8]))
            found.append(
                Serious(f"No harvest is counted in {years}. Write a catch for such years.")
            )
        return found

    def _weak_history(self, draws: Arrays) -> list[str]:
        stock = np.median(draws["stock"], axis=0)
        if stock.max() / stock.min() < _LEAST_CONTRAST:
            return [
                "Biomass has changed less than twofold, so the data say little of how the stock "
                "responds to fishing. K and MSY lean on their priors."
            ]
        if stock[-1] < 1.1 * stock.min():
            return [
                "The stock has fallen and not recovered, so the data cannot tell a large slow "
                "stock from a small fast one. MSY is better known than r or K."
            ]
        return []

    def classical(self) -> list[Classical]:
        """Fit a path with no process error to the log index, by least squares."""
        from scipy.optimize import least_squares

        stated = {name: quantity.value for (_, name), quantity in self.priors.items()}

        def residuals(logs: np.ndarray) -> np.ndarray:
            r, capacity, initial = np.exp(logs)
            path = [stated.get("initial") or initial]
            for catch in self.catch[:-1]:
                path.append(model.schaefer(path[-1], r, catch / capacity))
            error = self.observed["log_index"] - np.log(path)[self.at]
            return error - (np.bincount(self.series, error) / np.bincount(self.series))[self.series]

        most = self.catch.max()
        bounds = np.log([0.01, most, 0.05]), np.log([2, 1000 * most, 1.5])
        starts = (np.log([r, times * most, 0.8]) for r, times in ((0.3, 15), (0.1, 40), (0.6, 8)))
        best = min(
            (least_squares(residuals, x, bounds=bounds) for x in starts), key=lambda f: f.cost
        )
        ratio = np.exp(self._ends(self.observed["log_index"]))
        change = [Classical("index_change", "Ratio of geometric means", float(ratio))]
        if best.active_mask[:2].any():
            return change
        r, capacity, _ = np.exp(best.x)
        found = {"r": r, "capacity": capacity, "msy": r * capacity / 4}
        method = "Least squares, no process error"
        return change + [Classical(n, method, x, tested=n == "msy") for n, x in found.items()]

    def derive(self, draws: Arrays, rng: np.random.Generator) -> list[Derived]:
        change, label = np.exp(self._ends(draws["fitted"])), "Last years' biomass over the first's"
        return [Derived("index_change", change, "1", label, summary=False)]

    def panels(self, draws: Arrays, replicates: Arrays) -> list[Panel]:
        unit, panels = f" ({self.mass})" * (self.mass != "1"), []
        for i, name in enumerate(self.names):
            own = self.series == i
            years = self.year[self.at[own]]
            seen, simulated = (
                self.scale[i] * np.exp(a["log_index"][..., own])
                for a in (self.observed, replicates)
            )
            index: list[Any] = [
                Line(x=years, **spread(simulated), label="Simulated"),
                Points(x=years, y=seen, label="Observed", role="data"),
            ]
            panels.append(
                Panel(marks=index, x_label="Year", y_label="Index", y_log=True, title=name)
            )
        stock: list[Any] = [
            Bars(x=self.year, y=self.catch, label="Catch", role="muted"),
            Line(x=self.year, **spread(draws["stock"]), label="Biomass"),
            ReferenceLine(y=float(np.median(draws["b_msy"])), label="Biomass at MSY"),
        ]
        return [*panels, Panel(marks=stock, x_label="Year", y_label=f"Biomass and catch{unit}")]

    def describe(self) -> str:
        return (
            f"Biomass from {self.year[0]} to {self.year[-1]} followed a Schaefer model with "
            f"lognormal process error, and the index in {self.indexed.sum()} years was lognormal "
            "about a constant share of it (Meyer and Millar 1999)."
        ) + self._described_sources()

    def _described_sources(self) -> str:
        names = listing([survey.name for survey in (*self.nets, *self.takes_from)])
        return f" It was fitted jointly with {names}." * bool(names)

    @classmethod
    def examples(cls) -> dict[str, Survey]:
        history, priors = example_history()
        return {"Schaefer": cls(history, priors=priors)} | cls.examples_of_forms()


def example_history() -> tuple[pd.DataFrame, dict[str, Any]]:
    """Simulate a fishery that falls and recovers, and give priors that suit it."""
    rng = np.random.default_rng(1)
    catch, share = np.interp(range(24), [0, 9, 13, 23], [30, 140, 50, 40]), [1.0]
    for taken in catch[:-1] / 1000:
        share.append(model.schaefer(share[-1], 0.35, taken) * rng.lognormal(0, 0.05))
    index = 8 * np.array(share) * rng.lognormal(0, 0.12, 24)
    history = pd.DataFrame({"year": range(2000, 2024), "catch_t": catch, "cpue": index})
    priors = {"capacity": {"between": [1100, 3000]}, "r": {"between": [0.25, 0.6]}}
    return history, priors
