"""The cells of a file or DataFrame, before any of them is given a meaning."""

from __future__ import annotations

import datetime
import hashlib
import numbers
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, count
from pathlib import Path

import numpy as np
import pandas as pd

from trophic_bayes.core.errors import InputError, Problem, suggest
from trophic_bayes.tables import limits
from trophic_bayes.tables.delimited import decode, find_separator, text_rows
from trophic_bayes.tables.mark import is_mark_file, mark_rows
from trophic_bayes.tables.text import Cell, as_text, tidy
from trophic_bayes.tables.workbook import Sheets, Suitability, is_workbook, open_sheets

_CELLS_PER_BLOCK = 100_000
_SUFFIXES = (".csv", ".tsv", ".txt", ".inp", ".xlsx", ".xls", ".ods")
ROWS_A_PART = 10**7


@dataclass(frozen=True, eq=False)
class Grid:
    """Trimmed cells by position. Each distinct cell is held once, so it is parsed once.

    `codes[i, j]` points into `cells`, and 0 is a blank. `numbers[i]` is row i's number as a
    spreadsheet shows it. `headed` says that the first row is known to be the header.
    `widths[n - 1]` counts the cells written in row n, blank ones too. Where several `parts` were
    joined, the numbers of each start `ROWS_A_PART` after those of the last.
    """

    source: str
    sha256: str
    cells: list[Cell]
    codes: np.ndarray
    numbers: np.ndarray
    separator: str = ""
    code_page_assumed: bool = False
    headed: bool = False
    widths: np.ndarray | None = None
    parts: tuple[str, ...] = ()

    def locate(self, number: int) -> tuple[int, str]:
        """Give a row's number in its own file, and that file's name if there are several."""
        part, row = divmod(int(number), ROWS_A_PART)
        return (row, self.parts[part]) if self.parts else (number, "")

    def row_name(self, number: int) -> str:
        """Write a row's number for a message."""
        row, part = self.locate(number)
        return f"{row} of {part}" if part else str(row)

    def row(self, position: int) -> list[str]:
        """Return the text of one row, counting from 0."""
        return [as_text(self.cells[code]) for code in self.codes[position]]

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield the number and the text of every row that is not blank."""
        for position, number in enumerate(self.numbers):
            yield int(number), self.row(position)

    def distinct(self, column: int) -> tuple[list[Cell], np.ndarray]:
        """Return a column's distinct cells, and which of them each row holds."""
        which, codes = pd.factorize(self.codes[:, column])
        return [self.cells[code] for code in codes.tolist()], which

    def take(self, rows: np.ndarray | slice) -> Grid:
        """Keep some rows, chosen by position."""
        return replace(self, codes=self.codes[rows], numbers=self.numbers[rows])


def read_grid(
    path: str | os.PathLike[str], *, sheet: str | int | None = None, encoding: str | None = None
) -> Grid:
    """Read the cells of a text file or a sheet, for formats that go by position.

    Examples
    --------
    >>> path = getfixture("tmp_path") / "days.csv"
    >>> _ = path.write_bytes(b"day; temperature\\r\\r1; 4,5\\r")
    >>> list(read_grid(path).rows())
    [(1, ['day', 'temperature']), (3, ['1', '4,5'])]
    """
    (_, grid), *others = read_grids(os.fspath(path), sheet, encoding)
    if others:
        raise InputError(Problem("Only one sheet is read here.", "Name one.", os.fspath(path)))
    return grid


def read_grids(
    source: str, sheet: Sheets, encoding: str | None, suitability: Suitability = lambda rows: 0
) -> Iterator[tuple[str, Grid]]:
    """Yield the name and the cells of each chosen sheet of a file. Text has one, with no name."""
    data = _read_bytes(Path(source), source)
    digest = hashlib.sha256(data).hexdigest()
    if is_workbook(data):
        grids, height = [], 0
        with open_sheets(data, source, sheet, suitability) as sheets:
            for name, rows in sheets:
                typed = ([_typed(value) for value in row] for row in rows)
                grid = _gather(typed, f"{source}, sheet {name!r}" if name else source, digest)
                height += len(grid.numbers)
                limits.check_shape(source, height, grid.codes.shape[1])
                grids.append((name, grid))
        yield from grids
        return
    if sheet is not None:
        raise InputError(Problem("A text file has no sheets.", "Leave `sheet` out.", source))
    text, assumed = decode(data, source, encoding)
    if is_mark_file(source, text):
        records, lines, group = mark_rows(text, source)
        grid = replace(_gather(records, source, digest), numbers=lines, headed=True)
        if len(np.unique(lines)) < len(lines):  # Each row needs a number of its own.
            parts = tuple(f"group {i + 1}" for i in range(group.max() + 1))
            grid = replace(grid, numbers=lines + ROWS_A_PART * group, parts=parts)
        yield "", grid
        return
    separator = find_separator(text)
    grid = _gather(text_rows(text, separator, source), source, digest)
    yield "", replace(grid, separator=separator, code_page_assumed=assumed)


