"""A year of 365 days. Day 1 is 1 January, and days past 365 run on into later years."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

YEAR = 365
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
MONTH_STARTS = np.array([1, 32, 60, 91, 121, 152, 182, 213, 244, 274, 305, 335])
MONTH_DAYS = np.diff(MONTH_STARTS, append=YEAR + 1)


def day_of_year(days: ArrayLike) -> NDArray[np.int_]:
    """Fold running days back into 1 to 365."""
    return (np.asarray(days) - 1) % YEAR + 1


def month_index(days: ArrayLike) -> NDArray[np.intp]:
    """Find each day's month, counting January as 0."""
    return np.asarray(np.searchsorted(MONTH_STARTS, day_of_year(days), side="right") - 1)


def on_or_after(day: int, date: int) -> int:
    """Find the first running day, from `day` on, that falls on a date of the year.

    Examples
    --------
    >>> on_or_after(335, 237)
    602
    """
    return day + (date - day) % YEAR


def date_text(day: int) -> str:
    """Write a day as a date, such as 25 Aug."""
    month = int(month_index(day))
    return f"{int(day_of_year(day)) - MONTH_STARTS[month] + 1} {MONTHS[month]}"


def interpolation(
    knots: ArrayLike, days: ArrayLike, *, yearly: bool = False
) -> NDArray[np.float64]:
    """Return the weights, (days, knots), that interpolate linearly between values at knots.

    Values are held level beyond the first and last knot, unless they repeat `yearly`.
    """
    knots = np.asarray(knots)
    order = np.arange(knots.size) if yearly else np.argsort(knots, kind="stable")
    period = YEAR if yearly else None
    columns: Sequence[NDArray[np.float64]] = [
        np.interp(np.asarray(days), knots[order], unit[order], period=period)
        for unit in np.eye(knots.size)
    ]
    return np.stack(columns, axis=-1)
