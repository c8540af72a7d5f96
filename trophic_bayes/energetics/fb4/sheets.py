"""The rows of an FB4 file, with the place of every cell for error messages."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from trophic_bayes.core.errors import InputError, Problem
from trophic_bayes.tables import read_grid
from trophic_bayes.tables.columns import key
from trophic_bayes.tables.numerals import DecimalMark, UnclearMark, marks_shown, read_number
from trophic_bayes.tables.text import is_missing, quoted

_SWITCHES = dict.fromkeys(("true", "t", "1", "yes", "y"), True)
_SWITCHES |= dict.fromkeys(("false", "f", "0", "no", "n"), False)


@dataclass(frozen=True)
class Sheet:
    """A header and the rows below it, each with the number that a spreadsheet shows."""

    source: str
    header: list[str]
    lines: list[tuple[int, list[str]]]
    mark: DecimalMark | None

    def rows(self) -> Iterator[Row]:
        """Yield the rows, to be read by column name."""
        keys = [key(name) for name in self.header]
        for line, cells in self.lines:
            yield Row(self, line, dict(zip(keys, cells, strict=True)))

    def problem(self, line: int, column: str, message: str, fix: str = "") -> InputError:
        """Make the error for one cell."""
        return InputError(Problem(message, fix, self.source, f"line {line}, column {column}"))

    def number(self, line: int, column: str, cell: str) -> float | None:
        """Read a cell as a number; None if it is blank or NA."""
        if is_missing(cell):
            return None
        try:
            return read_number(cell, self.mark)
        except UnclearMark:
            fix = "Remove any thousands separator, or add a decimal digit."
            raise self.problem(line, column, f"{quoted(cell)} can be read two ways.", fix) from None
        except ValueError:
            raise self.problem(line, column, f"{quoted(cell)} is not a number.") from None


@dataclass(frozen=True)
class Row:
    """One row. A column that the file lacks reads as blank."""

    sheet: Sheet
    line: int
    cells: dict[str, str]

    def problem(self, column: str, message: str, fix: str = "") -> InputError:
        """Make the error for one of this row's cells."""
        return self.sheet.problem(self.line, column, message, fix)

    def text(self, column: str) -> str:
        """Return a cell's text, which is empty for NA."""
        cell = self.cells.get(key(column), "")
        return "" if is_missing(cell) else cell

    def optional(self, column: str) -> float | None:
        """Return a cell's number, or None."""
        return self.sheet.number(self.line, column, self.text(column))

    def number(self, column: str, low: float, high: float = float("inf")) -> float:
        """Return a number that must be there, and within limits."""
        value = self.optional(column)
        if value is None:
            raise self.problem(column, "A number is needed.")
        if not low <= value <= high:
            limit = f"at least {low:g}" if value < low else f"at most {high:g}"
            raise self.problem(column, f"{value:g} is out of range.", f"It must be {limit}.")
        return value

    def whole(self, column: str, low: float, high: float = float("inf")) -> int:
        """Return a whole number that must be there."""
        value = self.number(column, low, high)
        if not value.is_integer():
            raise self.problem(column, f"{value:g} is not a whole number.")
        return int(value)

    def switch(self, column: str) -> bool:
        """Return a TRUE or FALSE cell. A blank is FALSE."""
        text = self.text(column).lower() or "false"
        if text not in _SWITCHES:
            raise self.problem(column, f"{quoted(self.text(column))} is not TRUE or FALSE.")
        return _SWITCHES[text]


def read_sheet(path: Path, find_header: Callable[[list[list[str]]], int | None], fix: str) -> Sheet:
    """Read a file, skipping any title above its header and any column that is wholly empty."""
    grid = read_grid(path)
    lines = list(grid.rows())
    start = find_header([cells for _, cells in lines])
    if start is None:
        raise InputError(Problem("No header row was found.", fix, grid.source))
    used = np.flatnonzero(grid.codes[start:].any(axis=0)).tolist()
    (_, header), *body = ((line, [cells[i] for i in used]) for line, cells in lines[start:])
    if not body:
        raise InputError(Problem("There are no rows below the header.", fix, grid.source))
    # FB4 itself reads commas between cells and a decimal point, so only other files are in doubt.
    marks = marks_shown(grid.cells) if grid.separator not in (",", "") else {"."}
    mark: DecimalMark | None = None if len(marks) != 1 else "." if "." in marks else ","
    return Sheet(grid.source, header, body, mark)


def read_named(path: Path, needed: Sequence[str], what: str) -> Sheet:
    """Read a file whose columns go by name."""
    wanted = {key(name) for name in needed}

    def find_header(rows: list[list[str]]) -> int | None:
        hits = [len(wanted.intersection(map(key, row))) for row in rows[:50]]
        return hits.index(max(hits)) if max(hits) else None

    fix = f"{what} needs the columns {', '.join(needed)}."
    sheet = read_sheet(path, find_header, fix)
    keys = [key(name) for name in sheet.header]
    if missing := [name for name in needed if key(name) not in keys]:
        raise InputError(Problem(f"There is no column {', '.join(missing)}.", fix, sheet.source))
    if twice := [name for name in sheet.header if key(name) and keys.count(key(name)) > 1]:
        raise InputError(Problem(f"There are two columns {twice[0]}.", "Remove one.", sheet.source))
    return sheet


def locate(folder: Path, written: str) -> Path:
    """Find a file named as on Windows, where slashes lean either way and case does not matter."""
    path = folder
    for part in Path(written.replace("\\", "/")).parts:
        try:
            exact = (path / part).exists()
            alike = [] if exact else [p for p in path.iterdir() if p.name.lower() == part.lower()]
        except (OSError, ValueError):  # Reading the file will say what is wrong.
            alike = []
        path = alike[0] if len(alike) == 1 else path / part
    return path
