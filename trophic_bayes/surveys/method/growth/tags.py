"""Growth from the lengths of tagged fish at release and at recapture."""

from __future__ import annotations

import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from trophic_bayes.core.charts import Line, Panel, Points, spread
from trophic_bayes.core.errors import InputError
from trophic_bayes.core.findings import Check
from trophic_bayes.core.wording import percent
from trophic_bayes.surveys import checking, population
from trophic_bayes.surveys.base import Arrays, Classical, Derived, Pointwise, Survey
from trophic_bayes.surveys.method.growth import tags_model
from trophic_bayes.surveys.method.growth.survey import RELEASE_LENGTH, Growth
from trophic_bayes.surveys.unread_groups import scores
from trophic_bayes.tables import Column, Rule, Table

_FEWEST, _CLASSES, _OLDEST = 5, 6, 60
_WHEN: dict[str, Any] = {"required": False, "missing": "drop"}


class TagGrowth(Growth):
    """The form that growth takes when the table has a length at release."""

    equations = tags_model
    columns = (
        RELEASE_LENGTH,
        Column(
            "recapture_length",
            "positive",
            unit="mm",
            aliases=["length_at_recapture", "recap_length", "length_recapture", "l2"],
            missing="drop",
        ),
        Column("at_large", unit="yr", minimum=0, aliases=["time_at_large", "at_liberty"], **_WHEN),
        Column("release_date", "date", aliases=["tagging_date", "date_tagged"], **_WHEN),
        Column("recapture_date", "date", aliases=["recap_date", "date_recaptured"], **_WHEN),
    )
    rules = (
        Rule(
            "recapture_date",
            lambda rows: rows["recapture_date"] < rows.get("release_date", rows["recapture_date"]),
            "This is before the release.",
        ),
    )
    tally = None
    has_ages = False
    responses = ("recapture_length",)
    statistic = "chi-square of growth, by length and by time at large"
    misfit = "Try another `curve`, or leave out fish that were at large for part of a year."

    @classmethod
    def suits(cls, options: Any, table: Table | None) -> bool:
        return table is not None and "release_length" in table

    def read(self, table: Table) -> None:
        options = self.options
        if options.curve == "seasonal" or options.discrepancy:
            fix = "Leave out `discrepancy` and the seasonal `curve`."
            raise self.refuse("Tagged fish have no ages.", fix)
        if "at_large" in table:
            years = table["at_large"]
        elif "release_date" in table and "recapture_date" in table:
            years = (table["recapture_date"] - table["release_date"]) / np.timedelta64(8766, "h")
        else:
            raise InputError(table.absent(self.columns[2]))
        if years.max() > _OLDEST:
            fix = "If these are days, head the column at_large_d."
            raise self.refuse(f"No tag lasts {years.max():g} years.", fix, "at_large")
        self.release, self.years = 1.0 * table["release_length"], 1.0 * years
        self.observed = {"recapture_length": 1.0 * table["recapture_length"]}
        self.increment = table["recapture_length"] - self.release
        if (
            np.count_nonzero(years) < _FEWEST
            or not np.ptp(self.release)
            or self.increment.sum() <= 0
        ):
            message = f"This needs {_FEWEST} recaptures or more, of unlike lengths, that grew."
            raise self.refuse(message, "Check that the two lengths are not swapped.")
        self.longest = float(np.quantile(table["recapture_length"], 0.95))
        self.yearly_growth = self.increment.sum() / years.sum()

    def beyond_correction(self) -> str:
        return "Growth from tags cannot be, so remove `gear`."

    def contrast(self) -> pd.DataFrame:
        time = np.sqrt(self.years + 0.1)
        trend = np.vander(self.release, 2) * (self.years / time)[:, None]
        scaled = self.increment / time
        return scores(self.table, scaled - trend @ np.linalg.lstsq(trend, scaled)[0])

    def discrepancy(self, observed: Arrays, draws: Arrays) -> np.ndarray:
        ranks = [pd.Series(x).rank(method="first") - 1 for x in (self.release, self.years)]
        classes = np.hstack([pd.get_dummies(x * _CLASSES // len(x), dtype=float) for x in ranks])
        residual = (observed["recapture_length"] - draws["mean"]) / draws["scale"]
        return checking.total((residual @ classes) ** 2 / classes.sum(axis=0))

    def further_checks(self, draws: Arrays, replicates: Arrays) -> list[Check]:
        return []

    def derive(self, draws: Arrays, rng: np.random.Generator) -> list[Derived]:
        return []

    def pointwise(self, draws: Arrays) -> Pointwise:
        return tags_model.pointwise(self, draws)

    def classical(self) -> list[Classical]:
        from scipy.optimize import OptimizeWarning, curve_fit

        def length(_: Any, linf: float, k: float) -> np.ndarray:
            growth = {"linf": linf, "k": k}
            return tags_model.grown(self.release, self.years, growth, self.options.curve)

        with (
            suppress(RuntimeError),
            warnings.catch_warnings(action="ignore", category=OptimizeWarning),
        ):
            seen, start = self.observed["recapture_length"], [1.1 * self.longest, 0.3]
            best, covariance = curve_fit(length, self.release, seen, start, bounds=(1e-9, np.inf))
            return [
                Classical(name, "Fabens, by least squares", x, np.sqrt(variance), df=len(seen) - 2)
                for name, x, variance in zip(("linf", "k"), best, np.diag(covariance), strict=True)
            ]
        return []

    def cautions(self, draws: Arrays) -> list[str]:
        found, reached = [], self.longest / np.median(draws["linf"])
        if reached < 0.75:
            found.append(
                f"The longest fish have reached only {percent(reached)} of Linf, so Linf and K "
                "rest on extrapolation. Growth within the sampled lengths is sound."
            )
        if np.median(self.years) < 0.75:
            found.append(
                "Most fish were at large for only part of a year. If that was the growing season, "
                "K is too high."
            )
        return found

    def panels(self, draws: Arrays, replicates: Arrays) -> list[Panel]:
        grid, unit = np.linspace(self.release.min(), self.release.max(), 50), self.unit("mm")
        growth = {name: draws[name][:, None] for name in ("linf", "k")}
        yearly = tags_model.grown(grid, 1, growth, self.options.curve) - grid
        long = self.years >= np.quantile(self.years, 0.25).clip(1e-9, 0.5)
        fish = pd.DataFrame({"x": self.release, "y": self.increment / self.years.clip(1e-9)})
        curve: list[Any] = [
            checking.thinned_points(fish[long], "x", "y"),
            Line(x=grid, **spread(yearly), label="Curve, over one year"),
        ]
        expected = np.median(draws["mean"], axis=0) - self.release
        some = np.argsort(expected)[:: len(expected) // 300 + 1]
        simulated = spread((replicates["recapture_length"] - self.release)[:, some])
        fit: list[Any] = [
            Line(x=expected[some], **simulated, label="Simulated"),
            Points(x=expected[some], y=self.increment[some], label="Observed", role="data"),
        ]
        return [
            Panel(
                marks=curve, x_label=f"Length at release ({unit})", y_label=f"Growth ({unit}/yr)"
            ),
            Panel(marks=fit, x_label=f"Expected growth ({unit})", y_label=f"Growth ({unit})"),
        ]

    def describe(self) -> str:
        return (
            f"A {population.CURVE_NAMES[self.options.curve]} curve was fitted to the growth of "
            f"{len(self.years):,} tagged fish, with Student's t errors of measurement and of each "
            "fish's asymptote, which could rise with its length at release."
        )

    @classmethod
    def examples(cls) -> dict[str, Survey]:
        rng = np.random.default_rng(1)
        release, years = rng.uniform(150, 450, 80), rng.uniform(0.5, 3, 80)
        growth = {"linf": rng.normal(550, 40, 80), "k": 0.3}
        recapture = rng.normal(tags_model.grown(release, years, growth, ""), 5)
        fish = {
            "release_length_mm": release,
            "recapture_length_mm": recapture,
            "at_large_yr": years,
        }
        return {"tags": Growth(pd.DataFrame(fish))}
