"""The bias and precision of age readers, from repeat readings."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from trophic_bayes.core.charts import Line, Panel, Points, ReferenceLine, spread
from trophic_bayes.core.errors import Minor, suggest
from trophic_bayes.core.findings import Check
from trophic_bayes.core.schema import key
from trophic_bayes.core.wording import listing
from trophic_bayes.surveys import checking
from trophic_bayes.surveys.base import Arrays, Classical, Derived, Survey, SurveyOptions
from trophic_bayes.surveys.method.ageing_error import model, precision
from trophic_bayes.surveys.unread_groups import scores
from trophic_bayes.tables import Column, Table, label
from trophic_bayes.tables.request import Request
from trophic_bayes.tables.tallies import fish_in_rows
from trophic_bayes.tables.unread import unread_columns

_OLDEST, _FEWEST_PAIRS, _MOST_PANELS, _BLOCK = 150, 3, 6, 200
_NOT_A_READING = re.compile(
    r"(.* )?(length|len|[tfs]l|weight|wt|mass|mm|cm|g|kg|id|tag|no|num|number|date|month|day|site"
    r"|station|net|haul|mesh|sex|depth|radius|lat|lon|class|cohort|confidence|quality|readability"
    r"|edge|diff|difference|mean|sd|cv|maturity|mature|stage|unnamed)( .*)?"
    r"|fish|fishid|sample|specimen|row|x|year|yr|reader|lake"
)
_LABELS = {
    "agreement": "Fish whose readings all agree",
    "acv": "Average coefficient of variation",
    "ape": "Average percent error",
}


class AgeingError(Survey):
    """Estimate the bias and precision of age readers.

    Each row is a fish, with a column for each reading. The first is the reference, unless there
    is a `known_age`.

    Examples
    --------
    >>> AgeingError(pd.DataFrame({"otolith": [2, 3, 5, 8], "scale": [2, 3, 4, 6]}))
    <ageing-error survey 'ageing-error': 4 rows>
    """

    equations = model
    method = "ageing-error"
    columns = (
        Column(
            "known_age",
            "age",
            aliases=["true_age", "known", "age_known", "age_true", "validated_age"],
            required=False,
            missing="keep",
            description="True age, where it is known",
        ),
        Column("count", "count", required=False, description="Fish with these readings"),
    )
    rest = Column("reading", "age", missing="keep", description="One column for each reading")
    statistic = "Freeman-Tukey statistic of the errors, by reader and age"
    misfit = "Bias may bend with age, or a few readings may be typing errors. See the figure."

    class Options(SurveyOptions):
        reader: str | None = key(
            "The column whose reader aged the fish of the other surveys. By default, the first.",
            "",
            None,
        )

    def arrange(self, request: Request) -> Request:
        """Take as readings the columns of numbers that are not headed as anything else."""
        taken = {match.header for c in request.columns if (match := request.find(c))}
        readings = [
            column.header
            for column in unread_columns(request.layout, {*request.layout.headers} - {"", *taken})
            if column.is_mostly_numbers and not _NOT_A_READING.fullmatch(" ".join(column.words))
        ]
        found = {"reading": ",".join(readings)} if readings else {}
        return replace(request, mapping={**found, **request.mapping})

    def read(self, table: Table) -> None:
        self.readers, roles = (
            list(table.rest),
            [*table.rest, *["known_age"] * ("known_age" in table)],
        )
        ages, plus = table.frame[roles], table.frame[[f"{r}_plus" for r in roles]].to_numpy()
        choose = 'List the readings, the reference first, with --column "reading=A,B".'
        if (oldest := ages.max()).max() > _OLDEST:
            raise self.refuse(f"{oldest.max():g} cannot be an age.", choose, str(oldest.idxmax()))
        if len(roles) < 2:
            raise self.refuse("There is one column of ages.", "Give each reading its own column.")
        if (ages.to_numpy()[plus] == oldest.max()).all():  # Otherwise 3+ means in its fourth year.
            table = table.subset(~plus.any(axis=1), "a plus group has no one age")
        self.table = table = table.subset(table.frame[roles].count(axis=1) > 1, "read only once")
        self.row = np.repeat(np.arange(len(table)), fish_in_rows(table))
        ages = np.floor(table.frame.reindex(columns=["known_age", *self.readers]).iloc[self.row])
        self.known, reading = ages.to_numpy(float)[:, 0], ages.to_numpy(float)[:, 1:]
        self.observed, self.was_read = {"reading": reading}, np.isfinite(reading)
        self.has_known = bool(np.isfinite(self.known).any())
        self.reference = "known age" if self.has_known else self.readers[0]
        self.compared = self.readers[not self.has_known :]
        baseline, difference = self._differences(reading)
        for reader, pairs in zip(self.compared, np.isfinite(difference).T, strict=True):
            if pairs.sum() < _FEWEST_PAIRS:
                message = f"Under {_FEWEST_PAIRS} fish have both this and {self.reference}."
                raise self.refuse(message, choose, reader)

        main = label(self.options.reader or self.readers[0])
        named = [main in (own, label(table.headers[own])) for own in self.readers]
        if not any(named):
            raise self.refuse(f"`reader` {main!r} is not a reading.", suggest(main, self.readers))
        self.main, self.youngest = named.index(True), int(min(ages.min(axis=None), 1))
        self.age = np.arange(np.nanmin(ages), np.nanmax(ages) + 1).astype(int)
        self.typical_age = float(np.nanmean(baseline))
        both = np.isfinite(baseline + reading[:, self.main])
        self.line = np.polynomial.Polynomial([0, 1])
        if np.ptp(baseline[both]):
            self.line = np.polynomial.Polynomial.fit(baseline[both], reading[both, self.main], 1)

    def _differences(self, reading: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give the reference ages, and the departures from them, as (..., fish, readers)."""
        baseline = self.known + np.zeros(reading.shape[:-1]) if self.has_known else reading[..., 0]
        return baseline, reading[..., not self.has_known :] - baseline[..., None]

    def _read_twice(self, reading: np.ndarray) -> dict[str, np.ndarray]:
        twice = self.was_read.sum(axis=1) > 1
        return precision.by_fish(reading[..., twice, :]) if twice.any() else {}

    def contrast(self) -> pd.DataFrame:
        difference = np.nan_to_num(self._differences(self.observed["reading"])[1])
        by_row = pd.DataFrame(difference).groupby(self.row).mean().reindex(range(len(self.table)))
        return scores(self.table, by_row.to_numpy(), fish_in_rows(self.table))

    def discrepancy(self, observed: Arrays, draws: Arrays) -> np.ndarray:
        def tabulated(reading: np.ndarray) -> np.ndarray:
            baseline, difference = self._differences(reading)
            band = np.digitize(baseline, self.typical_age * np.array([0.75, 1.25]))[..., None]
            cell = np.where(np.isnan(difference), -1, 7 * band + difference.clip(-3, 3) + 3)
            return np.stack([(cell == own).sum(axis=1) for own in range(21)], axis=-1)

        expected = tabulated(self.simulate(draws, np.random.default_rng(0))["reading"]).mean(axis=0)
        return checking.freeman_tukey(tabulated(observed["reading"]), expected)

    def derive(self, draws: Arrays, rng: np.random.Generator) -> list[Derived]:
        """Give each reader's mean error over the fish compared, and new readings' precision."""
        expected = model.expected_readings(self, draws)
        error = expected - self.age if self.has_known else expected[:, 1:] - expected[:, :1]
        baseline, difference = self._differences(self.observed["reading"])
        fish = 1.0 * np.isfinite(difference).T @ (baseline[:, None] == self.age)
        bias, readers = (error * fish).sum(axis=2) / fish.sum(axis=1), {"reader": self.compared}
        about, by_age = f"reading less {self.reference}", readers | {"age": self.age}
        blocks = []
        for start in range(0, len(bias), _BLOCK):
            some = {name: values[start : start + _BLOCK] for name, values in draws.items()}
            each = self._read_twice(self.simulate(some, rng)["reading"])
            blocks.append({name: values.mean(axis=1) for name, values in each.items()})
        return [
            Derived("bias", bias, "year", f"Mean {about}", readers),
            Derived("bias_at_age", error, "year", f"Mean {about}, by age", by_age, summary=False),
            *(Derived(k, np.hstack([b[k] for b in blocks]), "%", _LABELS[k]) for k in blocks[0]),
        ]

    def classical(self) -> list[Classical]:
        differences = pd.DataFrame(
            self._differences(self.observed["reading"])[1], None, self.compared
        )
        found = [
            Classical(
                "bias",
                "Mean difference",
                x.mean(),
                x.sem(),
                at=str(who),
                df=x.count() - 1,
                slack=0.05,
            )
            for who, x in differences.items()
        ]
        # Readings that all miss a known age often miss it alike, and so agree the more.
        return found + [
            Classical(
                name, "Mean over fish", x.mean(), pd.Series(x).sem(), tested=not self.has_known
            )
            for name, x in self._read_twice(self.observed["reading"]).items()
        ]

    def further_checks(self, draws: Arrays, replicates: Arrays) -> list[Check]:
        from scipy.stats import chi2

        checks, differences = [], self._differences(self.observed["reading"])[1].T
        for reader, difference in zip(self.compared, differences, strict=True):
            statistic, df = precision.evans_hoenig(difference)
            result = f"{self.reference} (chi-square {statistic:.2f}, {df} df)."
            way = "above" if np.nanmean(difference) > 0 else "below"
            fine = f"{reader} shows no tendency to read above or below {result}"
            p, name = float(chi2.sf(statistic, df or 1)), f"Evans-Hoenig symmetry of {reader}"
            checks.append(
                checking.judge(self.title, name, p, fine, f"{reader} tends to read {way} {result}")
            )
        return checks

    def cautions(self, draws: Arrays) -> list[str]:
        ages = pd.DataFrame(self.observed["reading"], columns=self.readers)
        alike = ages.corrwith(pd.Series(self._differences(self.observed["reading"])[0]))
        found = [
            f"{reader} hardly follows {self.reference}. If it holds no ages, use `ignore`."
            for reader in alike.index[alike < 0.3]
        ]
        found += [
            f"{reader} seems to be worked out from the other readings, which makes them look too "
            "precise. If so, use `ignore`."
            for reader in self.readers
            if re.search("final|consensus|agreed|modal", reader)
        ]
        if not self.has_known:
            text = f"No ages are known, so {self.reference} is taken as unbiased."
            found.append(Minor(f"{text} Readers can agree and all be wrong."))
        return found

    def panels(self, draws: Arrays, replicates: Arrays) -> list[Panel]:
        def mean_by_age(reading: np.ndarray, reader: int, ages: np.ndarray) -> np.ndarray:
            baseline, difference = self._differences(reading)
            own = difference[..., reader]
            at = [(baseline == age) & np.isfinite(own) for age in ages]
            return np.stack([np.where(a, own, 0).sum(-1) / a.sum(-1) for a in at], axis=-1)

        panels, (baseline, difference) = [], self._differences(self.observed["reading"])
        for i, reader in enumerate(self.compared[:_MOST_PANELS]):
            fish = pd.DataFrame({"age": baseline, "error": difference[:, i]}).dropna()
            means = fish.groupby("age")["error"].mean()
            simulated = spread(mean_by_age(replicates["reading"], i, means.index.to_numpy()))
            marks: list[Any] = [
                ReferenceLine(y=0, role="muted"),
                checking.thinned_points(fish, "age", "error"),
                Line(x=means.index, **simulated, label="Simulated means"),
                Points(x=means.index, y=means, label="Observed means", role="data"),
            ]
            x_label = f"{self.reference if self.has_known else f'Age by {self.reference}'} (years)"
            x_label, y_label = x_label.capitalize(), "Difference (years)"
            panels.append(Panel(marks=marks, x_label=x_label, y_label=y_label, title=reader))
        return panels

    def describe(self) -> str:
        return (
            f"The readings ({listing(self.readers)}) of {len(self.known):,} fish were rounded from "
            "logistic errors about the true age, with an SD that rose with age and a bias against "
            f"{self.reference} that was linear in it. Unknown true ages were summed out."
        )

    @classmethod
    def examples(cls) -> dict[str, Survey]:
        rng = np.random.default_rng(1)
        age = rng.integers(1, 9, 120)
        read = rng.normal(age * np.array([[1], [1], [0.9]]), 0.1 * (age + 1)).round().clip(1)
        fish = pd.DataFrame(read.T, columns=["reader_1", "reader_2", "reader_3"])
        known = fish.assign(known_age=np.where(np.arange(120) < 60, age, np.nan))
        return {"three readers": cls(fish), "some known ages": cls(known)}
