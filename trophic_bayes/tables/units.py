"""The units that field files use, and conversion between them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from trophic_bayes.core.errors import InputError
from trophic_bayes.tables.text import words

# symbol: (what it measures, to which power, its size in SI units, other spellings)
_SIMPLE: dict[str, tuple[str, int, float, str]] = {
    "um": ("length", 1, 1e-6, "\u03bcm micron"),
    "mm": ("length", 1, 1e-3, "millimetre millimeter"),
    "cm": ("length", 1, 1e-2, "centimetre centimeter"),
    "m": ("length", 1, 1.0, "metre meter"),
    "km": ("length", 1, 1e3, "kilometre kilometer"),
    "in": ("length", 1, 0.0254, "inch inches"),
    "ft": ("length", 1, 0.3048, "foot feet"),
    "yd": ("length", 1, 0.9144, "yard"),
    "mi": ("length", 1, 1609.344, "mile"),
    "nmi": ("length", 1, 1852.0, ""),
    "cm2": ("length", 2, 1e-4, "sqcm"),
    "m2": ("length", 2, 1.0, "sqm"),
    "100m2": ("length", 2, 100.0, ""),
    "ha": ("length", 2, 1e4, "hectare"),
    "km2": ("length", 2, 1e6, "sqkm"),
    "ft2": ("length", 2, 0.3048**2, "sqft"),
    "acre": ("length", 2, 4046.8564224, "ac"),
    "mi2": ("length", 2, 1609.344**2, "sqmi"),
    "nmi2": ("length", 2, 1852.0**2, ""),
    "ml": ("length", 3, 1e-6, "cm3"),
    "l": ("length", 3, 1e-3, "litre liter"),
    "m3": ("length", 3, 1.0, ""),
    "1000m3": ("length", 3, 1e3, ""),
    "ug": ("mass", 1, 1e-9, "\u03bcg microgram"),
    "mg": ("mass", 1, 1e-6, "milligram"),
    "g": ("mass", 1, 1e-3, "gram gramme gm"),
    "kg": ("mass", 1, 1.0, "kilogram kilo"),
    "t": ("mass", 1, 1e3, "tonne mt"),
    "kt": ("mass", 1, 1e6, "kilotonne"),
    "oz": ("mass", 1, 0.028349523125, "ounce"),
    "lb": ("mass", 1, 0.45359237, "pound"),
    "J": ("energy", 1, 1.0, "joule"),
    "kJ": ("energy", 1, 1e3, "kilojoule"),
    "MJ": ("energy", 1, 1e6, ""),
    "cal": ("energy", 1, 4.184, "calorie"),
    "kcal": ("energy", 1, 4184.0, "kilocalorie"),
    "s": ("time", 1, 1.0, "sec second"),
    "min": ("time", 1, 60.0, "minute"),
    "h": ("time", 1, 3600.0, "hr hour"),
    "d": ("time", 1, 86400.0, "day"),
    "week": ("time", 1, 7 * 86400.0, "wk"),
    "month": ("time", 1, 365 * 86400.0 / 12, "mo"),
    "yr": ("time", 1, 365 * 86400.0, "y year"),
    "C": ("temperature", 1, 1.0, "degc celsius centigrade oc"),
    "F": ("temperature", 1, 5 / 9, "degf fahrenheit"),
    "dB": ("level", 1, 1.0, "decibel"),
    "%": ("number", 0, 0.01, "pct percent percentage perc"),
    "1": ("number", 0, 1.0, "n no number count fish ind individual prop proportion fraction"),
}
_SYMBOLS = {
    spelling + plural: symbol
    for symbol, (*_, others) in _SIMPLE.items()
    for spelling in (symbol.lower(), *others.split())
    for plural in (("", "s") if len(spelling) > 1 else ("",))
}
_ZERO = {"F": 32.0}


@dataclass(frozen=True)
class Unit:
    """A unit: how it is written, what it measures, and its size."""

    symbol: str
    measures: frozenset[tuple[str, int]]
    size: float


def unit_from_words(parts: Sequence[str]) -> Unit | None:
    """Read words such as `kg ha` or `per m2` as a unit. Every word after the first divides."""
    text = re.sub(r"\b(deg|degrees?) ", "", " ".join(parts))
    text = re.sub(r"\b(sq|square) (m|km|cm|ft|mi)\b", r"\g<2>2", text)
    text = re.sub(r"\b(1000?) (m[23])\b", r"\1\2", text).replace("per cent", "pct")
    spellings = [part for part in re.sub(r"^per\b", "1", text).split() if part != "per"]
    if not spellings or any(spelling not in _SYMBOLS for spelling in spellings):
        return None
    symbols = [_SYMBOLS[spelling] for spelling in spellings]
    if "1" in symbols[1:] and spellings[-1] != "fish":
        return None
    powers: Counter[str] = Counter()
    size = 1.0
    for position, symbol in enumerate(symbols):
        what, power, factor, _ = _SIMPLE[symbol]
        sign = -1 if position else 1
        powers[what] += sign * power
        size *= factor**sign
    return Unit("/".join(symbols), frozenset(item for item in powers.items() if item[1]), size)


@lru_cache(maxsize=256)
def parse_unit(text: str) -> Unit:
    """Read a unit, refusing one that is not known."""
    if (unit := unit_from_words(words(text))) is None:
        raise InputError(f"{text!r} is not a known unit. Known units: {', '.join(_SIMPLE)}.")
    return unit


def convert(value: Any, from_unit: str, to_unit: str) -> Any:
    """Convert a number, an array or labelled draws from one unit to another.

    Examples
    --------
    >>> round(convert(10, "in", "mm"), 6), round(convert(50, "F", "C"), 6)
    (254.0, 10.0)
    """
    if from_unit == to_unit:
        return value
    old, new = parse_unit(from_unit), parse_unit(to_unit)
    if old.measures != new.measures:
        raise InputError(f"{from_unit} cannot be converted to {to_unit}.")
    return (value - _ZERO.get(old.symbol, 0)) * (old.size / new.size) + _ZERO.get(new.symbol, 0)
