"""Lengths of all fish and ages of some, which growth and keys both read and check alike."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from trophic_bayes.core.charts import Panel, Points, spread
from trophic_bayes.core.findings import Check
from trophic_bayes.surveys import ageing, checking, hauls, histograms, population
from trophic_bayes.surveys.base import Arrays, Classical, Derived
from trophic_bayes.surveys.corrections import Correctable
from trophic_bayes.surveys.method.age_length_key import subsample_model
from trophic_bayes.surveys.method.age_length_key.survey import (
    AgeLengthKey,
    classical_key,
    cross_tabulate,
    design_effects,
    key_contrast,
)
from trophic_bayes.tables import Table


class AgedSubsample(Correctable):
    """Lengths of all fish and ages of some, as a mixture of normal age groups on a curve."""

    equations = subsample_model
    statistic = "Freeman-Tukey statistic of ages and lengths"
    misfit = (
        "Lengths at age stray from the curve or from a normal shape. Try another `curve`, "
        "and write the oldest age as a plus group (such as 16+) if it is one."
    )
    is_key = False

    def read(self, table: Table) -> None:
        self.multimodal = True
        self.curve = self.options.curve or "von-bertalanffy"
        self.min_age = getattr(self.options, "min_age", None)
        self.departs = getattr(self.options, "discrepancy", False)
        self.edges, self.age, self.counts_older, aged, unaged = cross_tabulate(
            self, table, whole=self.min_age is not None
        )
        if len(self.age) - self.counts_older < 3 or (self.min_age or 0) >= self.age[-1]:
            raise self.refuse(
                "This needs fish of three ages, with two from `min_age` on.", role="age"
            )
        self.true_age = ageing.true_ages(self.ageing, self.age)
        self.observed = {"aged": aged, "unaged": unaged}
        self.measured = aged.sum(axis=1) + unaged
        self.length_effect, self.age_effect = design_effects(table, self.edges)
        self.aged_share = (aged.sum(axis=1) + 1e-9) / (self.measured + 1e-9)
        self.length = histograms.midpoints(self.edges)[0]
        self.typical_length = float(np.average(self.length, weights=self.measured))

    def contrast(self) -> pd.DataFrame:
        return key_contrast(self.table, self.edges)

    def discrepancy(self, observed: Arrays, draws: Arrays) -> np.ndarray:
        fish = self.measured.sum() * draws["joint"].swapaxes(1, 2)
        aged = checking.freeman_tukey(observed["aged"], fish * self.aged_share[:, None])
        return aged + checking.freeman_tukey(
            observed["unaged"], fish.sum(2) * (1 - self.aged_share)
        )

    def panels(self, draws: Arrays, replicates: Arrays) -> list[Panel]:
        def mean_length(aged: np.ndarray) -> np.ndarray:
            return (self.length @ aged / aged.sum(axis=-2))[..., some]

        aged, some = self.observed["aged"], self.observed["aged"].any(axis=0)
        at_age: list[Any] = [
            population.curve_mark(draws, self.curve, self.age),
            Points(x=self.age[some], **spread(mean_length(replicates["aged"])), label="Simulated"),
            Points(x=self.age[some], y=mean_length(aged), label="Aged fish", role="data"),
        ]
        simulated = replicates["aged"].sum(axis=2) + replicates["unaged"]
        label = f"Length ({self.unit('mm')})"
        return [
            Panel(marks=at_age, x_label="Age (years)", y_label=label),
            Panel(
                marks=histograms.histogram_marks(self.edges, self.measured, simulated),
                x_label=label,
                y_label="Fish",
            ),
        ]

    def cautions(self, draws: Arrays) -> list[str]:
        found = population.extrapolation(draws, self.curve, self.age[-1])
        return found + hauls.cautions(self.table) + self.seldom_caught(draws) * self.is_key

    def further_checks(self, draws: Arrays, replicates: Arrays) -> list[Check]:
        return []

    def derive(self, draws: Arrays, rng: np.random.Generator) -> list[Derived]:
        return []

    def ages(self) -> tuple[int, np.ndarray] | None:
        return None if self.min_age is None else (0, self.true_age[self.true_age >= self.min_age])

    def describe(self) -> str:
        text = (
            f"The lengths of {self.measured.sum():,} fish and the ages of "
            f"{self.observed['aged'].sum():,} of them were modelled together, as normal age groups "
            f"on a {population.CURVE_NAMES[self.curve]} curve, so that choosing fish for ageing "
            "by length causes no bias."
        )
        if self.min_age is not None:
            text += f" From age {self.min_age}, shares followed mortality and year-class strength."
        text += self.corrections()
        return text + hauls.described(hauls.number(self.table).max() + 1, self.length_effect)


class KeyOnCurve(AgedSubsample, AgeLengthKey):
    """The form that a key takes with a `curve` or a `min_age`."""

    is_key = True

    @classmethod
    def suits(cls, options: Any, table: Table | None) -> bool:
        return bool(options.curve) or options.min_age is not None

    def classical(self) -> list[Classical]:
        return classical_key(self.age, self.observed["aged"], self.measured)
