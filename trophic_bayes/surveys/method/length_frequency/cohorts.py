"""Growth and mortality from length histograms, by following their modes through time."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from trophic_bayes.biology import length_at_age
from trophic_bayes.surveys import population
from trophic_bayes.surveys.base import Classical, Survey
from trophic_bayes.surveys.method.length_frequency import cohorts_model
from trophic_bayes.surveys.method.length_frequency.survey import LengthFrequency
from trophic_bayes.tables import Column, Table, parse_month_day

_MOST_DATES = 200
_SAMPLES_SPLIT = 6


class LengthCohorts(LengthFrequency):
    """The form that a length-frequency survey takes with a `curve`."""

    equations = cohorts_model
    misfit = "Check `components`, `first_age` and `birthday`, or try the seasonal `curve`."
    columns = (
        *LengthFrequency.columns,
        Column("date", "date", required=False, description="Date of the sample"),
        Column("month_day", "month_day", required=False, description="Or its month and day"),
    )

    @classmethod
    def suits(cls, options: Any, table: Table | None) -> bool:
        return bool(options.curve) and options.min_length is None

    def read(self, table: Table) -> None:
        if "count" in table:
            key = table.frame.get(
                "date", table.frame.get("month_day", pd.Series(0, table.frame.index))
            )
            some = table.frame["count"].groupby(key).transform("sum") > 0
            self.table = table = table.subset(some | (not some.any()), "no fish on this date")
        birthday = parse_month_day(self.options.birthday)
        if "date" in table:
            dates, sample = np.unique(table["date"], return_inverse=True)
            self.dates = list(pd.DatetimeIndex(dates).strftime("%Y-%m-%d"))
            year = pd.DatetimeIndex(dates).year.to_numpy()
            day = np.array([parse_month_day(d[5:].replace("02-29", "02-28")) for d in self.dates])
        elif "month_day" in table:
            day, sample = np.unique(table["month_day"], return_inverse=True)
            dates = pd.Timestamp("2001-01-01") + pd.to_timedelta(day - 1, "D")
            self.dates, year = list(dates.strftime("%m-%d")), np.zeros(len(day), dtype=int)
        else:
            day, sample, year = np.array([birthday]), np.zeros(len(table), dtype=int), np.array([0])
            self.dates = ["undated"]
        if len(self.dates) > _MOST_DATES:
            raise self.refuse(f"This is past the limit of {_MOST_DATES} dates.", "Join near ones.")
        self.count(table, sample)

        self.whole_age = self.options.first_age + np.arange(self.options.components)
        self.year = year.astype(int) - (day < birthday)
        self.age = self.whole_age + ((day - birthday) % 365 / 365)[:, None]
        self.min_age = max(self.options.min_age or 0, self.options.first_age)
        if len(np.unique(self.age)) < 3 or self.min_age >= self.whole_age[-1]:
            raise self.refuse(
                "Growth and mortality need three ages or dates, and two age groups fully caught.",
                "Raise `components`, or lower `min_age`.",
            )

    def coords(self) -> dict[str, Any]:
        return {"date": self.dates, "component": self.whole_age}

    def classical(self) -> list[Classical]:
        """Follow the modes that EM finds in the largest samples, as is done by eye."""
        from scipy.optimize import curve_fit

        largest = np.argsort(-self.totals)[:_SAMPLES_SPLIT]
        share, mean = np.swapaxes(
            [self.plain_groups(self.observed["count"][i]) for i in largest], 0, 1
        )
        fish, caught = share * self.totals[largest, None], self.whole_age >= self.min_age
        decline = np.polyfit(self.whole_age[caught], np.log(fish.sum(axis=0)[caught]), 1)[0]
        method, estimates = "From the modes of each sample, by EM", {"z": -decline}
        names = ("linf", "k", "t0")
        curve = self.options.curve.replace("seasonal", "von-bertalanffy")

        def length(age: np.ndarray, *values: float) -> np.ndarray:
            return length_at_age(age, dict(zip(names, values, strict=True)), curve)

        with suppress(RuntimeError, ValueError, TypeError):
            start, age = [self.assumed(name) for name in names], self.age[largest].ravel()
            best = curve_fit(length, age, mean.ravel(), start, 1 / np.sqrt(fish.ravel()))[0]
            estimates = dict(zip(names, best, strict=True)) | estimates
        # Modes found one sample at a time are often not age groups, so those are only shown.
        found = [Classical(name, method, x, tested=False) for name, x in estimates.items()]
        return found + self.plain_mean_lengths()

    def ages(self) -> tuple[int, np.ndarray]:
        return int(self.year[-1]), self.whole_age[self.whole_age >= self.min_age]

    def describe(self) -> str:
        return (
            f"{super().describe()} On {len(self.dates)} date{'s' * (len(self.dates) > 1)}, the "
            f"means followed a {population.CURVE_NAMES[self.options.curve]} curve, and from age "
            f"{self.min_age} the shares followed constant mortality and lognormal year classes."
        )

    @classmethod
    def examples(cls) -> dict[str, Survey]:
        rng = np.random.default_rng(1)
        month = np.repeat([4, 10], 250)
        age = rng.choice([1, 2, 3], 500, p=[0.6, 0.27, 0.13]) + (month - 1) / 12
        length = 300 * (1 - np.exp(-0.4 * age)) * rng.normal(1, 0.07, 500)
        dates = [f"2020-{number:02}-01" for number in month]
        fish = pd.DataFrame({"date": dates, "length_mm": (length / 10).round() * 10})
        inside = {
            "linf": {"between": [260, 340]},
            "k": {"between": [0.3, 0.5]},
            "t0": {"between": [-0.3, 0.3]},
            "z": {"between": [0.3, 1.5]},
        }
        options: dict[str, Any] = {"components": 3, "first_age": 1, "curve": "von-bertalanffy"}
        return {"on a growth curve": LengthFrequency(fish, priors=inside, **options)}
