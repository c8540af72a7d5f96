"""Age groups from the modes of a length histogram."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from pydantic import PositiveFloat

from trophic_bayes.biology import mean_weight
from trophic_bayes.core.charts import Line, Panel
from trophic_bayes.core.errors import InputError, Problem, warn
from trophic_bayes.core.schema import key
from trophic_bayes.core.wording import listing
from trophic_bayes.surveys import checking, hauls, histograms, population
from trophic_bayes.surveys.base import Arrays, Classical, Derived, Survey
from trophic_bayes.surveys.corrections import Correctable, GearOptions
from trophic_bayes.surveys.method.length_frequency import model
from trophic_bayes.surveys.unread_groups import scores
from trophic_bayes.tables import Column, Rule, Table, Tally, convert
from trophic_bayes.tables.request import Request

_CLASSES = 60
_MOST_CLASSES = 1000
_MOST_SAMPLES_DRAWN = 12
_CLEARLY_APART = 3
_OPTIONAL: dict[str, Any] = {"unit": "mm", "required": False}


class LengthFrequency(Correctable):
    """Split lengths into age groups, or with a `curve` get growth and mortality from them.

    Rows are single lengths, midpoints with a `count`, or classes: `8-12`, or `lower` to `upper`.

    Examples
    --------
    >>> counts = pd.DataFrame({"length_cm": range(10, 18), "count": [2, 9, 4, 1, 3, 8, 5, 1]})
    >>> LengthFrequency(counts, components=2)
    <length-frequency survey 'length-frequency': 8 rows>
    """

    equations = model
    method = "length-frequency"
    columns: ClassVar[Sequence[Column]] = (
        Column(
            "length",
            "positive",
            aliases=["midpoint", "bin_midpoint"],
            missing="drop",
            open_ended=True,
            description="Length of a fish, or a class or its middle",
            **_OPTIONAL,
        ),
        Column(
            "lower",
            minimum=0,
            aliases=["length_from", "length_lower"],
            missing="keep",
            description="Or a class's start",
            **_OPTIONAL,
        ),
        Column(
            "upper",
            "positive",
            aliases=["length_to", "length_upper"],
            missing="keep",
            open_ended=True,
            description="Its end; blank or Inf if open",
            **_OPTIONAL,
        ),
        Column("count", "count", required=False, description="Fish in the row"),
        hauls.COLUMN,
    )
    tally = Tally("count", ["length", "lower"], counts_only=True)
    rules = (
        Rule(
            "upper",
            lambda rows: rows["upper"] <= rows.get("lower", -1),
            "A class must end above where it starts.",
        ),
    )
    responses = ("length", "lower")
    scale_free = ("mm",)
    multimodal = True
    has_ages = False
    statistic = "Freeman-Tukey statistic of the histogram"
    misfit = "Try more `components`, another `family`, or a free `spread`."

    class Options(GearOptions):
        components: int | None = key("Number of age groups.", "groups", None, ge=1, le=30)
        family: histograms.Family = key("Shape of each group's lengths.", "", "normal")
        spread: Literal["cv", "sd", "free"] = key(
            "Groups share a CV, share an SD, or each have their own.", "", "cv"
        )
        width: PositiveFloat | None = key("Width of classes for raw lengths, in mm.", "mm", None)
        truncated: bool = key(
            "Fish below the first class were not caught or not recorded.", "", False
        )
        length_weight: tuple[PositiveFloat, PositiveFloat] | None = key(
            "a and b of weight (g) on length (mm), for each group's mean weight.", "g, mm", None
        )
        curve: population.Curve | None = key(
            "Tie the means to this growth curve, and the shares to mortality.", "", None
        )
        first_age: int = key("With `curve`: age of the youngest group.", "year", 0, ge=0)
        min_age: int | None = key("With `curve`: first age fully caught.", "year", None, ge=0)
        birthday: str = key("With `curve`: month and day of hatching.", "date", "01-01")
        min_length: PositiveFloat | None = key(
            "In place of groups, get mortality from the fish this long and longer, in mm.",
            "mm",
            None,
        )
        fish_measured: int | None = key(
            "If the counts are rates or raised numbers: the fish really measured.",
            "fish",
            None,
            ge=1,
        )

    def arrange(self, request: Request) -> Request:
        if not (self.options.components or self.options.min_length):
            fix = "Add --components N, the number of age groups. Or give `min_length`."
            raise InputError(Problem("This is required.", fix, self.name, "components"))
        if not request.find(self.columns[1]):  # Without class limits, lengths are needed.
            columns = [
                replace(c, required=True) if c.role == "length" else c for c in request.columns
            ]
            request = replace(request, columns=columns)
        return request.scaled(self.options.fish_measured)

    def read(self, table: Table) -> None:
        for name in ("first_age", "min_age", "birthday"):
            if getattr(self.options, name) != self.Options.model_fields[name].default:
                fix = "Add one or remove the other."
                raise self.refuse(f"`{name}` applies only with `curve`.", fix)
        stacked = table.frame.index.has_duplicates  # The reader has said so of dates as columns.
        if not stacked and (dates := [h for h in table.unused if "date" in h.lower()]):
            fix = f"To follow them, give `curve`, or `by` with {dates[0]!r}."
            warn(table.problem(None, None, "All dates are added into one histogram.", fix))
        self.count(table, np.zeros(len(table), dtype=int))

    def count(self, table: Table, sample: np.ndarray) -> None:
        """Count fish by sample and class. There is an open class beyond each of `self.edges`."""
        count = table["count"] if "count" in table else np.ones(len(table), dtype=int)
        if not count.any():
            raise self.refuse("There are no fish in this histogram.")
        if "lower" in table and "upper" in table:
            self.edges, at = self._given_classes(table, "lower", "upper")
        elif "length_lower" in table:
            self.edges, at = self._given_classes(table, "length_lower", "length_upper")
        elif "length" in table:
            width = self.options.width and convert(self.options.width, "mm", self.unit("mm"))
            if width and np.ptp(table["length"]) / width > _MOST_CLASSES:
                raise self.refuse(f"`width` makes over {_MOST_CLASSES:,} classes.", "Raise it.")
            length, seen = table["length"], table["length"][count > 0]
            # Empty classes beyond the fish are not in a list of single fish, so they are left off.
            inside = ((length >= seen.min()) | self.options.truncated) & (length <= seen.max())
            edges = histograms.class_edges(length[inside], _CLASSES, width)
            self.edges = edges[edges > 0]
            at = np.searchsorted(self.edges, table["length"], side="right")
        else:
            raise InputError(table.absent(self.columns[0]))
        counts = np.zeros((sample.max() + 1, len(self.edges) + 1), dtype=int)
        np.add.at(counts, (sample, at), count)
        self.observed, self.fish, self.row_class, self.row_sample = (
            {"count": counts},
            count,
            at,
            sample,
        )
        self.totals = counts.sum(axis=1)
        self.design_effect = hauls.composition_effect(at, count, hauls.number(table), sample)
        filled, components = counts.any(axis=0).sum(), self.options.components or 1
        if (
            filled < 3
            or counts.astype(bool).sum() < 2 * components
            or len(self.edges) > _MOST_CLASSES
        ):
            raise self.refuse(
                f"{filled:,} classes with fish cannot be split into {components} groups.",
                f"Ask for fewer `components`, or use from 3 to {_MOST_CLASSES:,} classes.",
            )
        if self.options.truncated and counts[:, 0].any():
            raise self.refuse("A `truncated` histogram cannot have an open first class.")
        self.recorded = np.arange(len(self.edges) + 1) >= self.options.truncated
        self.middle = histograms.midpoints(self.edges)[0]
        self.typical_length = float(np.average(self.middle, weights=counts.sum(axis=0)))

    def _given_classes(self, table: Table, start: str, end: str) -> tuple[np.ndarray, np.ndarray]:
        if self.options.width:
            raise self.refuse("`width` is for raw lengths, and these are in classes.", "Remove it.")
        lower = np.nan_to_num(table[start], nan=0).round(6)
        upper = np.where(np.isnan(table[end]), np.inf, table[end]).round(6)
        edges = np.setdiff1d(np.union1d(lower, upper), [0, np.inf])
        at = np.searchsorted(edges, lower, side="right")
        overlapping = table.frame.index[np.append(edges, np.inf)[at] != upper]
        role = end.removesuffix("_upper")
        if len(overlapping):
            message, fix = "This class overlaps another.", "Use the same classes throughout."
            raise InputError(*(table.problem(row, role, message, fix) for row in overlapping))
        gaps = np.setdiff1d(np.arange(1, len(edges)), at)
        if len(gaps) >= len(np.unique(at)) - 1 > 0:
            fix = "Let each class end where the next starts: 10 to 20, not 10 to 19."
            raise self.refuse("There is a gap after every class.", fix, role)
        return edges, at

    def quantile(self, share: Any) -> Any:
        """Read lengths off the cumulative histogram of all samples."""
        cumulative = self.observed["count"].sum(axis=0).cumsum() / self.totals.sum()
        return self.middle[np.searchsorted(cumulative, share)].clip(self.edges[0] / 2)

    def contrast(self) -> pd.DataFrame:
        counts = self.observed["count"]
        mean = counts @ self.middle / self.totals
        return scores(self.table, self.middle[self.row_class] - mean[self.row_sample], self.fish)

    def discrepancy(self, observed: Arrays, draws: Arrays) -> np.ndarray:
        return checking.freeman_tukey(observed["count"], draws["mixture"] * self.totals[:, None])

    def coords(self) -> dict[str, Any]:
        """Label the dimensions of the groups' results."""
        return {"component": np.arange(1, self.options.components + 1)}

    def derive(self, draws: Arrays, rng: np.random.Generator) -> list[Derived]:
        dates = {name: labels for name, labels in self.coords().items() if name == "date"}
        mean, label = (
            (draws["share"] * draws["mean_length"]).sum(axis=-1),
            f"Mean length of the {'population' if self.nets else 'catch'}",
        )
        found = [Derived("sample_mean_length", mean, self.unit("mm"), label, dates, summary=False)]
        if self.options.length_weight is None:
            return found
        length = convert(draws["mean_length"], self.unit("mm"), "mm")
        cv = draws["sd_length"] / draws["mean_length"]
        weight = mean_weight(length, cv, *self.options.length_weight)
        return [*found, Derived("mean_weight", weight, "g", "Mean weight", self.coords())]

    def cautions(self, draws: Arrays) -> list[str]:
        found = hauls.cautions(self.table)
        found += self.seldom_caught(draws, self.observed["count"].sum(axis=0))
        if (extra := np.median(draws["overdispersion"])) > 2:
            found.append(
                f"Counts scatter {1 + extra:.0f} times as much as those of a random sample would, "
                "and the intervals allow for it. If the fit misses whole modes: "
                + self.misfit.lower()
            )
        mean, sd = (np.median(draws[name], axis=0) for name in ("mean_length", "sd_length"))
        apart = np.atleast_2d(np.diff(mean) / ((sd[..., 1:] + sd[..., :-1]) / 2)).max(axis=0)
        labels = self.coords()["component"]
        close = np.flatnonzero(apart < 2)
        if blurred := [str(labels[i]) for i in np.union1d(close, close + 1)]:
            found.append(
                f"Groups {listing(blurred)} lie within two SDs of a neighbour and form no separate "
                "modes, so their shares rest on the assumed shape."
            )
        return found

    def classical(self) -> list[Classical]:
        share, mean = self.plain_groups(self.observed["count"][0])
        # EM's answer has no SE, and is no guide where groups overlap or have another shape.
        gaps = np.diff(mean) / (self.assumed("cv") * mean[1:])
        plain = self.options.family == "normal" and not self.options.truncated
        tested = bool(plain and np.all(gaps > _CLEARLY_APART))
        return self.plain_mean_lengths() + [
            Classical(name, "Maximum likelihood (normal, EM)", value, at=i + 1, tested=tested)
            for name, values in (("share", share), ("mean_length", mean))
            for i, value in enumerate(values)
        ]

    def plain_mean_lengths(self) -> list[Classical]:
        """Give the mean length of each sample, from its classes."""
        counts, dates = self.observed["count"], self.coords().get("date", [None])
        mean = counts @ self.middle / self.totals
        variance = (counts * (self.middle - mean[:, None]) ** 2).sum(axis=1) / self.totals**2
        # The fish of an open class have no known length.
        tested = not (self.options.truncated or counts[:, [0, -1]].any())
        return [
            Classical("sample_mean_length", "Mean of the fish", x, se, at=date, tested=tested)
            for date, x, se in zip(dates, mean, np.sqrt(variance * self.design_effect), strict=True)
        ]

    def plain_groups(self, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give shares and means by maximum likelihood: EM on midpoints, from several starts."""
        groups = self.options.components
        x, n = self.middle[counts > 0].clip(self.edges[0] / 2), counts[counts > 0]
        even = (np.arange(groups) + 0.5) / groups
        spaced = x[0] + even * np.ptp(x)
        fits = [
            self._em(x, n, weight * spaced + (1 - weight) * self.quantile(even))
            for weight in (1.0, 0.6, 0.2)
        ]
        _, share, mean = max(fits, key=lambda fit: np.nan_to_num(fit[0], nan=-np.inf))
        return share[np.argsort(mean)], np.sort(mean)

    def _em(self, x: np.ndarray, n: np.ndarray, mean: np.ndarray) -> tuple[float, Any, Any]:
        share, sd = np.full(len(mean), 1 / len(mean)), np.full(len(mean), np.ptp(x) / len(mean) / 3)
        for _ in range(600):
            joint = share * np.exp(-0.5 * ((x[:, None] - mean) / sd) ** 2) / sd + 1e-300
            fish = n[:, None] * joint / joint.sum(axis=1, keepdims=True)
            size = fish.sum(axis=0)
            share, mean, second = size / n.sum(), x @ fish / size, x**2 @ fish / size
            if self.options.spread == "cv":  # With one CV, each mean solves a quadratic.
                v = share @ (second / mean**2 - 1)
                for _ in range(2):
                    shifted = (np.sqrt(mean**2 + 4 * v * second) - mean) / (2 * v)
                    v = share @ (second / shifted**2 - 2 * mean / shifted + 1)
                mean, sd = shifted, np.sqrt(v) * shifted
            else:
                variance = second - mean**2
                sd = np.sqrt(variance if self.options.spread == "free" else share @ variance)
            sd = np.maximum(sd, np.diff(self.edges).min() / 3)
        return float(n @ np.log(joint.sum(axis=1))), share, mean

    def panels(self, draws: Arrays, replicates: Arrays) -> list[Panel]:
        from scipy.stats import gamma, lognorm, norm

        share, mean, sd = (
            np.atleast_2d(np.median(draws[name], axis=0))[:, :, None]
            for name in ("share", "mean_length", "sd_length")
        )
        v = (sd / mean) ** 2
        shape = {
            "normal": norm(mean, sd),
            "lognormal": lognorm(np.sqrt(np.log1p(v)), scale=mean / np.sqrt(1 + v)),
            "gamma": gamma(1 / v, scale=mean * v),
        }[self.options.family]
        parts = share * np.diff(shape.cdf(self.edges), prepend=0, append=1)
        parts[:, :, 0] *= not self.options.truncated
        parts *= np.median(draws["caught"], axis=0) if self.nets else 1
        parts *= (self.totals / parts.sum(axis=(1, 2)))[:, None, None]
        titles = [date.replace("undated", "") for date in self.coords().get("date", [""])]
        panels = []
        for i in np.unique(
            np.linspace(0, len(titles) - 1, _MOST_SAMPLES_DRAWN).round().astype(int)
        ):
            marks = histograms.histogram_marks(
                self.edges, self.observed["count"][i], replicates["count"][:, i]
            )
            marks += [Line(x=self.middle, y=y, label="Age groups", dashed=True) for y in parts[i]]
            x_label = f"Length ({self.unit('mm')})"
            panels.append(Panel(marks=marks, x_label=x_label, y_label="Fish", title=titles[i]))
        return panels

    def describe(self) -> str:
        spread = {"cv": "one CV", "sd": "one SD", "free": "their own SDs"}[self.options.spread]
        return (
            (
                f"The lengths of {self.totals.sum():,} fish, in {len(self.edges) + 1} classes, "
                f"were Dirichlet-multinomial about a mixture of {self.options.components} "
                f"{self.options.family} groups with ordered means and {spread}."
            )
            + hauls.described(hauls.number(self.table).max() + 1, self.design_effect)
            + self.corrections()
        )

    @classmethod
    def examples(cls) -> dict[str, Survey]:
        rng = np.random.default_rng(1)
        length = rng.choice([100, 170, 230], 500, p=[0.5, 0.3, 0.2]) * rng.normal(1, 0.08, 500)
        fish = pd.DataFrame({"length_mm": (length / 10).round() * 10})
        inside = {"first_mean": {"between": [85, 115]}, "gap": {"between": [45, 80]}}
        return {
            "normal, one CV": cls(fish, components=3, priors=inside),
            "gamma, free SDs": cls(
                fish, components=3, family="gamma", spread="free", priors=inside
            ),
        } | cls.examples_of_forms()
