"""Numbers written with either decimal mark, and with or without thousands separators."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import Literal

from trophic_bayes.tables.text import Cell

DecimalMark = Literal[".", ","]


def _pattern(mark: str, other: str) -> re.Pattern[str]:
    whole = rf"[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+|\d+"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?")


_WRITTEN_WITH: dict[DecimalMark, re.Pattern[str]] = {
    ".": _pattern(".", ","),
    ",": _pattern(",", "."),
}
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019", "--   '")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


class UnclearMark(ValueError):
    """A number such as 1,234, where nothing says whether the mark is a decimal one."""


def is_unclear(cell: Cell) -> bool:
    """Tell whether a cell is a different number under each decimal mark."""
    return isinstance(cell, str) and _EITHER.fullmatch(_plain(cell)) is not None


def _plain(text: str) -> str:
    text = text if text.isascii() else text.translate(_TYPOGRAPHY)
    return text.removeprefix("'").rstrip("%+ ")


def marks_shown(cells: Iterable[Cell]) -> set[DecimalMark]:
    """Collect the decimal marks of the cells that can be read in one way only."""
    shown = set()
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell):
            text = _plain(cell)
            fits = [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(text)]
            if len(fits) == 1:
                shown.add(fits[0])
    return shown


def read_number(cell: Cell, mark: DecimalMark | None) -> float:
    """Read a finite number. `mark` settles the cells that could be read either way.

    Examples
    --------
    >>> read_number("1.234,5", None), read_number("1,234", "."), read_number("1,234", ",")
    (1234.5, 1234.0, 1.234)
    """
    value = cell if isinstance(cell, float) else _from_text(cell, mark)
    if not math.isfinite(value):
        raise ValueError(cell)
    return value


def _from_text(cell: str, mark: DecimalMark | None) -> float:
    if cell.endswith(("%", "+")):
        raise ValueError(cell)
    text = _plain(cell)
    if mark is None and _EITHER.fullmatch(text):
        raise UnclearMark(cell)
    if mark != "," and _WRITTEN_WITH["."].fullmatch(text):
        return float(text.replace(",", "").replace(" ", "").replace("'", ""))
    if _WRITTEN_WITH[","].fullmatch(text):
        return float(re.sub(r"[. ']", "", text).replace(",", "."))
    if mark == ",":
        return _from_text(text, ".")
    raise ValueError(cell)


def is_number(cell: Cell) -> bool:
    """Tell whether a cell is a number under either mark."""
    try:
        read_number(cell, ".")
    except ValueError:
        return False
    return True
