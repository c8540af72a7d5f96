"""What the tables say of a population's biology and stocking, by year and age."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from trophic_bayes.core.errors import InputError, Minor, Problem, warn
from trophic_bayes.surveys.method.catch_at_age.options import Options
from trophic_bayes.surveys.method.catch_at_age.tables import runs
from trophic_bayes.tables import Table


@dataclass(frozen=True)
class StockBiology:
    """Arrays by year and age, or None where no table tells. Weights are in kg, lengths in mm.

    `stocking` has the fish stocked by year class, at `stocking_age`.
    """

    years: np.ndarray
    ages: np.ndarray
    weight: np.ndarray | None
    catch_weight: np.ndarray | None
    length: np.ndarray | None
    mature: np.ndarray | None
    natural_mortality: np.ndarray | None
    stocking: pd.Series | None = None
    stocking_age: int = 0

    @property
    def stocked(self) -> np.ndarray | None:
        """The fish stocked in each of `year_classes`. Those before the table are as its first."""
        if self.stocking is None:
            return None
        return self.stocking.reindex(self.year_classes, fill_value=self.stocking.iloc[0]).to_numpy(
            float
        )

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of years and of ages."""
        return len(self.years), len(self.ages)

    @property
    def year_classes(self) -> np.ndarray:
        """The year in which each year class was of age 0."""
        return np.arange(self.years[0] - self.ages[-1], self.years[-1] - self.ages[0] + 1)

    @property
    def year_class_of(self) -> np.ndarray:
        """The place among `year_classes` of each year and age."""
        return self.years[:, None] - self.ages - self.year_classes[0]


def a_year_on(values: np.ndarray) -> np.ndarray:
    """Give what each year and age will have become. The last year and age repeat themselves.

    Examples
    --------
    >>> a_year_on(np.array([[1, 2], [3, 4]])).tolist()
    [[4, 4], [4, 4]]
    """
    return np.pad(values, (0, 1), "edge")[1:, 1:]


def read_stock(
    years: np.ndarray,
    aged: np.ndarray,
    biology: Table | None,
    stocking: Table | None,
    options: Options,
    name: str,
) -> StockBiology:
    """Lay the biology and the stocking on the model's years and ages. `aged` are the ages seen."""
    known = aged if biology is None else biology["age"]
    first, last = options.first_age, options.last_age
    if len(known):
        first = int(known.min()) if first is None else first
        last = int(known.max()) if last is None else last
    if first is None or last is None or last <= first:
        fix = "Give a `first_age` and a greater `last_age`, or a biology table that lists the ages."
        raise InputError(Problem("The model needs at least two ages.", fix, name))
    ages = np.arange(first, last + 1)
    roles = ("weight", "catch_weight", "length", "mature", "natural_mortality")
    found: dict[str, Any] = {
        role: _by_year_and_age(biology, role, years, ages) if biology and role in biology else None
        for role in roles
    }
    if options.mature_age is not None:
        if found["mature"] is not None:
            message = "The biology table has `mature`, and an age of first spawning is given too."
            raise InputError(Problem(message, "Keep one.", name))
        found["mature"] = np.tile(1.0 * (ages >= options.mature_age), (len(years), 1))
    stock = StockBiology(years, ages, **found)
    return stock if stocking is None else _with_stocking(stock, stocking)


def _by_year_and_age(table: Table, role: str, years: np.ndarray, ages: np.ndarray) -> np.ndarray:
    rows = table.frame.assign(year=table.frame.get("year", years[0]))
    grid = rows.pivot(index="year", columns="age", values=role).reindex(columns=ages)
    if len(lacking := ages[grid.isna().all()]):
        message = f"There is no value for age {runs(lacking)}."
        fix = "Add it, or narrow the ages with `first_age` and `last_age`."
        raise InputError(table.problem(None, role, message, fix))
    grid = grid.reindex(grid.index.union(years))
    if "year" in table and len(gaps := years[grid.loc[years].isna().any(axis=1)]):
        message = f"Gaps in {runs(gaps)} are filled from the nearest years of the same age."
        warn(Minor(table.problem(None, role, message)))
    return grid.interpolate("index", limit_direction="both").loc[years].to_numpy(float)


def _with_stocking(stock: StockBiology, table: Table) -> StockBiology:
    ages, classes = stock.ages, stock.year_classes
    rows = table.frame.assign(age=table.frame.get("age", 0))
    if (old := rows["age"] > ages[0]).any():
        message = f"Fish were stocked older than the model's first age, {ages[0]}."
        fix = f"Set `first_age` to {rows['age'].max()}."
        raise InputError(table.problem(rows.index[old][0], "age", message, fix))
    if rows["age"].nunique() > 1:
        message = "Fish stocked at different ages are given the same early survival."
        warn(table.problem(None, "age", message, "Convert them to equivalents of one age."))
    numbers = rows.groupby(rows["year"] - rows["age"])["number"].sum()
    first = numbers.index.min()
    if len(gaps := np.setdiff1d(classes[classes > first], numbers.index)):
        message = f"There is no row for the year classes of {runs(gaps)}."
        raise InputError(
            table.problem(None, "year", message, "Add each, with 0 if none was stocked.")
        )
    if first > classes[0] and numbers[first]:
        message = f"Year classes before {first} are taken to have been stocked as it was."
        warn(table.problem(None, "year", message, "If not, add an earlier row with 0."))
    stock = replace(stock, stocking=numbers, stocking_age=int(rows["age"].max()))
    if not np.any(stock.stocked):
        message = "No fish were stocked in the year classes modelled."
        raise InputError(table.problem(None, "number", message, "Leave this table out."))
    return stock
