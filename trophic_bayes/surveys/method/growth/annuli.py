"""Growth from lengths back-calculated at each annulus."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from trophic_bayes.core.charts import Panel, Points, spread
from trophic_bayes.core.errors import InputError, Minor, warn
from trophic_bayes.core.findings import Check
from trophic_bayes.surveys import checking, population
from trophic_bayes.surveys.base import Arrays, Classical, Derived, Pointwise, Survey
from trophic_bayes.surveys.method.growth import annuli_model
from trophic_bayes.surveys.method.growth.survey import Growth
from trophic_bayes.surveys.unread_groups import scores
from trophic_bayes.tables import Column, Rule, Table, convert

_EDGE = ["radcap", "edge", "edge_radius", "total_radius", "capture_radius", "scale_radius"]
_MOST_AGES = 150


def _identity(rows: pd.DataFrame) -> list[str]:
    """Name the columns that tell fish apart. Ids get reused, so sizes at capture count too."""
    return [*rows.filter(["by", "fish", *["length", "radius_at_capture"] * ("radius" in rows)])]


class BackCalculatedGrowth(Growth):
    """The form that growth takes with `back_calculated`."""

    equations = annuli_model
    columns = (
        Column("fish", "label", aliases=["fish_id", "id", "fish_no"], first_wins=True),
        Column("annulus", "positive", aliases=["age"], description="Age at the annulus"),
        Column("length", "positive", unit="mm", aliases=["lencap"], missing="drop"),
        Column("radius", "positive", aliases=["annulus_radius"], required=False, missing="drop"),
        Column("radius_at_capture", "positive", aliases=_EDGE, required=False, missing="drop"),
    )
    rules = (
        Rule(
            "annulus",
            lambda rows: rows.duplicated([*_identity(rows), "annulus"]),
            "Fish {fish} has annulus {annulus} twice.",
            "Give each fish its own id, and name the column of annuli with --column.",
        ),
        Rule(
            "radius",
            lambda rows: rows["radius"] > 1.001 * rows.get("radius_at_capture", np.inf),
            "This annulus lies beyond the edge, at {radius_at_capture}.",
        ),
    )
    tally = None
    statistic = "chi-square of the departures from each fish's own curve, by age"
    misfit = "Fish do not follow curves of this shape. Try another `curve`."

    @classmethod
    def suits(cls, options: Any, table: Table | None) -> bool:
        return options.back_calculated

    def read(self, table: Table) -> None:
        if self.options.curve == "seasonal" or self.options.discrepancy:
            fix = "Leave out `discrepancy` and the seasonal `curve`."
            raise self.refuse("Annuli are a year apart, and each fish has its own curve.", fix)
        self.multimodal = self.options.curve != "von-bertalanffy"
        self.fish = table.frame.groupby(_identity(table.frame)).ngroup().to_numpy()
        if extra := self.fish.max() + 1 - table.frame["fish"].nunique():
            message = f"Some ids have several sizes at capture, which makes {extra} more fish."
            warn(table.problem(None, "fish", message, "Check that `length` is that at capture."))
        self.age, self.age_index = np.unique(1.0 * table["annulus"], return_inverse=True)
        if not 3 <= len(self.age) <= _MOST_AGES or not 2 <= self.fish.max() + 1 < len(table):
            message = f"This needs two fish or more, and from 3 to {_MOST_AGES} annuli."
            raise self.refuse(message, "Give each annulus a row, with its fish's id.", "annulus")
        self.has = np.zeros((self.fish.max() + 1, len(self.age)))
        self.has[self.fish, self.age_index] = 1
        self.observed = {"length": (length := self._lengths(table))}
        self.typical_length, self.longest = float(length.mean()), self._by_age(length).max()
        in_order = pd.Series(length, [self.fish, self.age_index]).sort_index()
        if (in_order.groupby(level=0).diff().dropna() > 0).mean() < 0.8:
            fix = "Give lengths at each annulus, or radii from the centre and not increments."
            raise self.refuse("Lengths do not rise from one annulus to the next.", fix)
        self.design_effect = annuli_model.design_effect(self)

    def _lengths(self, table: Table) -> np.ndarray:
        """Apply the formula of Fraser and Lee, which with no intercept is that of Dahl and Lea."""
        intercept = convert(self.options.intercept or 0.0, "mm", self.unit("mm"))
        if "radius" not in table and not intercept:
            return 1.0 * table["length"]
        for column in self.columns[3:]:
            if column.role not in table:
                raise InputError(table.absent(column))
        if intercept >= table["length"].min():
            raise self.refuse("`intercept` is above the length of a fish.", "Give it in mm.")
        return (
            intercept + (table["length"] - intercept) * table["radius"] / table["radius_at_capture"]
        )

    def _by_age(self, values: np.ndarray) -> np.ndarray:
        return values @ (self.age_index[:, None] == np.arange(len(self.age))) / self.has.sum(axis=0)

    def beyond_correction(self) -> str:
        return "Back-calculated lengths cannot be."

    def contrast(self) -> pd.DataFrame:
        logs = np.log(self.observed["length"])
        residual = logs - self._by_age(logs)[self.age_index]
        return scores(self.table, residual, 1 / self.has.sum(axis=1)[self.fish])

    def discrepancy(self, observed: Arrays, draws: Arrays) -> np.ndarray:
        from scipy.sparse import coo_array

        curve, length = draws["length_at_age"][:, self.age_index], observed["length"]
        fish = coo_array((np.ones(len(self.fish)), (np.arange(len(self.fish)), self.fish)))
        size = ((length * curve) @ fish / (curve**2 @ fish))[:, self.fish]
        gap = self._by_age(length - size * curve) / draws["sd"][:, None]
        return gap**2 @ self.has.sum(axis=0)

    def further_checks(self, draws: Arrays, replicates: Arrays) -> list[Check]:
        return []

    def derive(self, draws: Arrays, rng: np.random.Generator) -> list[Derived]:
        return []

    def pointwise(self, draws: Arrays) -> Pointwise:
        return annuli_model.pointwise(self, draws)

    def classical(self) -> list[Classical]:
        """Give the mean at each age. Only those that all the fish reached are a fair test."""
        means = pd.Series(self.observed["length"]).groupby(self.age[self.age_index])
        return [
            Classical(
                "length_at_age",
                "Mean back-calculated length",
                own.mean(),
                own.sem(),
                at=age,
                tested=len(own) >= 0.9 * len(self.has),
                slack=0.02 * self.longest,
            )
            for age, own in means
        ]

    def cautions(self, draws: Arrays) -> list[str]:
        found = population.extrapolation(draws, self.options.curve, self.age[-1])
        gap = self._by_age(self.observed["length"]) / np.median(draws["length_at_age"], axis=0) - 1
        if gap[self.has.sum(axis=0) >= min(5, len(self.has))][-1] < -0.05:
            found.append(
                "The old fish grew slowly when young (Lee's phenomenon). This curve is that of an "
                "average fish if it lived, and lies above the lengths of the old survivors."
            )
        if "radius" in self.table and self.options.intercept is None:
            text = "Length is taken as proportional to radius. For scales, give an `intercept`."
            found.append(Minor(text))
        return found

    def panels(self, draws: Arrays, replicates: Arrays) -> list[Panel]:
        length = self.observed["length"]
        annuli = pd.DataFrame({"age": self.age[self.age_index], "length": length})
        marks: list[Any] = [
            checking.thinned_points(annuli, "age", "length"),
            population.curve_mark(draws, self.options.curve, self.age),
            Points(
                x=self.age, **spread(self._by_age(replicates["length"])), label="Simulated means"
            ),
            Points(x=self.age, y=self._by_age(length), label="Observed means", role="data"),
        ]
        y_label = f"Length ({self.unit('mm')})"
        return [Panel(marks=marks, x_label="Annulus", y_label=y_label, y_limits=(0, None))]

    def describe(self) -> str:
        formula = f" ({'Fraser-Lee' if self.options.intercept else 'Dahl-Lea'})"
        return (
            f"A {population.CURVE_NAMES[self.options.curve]} curve was fitted to the "
            f"back-calculated lengths{formula * ('radius' in self.table)} of {len(self.has):,} "
            "fish, each with its own normally distributed asymptote. As fish differed in other "
            f"ways too, every {self.design_effect:.1f} counted as one."
        )

    @classmethod
    def examples(cls) -> dict[str, Survey]:
        rng = np.random.default_rng(1)
        fish, age = np.nonzero(np.arange(1, 9) <= rng.integers(2, 9, (40, 1)))
        length = rng.normal(rng.normal(500, 40, 40)[fish] * (1 - np.exp(-0.3 * (age + 1.3))), 10)
        rows = pd.DataFrame({"fish": fish, "annulus": age + 1, "length_mm": length})
        early = {"t0": {"between": [-1.5, 0.5]}}
        return {"back-calculated": Growth(rows, back_calculated=True, priors=early)}
