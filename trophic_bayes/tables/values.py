"""Turn one column's cells into values of its kind, noting every cell that will not do."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from trophic_bayes.core.errors import InputError, Problem
from trophic_bayes.tables.classes import class_limits, without_gaps
from trophic_bayes.tables.columns import NUMERIC_KINDS
from trophic_bayes.tables.dates import (
    DateOrder,
    UnclearOrder,
    order_shown,
    read_date,
    read_month_day,
)
from trophic_bayes.tables.delimited import ASSUMED_CODE_PAGE
from trophic_bayes.tables.grid import Grid
from trophic_bayes.tables.headers import Match, unit_choices
from trophic_bayes.tables.numerals import (
    DecimalMark,
    UnclearMark,
    is_number,
    is_unclear,
    marks_shown,
    read_number,
)
from trophic_bayes.tables.orders import read_order
from trophic_bayes.tables.text import Cell, as_text, is_missing, label, quoted
from trophic_bayes.tables.units import convert, parse_unit

_FLAGS = {
    **dict.fromkeys(["1", "true", "t", "yes", "y", "x"], 1.0),
    **dict.fromkeys(["0", "false", "f", "no", "n"], 0.0),
}
_EXPECTED = {
    "order": ("is not a number or a date.", "Write 1, 2, 3 and so on."),
    "flag": ("is not a yes or a no.", "Write 1 or 0."),
    "date": ("is not a date.", "Write it as 2021-06-15."),
    "month_day": ("is not a day of the year.", "Write it as 06-15 or 15 Jun."),
}
_NOT_A_NUMBER = ("is not a number.", "Write a number alone, and put any unit in the header.")
NOT_WHOLE = ("is not a whole number.", "Give the number counted, not a rate or a raised total.")
_NINES = re.compile(r"-9+(?:\.[09]+)?|99+(?:\.[09]+)?")
_FAR_OFF = 2.5
_DURATION = re.compile(r"(\d{1,2}):([0-5]\d)(?::00)?")
_LARGEST = 1e15
_ENDLESS = ("inf", "infinity", "\u221e")

Fault = tuple[str, str]


@dataclass
class Parsed:
    """A column's distinct cells, their values and faults, and which of them each row holds."""

    cells: list[Cell]
    which: np.ndarray
    values: np.ndarray
    blank: np.ndarray
    unit: str = ""
    limits: np.ndarray | None = None
    plus: np.ndarray | None = None
    faults: dict[int, Fault] = field(default_factory=dict)
    unclear: dict[int, Fault] = field(default_factory=dict)
    warnings: list[Problem] = field(default_factory=list)

    def refuse(self, broken: np.ndarray, message: str, fix: str) -> None:
        """Note a fault in the marked cells, unless they already have one."""
        for index in np.flatnonzero(broken).tolist():
            self.faults.setdefault(index, (message, fix))


def parse_column(
    body: Grid, match: Match, dates: DateOrder | None, decimal: DecimalMark | None
) -> Parsed:
    """Parse a column. A fault of the whole column, such as its unit, is raised."""
    cells, which = body.distinct(match.position)
    kind = match.column.kind
    blank = np.array([is_missing(cell) for cell in cells], bool)
    if match.column.open_ended:
        blank |= np.array([str(cell).strip("+ ").lower() in _ENDLESS for cell in cells], bool)
    dtype = {"label": "object", "text": "object", "date": "datetime64[D]"}.get(kind, "float")
    parsed = Parsed(cells, which, np.full(len(cells), None, dtype), blank)
    if kind in NUMERIC_KINDS:
        _numbers(parsed, match, decimal or _decimal_mark(parsed, body, kind), dates)
    elif kind in ("date", "month_day"):
        order = dates or order_shown(cells)
        read = read_date if kind == "date" else read_month_day
        _each(parsed, lambda cell: read(cell, order), _EXPECTED[kind])
    elif kind == "flag":
        _each(parsed, lambda cell: _FLAGS[label(cell).removesuffix(",0")], _EXPECTED[kind])
    else:
        _each(parsed, label if kind == "label" else as_text, ("", ""))
        accented = next((cell for cell in cells if not as_text(cell).isascii()), None)
        if body.code_page_assumed and accented:
            message = (
                f"The file is not UTF-8, so {quoted(accented)} is read as {ASSUMED_CODE_PAGE}."
            )
            parsed.warnings.append(Problem(message, "If that is wrong, set `encoding`."))
    return parsed


def holds_flags(body: Grid, position: int) -> bool:
    """Tell whether most of a column's filled cells say yes or no."""
    cells, which = body.distinct(position)
    filled = np.array([not is_missing(cell) for cell in cells])[which]
    flags = np.array([label(cell).removesuffix(",0") in _FLAGS for cell in cells])[which]
    sexes = {"f", "m"} <= {label(cell) for cell in cells}
    return bool(flags.sum() > 0.6 * filled.sum()) and not sexes


