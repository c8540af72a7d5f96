"""The ages of all fish measured, from the few that were aged."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from pydantic import PositiveFloat

from trophic_bayes.core.charts import Bars, Panel, Points, spread
from trophic_bayes.core.schema import key
from trophic_bayes.core.wording import percent
from trophic_bayes.surveys import ageing, checking, hauls, histograms, population
from trophic_bayes.surveys.base import Arrays, Classical, Derived, Survey
from trophic_bayes.surveys.corrections import Correctable, GearOptions
from trophic_bayes.surveys.method.age_length_key import model
from trophic_bayes.surveys.unread_groups import scores
from trophic_bayes.tables import Column, Table, Tally, convert
from trophic_bayes.tables.tallies import fish_in_rows

MOST_AGES = 80
_CLASSES = 50
_MOST_CLASSES = 500
_BEYOND_THE_LONGEST = np.array([1.05, 1.1, 1.2, 1.3, 1.5])


class AgeLengthKey(Correctable):
    """Estimate the share of the catch at each age, when ages were subsampled by length class.

    Each row is a measured fish, or a `count` of them, with a blank age if it was not aged.

    Examples
    --------
    >>> AgeLengthKey(pd.DataFrame({"length_cm": [10, 11, 11, 15, 16], "age": [1, 1, None, 2, 2]}))
    <age-length-key survey 'age-length-key': 5 rows>
    """

    equations = model
    method = "age-length-key"
    columns = (
        Column("length", "positive", unit="mm", missing="drop", description="Length"),
        Column("age", "age", missing="keep", description="Age in years; blank if not aged"),
        Column("count", "count", required=False, description="Fish in the row"),
        hauls.COLUMN,
    )
    tally = Tally("count", ["length", "age"])
    responses = ("length", "age")
    scale_free = ("mm",)
    statistic = "Freeman-Tukey statistic of ages within length classes"
    misfit = "Some ages are out of step with their lengths. Look for ageing or typing errors."

    class Options(GearOptions):
        width: PositiveFloat | None = key(
            "Width of length classes in mm. By default, as finely as recorded.", "mm", None
        )
        curve: population.Curve | None = key("Tie lengths at age to this growth curve.", "", None)
        min_age: int | None = key(
            "First age fully caught. Ties the shares to mortality too.", "year", None, ge=0
        )

    def read(self, table: Table) -> None:
        self.edges, self.age, self.counts_older, aged, unaged = cross_tabulate(
            self, table, whole=True
        )
        self.true_age = ageing.true_ages(self.ageing, self.age)
        self.measured = aged.sum(axis=1) + unaged
        self.length_effect, self.age_effect = design_effects(table, self.edges)
        self.length = histograms.midpoints(self.edges)[0]
        self.observed = {"aged": aged}
        self.subsample = aged.sum(axis=1)
        logs = np.log(self.length.clip(self.edges[0] / 2))
        self.position = (logs - logs[0]) / np.ptp(logs)

    def discrepancy(self, observed: Arrays, draws: Arrays) -> np.ndarray:
        smooth = draws["alpha"] / draws["alpha"].sum(axis=2, keepdims=True)
        return checking.freeman_tukey(observed["aged"], smooth * self.subsample[:, None])

    def derive(self, draws: Arrays, rng: np.random.Generator) -> list[Derived]:
        """Draw the key and the length distribution, which given the rest are both Dirichlet."""
        seen = self.measured > 0
        key = checking.dirichlet(
            rng, (draws["alpha"] + self.observed["aged"])[:, seen] / self.age_effect
        )
        if self.ageing:  # Share each reading among the true ages that could have given it.
            smooth, misread = draws["smooth"][:, seen], draws["misread"]
            key = smooth * ((key / (smooth @ misread + 1e-300)) @ misread.swapaxes(1, 2))
        lengths = np.tile(self.measured[seen] / self.length_effect, (len(key), 1))
        lengths = checking.dirichlet(rng, lengths) / (draws["caught"][:, seen] if self.nets else 1)
        joint = key * (lengths / lengths.sum(axis=1, keepdims=True))[:, :, None]
        share, length = joint.sum(axis=1) + 1e-300, self.length[seen].round(6)
        mean, age = np.einsum("sla,l->sa", joint, length) / share, {"age": self.true_age}
        return [
            Derived("share", share, "1", self.share_label, age),
            Derived("mean_length", mean, self.unit("mm"), "Mean length at age", age),
            Derived(
                "key", key, "1", "Share at each age, by length", {"length": length} | age, False
            ),
        ]

    def cautions(self, draws: Arrays) -> list[str]:
        blind = self.measured[self.subsample == 0].sum() / self.measured.sum()
        found = hauls.cautions(self.table) + self.seldom_caught(draws, self.measured)
        if blind < 0.05:
            return found
        return [
            *found,
            f"{percent(blind)} of the fish are in length classes where none was aged. Their ages "
            "come from the smooth key alone.",
        ]

    def classical(self) -> list[Classical]:
        return classical_key(self.age, self.observed["aged"], self.measured)

    def contrast(self) -> pd.DataFrame:
        return key_contrast(self.table, self.edges)

    def panels(self, draws: Arrays, replicates: Arrays) -> list[Panel]:
        some = self.subsample > 0
        x, n = self.length[some], self.subsample[some]
        mean_age: list[Any] = [
            Points(x=x, **spread(replicates["aged"][:, some] @ self.age / n), label="Simulated"),
            Points(
                x=x, y=self.observed["aged"][some] @ self.age / n, label="Observed", role="data"
            ),
        ]
        x_label = f"Length ({self.unit('mm')})"
        panels = [Panel(marks=mean_age, x_label=x_label, y_label="Mean age of the aged fish")]
        if "share" in draws:
            raw = self.observed["aged"].sum(axis=0) / self.subsample.sum()
            shares: list[Any] = [
                Bars(x=self.true_age, **spread(draws["share"]), label="All fish"),
                Points(x=self.age, y=raw, label="Aged fish alone", role="muted"),
            ]
            panels.append(Panel(marks=shares, x_label="Age (years)", y_label="Share"))
        return panels

    def describe(self) -> str:
        return (
            (
                f"The ages of {self.subsample.sum():,} fish were modelled within length classes, "
                "as Dirichlet-multinomial about an ordinal regression on log length, and the key "
                f"was applied to all {self.measured.sum():,} fish measured."
            )
            + hauls.described(hauls.number(self.table).max() + 1, self.length_effect)
            + self.corrections()
        )

    @classmethod
    def examples(cls) -> dict[str, Survey]:
        rng = np.random.default_rng(1)
        age = rng.choice([1, 2, 3, 4, 5], 800, p=[0.4, 0.26, 0.17, 0.1, 0.07])
        length = (rng.normal(1, 0.09, 800) * 25 * (1 - np.exp(-0.35 * (age + 0.5)))).round() * 20
        fish = pd.DataFrame({"length_mm": length, "age": age})
        fish["age"] = fish["age"].where(fish.groupby("length_mm").cumcount() < 8)
        inside = {
            "linf": {"between": [420, 580]},
            "k": {"between": [0.25, 0.45]},
            "t0": {"between": [-0.9, -0.1]},
            "sd": {"between": [15, 45]},
        }
        return {"key": cls(fish), "growth and mortality": cls(fish, min_age=1, priors=inside)}


def _age_at_length(table: Table, edges: np.ndarray) -> np.ndarray:
    """Give each aged fish's log age less the mean of its length class, and NaN for the rest."""
    logs, at = pd.Series(np.log1p(table["age"])), np.searchsorted(edges, table["length"], "right")
    fish = fish_in_rows(table) * logs.notna()
    return (
        logs - (logs * fish).groupby(at).transform("sum") / fish.groupby(at).transform("sum")
    ).to_numpy()


