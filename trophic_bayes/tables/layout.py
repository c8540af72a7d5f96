"""Find the table inside a sheet: below its title, and without its totals and footnotes."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from trophic_bayes.core.errors import InputError, Problem, suggest, warn
from trophic_bayes.tables.columns import Column, key, synonyms
from trophic_bayes.tables.dates import DateOrder, is_date, order_shown, read_date
from trophic_bayes.tables.grid import Grid
from trophic_bayes.tables.headers import Match, match_headers
from trophic_bayes.tables.numerals import DecimalMark, is_number, read_number
from trophic_bayes.tables.species import species_label
from trophic_bayes.tables.text import Cell, as_text, is_missing, label, quoted, words
from trophic_bayes.tables.units import unit_from_words
from trophic_bayes.tables.values import parse_column

_ROWS_SEARCHED = 100
_TOTAL = re.compile(r"(?:grand |sub-? ?)?totals?\b.{0,30}|(?:sum|mean|average|avg)\W*", re.I)
_NOTE = re.compile(r"#|\*|(?:notes?|sources?|comments?|exported|generated|printed)\b", re.I)
_SIGNS = "!<>=~^\u2260\u2264\u2265"
_ORDERS = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
_OPERATORS = (
    'Use =, !=, <, <=, > or >=, as in --where "year>=2015" '
    '(in a study file, `where = { "year >=" = 2015 }`).'
)


@dataclass(frozen=True, eq=False)
class Layout:
    """A header, the rows of data below it, and the rows that are not data, with the reason.

    `shifted` lists the rows whose cells do not line up with the header: "more" or "fewer".
    `takes_flags` marks a survey's main table, for which a refusal can offer `--where` and the like.
    """

    headers: list[str]
    body: Grid
    left_out: tuple[tuple[int, str], ...] = ()
    shifted: tuple[tuple[int, str], ...] = ()
    takes_flags: bool = False

    def without(self, positions: Collection[int]) -> Layout:
        """Take out some columns."""
        if not positions:
            return self
        kept = [i for i in range(len(self.headers)) if i not in positions]
        body = replace(self.body, codes=self.body.codes[:, kept])
        return replace(self, headers=[self.headers[i] for i in kept], body=body)

    def with_column(self, header: str, cells: Sequence[Cell], which: np.ndarray) -> Layout:
        """Add a column, from its distinct cells and which of them each row holds."""
        codes = np.column_stack([self.body.codes, len(self.body.cells) + which.astype(np.int32)])
        body = replace(self.body, cells=[*self.body.cells, *cells], codes=codes)
        return replace(self, headers=[*self.headers, header], body=body)

    def keep(self, rows: np.ndarray) -> Layout:
        """Keep some rows, chosen by position."""
        return replace(self, body=self.body.take(rows))


def lay_out(grid: Grid, columns: Sequence[Column], mapping: Mapping[str, str]) -> Layout:
    """Split a grid into its header and its data."""
    top = 0 if grid.headed else _header_position(grid, columns, mapping)
    headers = [_printable(header) for header in grid.row(top)]
    names = [header for header in headers if header]
    is_history = bool(re.fullmatch("[01]{4,}", names[0])) if names else False
    body = grid.take(slice(top + 1, None))
    figures = all(is_number(name) or is_missing(name) for name in names)
    if not grid.headed and (is_history or (figures and not _ascending(names))):
        headers = [f"V{i + 1}" for i in range(len(headers))]
        headers[0] = "history" if is_history and len(headers) == 1 else headers[0]
        message = f"There is no header, so the columns are named {', '.join(headers[:3])}"
        warn(Problem(f"{message}{' and so on' * (len(headers) > 3)}.", "", grid.source))
        return _lined_up(Layout(headers, grid.take(slice(top, None))), grid.numbers[top])
    if top and grid.numbers[top - 1] + 1 == grid.numbers[top]:
        headers = _under(grid.row(top - 1), headers)
    if not grid.headed and len(body.numbers) and _is_units(units := body.row(0)):
        headers = [_with_unit(*pair) for pair in zip(headers, units, strict=True)]
        body = body.take(slice(1, None))
    reasons = np.zeros(len(body.numbers), object)
    reasons[(body.codes == grid.codes[top]).all(axis=1)] = "repeats the header"
    reasons[_opens_with(body, _TOTAL)] = "a totals row"
    if not grid.headed:
        reasons[_notes(body, len(names))] = "a note"
        data = np.flatnonzero(reasons == 0)
        reasons[data[_second_block(body.take(data), grid.numbers) :]] = "a block below the table"
    data = np.flatnonzero(reasons == 0)
    if len(data) > 2 and _sums_the_rest(body.take(data), headers):
        reasons[data[-1]] = "a totals row"
    left_out = zip(body.numbers[reasons != 0].tolist(), reasons[reasons != 0], strict=True)
    return _lined_up(Layout(headers, body.take(reasons == 0), tuple(left_out)), grid.numbers[top])


def _under(upper: list[str], headers: list[str]) -> list[str]:
    """Tell headers that repeat apart by the merged cells above them, as `Pass 1` over `Count`."""
    if sum(map(bool, upper)) < 2:  # a title
        return headers
    spread = pd.Series(upper).replace("", None).ffill().fillna("")
    return [
        _printable(f"{above} {header}") if header and headers.count(header) > 1 else header or own
        for own, above, header in zip(map(_printable, upper), spread, headers, strict=True)
    ]


def _printable(header: str) -> str:
    """Tidy a header, which messages will offer as part of a command."""
    return " ".join("".join(c if c.isprintable() else " " for c in header).split())


def _lined_up(layout: Layout, header_row: int) -> Layout:
    """Note the rows that a stray separator has shifted, and warn of remarks with no header."""
    body, headers = layout.body, layout.headers
    if body.widths is None or body.headed or not len(body.numbers):
        return layout
    width = body.widths[header_row - 1] if body.separator else len(headers)
    more = body.codes[:, width:].any(axis=1)
    if more.all() and len(headers) == width + 1 and body.separator in " \t" and _are_rising(body):
        warn(Problem("The first column has no header, and is taken as row names.", "", body.source))
        return replace(layout, headers=["", *headers[:-1]])
    fewer = (body.widths[body.numbers - 1] < width) & (body.separator == " ")
    shifted = [(row, "more") for row in body.numbers[more].tolist()]
    shifted += [(row, "fewer") for row in body.numbers[fewer].tolist()]
    first = next(position for position, header in enumerate(headers) if header)
    bare = [i for i in range(first, width) if not headers[i] and body.codes[:, i].any()]
    if bare:
        row = int(body.codes[:, bare[0]].astype(bool).argmax())
        message = f"Cells with no header, such as {quoted(body.row(row)[bare[0]])}, are not read."
        place = f"row {body.numbers[row]}"
        warn(Problem(message, "If they are data, give them a header.", body.source, place))
    return replace(layout, shifted=tuple(shifted))


def _are_rising(body: Grid) -> bool:
    """Tell whether the first column numbers the rows, as R's `write.table` does."""
    names = [str(body.cells[code]) for code in body.codes[:1000, 0]]
    return all(map(str.isdecimal, names)) and bool((np.diff([*map(float, names)]) > 0).all())


