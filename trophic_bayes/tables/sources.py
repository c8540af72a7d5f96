"""Find the table in one file or sheet, or make one table of several."""

from __future__ import annotations

import glob
import hashlib
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from trophic_bayes.core.errors import InputError, Problem, warn
from trophic_bayes.core.wording import listing
from trophic_bayes.tables import limits
from trophic_bayes.tables.columns import Column, key
from trophic_bayes.tables.grid import ROWS_A_PART, Grid, read_grids
from trophic_bayes.tables.headers import match_headers
from trophic_bayes.tables.layout import Layout, lay_out
from trophic_bayes.tables.text import Cell, quoted
from trophic_bayes.tables.workbook import Rows, Sheets

File = str | os.PathLike[str]


def read_files(
    source: File | Sequence[File],
    columns: Sequence[Column],
    mapping: Mapping[str, str],
    sheet: Sheets,
    encoding: str | None,
) -> Layout:
    """Lay out each file and sheet under its own header, and put them below one another."""
    stated = [source] if isinstance(source, str | os.PathLike) else source
    paths = [path for pattern in stated for path in _matching(os.fspath(pattern))]
    if twice := [p for p, n in Counter(map(os.path.realpath, paths)).items() if n > 1]:
        raise InputError(Problem("This file is given twice.", "Keep one.", twice[0]))
    parts: list[Layout] = []
    files, sheets, rows, size = [], [], 0, 0
    for path, name in zip(paths, _short_names(paths), strict=True):
        size += Path(path).stat().st_size if os.path.isfile(path) else 0  # noqa: PTH113
        limits.check_bytes(path, size)
        for title, grid in read_grids(path, sheet, encoding, partial(_suitability, columns)):
            rows += len(grid.numbers)
            limits.check_shape(grid.source, rows, grid.codes.shape[1])
            parts.append(lay_out(grid, columns, mapping))
            files.append(name)
            sheets.append(title)
    if len(parts) == 1:
        return parts[0]
    _warn_of_differences(parts)
    named = {"file": files, "sheet": sheets}
    return _joined(parts, {header: own for header, own in named.items() if len(set(own)) > 1})


def _suitability(columns: Sequence[Column], rows: Rows) -> float:
    """Count the roles that a sheet's best row names or hints at. A short sheet loses a tie."""
    first = [[cell for cell in row if isinstance(cell, str)] for row in rows]

    def score(row: list[str]) -> int:
        named = [c for c in columns if (m := match_headers(row, [c], {})).matches or m.contested]
        hinted = [
            c for c in columns if any(key(c.role) in key(cell) for cell in row if len(cell) < 30)
        ]
        return sum(1 + column.required for column in {*named, *hinted})

    return max(map(score, first[:5]), default=0) + len(first) / 100


def _matching(pattern: str) -> list[str]:
    """Expand `*` and `?`, which neither Windows nor a study file does for us."""
    if not {"*", "?"} & set(pattern) or os.path.exists(pattern):  # noqa: PTH110
        return [pattern]
    found = glob.glob(pattern.replace("[", "[[]"))  # noqa: PTH207
    # Excel leaves a lock file beside each workbook that is open.
    if found := sorted(path for path in found if not Path(path).name.startswith("~$")):
        return found
    raise InputError(Problem("No file matches this pattern.", "Check the path.", pattern))


def _short_names(paths: list[str]) -> list[str]:
    stems = [Path(path).stem for path in paths]
    return stems if len(set(map(key, stems))) == len(stems) else paths


def _keys(part: Layout) -> dict[tuple[str, int], int]:
    """Give the position of each header, numbering those that repeat."""
    seen: Counter[str] = Counter()
    found = {}
    for position, header in enumerate(part.headers):
        if header:
            seen[key(header)] += 1
            found[key(header), seen[key(header)]] = position
    return found


def _headers(parts: Sequence[Layout]) -> dict[tuple[str, int], str]:
    return {name: part.headers[i] for part in parts for name, i in _keys(part).items()}


def _warn_of_differences(parts: Sequence[Layout]) -> None:
    headers = _headers(parts)
    for i, part in enumerate(parts):
        own, beside = _keys(part), _keys(parts[i - 1])
        if part.body.sha256 == parts[i - 1].body.sha256 and part.body.separator:
            warn(Problem("This is a copy of another file.", "Keep one.", part.body.source))
        lacking = [quoted(header) for name, header in headers.items() if name not in own]
        # Tables that share just one column, such as the year, are meant to differ in the rest.
        if lacking and len(own.keys() & beside.keys()) != 1:
            message = f"These rows are blank under {listing(lacking[:8])}, which others have."
            warn(Problem(message, "Head the same column alike in each.", part.body.source))


def _joined(parts: Sequence[Layout], added: Mapping[str, list[str]]) -> Layout:
    headers, names = _headers(parts), [part.body.source for part in parts]
    source = listing(names) if len(names) < 4 else f"{names[0]} and {len(names) - 1:,} more"
    heights = [len(part.body.numbers) for part in parts]
    limits.check_shape(source, sum(heights), len(headers))
    place = {name: position for position, name in enumerate(headers)}
    pool: dict[Cell, int] = {"": 0}
    named: list[str] = []
    blocks, numbers, left_out, shifted = [], [], [], []
    for i, part in enumerate(parts):
        own, start = _keys(part), len(named) * ROWS_A_PART
        named += [f"{names[i]}, {inner}" for inner in part.body.parts] or [names[i]]
        shared = np.array([pool.setdefault(cell, len(pool)) for cell in part.body.cells], np.int32)
        blocks.append(np.zeros((heights[i], len(headers)), np.int32))
        blocks[-1][:, [place[name] for name in own]] = shared[part.body.codes[:, [*own.values()]]]
        numbers.append(part.body.numbers + start)
        left_out += [(row + start, reason) for row, reason in part.left_out]
        shifted += [(row + start, how) for row, how in part.shifted]
    separators = {part.body.separator for part in parts}
    body = Grid(
        source,
        hashlib.sha256(repr([(p.body.sha256, p.headers) for p in parts]).encode()).hexdigest(),
        list(pool),
        np.concatenate(blocks),
        np.concatenate(numbers),
        separators.pop() if len(separators) == 1 else ";",  # which assumes no decimal mark
        any(part.body.code_page_assumed for part in parts),
        parts=tuple(named),
    )
    if "sheet" in added:  # Sheets of one workbook have one hash.
        body = replace(body, sha256=hashlib.sha256(repr((body.sha256, added)).encode()).hexdigest())
    layout = Layout(list(headers.values()), body, tuple(left_out), tuple(shifted))
    for header, own_names in added.items():
        header = f"source {header}" if (header, 1) in headers else header
        layout = layout.with_column(header, own_names, np.repeat(np.arange(len(parts)), heights))
    return layout