def design_effects(table: Table, edges: np.ndarray) -> tuple[float, float]:
    """Give the design effects of the lengths, and of the ages within length classes."""
    fish, haul = fish_in_rows(table), hauls.number(table)
    if not haul.any():
        return 1.0, 1.0
    residual = _age_at_length(table, edges)
    ages = hauls.design_effect(np.nan_to_num(residual), fish * np.isfinite(residual), haul)
    return hauls.composition_effect(table["length"], fish, haul), ages


def key_contrast(table: Table, edges: np.ndarray) -> pd.DataFrame:
    """Score fish by their age at length, and by being aged at all. One key needs both alike."""
    fish, aged = fish_in_rows(table), ~np.isnan(table["age"])
    at = np.searchsorted(edges, table["length"], "right")
    chosen = aged - (np.bincount(at, fish * aged) / np.bincount(at, fish).clip(1))[at]
    return scores(
        table, np.column_stack([np.nan_to_num(_age_at_length(table, edges)), chosen]), fish
    )


def cross_tabulate(
    survey: Correctable, table: Table, *, whole: bool
) -> tuple[np.ndarray, np.ndarray, bool, np.ndarray, np.ndarray]:
    """Count fish by length class and age.

    Returns the inner edges of the classes, the ages, whether the last is a plus group, the aged
    fish as (classes, ages) and the others by class. With `whole`, ages are completed years and
    none between the youngest and the oldest is skipped.
    """
    table = table.subset(fish_in_rows(table) > 0)
    count, known = fish_in_rows(table), ~np.isnan(table["age"])
    age, plus = table["age"][known], table["age_plus"][known]
    age = np.minimum(age, age[plus].min()) if plus.any() else age
    age = np.floor(age) if whole else age
    ages = np.unique(age)
    if len(ages) < 2 or (np.ptp(ages) if whole else len(ages)) >= MOST_AGES:
        raise survey.refuse(f"A key needs fish of 2 to {MOST_AGES} different ages.", role="age")
    if whole:
        ages = np.arange(ages[0], ages[-1] + 1).astype(int)

    width = getattr(survey.options, "width", None)
    width = width and convert(width, "mm", survey.unit("mm"))
    if width and np.ptp(table["length"]) / width > _MOST_CLASSES:
        raise survey.refuse(f"`width` makes over {_MOST_CLASSES} classes.", "Raise it.")
    edges = histograms.class_edges(table["length"], _CLASSES, width)
    if survey.nets:  # Selectivity needs closed classes, and empty ones tell how long fish get.
        edges = np.append(edges[edges > 0], edges[-1] * _BEYOND_THE_LONGEST)
    else:
        edges = edges[1:-1]
    if len(edges) < 2:
        raise survey.refuse("A key needs at least three length classes.", role="length")
    at = np.searchsorted(edges, table["length"], side="right")
    aged = np.zeros((len(edges) + 1, len(ages)), dtype=int)
    np.add.at(aged, (at[known], np.searchsorted(ages, age)), count[known])
    unaged = np.bincount(at[~known], count[~known], len(edges) + 1).astype(int)
    return edges, ages, bool(plus.any()), aged, unaged


def classical_key(ages: np.ndarray, aged: np.ndarray, measured: np.ndarray) -> list[Classical]:
    """Apply the plain key, with the variance of two-stage sampling, to classes with aged fish."""
    n = aged.sum(axis=1)
    whole = measured[n == 0].sum() <= 0.05 * measured.sum()
    key, n, measured = aged[n > 0] / n[n > 0, None], n[n > 0], measured[n > 0]
    weight = measured / measured.sum()
    share = weight @ key
    within = (weight**2 / np.maximum(n - 1, 1)) @ (key * (1 - key))
    se = np.sqrt(within + weight @ (key - share) ** 2 / measured.sum())
    return [
        Classical("share", "Classical key", value, error, at=age, tested=bool(whole and value))
        for age, value, error in zip(ages.tolist(), share, se, strict=True)
    ]