def _second_block(body: Grid, filled_rows: np.ndarray) -> int:
    """Find where, after an empty row, words take over the columns that held numbers."""
    empty_before = body.numbers - np.searchsorted(filled_rows, body.numbers)
    gaps = np.flatnonzero(np.diff(empty_before) > 0) + 1
    if not len(gaps):
        return len(body.numbers)
    figures = np.array([is_number(cell) for cell in body.cells])
    wordy = np.array(
        [bool(re.search(r"[^\W\d]{2}", str(c))) and not is_missing(c) for c in body.cells]
    )
    above = body.codes[: max(gaps[0], 1)]
    numeric = figures[above].sum(axis=0) > 4 * wordy[above].sum(axis=0)
    clashes = wordy[body.codes[:, numeric]].any(axis=1)
    no_figures = ~figures[body.codes].any(axis=1)
    heads = clashes & no_figures & (np.count_nonzero(body.codes, axis=1) > 1)
    heads[:-1] |= no_figures[:-1] & heads[1:]  # a title, and then its header
    to_the_end = np.logical_and.accumulate((clashes | no_figures)[::-1])[::-1]
    # A fish with a word in one cell is a slip to report, and no summary.
    to_the_end &= (
        clashes & wordy[body.codes[np.arange(len(clashes)), (body.codes != 0).argmax(axis=1)]]
    )
    return int(next(iter(gaps[(heads | to_the_end)[gaps]]), len(body.numbers)))


def _ascending(names: list[str]) -> bool:
    """Years or pass numbers can be headers; a row of measurements cannot."""
    values = np.array([read_number(name, ".") for name in names if is_number(name)])
    return len(values) > 1 and bool((np.diff(values) == 1).all() or values.min() > 1900)


