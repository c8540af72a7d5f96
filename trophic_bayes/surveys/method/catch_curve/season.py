"""The daily loss of one cohort, from its catch per haul through a season."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from trophic_bayes.core.charts import Line, Panel, Points, spread
from trophic_bayes.core.findings import Check
from trophic_bayes.surveys import checking
from trophic_bayes.surveys.base import Arrays, Classical, Survey
from trophic_bayes.surveys.method.catch_curve import season_model
from trophic_bayes.surveys.method.catch_curve.survey import CatchCurve
from trophic_bayes.surveys.unread_groups import scores
from trophic_bayes.tables import Column, Table


class SeasonalCatch(CatchCurve):
    """The form that a catch curve takes with `season`."""

    equations = season_model
    columns = (
        Column("date", "date", required=False, description="Date of the haul"),
        Column("day", "number", aliases=["days", "day_of_year", "doy"], required=False),
        Column("catch", "count", required=False, description="Fish caught"),
        Column("cpue", minimum=0, aliases=["catch_per_haul"], required=False),
        Column("effort", "positive", aliases=["hauls", "tows", "n_hauls"], required=False),
    )
    tally = None
    has_ages = False
    responses = ("catch", "cpue")
    statistic = "Freeman-Tukey statistic of catch by date"
    misfit = "The loss is not steady. Keep only the dates after the cohort is fully caught."
    citations = ()

    @classmethod
    def suits(cls, options: Any, table: Table | None) -> bool:
        return options.season

    def read(self, table: Table) -> None:
        options = self.options
        if options.selectivity or options.min_age is not None or options.max_age is not None:
            raise self.refuse("A seasonal catch curve has no ages.", "Choose dates with `where`.")
        if options.gear == "gillnet":
            raise self.refuse("A seasonal catch curve has no lengths to correct.", "Remove `gear`.")
        if "date" not in table and "day" not in table:
            raise self.refuse(
                "There is no `date` or `day` column.", 'Name it: --column "date=HEADER".'
            )
        if "catch" not in table and not ("cpue" in table and "effort" in table):
            raise self.refuse("Give `catch`, or `cpue` with the number of `hauls` behind it.")
        effort = table["effort"] if "effort" in table else np.ones(len(table))
        catch = table["catch"] if "catch" in table else np.rint(table["cpue"] * effort)
        day = table["day"] if "day" in table else table["date"].astype("datetime64[D]").astype(int)

        # Hauls of one day share its weather and its shoals, so each day counts once.
        self.day, at = np.unique(day - day.min(), return_inverse=True)
        self.effort = np.bincount(at, effort)
        self.observed = {"catch": np.bincount(at, catch).astype(int)}
        if len(self.day) < 3 or not catch.any():
            raise self.refuse("Daily loss needs a catch, and hauls on at least three dates.")

    def discrepancy(self, observed: Arrays, draws: Arrays) -> np.ndarray:
        return checking.freeman_tukey(observed["catch"], draws["rate"] * self.effort)

    def further_checks(self, draws: Arrays, replicates: Arrays) -> list[Check]:
        return []

    def cautions(self, draws: Arrays) -> list[str]:
        peak = (self.observed["catch"] / self.effort).argmax()
        if self.day[peak] < self.day[-1] / 2:
            return []
        return [
            "Catch per haul peaks in the second half of the season, so fish were still entering "
            "the catch and the loss is understated. Keep only the dates from the peak on."
        ]

    def classical(self) -> list[Classical]:
        from scipy.stats import linregress

        some = self.observed["catch"] > 0
        if some.sum() < 3:
            return []
        line = linregress(self.day[some], np.log((self.observed["catch"] / self.effort)[some]))
        # The regression must drop the days with no catch, which flattens it.
        method, df = "Regression of log catch per haul", some.sum() - 2
        return [Classical("daily_loss", method, -line.slope, line.stderr, df=df, tested=all(some))]

    def contrast(self) -> pd.DataFrame:
        table = self.table
        effort = table["effort"] if "effort" in table else 1
        rate = table["catch"] / effort if "catch" in table else table["cpue"]
        root, day = pd.Series(np.sqrt(rate)), table["day" if "day" in table else "date"]
        return scores(table, (root - root.groupby(day).transform("mean")).to_numpy())

    def panels(self, draws: Arrays, replicates: Arrays) -> list[Panel]:
        def shown(catch: np.ndarray) -> np.ndarray:
            return (catch + 1) / self.effort

        marks: list[Any] = [
            Line(x=self.day, **spread(shown(draws["rate"] * self.effort)), label="Expected"),
            Points(x=self.day, **spread(shown(replicates["catch"])), label="Simulated"),
            Points(x=self.day, y=shown(self.observed["catch"]), label="Observed", role="data"),
        ]
        x_label, y_label = "Days since the first haul", "(Catch + 1) per haul"
        return [Panel(marks=marks, x_label=x_label, y_label=y_label, y_log=True)]

    def ages(self) -> None:
        return None

    def describe(self) -> str:
        return (
            f"The cohort's catch on {len(self.day)} dates was negative binomial, in proportion to "
            "effort, about an exponential decline. The loss includes emigration and net avoidance."
        )

    @classmethod
    def examples(cls) -> dict[str, Survey]:
        day = np.arange(0, 120, 12)
        catch = np.random.default_rng(1).poisson(400 * np.exp(-0.03 * day))
        return {
            "season": CatchCurve(
                pd.DataFrame({"day": day, "catch": catch, "hauls": 8}), season=True
            )
        }