def offer_of_code(cell: Cell, match: Match, takes_flags: bool) -> str:
    """Say how to declare a refused cell as a blank, if it looks like a code for one."""
    text, needed = as_text(cell), match.column.missing == "refuse"
    if len(text) > 20 or not re.fullmatch(r"[\w ?*.:()~<>/#!+-]+", text):
        return ""
    in_earnest = is_number(cell) and read_number(cell, ".") in (0, -1)  # in other columns
    slip = not (in_earnest or _NINES.fullmatch(text)) and any(map(str.isdigit, text))
    if slip and (is_number(cell) or not takes_flags):
        return ""
    if needed:
        flag = f'--where "{match.header}!={text}"'
        return f"If it stands for no record, leave such rows out with {flag}." * takes_flags
    if slip:
        return f'To go without it, use --missing "{match.header}={text}".'
    text = f"{match.header}={text}" if in_earnest else text
    return f'If it stands for a blank, use --missing "{text}" (in a study file, `missing`).'


def span(cells: Sequence[Cell]) -> str:
    """Write the least and the greatest of the numbers among some cells, as the file has them."""
    mark = next(iter(shown)) if len(shown := marks_shown(cells)) == 1 else "."
    values = []
    for cell in cells:
        with suppress(ValueError):
            values.append(read_number(cell, mark))
    return f"{min(values):g} to {max(values):g}" if values else ""


def _each(parsed: Parsed, read: Callable[[Cell], Any], fault: Fault) -> None:
    for index in np.flatnonzero(~parsed.blank).tolist():
        try:
            parsed.values[index] = read(parsed.cells[index])
        except UnclearOrder:
            fix = "Use --dates dmy or --dates mdy (in a study file, `dates`)."
            parsed.unclear[index] = ("could have the day or the month first.", fix)
        except UnclearMark:
            fix = 'Name the decimal mark: --decimal "." or --decimal "," (in a study, `decimal`).'
            parsed.unclear[index] = ("could have decimals or thousands.", fix)
        except (ValueError, KeyError):
            parsed.faults[index] = fault


def _decimal_mark(parsed: Parsed, body: Grid, kind: str) -> DecimalMark | None:
    """Settle cells such as 1,234 by the rest of the column, then by the rest of the file."""
    unclear = [str(cell) for cell in parsed.cells if is_unclear(cell)]
    if not unclear:
        return "."
    if len(shown := marks_shown(parsed.cells)) == 1:
        return shown.pop()
    commas = any("," in cell for cell in unclear)
    if shown or (commas and any("." in cell for cell in unclear)):
        return None
    if len(shown := marks_shown(islice(body.cells, 50_000))) == 1:
        return shown.pop()
    if not commas and body.separator in (",", ""):
        return "."
    thousands: DecimalMark = "." if commas else ","
    if kind == "count" and not all(cell.endswith("000") for cell in unclear):
        return thousands
    beside_hundreds = any(len(text := as_text(c)) == 3 and text.isdigit() for c in parsed.cells)
    if beside_hundreds or (commas and body.separator == ","):
        read_as = read_number(unclear[0].rstrip("%+ "), thousands)
        message = f"{quoted(unclear[0])} is read as {read_as:g}."
        parsed.warnings.append(Problem(message, "If it has decimals, set `decimal`."))
        return thousands
    return None if commas or body.separator == ";" else "."


def _units(match: Match, cells: Sequence[Cell]) -> tuple[str, str]:
    """Return the file's unit and the unit wanted. Both are empty where there is none."""
    column, found = match.column, match.unit.symbol if match.unit else ""
    wanted = column.unit or {"age": "yr", "share": "1"}.get(column.kind)
    if wanted is None:
        return ("", "") if found == "1" else (found, found)
    if match.unit is None and (column.unit is None or (column.unit_optional and not match.remark)):
        return wanted, wanted
    if match.unit is not None and match.unit.measures == parse_unit(wanted).measures:
        return found, wanted
    if match.unit is None and not match.remark:
        message = "The header gives no unit."
    else:
        message = f"{quoted(match.remark or found)} is not a unit that converts to {wanted}."
    if values := span(cells):
        message += f" The values run from {values}."
    example = f"{match.header if match.unit is None else column.role} (UNIT)"
    fix = f"Put the unit in the header, as in {example!r}"
    if match.unit is None:
        fix += f', or state it with --column "{column.role}={example}"'
    raise InputError(Problem(message, f"{fix}. {unit_choices(wanted)}."))