def _header_position(grid: Grid, columns: Sequence[Column], mapping: Mapping[str, str]) -> int:
    """Take the row that names the most roles; among equals, the first as wide as the table."""
    filled = np.count_nonzero(grid.codes[: 3 * _ROWS_SEARCHED], axis=1)
    width = np.quantile(filled, 0.75, method="lower")
    optional = [replace(column, required=False) for column in columns]

    def score(position: int) -> tuple[int, bool]:
        row = grid.row(position)
        wide = bool(filled[position] >= 0.7 * width)
        if filled[position] == 1 and row[0].startswith("#") and width > 1:
            return -1, False
        if position + 1 < len(filled) and _are_merged(row, grid.row(position + 1)):
            return -1, False
        if position and sum(map(is_number, row)) > filled[position] / 2:
            return 0, wide
        figures = sum(is_number(cell) or is_date(cell) for cell in row if cell[:1].isdigit())
        if figures:  # Here `C` or `W` is more likely a label, and so is one word such as RECAP.
            row = [cell * (len(cell) > 1) for cell in row]
        found = match_headers(row, optional, mapping)
        named = len(found.matches) + found.contested
        return 0 if position and figures > named == 1 else named, wide

    searched = max(5, min(_ROWS_SEARCHED, 20_000 // grid.codes.shape[1]))
    return max(range(min(len(filled), searched)), key=score)


def _are_merged(row: list[str], below: list[str]) -> bool:
    """Tell whether a row's cells each span several of the headers below it."""
    names = [cell for cell in below if not is_missing(cell)]
    spanned = sum(bool(name) and not own for own, name in zip(row, below, strict=True))
    many = len(set(names)) < len(names) or len(names) >= 2 * sum(map(bool, row))
    return spanned > 1 and many and not any(map(is_number, names))


def _is_units(row: list[str]) -> bool:
    cells = [cell for cell in row if not is_missing(cell)]
    known = all(unit_from_words(words(cell)) and not is_number(cell) for cell in cells)
    return known and any(cell.lower() not in ("m", "f", "y", "n") for cell in cells)


def _with_unit(header: str, unit: str) -> str:
    repeated = words(header)[-len(words(unit)) :] == words(unit)
    return header if is_missing(unit) or repeated else f"{header} ({unit.strip('()[]')})"


def _opens_with(body: Grid, pattern: re.Pattern[str], whole: bool = True) -> np.ndarray:
    """Mark the rows whose first filled cell matches a pattern."""
    first = body.codes[np.arange(len(body.codes)), (body.codes != 0).argmax(axis=1)]
    test = pattern.fullmatch if whole else pattern.match
    cells = ((code, body.cells[code]) for code in np.unique(first).tolist())
    return np.isin(first, [code for code, cell in cells if isinstance(cell, str) and test(cell)])


def _notes(body: Grid, width: int) -> np.ndarray:
    """Mark comment lines, and lone sentences below the last row of data."""
    filled = np.count_nonzero(body.codes, axis=1)
    notes = _opens_with(body, _NOTE, whole=False) & ((filled < width) | (filled == 1))
    notes &= ~_opens_with(body, re.compile(r"#(?:\d|[A-Z/0]+[!?]?$)"), whole=False)
    for position in range(len(filled) - 1, max(len(filled) - _ROWS_SEARCHED, 0), -1):
        text = "".join(body.row(position))
        sentence = width > 1 and filled[position] == 1 and len(re.findall(r"[^\W\d]+", text)) > 1
        if not (sentence or notes[position]):
            break
        notes[position] = True
    return notes


def _sums_the_rest(body: Grid, headers: list[str]) -> bool:
    """Tell whether the last row is an unlabelled sum: its first cell blank, the others totals."""
    first = next((position for position, header in enumerate(headers) if header), 0)
    if body.codes[-1, first] or not body.codes[:-1, first].all():
        return False
    for position in np.flatnonzero(body.codes[-1]).tolist():
        cells, which = body.distinct(position)
        values = np.array([read_number(c, ".") if is_number(c) else 0.0 for c in cells])[which]
        if not values[-1] or not np.isclose(values[-1], values[:-1].sum()):
            return False
    return True


def where_position(headers: Sequence[str], name: str, mapping: Mapping[str, str]) -> int:
    """Find the column that a key of `where` names."""
    exact = [position for position, header in enumerate(headers) if key(header) == key(name)]
    if len(exact) == 1:
        return exact[0]
    found = match_headers(headers, [Column(name, required=False)], mapping)
    if name not in found.matches:
        message = f"There is no column {quoted(name)} to choose rows by."
        raise InputError(
            *found.problems or [Problem(message, suggest(name, map(label, filter(None, headers))))]
        )
    return found.matches[name].position


def _condition(layout: Layout, stated: str) -> tuple[str, str]:
    """Split a key of `where` into a column's name and an operator."""
    name = stated if stated in layout.headers else stated.rstrip(f"{_SIGNS} ")
    operator = stated[len(name) :].replace(" ", "")
    return name, "=" if operator in ("", "==") else operator


def named_outright(layout: Layout, where: Mapping[str, object]) -> list[str]:
    """List the columns whose values are chosen by name. Any other may still mix groups."""
    conditions = [_condition(layout, stated) for stated in where]
    return [name for name, operator in conditions if operator == "="]


def select(
    layout: Layout,
    where: Mapping[str, object],
    mapping: Mapping[str, str],
    dates: DateOrder | None = None,
    decimal: DecimalMark | None = None,
) -> Layout:
    """Keep the rows that meet every condition."""
    keep = np.ones(len(layout.body.numbers), bool)
    problems: list[Problem] = []
    for stated, wanted in where.items():
        name, operator = _condition(layout, stated)
        listed = wanted if isinstance(wanted, list | tuple | set | frozenset) else [wanted]
        values = [value if isinstance(value, float) else str(value) for value in listed]
        try:
            position = where_position(layout.headers, name, mapping)
            if operator in _ORDERS:
                for value in values:
                    keep &= _ORDERS[operator](*_to_compare(layout, position, value, dates, decimal))
            elif operator in ("=", "!="):
                keep &= _holding(layout, position, name, values, operator == "=")
            else:
                raise InputError(Problem(f"`where` has no operator {operator!r}.", _OPERATORS))
        except InputError as error:
            problems += error.problems
    if not problems and len(keep) and not keep.any():
        problems.append(Problem(f"No row has all of {dict(where)}.", "Loosen `where`."))
    if problems:
        raise InputError(*(replace(problem, source=layout.body.source) for problem in problems))
    return layout.keep(keep)


def _to_compare(
    layout: Layout, position: int, limit: Cell, dates: DateOrder | None, decimal: DecimalMark | None
) -> tuple[np.ndarray, float | np.datetime64]:
    """Read a column and a limit, both as numbers in the file's unit or both as dates."""
    header, numeric = layout.headers[position], is_number(limit)
    try:
        value = float(limit) if numeric else np.datetime64(read_date(limit, dates))
    except ValueError:
        message = f"{quoted(header)} cannot be compared with {quoted(limit)}."
        raise InputError(Problem(message, "Write a limit as 12.5 or 2021-06-15.")) from None
    match = Match(Column("limit", "number" if numeric else "date"), position, header)
    parsed = parse_column(layout.body, match, dates, decimal)
    for index, (message, fix) in (parsed.faults | parsed.unclear).items():
        if index in parsed.faults:
            fix = "`where` cannot rank it, so choose the rows with = or != instead."
        message = f"{quoted(parsed.cells[index])} {message}"
        raise InputError(Problem(message, fix, place=f"column {quoted(header)}"))
    return parsed.values[parsed.which], value


def _holding(
    layout: Layout, position: int, name: str, values: list[Cell], hold: bool
) -> np.ndarray:
    """Mark the rows that hold one of the values, or else those that hold none."""
    cells, which = layout.body.distinct(position)
    # A label loses most signs, so `!perch` would pass for `perch`. Classes such as `>28` have them.
    signs = set(_SIGNS) - {as_text(cell)[:1] for cell in cells}
    if signed := [value for value in values if as_text(value).strip()[:1] in signs]:
        message = f"The value {quoted(signed[0])} of {name} opens with an operator."
        raise InputError(Problem(message, _OPERATORS))
    held, sought = _comparable(cells), _comparable(values)
    choices = sorted(set(held) - {""})[:50]
    if key(name) in {"species", "prey", "predator", *synonyms("species")}:
        held, sought = ([species_label(text) for text in texts] for texts in (held, sought))
    if absent := [value for value in sought if value not in held and (value or hold)]:
        raise InputError(
            *(Problem(f"No row has {name} {quoted(v)}.", suggest(v, choices)) for v in absent)
        )
    return np.array([(value in sought) == hold for value in held], bool)[which]


def _comparable(cells: list[Cell]) -> list[str]:
    """Write cells so that spellings of one label, number or date are equal."""
    order = order_shown(cells)

    def comparable(cell: Cell) -> str:
        if is_number(cell):
            return label(read_number(cell, "."))
        try:
            return read_date(cell, order).isoformat()
        except ValueError:
            return "" if is_missing(cell) else label(cell)

    return [comparable(cell) for cell in cells]
