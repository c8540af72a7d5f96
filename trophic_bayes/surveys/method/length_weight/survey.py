"""Weight, or fecundity, as a power of length."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pydantic import FiniteFloat

from trophic_bayes.biology import weight_at_length
from trophic_bayes.core.charts import Line, Panel, Points, ReferenceLine, spread
from trophic_bayes.core.errors import Serious, warn
from trophic_bayes.core.schema import key
from trophic_bayes.core.wording import number
from trophic_bayes.surveys import hauls
from trophic_bayes.surveys.base import Arrays, Classical, Derived, Pointwise, Survey, SurveyOptions
from trophic_bayes.surveys.checking import thinned_points, total
from trophic_bayes.surveys.method.length_weight import model
from trophic_bayes.surveys.unread_groups import scores
from trophic_bayes.tables import Column, Table, Tally, convert, warn_of_typos
from trophic_bayes.tables.request import Request
from trophic_bayes.tables.tallies import fish_in_rows

_CLASSES = 12
_USUAL_DEPARTURE = 0.6
_MOST_FISH_POINTWISE = 5000


class LengthWeight(Survey):
    """Estimate W = a * L**b from single fish, and their condition.

    With an `eggs` column in place of `weight`, it estimates fecundity.

    Examples
    --------
    >>> LengthWeight(pd.DataFrame({"length_mm": [80, 120, 200], "weight_g": [5, 18, 85]}))
    <length-weight survey 'length-weight': 3 rows>
    """

    equations = model
    method = "length-weight"
    columns = (
        Column("length", "positive", unit="mm", missing="drop", description="Length of one fish"),
        Column(
            "weight", "positive", unit="g", required=False, missing="keep", description="Its weight"
        ),
        Column(
            "eggs",
            "positive",
            aliases=["fecundity", "egg_count", "number_of_eggs"],
            required=False,
            missing="keep",
            description="Or its number of eggs",
        ),
        Column(
            "count",
            "count",
            required=False,
            missing="keep",
            description="Fish in the row, if not one",
        ),
        hauls.COLUMN,
    )
    tally = Tally("count", ["length", "weight", "eggs"])
    responses = ("weight", "eggs")
    scale_free = ("mm", "g")
    statistic = "chi-square of mean log residuals by length class"
    misfit = "One power law does not hold at all lengths. Fit life stages or seasons with `by`."

    class Options(SurveyOptions):
        fecundity: bool = key("Fit `eggs` where the table has weights too.", "", False)
        standard_weight: tuple[FiniteFloat, FiniteFloat] | None = key(
            "Intercept and slope of log10 standard weight (g) on log10 length (mm), for "
            "relative weight.",
            "log10 g, log10 mm",
            None,
        )

    def arrange(self, request: Request) -> Request:
        """Require the response, so that its lack is reported with any other."""
        has_eggs = "eggs" in request.mapping or request.find(self.columns[2])
        role = "eggs" if self.options.fecundity else None if has_eggs else "weight"
        columns = [replace(c, required=True) if c.role == role else c for c in request.columns]
        return replace(request, columns=columns)

    def read(self, table: Table) -> None:
        self.role = "eggs" if self.options.fecundity or "weight" not in table else "weight"
        if self.role == "eggs" and self.options.standard_weight:
            raise self.refuse("`standard_weight` does not apply to fecundity.", "Remove it.")
        table = table.subset(~np.isnan(table[self.role]), f"no {self.role}")
        self.table = table = table.subset(fish_in_rows(table) > 0, "no fish")
        self.fish = fish = 1.0 * fish_in_rows(table)
        if fish.sum() < 3 or np.ptp(table["length"]) == 0:
            raise self.refuse("A power law needs at least three fish, of two or more lengths.")
        warn_of_typos(table, self.role, against="length")

        # On the log scale the fish count only through these sums, however many there are.
        x, y = np.log(table["length"]), np.log(table[self.role])
        limits = np.linspace(x.min(), x.max(), _CLASSES + 1)[1:-1]
        cells, at = np.unique(
            hauls.number(table) * _CLASSES + np.searchsorted(limits, x), return_inverse=True
        )
        self.haul, self.length_class = (
            cells // _CLASSES,
            np.unique(cells % _CLASSES, return_inverse=True)[1],
        )
        self.n = np.bincount(at, fish)
        self.x, mean = np.bincount(at, fish * x) / self.n, np.bincount(at, fish * y) / self.n
        dx, dy = np.sqrt(fish) * (x - self.x[at]), np.sqrt(fish) * (y - mean[at])
        self.x_within = float(np.sqrt(dx @ dx)) if np.abs(dx).max() > 1e-9 else 0.0
        along = dx @ dy / self.x_within if self.x_within else 0.0
        self.df = fish.sum() - len(self.n) - bool(self.x_within)
        self.observed = {
            "mean_log": mean,
            "trend_within_classes": np.array([along]),
            "sum_of_squares": np.array([max(dy @ dy - along**2, 0.0)]),
        }
        self.centre = float(np.average(x, weights=fish))
        if self.role == "weight" and len(table) >= _CLASSES:
            (_, b), (_, se), _ = self._least_squares()
            if abs(b - 3) - 2 * se > _USUAL_DEPARTURE:
                message = (
                    f"Weight rises as length to the power {b:.1f}, and in fish that is near 3."
                )
                fix = "Look for mixed units or species, and for weights of several fish together."
                warn(Serious(table.problem(None, "weight", message, fix)))

    @property
    def y_unit(self) -> str:
        """The unit of the response."""
        return self.unit("g") if self.role == "weight" else "eggs"

    def discrepancy(self, observed: Arrays, draws: Arrays) -> np.ndarray:
        residual = self._by_class(observed["mean_log"] - draws["line"])
        return total(np.bincount(self.length_class, self.n) * residual**2) / draws["sd"] ** 2

    def _by_class(self, values: np.ndarray) -> np.ndarray:
        """Average the cells of each length class over the hauls."""
        weights = np.eye(self.length_class.max() + 1)[self.length_class] * self.n[:, None]
        return values @ (weights / weights.sum(axis=0))

    def cautions(self, draws: Arrays) -> list[str]:
        return hauls.cautions(self.table)

    def _least_squares(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Regress the logs: the intercept and slope, their SEs, and each row's residual."""
        x, y = np.log(self.table["length"]), np.log(self.table[self.role])
        design = np.column_stack([np.ones(len(x)), x])
        inverse = np.linalg.inv(design.T * self.fish @ design)
        line = inverse @ design.T @ (self.fish * y)
        residual = y - design @ line
        se = np.sqrt(np.diag(inverse) * (self.fish @ residual**2) / (self.fish.sum() - 2))
        if self.haul.any():
            influence = design @ inverse * (self.fish * residual)[:, None]
            se = np.maximum(se, hauls.cluster_se(influence, hauls.number(self.table)))
        return line, se, residual

    def pointwise(self, draws: Arrays) -> Pointwise | None:
        from scipy.stats import norm

        if self.haul.any() or len(self.table) > _MOST_FISH_POINTWISE:
            return None
        line = np.log(draws["a"])[:, None] + draws["b"][:, None] * np.log(self.table["length"])
        return norm.logpdf(np.log(self.table[self.role]), line, draws["sd"][:, None]), self.fish

    def contrast(self) -> pd.DataFrame:
        return scores(self.table, self._least_squares()[2], self.fish)

    def derive(self, draws: Arrays, rng: np.random.Generator) -> list[Derived]:
        if self.role != "weight":
            return []
        length = np.exp(self.centre)
        grams = convert(weight_at_length(length, draws["a_mean"], draws["b"]), self.y_unit, "g")
        mm = convert(length, self.unit("mm"), "mm")
        at = f"at the typical length of {number(length)} {self.unit('mm')}"
        found = [Derived("condition", 1e5 * grams / mm**3, "1", f"Fulton's condition {at}")]
        if self.options.standard_weight:
            intercept, slope = self.options.standard_weight
            relative = 100 * grams / (10**intercept * mm**slope)
            found.append(Derived("relative_weight", relative, "%", f"Relative weight {at}"))
        return found

    def classical(self) -> list[Classical]:
        (intercept, b), se, residual = self._least_squares()
        low, a, high = np.exp(intercept + 1.96 * se[0] * np.array([-1, 0, 1]))
        found = [
            Classical("a", "Least squares on logs", a, interval=(low, high), tested=False),
            Classical("b", "Least squares on logs", b, se[1]),
        ]
        if self.role == "weight":
            ratio = np.exp(residual)
            mean, length = np.average(ratio, weights=self.fish), np.exp(self.centre)
            error = np.sqrt(self.fish @ (ratio - mean) ** 2) / self.fish.sum()
            each = (
                1e5
                * convert(a * length**b, self.y_unit, "g")
                / convert(length, self.unit("mm"), "mm") ** 3
            )
            found.append(Classical("condition", "Mean of the fish", each * mean, each * error))
        return found

    def panels(self, draws: Arrays, replicates: Arrays) -> list[Panel]:
        length = np.geomspace(self.table["length"].min(), self.table["length"].max(), 60)
        median = weight_at_length(length, draws["a"][:, None], draws["b"][:, None])
        scatter = np.random.default_rng(0).standard_normal((len(median), 1)) * draws["sd"][:, None]
        x_label = f"Length ({self.unit('mm')})"
        power_law: list[Any] = [
            thinned_points(self.table.frame, "length", self.role),
            Line(x=length, **spread(median * np.exp(scatter)), label="Simulated fish"),
        ]
        line, classes = np.median(draws["line"], axis=0), np.exp(self._by_class(self.x))
        seen, simulated = (
            np.exp(self._by_class(a["mean_log"] - line)) for a in (self.observed, replicates)
        )
        condition: list[Any] = [
            ReferenceLine(y=1, role="muted"),
            Points(x=classes, **spread(simulated), label="Simulated"),
            Points(x=classes, y=seen, label="Observed", role="data"),
        ]
        y_label = f"Weight ({self.y_unit})" if self.role == "weight" else "Eggs"
        return [
            Panel(marks=power_law, x_label=x_label, y_label=y_label, x_log=True, y_log=True),
            Panel(
                marks=condition,
                x_label=x_label,
                y_label="Class mean over the curve",
                y_log=bool(np.ptp(draws["line"][:, 0]) > 3),
            ),
        ]

    def describe(self) -> str:
        what = "weight" if self.role == "weight" else "fecundity"
        return (
            f"The {what} of {self.n.sum():,.0f} fish was modelled as a power of length, with "
            "lognormal scatter. The coefficient for the mean is that for the median times "
            "exp(SD^2 / 2)."
        ) + hauls.described(self.haul.max() + 1)

    @classmethod
    def examples(cls) -> dict[str, Survey]:
        rng = np.random.default_rng(1)
        length = rng.uniform(80, 400, 60).round()
        weight = rng.lognormal(np.log(1e-5 * length**3), 0.1)
        fish = pd.DataFrame({"length_mm": length, "weight_g": weight})
        return {"weight": cls(fish), "in hauls": cls(fish.assign(haul=np.arange(60) // 10))}
