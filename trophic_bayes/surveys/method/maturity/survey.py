"""The length or age at which fish mature."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from trophic_bayes.biology import selectivity as ogive
from trophic_bayes.core.charts import Line, Panel, Points, spread
from trophic_bayes.core.errors import Serious
from trophic_bayes.core.schema import key
from trophic_bayes.surveys import checking, hauls
from trophic_bayes.surveys.base import Arrays, Classical, Survey, SurveyOptions
from trophic_bayes.surveys.method.maturity import model, stages
from trophic_bayes.surveys.unread_groups import scores
from trophic_bayes.tables import Column, Table, Tally
from trophic_bayes.tables.request import Request

_MOST_SIZES, _CLASSES, _FEW = 300, 15, 10


class Maturity(Survey):
    """Estimate the length or age at which half the fish are mature.

    Each row is a fish with its stage, or a `count` of them, or the number `mature` of `examined`.

    Examples
    --------
    >>> fish = pd.DataFrame({"age": [1, 2, 2, 3], "stage": ["I", "II", "IV", "V"]})
    >>> Maturity(fish, mature_stages="IV,V", immature_stages="I,II")
    <maturity survey 'maturity': 4 rows>
    """

    equations = model
    method = "maturity"
    columns = (
        Column("length", "positive", unit="mm", missing="drop", description="Length"),
        Column("age", "age", missing="drop", description="Or age in years"),
        Column(
            "mature",
            "label",
            aliases=["maturity", "maturity_stage", "mat", "n_mature", "stage", "gonad_stage"],
            missing="drop",
            first_wins=True,
            description="Yes or no, or a stage",
        ),
        Column("count", "count", required=False, description="Fish in the row"),
        Column(
            "examined",
            "count",
            aliases=["n_examined", "n_total"],
            required=False,
            description="Or fish examined, where `mature` is a count",
        ),
        hauls.COLUMN,
    )
    tally = Tally("count", ["length", "age"])
    responses = ("mature",)
    scale_free = ("mm",)
    statistic = "deviance of the share mature, by class"
    misfit = "Resting adults may have been staged as immature, or the sexes may differ: try `by`."

    class Options(SurveyOptions):
        against: Literal["length", "age"] | None = key(
            "What the ogive runs along. By default length, if the table has it.", "", None
        )
        mature_stages: str | None = key("Stages that count as mature, with commas.", "", None)
        immature_stages: str | None = key("Stages that count as immature, likewise.", "", None)

    def arrange(self, request: Request) -> Request:
        by_age = not request.find(self.columns[0]) or "age" in request.mapping
        self.against = self.options.against or (
            "age" if by_age and request.find(self.columns[1]) else "length"
        )
        unused = {"age": "length", "length": "age"}[self.against]
        columns = [column for column in request.columns if column.role != unused]
        tally = None if request.find(self.columns[4]) else request.tally
        return replace(request, columns=columns, tally=tally)

    def read(self, table: Table) -> None:
        codes = self.options.mature_stages, self.options.immature_stages
        table, mature, self.fish = stages.staged(table, *codes)
        self.table = table
        size = table[self.against].astype(float)
        if not 0 < mature.sum() < self.fish.sum() or not np.ptp(size[self.fish > 0]):
            message = f"An ogive needs mature and immature fish, of more than one {self.against}."
            raise self.refuse(message, "Check the stages, or add more fish.", "mature")
        self.size_unit = self.unit("mm") if self.against == "length" else "year"
        step = np.ptp(size) / _MOST_SIZES * (len(pd.unique(size)) > _MOST_SIZES)
        self.size, at = np.unique(
            (size / step).round() * step if step else size, return_inverse=True
        )
        self.examined = np.bincount(at, self.fish).astype(int)
        self.observed = {"mature": np.bincount(at, mature).astype(int)}
        self.plain = self._logistic_regression()
        self.residual = mature / self.fish.clip(1) - self.plain[2][at]
        residual = np.r_[1 - self.plain[2][at], -self.plain[2][at]]
        self.design_effect = hauls.design_effect(
            residual, np.r_[mature, self.fish - mature], np.tile(hauls.number(table), 2)
        )
        # Classes for the check and the figure, as (sizes, classes).
        own = np.arange(len(self.size))
        if len(own) > _CLASSES:
            own = np.digitize(self.size, np.histogram_bin_edges(self.size, _CLASSES)[1:-1])
        self.classes = 1.0 * (own[:, None] == np.unique(own[self.examined > 0]))

    def _logistic_regression(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Give the intercept and slope, their covariance, and the fitted shares."""
        from scipy.special import expit

        x, best = np.vander(self.size, 2, increasing=True), np.zeros(2)
        for _ in range(25):
            share = expit(x @ best)
            covariance = np.linalg.pinv(x.T * (self.examined * share * (1 - share)) @ x)
            best += covariance @ x.T @ (self.observed["mature"] - self.examined * share)
        return best, covariance, share

    def _overlap(self) -> bool:
        """Tell whether any immature fish is larger than a mature one."""
        mature = self.observed["mature"]
        return bool(self.size[mature < self.examined].max() > self.size[mature > 0].min())

    def contrast(self) -> pd.DataFrame:
        return scores(self.table, self.residual, self.fish)

    def discrepancy(self, observed: Arrays, draws: Arrays) -> np.ndarray:
        from scipy.special import rel_entr

        fish, mature = self.examined @ self.classes, observed["mature"] @ self.classes
        expected = (draws["chance"].clip(1e-12, 1 - 1e-12) * self.examined) @ self.classes
        return 2 * checking.total(
            rel_entr(mature, expected) + rel_entr(fish - mature, fish - expected)
        )

    def classical(self) -> list[Classical]:
        (intercept, slope), covariance, _ = self.plain
        found = []
        for percent, odds in ((50, 0), (95, np.log(19))) if self._overlap() else ():
            size = (odds - intercept) / slope
            se = np.sqrt([1, size] @ covariance @ [1, size] * self.design_effect) / abs(slope)
            found.append(Classical(f"{self.against}_{percent}", "Logistic regression", size, se))
        return found

    def cautions(self, draws: Arrays) -> list[str]:
        mature, middle = self.observed["mature"].sum(), np.median(draws[f"{self.against}_50"])
        found = hauls.cautions(self.table)
        if self.plain[0][1] <= 0:
            found.append(Serious(f"Maturity does not rise with {self.against}. Check the stages."))
        elif not self.size[0] <= middle <= self.size[-1]:
            found.append("Half are mature outside the range sampled, so that is an extrapolation.")
        if not self._overlap():
            found.append(
                "Mature and immature fish do not overlap, so the slope rests on its prior."
            )
        if (fewer := min(mature, self.examined.sum() - mature)) < _FEW:
            found.append(f"Only {fewer} fish were {'im' * int(fewer < mature)}mature.")
        return found

    def panels(self, draws: Arrays, replicates: Arrays) -> list[Panel]:
        fish, grid = self.examined @ self.classes, np.linspace(self.size[0], self.size[-1], 100)
        x = (self.size * self.examined) @ self.classes / fish
        curve = ogive(grid, *(draws[k][:, None] for k in (f"{self.against}_50", "maturity_spread")))
        marks: list[Any] = [
            Line(x=grid, **spread(curve), label="Ogive"),
            Points(x=x, **spread(replicates["mature"] @ self.classes / fish), label="Simulated"),
            Points(
                x=x, y=self.observed["mature"] @ self.classes / fish, label="Observed", role="data"
            ),
        ]
        x_label = f"{self.against.capitalize()} ({self.size_unit.replace('year', 'years')})"
        return [Panel(marks=marks, x_label=x_label, y_label="Share mature")]

    def describe(self) -> str:
        return (
            f"Of {self.examined.sum():,} fish, {self.observed['mature'].sum():,} were mature, with "
            f"a chance that was logistic in {self.against}."
        ) + hauls.described(hauls.number(self.table).max() + 1, self.design_effect)

    @classmethod
    def examples(cls) -> dict[str, Survey]:
        rng = np.random.default_rng(1)
        age = rng.integers(1, 8, 200)
        length = (500 * (1 - np.exp(-0.3 * age)) * rng.normal(1, 0.1, 200)).round()
        mature = rng.random(200) < ogive(length, 300, 70)
        fish = pd.DataFrame({"length_mm": length, "age": age, "mature": 1 * mature})
        return {"by length": cls(fish), "by age": cls(fish, against="age")}
