"""Total mortality from the decline of catch with age."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from trophic_bayes.biology import selectivity
from trophic_bayes.core.charts import Line, Panel, Points, spread
from trophic_bayes.core.errors import InputError, Problem, warn
from trophic_bayes.core.findings import Check
from trophic_bayes.core.schema import key
from trophic_bayes.core.wording import number
from trophic_bayes.surveys import checking, hauls
from trophic_bayes.surveys.base import Arrays, Classical, Survey
from trophic_bayes.surveys.corrections import Correctable, GearOptions
from trophic_bayes.surveys.method.catch_curve import model
from trophic_bayes.surveys.unread_groups import scores
from trophic_bayes.tables import Column, Table, Tally
from trophic_bayes.tables.request import Request

_MOST_AGES = 200
_MOST_YEARS = 200
_MOST_YEARS_DRAWN = 6
# A table ends abruptly if it lacks this many fish that its decline would put at older ages.
_MISSING_OLD_FISH = 4


class CatchCurve(Correctable):
    """Estimate total mortality from catch at age, allowing for uneven year classes.

    Rows are tallies with a `catch`, or single fish. With `season`, a table of dates in place of
    ages follows one cohort's catch per haul, and gives its daily loss.

    Examples
    --------
    >>> CatchCurve(pd.DataFrame({"age": [1, 2, 3, 4, 5], "catch": [12, 90, 41, 22, 9]}), min_age=2)
    <catch-curve survey 'catch-curve': 4 rows>
    """

    equations = model
    method = "catch-curve"
    columns: ClassVar[Sequence[Column]] = (
        Column("age", "age", required=False, missing="keep", description="Age in years"),
        Column("catch", "count", required=False, description="Fish caught; omit for single fish"),
        Column("year", "count", required=False, description="Year of the sample, if several"),
        hauls.COLUMN,
    )
    tally: ClassVar[Tally | None] = Tally("catch", ["age"], counts_only=True)
    responses: ClassVar[Sequence[str]] = ("age",)
    statistic = "Freeman-Tukey statistic of catch at age"
    misfit = "Young fish may not be fully caught: raise `min_age`, or estimate `selectivity`."
    citations: ClassVar[Sequence[str]] = (
        "Chapman, D. G., and D. S. Robson. 1960. The analysis of a catch curve. "
        "Biometrics 16:354-368.",
    )

    growth: Any = None

    class Options(GearOptions):
        min_age: int | None = key(
            "First age to use. By default, the age with the largest catch.", "year", None, ge=0
        )
        max_age: int | None = key("Last age to use.", "year", None, ge=0)
        selectivity: bool = key(
            "Estimate logistic selectivity, and use the young ages too.", "", False
        )
        season: bool = key("Follow catch per haul by `date` or `day`, for daily loss.", "", False)
        fish_measured: int | None = key(
            "If the counts are rates or raised numbers: the fish really aged.", "fish", None, ge=1
        )

    def arrange(self, request: Request) -> Request:
        return request.scaled(self.options.fish_measured)

    def read(self, table: Table) -> None:
        if "age" not in table:
            problem = table.absent(self.columns[0])
            raise self.refuse(problem.message, f"{problem.fix} For catch by date, set `season`.")
        if np.isnan(table["age"]).any():
            message = "Fish with no age are left out, which is right if they were so by chance."
            fix = "If fish were chosen for ageing by length, use age-length-key with `min_age`."
            warn(table.problem(None, "age", message, fix))
        table = table.subset(~np.isnan(table["age"]), "not aged")
        if not len(table) or ("catch" in table and not table["catch"].any()):
            raise self.refuse("No aged fish were caught, so there is no decline to measure.")
        # An empty row tells nothing that the lack of a row would not, so both are read alike.
        table = table.subset(table["catch"] > 0) if "catch" in table else table
        self.all_ages: Table = vars(self).get("all_ages", table)
        self.table = table = self._chosen_ages(table)
        age, plus = np.floor(table["age"]).astype(int), table["age_plus"]
        self.fish = catch = table["catch"] if "catch" in table else np.ones(len(table), dtype=int)
        last, self.counts_older = age[plus].min() if plus.any() else age.max(), bool(plus.any())
        self.age = np.arange(age.min(), last + 1)
        year = table["year"] if "year" in table else np.zeros(len(table), dtype=int)
        self.years, row = np.unique(year, return_inverse=True)
        if len(self.age) > _MOST_AGES or len(self.years) > _MOST_YEARS:
            limits = f"{_MOST_AGES} ages or {_MOST_YEARS} years"
            raise self.refuse(f"This is past the limit of {limits}.", "Check for a typing error.")
        least = 4 if self.options.selectivity else 2
        if np.sum(self.age >= self.first_age) < least:
            fix = "Check `min_age` and `max_age`."
            raise self.refuse(f"This catch curve needs a catch, and at least {least} ages.", fix)
        counts = np.zeros((len(self.years), len(self.age)), dtype=int)
        np.add.at(counts, (row, np.minimum(age, last) - self.age[0]), catch)
        self.design_effect = hauls.composition_effect(age, catch, hauls.number(table), row)
        self.observed, self.totals = {"catch": counts}, counts.sum(axis=1)

    def _chosen_ages(self, table: Table) -> Table:
        age, first, last = np.floor(table["age"]), self.options.min_age, self.options.max_age
        if last is not None:
            too_old = (age > last) | table["age_plus"]
            table, age = table.subset(~too_old, f"may be older than {last}"), age[~too_old]
        self.peak_chosen = first is None and not self.options.selectivity
        if self.peak_chosen and len(table):
            totals = (
                pd.Series(table["catch"] if "catch" in table else 1, age).groupby(level=0).sum()
            )
            first = int(totals.iloc[: max(len(totals) - 2, 1)].idxmax())
            if self.ageing:  # That is the age read, which a reader's bias has moved.
                first += max(round(first - self.ageing.line(first)), 0)
        self.first_age = first or 0
        if not self.leans_on:  # Otherwise the young stay in, as they may be misread as older.
            table = table.subset(
                age >= self.first_age, f"younger than {first}, so not fully caught"
            )
        if not len(table):
            raise self.refuse("No ages are left.", "Check `min_age` and `max_age`.", "age")
        return table

    def corrected(self, others: Sequence[Survey]) -> Survey:
        """Take back the young fish, and find the lengths at age by which the nets chose."""
        if self.nets:
            curves = [s for s in others if any(p.name == "sd_trend" for p in s.declared)]
            growth = self.sibling([s for s in curves if s.name == curves[0].name])
            if not growth:
                message = "Nets choose fish by length, so this correction needs length at age."
                fix = "Add a growth survey, or use age-length-key with `min_age`."
                raise InputError(Problem(message, fix, self.name))
            self.growth = growth.joined([s for s in others if s is not growth])
            self.leans_on = [*self.leans_on, self.growth, *self.growth.leans_on]
        return self.changed(table=self.all_ages)

    def discrepancy(self, observed: Arrays, draws: Arrays) -> np.ndarray:
        return checking.freeman_tukey(observed["catch"], draws["share"] * self.totals[:, None])

    def further_checks(self, draws: Arrays, replicates: Arrays) -> list[Check]:
        """Test the textbook model, whose faults year classes can soak up unnoticed."""
        from scipy.optimize import minimize_scalar
        from scipy.stats import chi2

        if self.options.selectivity or self.leans_on or len(self.age) < 3 + self.counts_older:
            return []
        catch = self.observed["catch"]

        def deviance(z: float) -> float:
            share = np.exp(-z * (self.age - self.age[0]))
            share[-1] /= 1 - np.exp(-z) if self.counts_older else 1
            expected = np.outer(self.totals, share / share.sum())
            return 2 * np.sum(catch[catch > 0] * np.log(catch / expected)[catch > 0])

        best, df = minimize_scalar(deviance, bounds=(1e-6, 10)), catch.size - len(catch) - 1
        p = float(chi2.sf(best.fun / self.design_effect, df))
        usual = self.assumed("recruitment_sd") or 0.4
        found = checking.power(usual**2 * catch.sum() / self.design_effect * df / catch.size, df)
        verdict = checking.reassurance(
            "The catches fall in a straight line.", "ordinary differences among year classes", found
        )
        if p < checking.DOUBTFUL:
            verdict = (
                "Note: the catches do not fall in a straight line, as is usual. The model reads "
                "this as uneven year classes (log SD about "
                f"{number(np.median(draws['recruitment_sd']), 2)}) and widens its interval; "
                "mortality that changes with age would look the same."
            )
        statistic = "deviance from a straight catch curve"
        return [
            Check(subject=self.title, verdict=verdict, passed=True, statistic=statistic, p_value=p)
        ]

    def contrast(self) -> pd.DataFrame:
        age = self.table.frame["age"]
        year = self.table["year"] if "year" in self.table else np.zeros(len(age))
        mean = (age * self.fish).groupby(year).transform("sum") / (0 * age + self.fish).groupby(
            year
        ).transform("sum")
        return scores(self.table, (age - mean).to_numpy(), self.fish)

    def cautions(self, draws: Arrays) -> list[str]:
        catch = self.observed["catch"].sum(axis=0)[self.age >= self.first_age]
        closed = catch[: len(catch) - self.counts_older]
        if (
            not (self.options.selectivity or self.nets)
            and closed[-1] >= closed[0]
            and len(closed) > 1
        ):
            return [
                "The catch does not fall with age, so these data cannot measure mortality. "
                "The gear may favour old fish, or recruitment may have declined."
            ]
        few = [f"Only {catch.sum()} fish were aged, so Z is rough."] * int(catch.sum() < 30)
        return few + hauls.cautions(self.table)

    def classical(self) -> list[Classical]:
        from scipy.stats import linregress

        catch = self.observed["catch"].sum(axis=0)
        first = int(catch[:-1].argmax()) if self.options.selectivity else 0
        first = max(first, self.first_age - self.age[0])
        catch, older = catch[first:], self.age[first:] - self.age[first]
        n, t, found = float(catch.sum()), float(catch @ older), []
        # Fish in a plus group are known only to have lived that long.
        deaths = n - catch[-1] * self.counts_older
        cut_short = False
        if n > 2 and t > 1 and (s := t / (deaths + t - 1)) < 1:
            se = np.sqrt(s * abs(s - (t - 1) / (deaths + t - 2)))
            z = -np.log(s) - (deaths - 1) * (deaths - 2) / (deaths * (t + 1) * (deaths + t - 1))
            expected = (
                catch[0] * s**older / np.where(older == older[-1], 1 - s * self.counts_older, 1)
            )
            extra = ((catch - expected) ** 2 / expected).sum() / (len(catch) - 1)
            wider = 2 * np.sinh(z / 2) * np.sqrt(extra / deaths)
            # The formula takes it that no older fish was left out.
            cut_short = not self.counts_older and n * s ** len(catch) > max(
                _MISSING_OLD_FISH, n / 200
            )
            method = "Chapman-Robson, corrected for bias and overdispersion"
            found += [
                Classical("z", "Chapman-Robson", -np.log(s), se / s, tested=False),
                Classical("z", method, z, wider, df=len(catch) - 1, tested=not cut_short),
                Classical("survival", "Chapman-Robson", s, se, tested=False),
            ]
        usable = (catch > 0) & ((older < older[-1]) | (not self.counts_older))
        if usable.sum() > 2:
            line = linregress(older[usable], np.log(catch[usable]))
            how: dict[str, Any] = {"df": usable.sum() - 2, "tested": cut_short}
            found.append(Classical("z", "Regression of log catch", -line.slope, line.stderr, **how))
        return found

    def panels(self, draws: Arrays, replicates: Arrays) -> list[Panel]:
        trend = draws["share"].mean(axis=1) if self.leans_on else np.exp(draws["decline"])
        trend /= trend.sum(axis=1, keepdims=True)
        panels = []
        for i, year in list(enumerate(self.years))[-_MOST_YEARS_DRAWN:]:
            simulated = spread(replicates["catch"][:, i] + 1)
            marks: list[Any] = [
                Line(
                    x=self.age,
                    y=np.median(trend, axis=0) * self.totals[i] + 1,
                    label="Fitted" if self.leans_on else "Even year classes",
                ),
                Points(x=self.age, **simulated, label="Simulated"),
                Points(x=self.age, y=self.observed["catch"][i] + 1, label="Observed", role="data"),
            ]
            x_label = "Age (years)" + (f"; {self.age[-1]} includes all older" * self.counts_older)
            title = str(year) if "year" in self.table else ""
            panels.append(
                Panel(marks=marks, x_label=x_label, y_label="Catch + 1", title=title, y_log=True)
            )
        return panels

    def ages(self) -> tuple[int, np.ndarray] | None:
        return int(self.years[-1]), self.age[self.age >= self.first_age]

    def describe(self) -> str:
        several = len(self.years) > 1
        return (
            f"The ages of {self.totals.sum():,} fish, from age {max(self.age[0], self.first_age)}"
            + (" (that of the largest catch)" if self.peak_chosen else "")
            + (f" in {len(self.years)} years, were Dirichlet-" if several else ", were ")
            + "multinomial about an exponential decline, with lognormal year-class strengths"
            + (" and logistic selectivity." if self.options.selectivity else ".")
            + hauls.described(hauls.number(self.table).max() + 1, self.design_effect)
            + self.corrections()
            + " The estimator of Chapman and Robson (1960) is given for comparison."
        )

    @classmethod
    def examples(cls) -> dict[str, Survey]:
        rng, age = np.random.default_rng(1), np.arange(1, 10)
        one = pd.DataFrame({"age": age, "catch": rng.poisson(300 * np.exp(-0.5 * age))})
        years = pd.concat([one.assign(year=year) for year in (2001, 2002, 2003)], ignore_index=True)
        young = one.assign(catch=rng.poisson(900 * np.exp(-0.5 * age) * selectivity(age, 2.5, 1.5)))
        return {
            "one year": cls(one, min_age=1),
            "several years": cls(years, min_age=1),
            "selectivity": cls(young, selectivity=True),
        } | cls.examples_of_forms()
