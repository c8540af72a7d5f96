"""The one reader of field tables."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from trophic_bayes.core.errors import InputError, Minor, Problem, suggest, warn
from trophic_bayes.tables.blanks import Codes, blanked, without_empty_rivals, zeroed
from trophic_bayes.tables.columns import Column, key
from trophic_bayes.tables.dates import DateOrder
from trophic_bayes.tables.grid import Grid, frame_grid
from trophic_bayes.tables.headers import Match, match_headers, match_rest
from trophic_bayes.tables.layout import Layout, lay_out, named_outright, select, where_position
from trophic_bayes.tables.numerals import DecimalMark, is_number
from trophic_bayes.tables.offers import absent, for_blanks
from trophic_bayes.tables.request import Request
from trophic_bayes.tables.sources import File, read_files
from trophic_bayes.tables.table import Origin, Rule, Table
from trophic_bayes.tables.tallies import OFFER_TO_SCALE, Tally, as_sample, find_counts
from trophic_bayes.tables.text import as_text, quoted
from trophic_bayes.tables.unit_columns import other_units
from trophic_bayes.tables.values import NOT_WHOLE, Parsed, holds_flags, offer_of_code, parse_column
from trophic_bayes.tables.workbook import Sheets

TableSource: TypeAlias = File | Sequence[File] | pd.DataFrame | Table

_MOST_ROWS_NAMED = 10
# To leave out this share of the rows could hardly change an answer.
_FEW_ROWS = 0.05
_WHOLE_KINDS = {"count": np.int64, "month_day": np.int64, "flag": bool}
_TO_LINE_UP = {
    "more": "Give that column a header, or put quotes around a value that holds a separator.",
    "fewer": "Spaces cannot show which cell is blank, so write NA in it.",
}


def read_table(
    source: TableSource,
    columns: Sequence[Column],
    *,
    mapping: Mapping[str, str] | None = None,
    where: Mapping[str, object] | None = None,
    sheet: Sheets = None,
    dates: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    rest: Column | None = None,
    rules: Sequence[Rule] = (),
    tally: Tally | None = None,
    ignore: Sequence[str] = (),
    missing: Codes | None = None,
    blank_as_zero: Sequence[str] | None = None,
    arrange: Callable[[Request], Request] | None = None,
) -> Table:
    """Read columns from text files, workbooks, a DataFrame, or the rows of another table.

    A list or a pattern of files, or a list of sheets, is read as one table. `missing` gives the
    owner's codes for a blank. `blank_as_zero` lists the headers whose blanks are 0; given even
    an empty list, refusals offer a survey's flags. `arrange` may change the request once the
    cells are known.

    `mapping` names the header for a role, and may add its unit, as in `"Len (cm)"`. `where`
    keeps the rows that hold a value, or one of a list, in a column; a key may end in `!=`, `<`,
    `<=`, `>` or `>=`. `rest` reads the remaining columns of a wide table.
    `dates`, `decimal` and `encoding` settle what the file leaves unclear.
    With `tally`, unread columns that may hold counts are read or refused. Columns to
    `ignore` are not read at all. Everything wrong is raised together, as one `InputError`.

    Examples
    --------
    >>> fish = pd.DataFrame({"Age": ["2", "8+"], "TL (in)": [10, 20]})
    >>> read_table(fish, [Column("age", "age"), Column("length", "positive", unit="mm")]).frame
         age  age_plus  length
    row
    0    2.0     False   254.0
    1    8.0      True   508.0
    """
    mapping, where = dict(mapping or {}), dict(where or {})
    _check_options(dates, decimal)
    stated, files = list(mapping), source if isinstance(source, list | tuple) else [source]
    if isinstance(source, Table):
        earlier = source.origin
        kept = earlier.layout.keep(np.isin(earlier.layout.body.numbers, source.frame.index))
        layout = replace(kept, left_out=source.left_out)
        mapping = {**earlier.mapping, **mapping}
        dates, decimal = dates or earlier.dates, decimal or earlier.decimal
    elif isinstance(source, pd.DataFrame):
        layout = lay_out(frame_grid(source), columns, mapping)
    elif files and all(isinstance(file, str | os.PathLike) for file in files):
        sought = [*columns, *(Column(name) for name in where)]
        layout = read_files(source, sought, mapping, sheet, encoding)
    else:
        raise InputError(f"A table is a path or a DataFrame, not a {type(source).__name__}.")
    if not len(layout.body.numbers):
        message = "There are no rows of data below the header."
        raise InputError(Problem(message, "Check that this is the right file.", layout.body.source))
    layout = _without(layout, ignore) if ignore else layout
    if blank_as_zero is not None:  # before the codes, which stand for unknowns and not for 0
        layout = replace(zeroed(layout, blank_as_zero), takes_flags=True)
    layout = layout if missing in (None, [], ()) else blanked(layout, missing, mapping)
    layout = without_empty_rivals(layout, columns, mapping)
    if isinstance(source, Table) and tally and tally.role in source:
        tally = None
    request = Request(layout, columns, mapping, where, dates, decimal, rest, rules, tally)
    request = arrange(request) if arrange else request
    _check_roles(request, stated)
    return read_request(request)


def read_request(request: Request) -> Table:
    """Read and check the columns of cells that are already laid out."""
    layout, mapping, tally, columns = (
        request.layout,
        request.mapping,
        request.tally,
        request.columns,
    )
    named = named_outright(layout, request.where)
    if tally:
        chosen = [h for h in layout.headers if key(h) in map(key, named)]
        layout, mapping = find_counts(layout, columns, mapping, tally, chosen)
    if tally and tally.measured:
        columns = [
            replace(c, kind="number", minimum=0, required=True) if c.role == tally.role else c
            for c in columns
        ]
    layout = select(layout, request.where, mapping, request.dates, request.decimal)
    origin = Origin(layout, mapping, request.dates, request.decimal)
    chosen_by = {where_position(layout.headers, name, mapping) for name in named}
    table = _Reading(origin, tally).table(columns, request.rest, request.rules, chosen_by)
    return as_sample(table, tally) if tally and tally.measured else table


def _without(layout: Layout, ignore: Sequence[str]) -> Layout:
    """Take out the columns that the user has said do not matter."""
    keys = [key(header) for header in layout.headers]
    for name in ignore:
        if key(name) not in filter(None, keys):
            message, fix = f"There is no column {quoted(name)} to ignore.", suggest(name, keys)
            raise InputError(Problem(message, fix, layout.body.source))
    return layout.without([i for i, own in enumerate(keys) if own in map(key, ignore)])


def _check_roles(request: Request, stated: list[str]) -> None:
    roles = [column.role for column in (*request.columns, request.rest) if column]
    if unknown := [role for role in stated if role in request.mapping and role not in roles]:
        raise InputError(
            *(
                Problem(f"{r!r} is not a column that is read here.", suggest(r, roles))
                for r in unknown
            )
        )


def _check_options(dates: object, decimal: object) -> None:
    problems = []
    if dates not in (None, "dmy", "mdy"):
        problems.append(Problem(f"`dates` cannot be {dates!r}.", "Use dmy or mdy."))
    if decimal not in (None, ".", ","):
        problems.append(Problem(f"`decimal` cannot be {decimal!r}.", "Use '.' or ','."))
    if problems:
        raise InputError(*problems)


def _rows_named(body: Grid, rows: Sequence[int]) -> str:
    more = f" and {len(rows) - 5:,} more" if len(rows) > 5 else ""
    return f"row{'s' * (len(rows) > 1)} {', '.join(map(body.row_name, rows[:5]))}{more}"


class _Reading:
    """One pass over a table, which gathers its values and all its problems."""

    def __init__(self, origin: Origin, tally: Tally | None) -> None:
        self.origin, self.tally = origin, tally
        self.layout: Layout = origin.layout
        self.body = origin.layout.body
        self.matches: dict[str, Match] = {}
        self.parsed: dict[str, Parsed] = {}
        self.problems: list[Problem] = []
        self.warnings: list[Problem] = []
        self.sound = np.ones(len(self.body.numbers), bool)

    def table(
        self, columns: Sequence[Column], rest: Column | None, rules: Sequence[Rule], used: set[int]
    ) -> Table:
        found = match_headers(self.layout.headers, columns, self.origin.mapping)
        self.problems += found.problems
        self.problems += [absent(column, self.layout, found.spare) for column in found.lacking]
        self.warnings += found.warnings
        for column in columns:
            if column.role in found.matches:
                self.parse(found.matches[column.role])
        used = used | {match.position for match in found.matches.values()}
        wide = self.parse_rest(rest, used) if rest else ()
        used |= {match.position for match in self.matches.values()}
        complete = not self.problems
        self.check_overflow()
        dropped = self.drop_blanks()
        for role in self.parsed:
            self.check_cells(role, dropped)
        table = Table(
            frame=self.frame(self.sound & (dropped == "")),
            source=self.body.source,
            sha256=self.body.sha256,
            headers={role: match.header for role, match in self.matches.items()},
            units={role: p.unit for role, p in self.parsed.items() if p.unit not in ("", "1")},
            columns={role: match.column for role, match in self.matches.items()},
            origin=self.origin,
            rest=wide,
            left_out=self.left_out(dropped),
            unused=tuple(h for i, h in enumerate(self.layout.headers) if h and i not in used),
        )
        for rule in rules if complete and len(table) else ():
            self.problems += _breaches(table, rule)
        self.problems += other_units(table) if complete else []
        if not self.problems and not len(table):
            reason = Counter(dropped.tolist()).most_common(1)[0][0]
            self.problems.append(Problem(f"Every row is left out ({reason}).", "Fill them in."))
        if self.problems:
            raise InputError(*(replace(p, source=table.source) for p in self.problems))
        for warning in self.warnings:
            warn(replace(warning, source=table.source))
        self.warn_of_left_out(table)
        return table

    def parse(self, match: Match) -> None:
        place = f"column {quoted(match.header)}"
        try:
            parsed = parse_column(self.body, match, self.origin.dates, self.origin.decimal)
        except InputError as error:
            self.problems += [replace(problem, place=place) for problem in error.problems]
            return
        if self.tally and self.tally.counts_only and match.column.role == self.tally.role:
            for index in [i for i, fault in parsed.faults.items() if fault == NOT_WHOLE]:
                message, _ = parsed.faults.pop(index)
                parsed.unclear[index] = message, f"Correct it, or {OFFER_TO_SCALE}."
        self.matches[match.column.role], self.parsed[match.column.role] = match, parsed
        self.warnings += [replace(warning, place=place) for warning in parsed.warnings]

    def parse_rest(self, rest: Column, used: set[int]) -> tuple[str, ...]:
        stated = self.origin.mapping.get(rest.role)
        matches, marked = match_rest(self.layout.headers, rest, used, stated)
        if stated is not None and len(matches) != len(stated.split(",")):
            message = f"Not every one of {stated!r} heads exactly one column."
            self.problems.append(Problem(message, "List the headers with commas between them."))
        roles = []
        for match in matches:
            if not marked and self.is_remarks(match):
                continue
            if match.column.role in self.matches:
                message = f"Two columns are headed {quoted(match.column.role)}."
                self.problems.append(Problem(message, "Rename one."))
            before = len(self.problems)
            self.parse(match)
            # No flag names one column of a wide table.
            self.problems[before:] = [
                replace(own, fix=re.sub(', or state it with .*"', "", own.fix))
                for own in self.problems[before:]
            ]
            roles.append(match.column.role)
        if rest.required and not roles:
            fix = f"Give one column for each, headed {rest.role}_1, {rest.role}_2 and so on."
            self.problems.append(Problem(f"There are no {rest.role} columns.", fix))
        return tuple(roles)

    def is_remarks(self, match: Match) -> bool:
        """Tell whether a wide table's column holds words, or nothing, where numbers belong."""
        if match.column.kind in ("label", "text", "date", "month_day"):
            return False
        if match.column.kind == "flag":
            return not holds_flags(self.body, match.position)
        cells, _ = self.body.distinct(match.position)
        texts = [as_text(cell).rstrip("%") for cell in cells]
        return not any(is_number(t) or key(t) in ("true", "yes", "y", "x") for t in texts)

    def check_overflow(self) -> None:
        """Refuse the rows that a stray separator, or a lost cell, has shifted."""
        shifted = dict(self.layout.shifted)
        broken = np.isin(self.body.numbers, list(shifted))
        for row in self.body.numbers[broken][:_MOST_ROWS_NAMED].tolist():
            message, place = f"This row has {shifted[row]} cells than the header.", self.place(row)
            self.problems.append(Problem(message, _TO_LINE_UP[shifted[row]], place=place))
        self.sound &= ~broken

    def place(self, row: int) -> str:
        return f"row {self.body.row_name(row)}"

    def drop_blanks(self) -> np.ndarray:
        """Give the reason that each row is dropped, or "" if it is kept."""
        dropped = np.full(len(self.sound), "", object)
        for role, parsed in reversed(self.parsed.items()):
            column = self.matches[role].column
            if column.missing == "drop":
                name = self.matches[role].header if role == "by" else role.replace("_", " ")
                dropped[parsed.blank[parsed.which]] = f"no {name}"
        return dropped

    def check_cells(self, role: str, dropped: np.ndarray) -> None:
        parsed, match = self.parsed[role], self.matches[role]
        column = f"column {quoted(match.header)}"
        faults = dict(parsed.faults)
        broken = np.isin(parsed.which, list(faults))
        blank = parsed.blank[parsed.which] & (dropped == "") & (match.column.missing == "refuse")
        unclear = np.isin(parsed.which, list(parsed.unclear))
        self.sound &= ~(broken | blank | unclear)
        faults |= parsed.unclear
        distinct = pd.unique(parsed.which[broken])
        most = 1 if all(faults[index] == NOT_WHOLE for index in distinct) else _MOST_ROWS_NAMED
        for index in [*parsed.which[unclear][:1], *distinct[:most]]:
            cell, (message, fix) = parsed.cells[index], faults[index]
            fix = f"{fix} {offer_of_code(cell, match, self.layout.takes_flags)}".strip()
            rows = pd.unique(self.body.numbers[parsed.which == index]).tolist()
            place = f"{_rows_named(self.body, rows)}, {column}"
            self.problems.append(Problem(f"{quoted(cell)} {message}", fix, place=place))
        if rows := self.body.numbers[blank].tolist():
            fix = for_blanks(match.column, self.layout, match.header, role in self.origin.mapping)
            place = f"{_rows_named(self.body, rows)}, {column}"
            self.problems.append(Problem("There is no value.", fix, place=place))
        unnamed = np.isin(parsed.which, distinct[most:])
        if further := self.body.numbers[unnamed].tolist():
            message = f"More cells are refused, in {_rows_named(self.body, further)}."
            self.problems.append(Problem(message, place=column))

    def frame(self, keep: np.ndarray) -> pd.DataFrame:
        data = {}
        for role, parsed in self.parsed.items():
            column, which = self.matches[role].column, parsed.which[keep]
            data[role] = parsed.values[which]
            if column.kind in _WHOLE_KINDS and not np.isnan(data[role]).any():
                data[role] = data[role].astype(_WHOLE_KINDS[column.kind])
            if parsed.plus is not None:
                data[f"{role}_plus"] = parsed.plus[which]
            if parsed.limits is not None:
                data[f"{role}_lower"], data[f"{role}_upper"] = parsed.limits[which].T
        return pd.DataFrame(data, index=pd.Index(self.body.numbers[keep], name="row"))

    def left_out(self, dropped: np.ndarray) -> tuple[tuple[int, str], ...]:
        rows, reasons = self.body.numbers[dropped != ""].tolist(), dropped[dropped != ""]
        return tuple(sorted({*self.layout.left_out, *zip(rows, reasons, strict=True)}))

    def warn_of_left_out(self, table: Table) -> None:
        by_reason: dict[str, list[int]] = {}
        for row, reason in table.left_out:
            by_reason.setdefault(reason, []).append(row)
        for reason, numbers in by_reason.items():
            few = len(numbers) <= max(_FEW_ROWS * len(table), 1)
            problem = Problem(
                f"Left out {_rows_named(self.body, numbers)}: {reason}.", source=table.source
            )
            warn(Minor(problem) if few else problem)


def _breaches(table: Table, rule: Rule) -> Iterator[Problem]:
    if rule.role not in table:
        return
    broken = table.frame[np.asarray(rule.broken(table.frame), bool)]
    broken = broken[~broken.index.duplicated()]  # stacked counts repeat their row
    for row, values in broken[:_MOST_ROWS_NAMED].to_dict("index").items():
        shown = {role: f"{v:g}" if isinstance(v, float) else v for role, v in values.items()}
        yield table.problem(row, rule.role, rule.message.format_map(shown), rule.fix)
    if further := broken.index[_MOST_ROWS_NAMED:].tolist():
        rows = _rows_named(table.origin.layout.body, further)
        yield table.problem(None, rule.role, f"The same is wrong in {rows}.")