def _classes(parsed: Parsed, wanted: str, open_ended: bool) -> None:
    """Read lengths such as `8-12` as their middles, and keep their limits."""
    found = {i: own for i in parsed.faults if (own := class_limits(parsed.cells[i]))}
    if not found or np.isfinite(parsed.values).any():  # Among plain lengths, a class is a slip.
        return
    at, limits = list(found), without_gaps(np.array(list(found.values())))
    lower, upper = limits.T
    widths = (upper - lower)[(lower > 0) & np.isfinite(upper)]
    if not len(widths):
        return
    half = np.median(widths) / 2
    below = np.maximum(upper - half, upper / 2)
    middle = np.where(
        lower == 0, below, np.where(upper == np.inf, lower + half, limits.mean(axis=1))
    )
    parsed.values[at] = middle
    if not open_ended:
        how = ", and an open class as if of the usual width" * bool(np.isinf(upper).any())
        parsed.warnings.append(Problem(f"Each class is taken at its middle{how}."))
    parsed.limits = np.full((len(parsed.cells), 2), np.nan)
    parsed.limits[at] = convert(limits, parsed.unit, wanted)
    parsed.faults = {i: fault for i, fault in parsed.faults.items() if i not in found}


def _plus_groups(parsed: Parsed) -> np.ndarray:
    """Mark the ages that stand for all older fish too. In `0+`, `1+`, `2+`, none does."""
    plus = np.array([as_text(cell).endswith("+") for cell in parsed.cells], bool)
    ages = np.unique(parsed.values[plus & np.isfinite(parsed.values)])
    young = len(ages) > 0 and ages[0] <= 1 and np.nanmax(parsed.values) > ages[0]
    if young or np.sum(np.diff(ages) == 1) > 1:
        message = f"Ages such as {ages[0]:g}+ are read as completed years, and not as plus groups."
        parsed.warnings.append(Problem(message, "For one plus group, write + on the oldest alone."))
        return np.zeros_like(plus)
    return plus


def _warn_of_nines(parsed: Parsed, match: Match) -> None:
    """Name a row of nines, such as 999, that lies far from every other value."""
    sound = [i for i in np.flatnonzero(np.isfinite(parsed.values)) if i not in parsed.faults]
    if len(sound) < 4 or match.column.kind in ("count", "order") or match.column.unit == "dB":
        return
    second, most = np.array(sound)[np.argsort(np.abs(parsed.values[sound]))[-2:]]
    far = abs(parsed.values[most]) > _FAR_OFF * abs(parsed.values[second])
    if far and _NINES.fullmatch(text := as_text(parsed.cells[most])):
        fix = f'If it stands for a blank, use --missing "{match.header}={text}".'
        parsed.warnings.append(Problem(f"{text} lies far from every other value.", fix))


def _numbers(
    parsed: Parsed, match: Match, mark: DecimalMark | None, dates: DateOrder | None
) -> None:
    column = match.column
    parsed.unit, wanted = _units(match, parsed.cells)
    dates = dates or (order_shown(parsed.cells) if column.kind == "order" else None)

    def read(cell: Cell) -> float:
        if isinstance(cell, str) and column.kind == "age":
            return read_number(re.sub(r"(?i)^age[ _-]?", "", cell).removesuffix("+").rstrip(), mark)
        if isinstance(cell, str) and column.kind == "order" and not is_number(cell):
            return read_order(cell, dates)
        if isinstance(cell, str) and cell.endswith("%") and wanted in ("1", "%"):
            return convert(read_number(cell[:-1].rstrip(), mark), "%", parsed.unit)
        if isinstance(cell, str) and wanted == "h" and (time := _DURATION.fullmatch(cell)):
            return convert(int(time[1]) + int(time[2]) / 60, "h", parsed.unit)
        return read_number(cell, mark)

    _each(parsed, read, _EXPECTED.get(column.kind, _NOT_A_NUMBER))
    if column.role == "length":
        _classes(parsed, wanted, column.open_ended)
    if column.kind == "age":
        parsed.plus = _plus_groups(parsed)
    parsed.refuse(np.abs(parsed.values) > _LARGEST, "is too large to be real.", "Correct it.")
    values = parsed.values = convert(parsed.values.clip(-_LARGEST, _LARGEST), parsed.unit, wanted)
    if column.kind == "positive":
        parsed.refuse(values <= 0, "is not above zero.", "Correct it; leave unknowns blank.")
    elif column.kind not in ("number", "order"):
        parsed.refuse(values < 0, "is negative.", "Correct it; leave unknowns blank.")
    if column.kind == "count":
        fractional = np.abs(values - values.round()) > 1e-9
        parsed.refuse(fractional, *NOT_WHOLE)
        parsed.values = values.round()
    if column.kind == "share" and parsed.unit == "%":
        parsed.refuse(values > 1 + 1e-9, "is above 100%.", "Correct it.")
    elif column.kind == "share":
        fix = "Give shares from 0 to 1, or put % in the header if these are percentages."
        parsed.refuse(values > 1 + 1e-9, "is above 1.", fix)
    for limit, side, sign in ((column.minimum, "below", -1), (column.maximum, "above", 1)):
        if limit is not None:
            shown = f"{convert(limit, wanted, parsed.unit):g} {parsed.unit.strip('1')}".strip()
            fix = "Correct it, or check the column's unit."
            parsed.refuse(sign * (values - limit) > 0, f"is {side} {shown}.", fix)
    _warn_of_nines(parsed, match)
