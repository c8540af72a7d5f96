"""Numbers and names as they are written for a reader."""

from __future__ import annotations

import math
from collections.abc import Iterable

from trophic_bayes.core.draws import Draws, interval


def number(value: float, digits: int = 3) -> str:
    """Round to significant digits, with no exponent at everyday sizes.

    Examples
    --------
    >>> [number(x) for x in (31234.0, 46.44, 0.01234, 1.7e-6)]
    ['31,200', '46.4', '0.0123', '1.7e-06']
    """
    value = float(value)
    if not math.isfinite(value):
        return "n/a" if math.isnan(value) else f"{value}"
    if value == 0 or not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    rounded = float(f"{value:.{digits}g}")
    decimals = digits - 1 - math.floor(math.log10(abs(rounded)))
    return f"{rounded:,.{max(decimals, 0)}f}"


def estimate(draws: Draws, digits: int = 3) -> str:
    """Write a median with its 95% interval, or a fixed number alone."""
    lower, median, upper = (number(float(limit), digits) for limit in interval(draws))
    return median if lower == upper else f"{median} ({lower} to {upper})"


def percent(share: float) -> str:
    """Write a share as a whole percentage."""
    return f"{100 * float(share):,.0f}%"


def chance(probability: float) -> str:
    """Write a probability, never rounding it to certainty.

    Examples
    --------
    >>> chance(0.62), chance(0.9999)
    ('62%', 'over 99%')
    """
    if probability > 0.99:
        return "over 99%"
    return "under 1%" if probability < 0.01 else percent(probability)


def plain(name: object) -> str:
    """Turn a label such as `lake_trout` back into words."""
    return str(name).replace("_", " ")


def sentence(text: str) -> str:
    """Capitalise the first letter and leave the rest alone."""
    return text[:1].upper() + text[1:]


def listing(items: Iterable[str]) -> str:
    """Join items as in "a, b and c"."""
    *rest, last = list(items) or [""]
    return f"{', '.join(rest)} and {last}" if rest else last
