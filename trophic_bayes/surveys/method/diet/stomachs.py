"""Diet by mass from single stomachs, with their empties, zeros and clustering by haul."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from trophic_bayes.core.errors import InputError, Serious, warn
from trophic_bayes.core.wording import listing, plain
from trophic_bayes.surveys.base import Arrays, Derived
from trophic_bayes.surveys.checking import freeman_tukey
from trophic_bayes.surveys.method.diet import binning, offers, stomachs_model
from trophic_bayes.surveys.method.diet.prey_lengths import length_ratios, measured_prey
from trophic_bayes.surveys.method.diet.survey import (
    MASS,
    MASS_WORDS,
    SHARE_WORDS,
    Diet,
    prey_headers,
)
from trophic_bayes.surveys.unread_groups import scores
from trophic_bayes.tables import Table
from trophic_bayes.tables.headers import flags_to_map
from trophic_bayes.tables.offers import FILL_IN
from trophic_bayes.tables.unread import unread_columns

_EMPTY = ("empty", "none", "nothing", "empty_stomach", "no_food", "mt", "e", "emp", "0")
# A food with more than this share of the mass should lie in at least this many equal meals.
_MAIN_FOOD, _FEW_MEALS = 0.2, 5


class Stomachs(Diet):
    """The form of `Diet` for a table with the mass of each prey in each stomach."""

    equations = stomachs_model
    statistic = "Freeman-Tukey distance of the stomachs holding each prey, by haul"
    misfit = "Stomachs cluster more than the model allows. Add a `haul` or a `group` column."

    @classmethod
    def suits(cls, options: Any, table: Table | None) -> bool:
        if table is None or "proportion" in table or prey_headers(table, SHARE_WORDS):
            return False
        several = "stomachs" in table and "stomach" not in table and (table["stomachs"] > 1).any()
        by_row = "prey_weight" in table or ("prey_count" in table and "prey" in table)
        return not several and bool(by_row or prey_headers(table, MASS_WORDS))

    def read(self, table: Table) -> None:
        if self.options.stomachs or "design_effect" in self.options.model_fields_set:
            fix = "Leave them out: single stomachs show their own number and clustering."
            raise self.refuse("`stomachs` and `design_effect` are for summaries.", fix)
        weighed = "prey_weight" in table or self.listed_headers or prey_headers(table, MASS_WORDS)
        self.measure = self.measure if weighed else "number"
        self.amount = "prey_weight" if self.measure == "mass" else "prey_count"
        weights = [
            h for h in table.unused if re.search("(?i)w(ei)?g?h?t|mass", h) and "prey" in h.lower()
        ]
        if not weighed and weights and "prey_count" not in table.origin.mapping:
            fix = (
                f"For one by mass, use {flags_to_map(replace(MASS, role='prey_weight'), weights)}."
            )
            warn(Serious(table.problem(None, "prey_count", "This gives the diet by number.", fix)))
        self.measured = measured_prey(table)
        self.table = table = self._in_seasons(self._in_classes(table))
        sample = self.number_samples(table)
        rows = pd.DataFrame({"sample": sample, "haul": table["haul"] if "haul" in table else ""})
        haul = rows.groupby(["sample", "haul"], sort=False).ngroup().to_numpy()
        mass, haul_of = self._by_stomach(table, haul)
        self.haul_sample = sample[np.unique(haul, return_index=True)[1]]
        self.clustered = len(self.haul_sample) > len(self.samples)
        self.examined = np.bincount(haul_of)
        self.observed = stomachs_model.sums_by_haul(mass, haul_of)
        self.effective = np.bincount(self.haul_sample, self.examined - self.observed["empty"])
        self.mass, self.stomach_sample = mass, self.haul_sample[haul_of]
        self.absent, self.absent_meal, self.absent_doubt = self._absences()

    def _in_classes(self, table: Table) -> Table:
        """Make groups of the predators' lengths."""
        classes, frame = self.options.length_classes, table.frame
        if classes not in (None, binning.AUTO):
            if "predator_length" not in table:
                raise self.refuse("There is no predator_length column.", "Name it with `columns`.")
            if header := table.headers.get("group"):
                fix = f'Keep one. To pass over the column, set ignore = "{header}".'
                raise self.refuse("Both `length_classes` and a column give groups.", fix, "group")
        if "predator_length" not in table or "group" in table.headers:
            return table
        fed = frame.get(self.amount, frame["predator_length"]) > 0
        if "stomach" in table:
            fed &= ~frame[["stomach", "predator_length"]].assign(fed=fed).duplicated()
        if found := classes and binning.by_length(table, classes, fed):
            frame, self.from_mm = frame.assign(group=found[0]), found[1]
            frame = frame.sort_values("group", key=lambda own: own.map(self.from_mm), kind="stable")
            return replace(table, frame=frame)
        fix = "Classes need every predator's length, and enough stomachs."
        fix = fix if classes else "Set `length_classes` to auto, or to the lengths between classes."
        warn(table.problem(None, "predator_length", "Predators of all lengths are pooled.", fix))
        return table

    def _in_seasons(self, table: Table) -> Table:
        """Make seasons of the dates. Without a column of hauls, each date then stands for one."""
        seasons, frame = self.options.seasons, table.frame
        if seasons not in (None, binning.AUTO) and "date" not in table:
            raise self.refuse("There is no date column.", "Name it with `columns`.")
        if not seasons or "date" not in table:
            return table
        if ((day := binning.by_season(table, seasons)) == frame["date"]).all():
            return table
        return replace(table, frame=frame.assign(haul=frame.get("haul", frame["date"]), date=day))

    def _absences(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Weigh whether each sample does not eat a prey that none of its stomachs holds.

        The weight is the chance that the prey would have been seen, were it eaten as in the rest
        of the group. With it come the log mass of a meal, no larger than those that these fish do
        eat, and the SD of log intake that lies between the two readings.
        """
        held, mass = (
            stomachs_model.by_sample(self, self.observed[name]) for name in ("present", "mass")
        )
        group = self.samples["group"].to_numpy()
        same = group[:, None] == group
        fed = (same @ self.effective).clip(1)[:, None]
        elsewhere = (same @ held) / (fed - self.effective[:, None]).clip(1)
        expected = elsewhere * self.effective[:, None]
        own = mass.sum(axis=1, keepdims=True) / self.effective.clip(1)[:, None]
        absent = (held == 0) * (own > 0) * np.where(expected > 0, -np.expm1(-expected), 1)
        usual = mass.sum(axis=0) / held.sum(axis=0)
        meal = np.minimum(usual, np.where(own > 0, own, 1))
        gap = np.log((expected / stomachs_model.ABSENT_ENCOUNTERS).clip(1) * usual / meal)
        return absent, np.log(meal), gap * np.sqrt(absent * (1 - absent))

    def _by_stomach(self, table: Table, haul: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the mass of each prey in each stomach, and each stomach's haul."""
        stomach = np.arange(len(table))
        if self.amount in table and not self.listed_headers:
            if "stomach" not in table:
                message = "Rows of prey need a `stomach` column to say whose they are."
                raise self.refuse(message, offers.stomach(table))
            stomach = self._stomachs(table, haul)
            table = replace(table, frame=table.frame.assign(stomach=stomach))
            if "prey" in table and offers.is_of_the_fish(table, table.frame[self.amount]):
                message = (
                    "This is the same for all the prey of a stomach, so it is not their amount."
                )
                raise self.refuse(message, offers.amount(table), self.amount)
            named = table.frame.get("prey", pd.Series()).dropna()
            unweighed = table.frame[self.amount][named.index[~named.isin(_EMPTY)]].isna()
            if unweighed.any():
                what = self.amount.removeprefix("prey_")
                problem = f"This prey has no {what}.", FILL_IN
                raise InputError(table.problem(unweighed.idxmax(), self.amount, *problem))
        mass, self.row_stomach = (
            self.by_prey(table, stomach, self.amount, MASS_WORDS, MASS),
            stomach,
        )
        eaten = mass.sum(axis=0) > 0
        if eaten.sum() < 2:
            raise self.refuse("A diet needs at least two kinds of prey to have been eaten.")
        never = [
            p for p, seen in zip(self.prey, eaten, strict=True) if not seen and p not in _EMPTY
        ]
        if never:
            message = (
                f"No stomach holds {listing(map(plain, never))}, which is left out of the diet."
            )
            warn(table.problem(None, None, message))
        self.prey = np.array(self.prey)[eaten].tolist()
        return mass[:, eaten], haul[np.unique(stomach, return_index=True)[1]]

    def _stomachs(self, table: Table, haul: np.ndarray) -> np.ndarray:
        """Number the fish. One id at two stations, or in two years, belongs to two of them."""
        ids = pd.DataFrame({"haul": haul, "stomach": table["stomach"]})
        stomach = ids.groupby(["haul", "stomach"], sort=False).ngroup()
        spare = unread_columns(table.origin.layout, table.unused)
        for column in sorted(spare, key=lambda column: -column.labels.nunique()):
            placed = column.names_hauls or {"year", "cruise", "trip"}.intersection(column.words)
            labels = column.labels.reindex(table.frame.index).reset_index(drop=True)
            if not placed or labels.groupby(stomach).nunique().max() < 2:
                continue
            header, fix = column.header, f'--column "haul={column.header}"'
            if "sample" in column.words:  # It may as well number the jars or the prey.
                message = f"Rows with one id are taken as one fish, though {header!r} differs."
                fix = f"If the ids start again in each, use {fix}."
                warn(Serious(table.problem(None, "stomach", message, fix)))
                continue
            place = labels.groupby(stomach).ffill()
            stomach = stomach.groupby([stomach, place], sort=False, dropna=False).ngroup()
            message = f"Rows with one id are taken as different fish where {header!r} differs."
            fix = f"If each is a haul, whose fish are alike, use {fix}." * ("haul" not in table)
            warn(table.problem(None, "stomach", message, fix))
        return stomach.to_numpy()

    def discrepancy(self, observed: Arrays, draws: Arrays) -> np.ndarray:
        rate, fed = draws["rate"], self.examined - observed["empty"]
        chance = np.expm1(-rate) / np.expm1(-rate.sum(axis=-1, keepdims=True))
        return freeman_tukey(observed["present"], fed[..., None] * chance) + freeman_tukey(
            observed["empty"], self.examined * draws["chance_empty"]
        )

    def cautions(self, draws: Arrays) -> list[str]:
        """Add the main foods whose mass lay in very few of many stomachs."""
        total, squares = self._sums(self.mass)
        main = total > _MAIN_FOOD * total.sum(axis=1, keepdims=True)
        lumpy = main & (total**2 < _FEW_MEALS * squares)
        lumpy &= (self.effective >= 4 * _FEW_MEALS)[:, None]
        named = [plain(prey) for prey, few in zip(self.prey, lumpy.any(0), strict=True) if few]
        found = super().cautions(draws)
        if named:
            found.append(
                f"The share of {listing(named)} rests on a few large meals, so it may be further "
                "off than its interval says. Only more stomachs can mend that."
            )
        return found

    def derive(self, draws: Arrays, rng: np.random.Generator) -> list[Derived]:
        return self.overlap(draws["diet"]) + length_ratios(self.measured, len(draws["diet"]), rng)

    def _sums(self, amounts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Add up each sample's stomachs, and their squares."""
        own = np.arange(len(self.samples))[:, None] == self.stomach_sample
        return own @ amounts, own @ amounts**2

    def sample_shares(self, observed: Arrays) -> np.ndarray:
        mass = stomachs_model.by_sample(self, observed["mass"])
        whole = mass.sum(axis=-1, keepdims=True)
        return mass / np.where(whole > 0, whole, np.nan)

    def independent_stomachs(self) -> np.ndarray:
        """Use Kish's count, in which a few large meals stand for few stomachs."""
        total, squares = self._sums(self.mass.sum(axis=1, keepdims=True))
        return total**2 / squares

    def contrast(self) -> pd.DataFrame:
        shares = pd.DataFrame(self.mass / self.mass.sum(axis=1, keepdims=True).clip(1e-300))
        shares = shares.where(shares.any(axis=1), axis=0)
        shares -= shares.groupby(self.stomach_sample).transform("mean")
        at = self.row_stomach
        return scores(self.table, shares.to_numpy()[at], 1 / np.bincount(at)[at])

    def describe(self) -> str:
        hauls = f" and among {len(self.examined)} hauls" if self.clustered else ""
        return (
            f"The {self.measure} of {len(self.prey)} prey in {self.examined.sum():,} stomachs, "
            f"{self.observed['empty'].sum():,.0f} of them empty, followed a Poisson-link "
            f"delta-gamma model with random effects among samples{hauls}, and groups apart. "
            f"Diet was each prey's share of the expected {self.measure}."
        )