def frame_grid(frame: pd.DataFrame) -> Grid:
    """Take the cells of a DataFrame. Its index numbers the rows, if it holds distinct integers."""
    source = "DataFrame"
    limits.check_shape(source, *frame.shape)
    numbered = pd.api.types.is_integer_dtype(frame.index) and frame.index.is_unique
    row_numbers = frame.index.to_numpy(int) if numbered else np.arange(1, len(frame) + 1)
    if named := [name for name in frame.index.names if name is not None and name not in frame]:
        frame = frame.reset_index(named)
    pool = _pool()
    codes = np.zeros((len(frame) + 1, frame.shape[1]), np.int32)
    for position, (header, column) in enumerate(frame.items()):
        try:
            which, values = pd.factorize(column)
        except TypeError:  # cells that hold lists
            which, values = pd.factorize(column.map(str))
        codes[0, position] = pool[" ".join(map(as_text, np.atleast_1d(header).tolist()))]
        codes[1:, position] = np.array([*(pool[_typed(v)] for v in values.tolist()), 0])[which]
    digest = hashlib.sha256(repr(list(pool)).encode() + codes.tobytes()).hexdigest()
    grid = _finish(pool, codes, np.concatenate([[-1], row_numbers]), source, digest)
    return replace(grid, headed=True)


def _read_bytes(path: Path, source: str) -> bytes:
    try:
        limits.check_bytes(source, path.stat().st_size)
        with path.open("rb") as file:  # a pipe has no size, so the reading is bounded too
            data = b"".join(_blocks(file.read, source))
    except FileNotFoundError:
        beside = [p.name for p in path.parent.glob("*") if p.suffix in _SUFFIXES]
        fix = suggest(path.name, beside) if 0 < len(beside) < 30 else "Check the path."
        raise InputError(Problem("There is no such file.", fix, source)) from None
    except InputError:
        raise
    except (OSError, ValueError) as error:
        message = f"This cannot be read ({getattr(error, 'strerror', None) or error})."
        raise InputError(Problem(message, "Give a CSV, TSV or xlsx file.", source)) from None
    return data


def _blocks(read: Callable[[int], bytes], source: str) -> Iterator[bytes]:
    size = 0
    while block := read(1 << 22):
        size += len(block)
        limits.check_bytes(source, size)
        yield block


def _typed(value: object) -> Cell:
    """Keep numbers as numbers, and write everything else as text."""
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    if isinstance(value, numbers.Real):
        return float(value)
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    return str(value)


def _pool() -> defaultdict[Cell, int]:
    """Make a dictionary that numbers each new cell it is asked for."""
    pool: defaultdict[Cell, int] = defaultdict(count(1).__next__)
    pool[""] = 0
    return pool


def _batches(rows: Iterable[Sequence[Cell]]) -> Iterator[list[Sequence[Cell]]]:
    batch, size = [], 0
    for row in rows:
        batch.append(row)
        size += len(row) + 1
        if size > _CELLS_PER_BLOCK:
            yield batch
            batch, size = [], 0
    yield batch


def _gather(rows: Iterable[Sequence[Cell]], source: str, digest: str) -> Grid:
    pool = _pool()
    flat, lengths = [], []
    height = width = 0
    for batch in _batches(rows):
        lengths.append(np.fromiter(map(len, batch), np.int32))
        height, width = height + len(batch), max(width, int(lengths[-1].max(initial=0)))
        limits.check_shape(source, height, width)
        flat.append(np.fromiter(map(pool.__getitem__, chain.from_iterable(batch)), np.int32))
    codes = np.zeros((height, width), np.int32)
    codes[np.arange(width) < np.concatenate(lengths)[:, None]] = np.concatenate(flat)
    grid = _finish(pool, codes, np.arange(1, height + 1), source, digest)
    return replace(grid, widths=np.concatenate(lengths))


def _finish(
    pool: Iterable[Cell], codes: np.ndarray, row_numbers: np.ndarray, source: str, digest: str
) -> Grid:
    """Trim the cells and drop the rows that are blank."""
    cells = [tidy(cell) if isinstance(cell, str) else cell for cell in pool]
    codes[np.array([cell == "" for cell in cells])[codes]] = 0
    filled = codes.any(axis=1)
    if not filled.any():
        raise InputError(Problem("This is empty.", "Give a header and rows of data.", source))
    return Grid(source, digest, cells, codes[filled], row_numbers[filled])
