"""Total mortality from lengths, given a growth curve."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from trophic_bayes.core.charts import Panel
from trophic_bayes.core.errors import Minor, Serious
from trophic_bayes.surveys import hauls, histograms
from trophic_bayes.surveys.base import Arrays, Classical, Derived, Survey
from trophic_bayes.surveys.method.length_frequency import converted_model
from trophic_bayes.surveys.method.length_frequency.survey import LengthFrequency
from trophic_bayes.tables import Table, convert

_OF_GROUPS = ("components", "curve", "first_age", "min_age", "birthday", "length_weight")


class LengthConverted(LengthFrequency):
    """The form that a length-frequency survey takes with a `min_length`."""

    equations = converted_model
    multimodal = False
    owns_z = True
    misfit = "Check `min_length` and the growth curve. The gear may also miss large fish."

    @classmethod
    def suits(cls, options: Any, table: Table | None) -> bool:
        return options.min_length is not None

    def read(self, table: Table) -> None:
        options = self.options
        given = [
            n for n in _OF_GROUPS if getattr(options, n) != self.Options.model_fields[n].default
        ]
        if given := given + ["spread"] * (options.spread == "free"):
            raise self.refuse(f"`{given[0]}` does not go with `min_length`.", "Remove one.")
        first = convert(options.min_length, "mm", self.unit("mm"))
        start = next((r for r in ("lower", "length_lower") if r in table), "length")
        long = np.nan_to_num(table[start]) >= first * (1 - 1e-9)
        if not long.any():
            raise self.refuse("No fish is as long as `min_length`.", "Give it in mm.")
        self.table = table.subset(long, "shorter than `min_length`, so not fully caught")
        self.count(self.table, np.zeros(len(self.table), dtype=int))
        # A table ends at its longest fish, whether longer ones were absent or left out.
        self.recorded[[0, -1]] = self.observed["count"][0, [0, -1]] > 0
        longest, mean = 1.15 * self.quantile(0.995), self.typical_length
        self.rough_ratio = float(np.clip((longest - mean) / (mean - self.edges[0]), 0.5, 10))

    def joined(self, others: Sequence[Survey]) -> Survey:
        own = super().joined(others)
        vars(own)["owns_z"] = not any(p.name == "z" for other in others for p in other.declared)
        return own

    def derive(self, draws: Arrays, rng: np.random.Generator) -> list[Derived]:
        return []

    def classical(self) -> list[Classical]:
        """Regress log catch per unit of time on time, at the middle of the curve's priors."""
        from scipy.stats import linregress

        left, counts = 1 - self.edges / self.assumed("linf"), self.observed["count"][0, 1:-1]
        used = (counts > 0) & (left[1:] > 0)
        if used.sum() < 3:
            return []
        start, end = -np.log(left[:-1][used]), -np.log(left[1:][used])
        line = linregress((start + end) / 2, np.log(counts[used] / (end - start)))
        stated = {name for _, name in self.priors}
        return [
            Classical(
                name,
                "Length-converted catch curve",
                -line.slope * k,
                line.stderr * k,
                df=used.sum() - 2,
                tested=needs <= stated,
            )
            for name, k, needs in (
                ("z_over_k", 1, {"linf"}),
                ("z", self.assumed("k"), {"linf", "k"}),
            )
        ]

    def cautions(self, draws: Arrays) -> list[str]:
        text = "Z assumes steady recruitment, and that all these lengths are caught alike."
        found = [*hauls.cautions(self.table), Minor(text)]
        if np.log(draws["k"]).std() > 0.5:
            fix = "Give priors for `linf` and `k`, or fit a growth survey with this one."
            found.append(Serious(f"Lengths tell only of Z / K, and K is not known. {fix}"))
        return found

    def panels(self, draws: Arrays, replicates: Arrays) -> list[Panel]:
        counts = self.observed["count"][0], replicates["count"][:, 0]
        marks = histograms.histogram_marks(self.edges, *counts)
        return [Panel(marks=marks, x_label=f"Length ({self.unit('mm')})", y_label="Fish")]

    def describe(self) -> str:
        return (
            f"The lengths of {self.totals.sum():,} fish were Dirichlet-multinomial about those of "
            "a population with constant mortality, uneven year classes, and lengths that scattered "
            "about a von Bertalanffy curve."
            + hauls.described(hauls.number(self.table).max() + 1, self.design_effect)
            + self.corrections()
        )

    @classmethod
    def examples(cls) -> dict[str, Survey]:
        rng = np.random.default_rng(1)
        length = 500 * -np.expm1(-0.3 * rng.exponential(2, 1200)) * rng.normal(1, 0.08, 1200)
        fish = pd.DataFrame({"length_mm": (length[length > 50] / 20).round() * 20})
        growth = {"linf": {"between": [460, 540]}, "k": {"between": [0.25, 0.36]}}
        return {"length-converted": LengthFrequency(fish, min_length=150, priors=growth)}
