"""Growth from length at age, given as single fish or as means."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from trophic_bayes.biology import length_at_age
from trophic_bayes.core.charts import Panel, Points, spread
from trophic_bayes.core.errors import InputError, Problem
from trophic_bayes.core.findings import Check
from trophic_bayes.core.schema import key
from trophic_bayes.core.wording import percent
from trophic_bayes.surveys import hauls, population
from trophic_bayes.surveys.base import Arrays, Classical, Derived, Pointwise, Survey
from trophic_bayes.surveys.checking import judge, thinned_points, total
from trophic_bayes.surveys.corrections import Correctable, GearOptions
from trophic_bayes.surveys.method.age_length_key.subsample import AgedSubsample
from trophic_bayes.surveys.method.age_length_key.survey import MOST_AGES
from trophic_bayes.surveys.method.growth import layout, model
from trophic_bayes.surveys.unread_groups import scores
from trophic_bayes.tables import Column, Table, Tally
from trophic_bayes.tables.request import Request
from trophic_bayes.tables.text import words

RELEASE_LENGTH = Column(
    "release_length",
    "positive",
    unit="mm",
    aliases=["length_at_release", "length_release", "tagging_length", "length_at_tagging"],
    missing="drop",
)
_MOST_AGES = 2000
_MOST_AGES_REPORTED = 60


class Growth(Correctable):
    """Estimate a growth curve from length at age.

    Each row is one fish, or a mean with its `n` and its `se` or `sd`. A table of tagged fish has
    `release_length`, `recapture_length` and `at_large` instead. With `back_calculated`, each row
    is one annulus of a `fish`.

    Examples
    --------
    >>> Growth(pd.DataFrame({"age": [1, 2, 3, 4], "length_cm": [12, 21, 27, 31]}))
    <growth survey 'growth': 4 rows>
    """

    equations = model
    method = "growth"
    columns: ClassVar[Sequence[Column]] = (
        Column("age", "age", missing="keep", description="Age in years; blank if not aged"),
        Column("length", "positive", unit="mm", missing="drop", description="Length, or its mean"),
        Column(
            "n",
            "count",
            aliases=["count", "number", "frequency", "freq", "n_fish"],
            required=False,
            description="Fish behind each row",
        ),
        Column("se", minimum=0, unit="mm", required=False, missing="keep", description="Its SE"),
        Column("sd", minimum=0, unit="mm", required=False, missing="keep", description="Or SD"),
        hauls.COLUMN,
    )
    tally: ClassVar[Tally | None] = Tally("n", ["age", "length"])
    responses = ("length",)
    scale_free = ("mm",)
    statistic = "chi-square of the mean lengths at age"
    misfit = "Mean lengths stray from the curve. Try another `curve`, or allow a `discrepancy`."

    class Options(GearOptions):
        curve: population.Curve = key("The form of the curve.", "", "von-bertalanffy")
        discrepancy: bool = key("Let the mean length at each age depart from the curve.", "", False)
        unaged: bool = key(
            "Use the lengths of unaged fish, to undo any subsampling by length.", "", True
        )
        compare: bool = key("Also compare the forms of the curve by LOO.", "", False)
        back_calculated: bool = key(
            "Use the lengths or radii at each annulus, with a curve for each fish.", "", False
        )
        intercept: float | None = key(
            "With `back_calculated`: Fraser-Lee's length at zero radius, in mm.", "mm", None, ge=0
        )

    def arrange(self, request: Request) -> Request:
        if self.options.intercept is not None and not self.options.back_calculated:
            message = "`intercept` applies only with `back_calculated`."
            raise InputError(Problem(message, "Add one or remove the other.", self.name))
        if self.options.back_calculated:
            return layout.by_annulus(request)
        if not request.find(RELEASE_LENGTH):
            return request
        tags = next(form for form in self._forms() if RELEASE_LENGTH in form.columns)
        columns = [*tags.columns, *(c for c in request.columns if c.role == "by")]
        return replace(request, columns=columns, rules=tags.rules, tally=None)

    def read(self, table: Table) -> None:
        table = table.subset(~np.isnan(table["age"]), "not aged")
        table = table.subset(~table["age_plus"], "a plus group has no one age")
        if "n" in table:
            table = table.subset(table["n"] > 0, "no fish")
        self.table, fish = table, table.frame
        self.multimodal = self.options.curve in ("gompertz", "logistic")
        if fish["age"].nunique() < 3:
            raise self.refuse("A growth curve needs fish of at least three ages.", role="age")
        if self.options.curve == "seasonal" and not _spans_seasons(table["age"]):
            message = "A seasonal curve needs ages from three or more times of the year."
            raise self.refuse(message, "Add the part of a year since the birthday: 2.4.", "age")

        self.are_means = "se" in table or "sd" in table
        self.known_se = self.are_means and "n" not in table
        self.fish = 1.0 * table["n"] if "n" in table else np.ones(len(table))
        averaged = "n" in table and {"mean", "avg", "average"} & {*words(table.headers["length"])}
        mean, squares = self._means(table) if self.are_means or averaged else self._cells(table)
        self.clustered = bool(self.haul.any())
        self.distinct_ages, self.age_index = np.unique(self.age, return_inverse=True)
        self.observed = {"mean_length": mean, "sum_of_squares": squares}
        self.level = mean
        self.typical_length: float = float(np.average(mean, weights=self.n))
        self.longest = (self._by_age(mean) if self.clustered else mean).max()

    def beyond_correction(self) -> str:
        if self.table.frame["age"].nunique() >= MOST_AGES / 2:
            return f"That needs under {MOST_AGES // 2} different ages, so round them."
        if isinstance(self, AgedSubsample) or (self.df.any() and not self.are_means):
            return ""
        return "That needs the lengths of single fish, in place of means."

    def corrected(self, others: Sequence[Survey]) -> Survey:
        """Take the form that models ages and lengths together, since both are distorted."""
        return self.in_form(next(f for f in self._forms() if issubclass(f, AgedSubsample)))

    def _means(self, table: Table) -> tuple[np.ndarray, np.ndarray]:
        """Take each row as a cell, and give its mean length and sum of squares."""
        if self.known_se and ("se" not in table or not np.all(table["se"] > 0)):
            raise self.refuse("Without `n`, every mean needs an SE above zero.", "Add `n`.")
        self.age, self.haul, self.n = table["age"], hauls.number(table), self.fish
        se = table["se"] if "se" in table else np.full(len(table), np.nan)
        sd = table["sd"] if "sd" in table else se * np.sqrt(self.n)
        self.se = se if self.known_se else sd / np.sqrt(self.n)
        self.df = np.where(np.isnan(sd), 0, self.n - 1)
        return table["length"], np.nan_to_num(sd) ** 2 * self.df

    def _cells(self, table: Table) -> tuple[np.ndarray, np.ndarray]:
        """Gather the fish of each age and haul, and give their mean length and sum of squares."""
        ages, age = np.unique(_coarsened(table["age"]), return_inverse=True)
        cells, at = np.unique(hauls.number(table) * len(ages) + age, return_inverse=True)
        self.age, self.haul = ages[cells % len(ages)], cells // len(ages)
        self.n = np.bincount(at, self.fish)
        mean = np.bincount(at, self.fish * table["length"]) / self.n
        # One row a cell with its `n` is a table of means; several are tallies of lengths.
        self.df = self.n - 1 if len(table) > len(cells) else np.zeros(len(cells))
        return mean, np.bincount(at, self.fish * (table["length"] - mean[at]) ** 2)

    def _by_age(self, values: np.ndarray) -> np.ndarray:
        """Average the cells of each age, along the last axis."""
        from scipy.sparse import coo_array

        weights = self.n / np.bincount(self.age_index, self.n)[self.age_index]
        return values @ coo_array((weights, (np.arange(len(weights)), self.age_index)))

    def contrast(self) -> pd.DataFrame:
        age, logs = self.table["age"], np.log(self.table["length"])
        trend = np.vander(np.log1p(age - age.min()), min(4, len(self.distinct_ages)))
        root = np.sqrt(self.fish)
        residual = logs - trend @ np.linalg.lstsq(trend * root[:, None], logs * root)[0]
        return scores(
            self.table, residual, self.fish if self.df.any() and not self.are_means else None
        )

    def discrepancy(self, observed: Arrays, draws: Arrays) -> np.ndarray:
        residual, variance = observed["mean_length"] - draws["mean"], draws["error"] ** 2
        if self.clustered:
            fish = np.bincount(self.age_index, self.n)
            residual, variance = self._by_age(residual), self._by_age(variance * self.n) / fish
        return total(residual**2 / variance)

    def further_checks(self, draws: Arrays, replicates: Arrays) -> list[Check]:
        """Ask whether the means lie on one curve, which a discrepancy would otherwise hide."""
        free = len(self.age) - (5 if self.options.curve == "seasonal" else 3)
        if not self.options.discrepancy or free < 1 or self.clustered:
            return []
        from scipy.stats import chi2

        se = np.sqrt(np.median(draws["sampling_variance"], axis=0))
        best = self.least_squares(1 / se**2)
        if best is None:
            return []
        p = float(chi2.sf(best[2], free))
        gap = self.observed["mean_length"] / np.median(draws["curve"], axis=0) - 1
        worst = np.abs(gap).argmax()
        doubtful = (
            f"No one curve passes through these means: age {self.age[worst]:g} lies "
            f"{percent(abs(gap[worst]))} {'above' if gap[worst] > 0 else 'below'} it. "
            "The discrepancy allows for this, and widens the intervals."
        )
        fine = "The means lie on one curve, within their standard errors."
        return [judge(self.title, "chi-square about the best curve", p, fine, doubtful)]

    def derive(self, draws: Arrays, rng: np.random.Generator) -> list[Derived]:
        ages, first = np.unique(self.age, return_index=True)
        if len(ages) > _MOST_AGES_REPORTED:
            return []
        length = draws["mean"]
        if self.options.discrepancy and not self.clustered:
            # The departures were integrated out. Given the rest, each is normal.
            trust = 1 - draws["sampling_variance"] / draws["error"] ** 2
            centre = length + trust * (self.observed["mean_length"] - length)
            length = rng.normal(centre, np.sqrt(np.abs(trust) * draws["sampling_variance"]))
        unit, label = self.unit("mm"), "Mean length at age"
        return [Derived("length_at_age", length[:, first], unit, label, {"age": ages}, False)]

    def cautions(self, draws: Arrays) -> list[str]:
        beyond = population.extrapolation(draws, self.options.curve, self.age.max())
        # A discrepancy allows for the gear, and a set number of each age says nothing of it.
        if not self.options.discrepancy and np.ptp(np.bincount(self.age_index, self.n)):
            beyond += population.scarce_young(self.age, self.n)
        return beyond + hauls.cautions(self.table)

    def panels(self, draws: Arrays, replicates: Arrays) -> list[Panel]:
        marks: list[Any] = [population.curve_mark(draws, self.options.curve, self.age)]
        age, mean, simulated = self.age, self.observed["mean_length"], replicates["mean_length"]
        if self.clustered:
            age, mean, simulated = self.distinct_ages, self._by_age(mean), self._by_age(simulated)
        if len(self.table) > len(age):
            marks.insert(0, thinned_points(self.table.frame, "age", "length"))
        if len(age) <= _MOST_AGES_REPORTED:
            marks.append(Points(x=age, **spread(simulated), label="Simulated means"))
        if len(age) <= _MOST_AGES_REPORTED or len(self.table) == len(age):
            marks.append(Points(x=age, y=mean, label="Observed means", role="data"))
        y_label = f"Length ({self.unit('mm')})"
        return [Panel(marks=marks, x_label="Age (years)", y_label=y_label, y_limits=(0, None))]

    def least_squares(self, weights: np.ndarray) -> tuple[dict[str, float], Any, float] | None:
        """Fit the curve to the means: estimates, unscaled variances and the sum of squares."""
        from scipy.optimize import least_squares

        start = {p.name: p.prior.scipy().median() for p in self.declared if p.topic == "growth"}
        start |= model.first_guess(self)

        def residuals(values: np.ndarray) -> np.ndarray:
            curve = length_at_age(
                self.age, dict(zip(start, values, strict=True)), self.options.curve
            )
            return np.sqrt(weights) * (self.observed["mean_length"] - curve)

        with np.errstate(all="ignore"):
            found = least_squares(residuals, list(start.values()), x_scale="jac")
        if not np.isfinite(found.jac).all():
            return None
        variances = np.diag(np.linalg.pinv(found.jac.T @ found.jac, hermitian=True))
        estimates = dict(zip(start, found.x, strict=True)) if found.success else {}
        return estimates, variances, 2 * found.cost

    def classical(self) -> list[Classical]:
        found = self.least_squares(1 / self.se**2 if self.known_se else self.n)
        if found is None or not found[0]:
            return []
        estimates, variances, squares = found
        df = len(self.age) + self.df.sum() - len(estimates)
        scale = (squares + self.observed["sum_of_squares"].sum()) / df if df > 0 else np.nan
        return [
            Classical(name, "Least squares", value, np.sqrt(abs(variance) * scale), df=df)
            for (name, value), variance in zip(estimates.items(), variances, strict=True)
        ]

    def pointwise(self, draws: Arrays) -> Pointwise:
        from scipy.stats import norm

        if self.clustered:
            return model.pointwise_by_haul(self, draws)
        if self.are_means or self.options.discrepancy or not self.df.any():
            terms = norm.logpdf(self.observed["mean_length"], draws["curve"], draws["error"])
            return terms, np.ones(len(self.age))
        fish = self.table.frame.assign(age=_coarsened(self.table["age"]))
        fish = fish if "n" in fish else fish.assign(n=1)
        distinct = fish.groupby(["age", "length"], as_index=False)["n"].sum()
        if len(distinct) > 2 * _MOST_AGES:  # A fixed subsample stands for the rest.
            distinct = distinct.sample(2 * _MOST_AGES, random_state=0)
            distinct["n"] *= self.n.sum() / distinct["n"].sum()
        at = np.searchsorted(self.age, distinct["age"])
        terms = norm.logpdf(distinct["length"], draws["curve"][:, at], draws["scatter"][:, at])
        return terms, distinct["n"].to_numpy()

    def alternatives(self) -> dict[str, dict[str, Any]]:
        if not self.options.compare:
            return {}
        curves = [c for c in population.CURVE_NAMES if c != "seasonal" or _spans_seasons(self.age)]
        return {population.CURVE_NAMES[c]: {"curve": c, "compare": False} for c in curves}

    def describe(self) -> str:
        text = f"A {population.CURVE_NAMES[self.options.curve]} curve was fitted to " + (
            f"{len(self.age)} mean lengths at age, with their standard errors."
            if self.known_se
            else f"the lengths at age of {self.n.sum():,.0f} fish, with "
            "normal scatter whose log SD changes linearly with mean length."
        )
        if self.options.discrepancy:
            text += " Each age's mean could depart from the curve by a normal share of its length."
        return text + hauls.described(self.haul.max() + 1)

    @classmethod
    def examples(cls) -> dict[str, Survey]:
        rng = np.random.default_rng(1)
        age = np.repeat(np.arange(1, 9), [30, 25, 20, 15, 10, 6, 3, 2])
        season = age + rng.choice([0, 0.2, 0.4, 0.6, 0.8], len(age))
        length = rng.normal(500 * (1 - np.exp(-0.3 * (age + 0.5))), 20)
        fish = pd.DataFrame({"age": age, "length_mm": length})
        means = fish.groupby("age", as_index=False)["length_mm"].agg(
            length_mm="mean", se_mm="sem", n="size"
        )
        early = {"t0": {"between": [-1.5, 0.5]}}
        summer = {"peak": {"between": [0.1, 0.6]}}
        return {
            "von Bertalanffy": cls(fish, priors=early),
            "in hauls": cls(fish.assign(haul=np.arange(len(fish)) % 6), priors=early),
            "seasonal": cls(fish.assign(age=season), curve="seasonal", priors=early | summer),
            "Gompertz": cls(fish, curve="gompertz"),
            "logistic": cls(fish, curve="logistic"),
            "means with a discrepancy": cls(means, discrepancy=True, priors=early),
        } | cls.examples_of_forms()


def _spans_seasons(age: np.ndarray) -> bool:
    return len(np.unique(np.round(pd.unique(age) % 1, 2))) >= 3


def _coarsened(age: np.ndarray) -> np.ndarray:
    """Round ages to 1/2000 of their range if there are more distinct ones than that."""
    if len(pd.unique(age)) <= _MOST_AGES:
        return age
    step = np.ptp(age) / _MOST_AGES
    return np.round(age / step) * step
