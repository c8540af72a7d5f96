"""Find the indices of abundance in a table: a column for each, or one column with their names."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from trophic_bayes.core.errors import InputError, Minor, Problem, warn
from trophic_bayes.core.wording import listing
from trophic_bayes.tables import Column, Table, TableSource, read_table
from trophic_bayes.tables.columns import key
from trophic_bayes.tables.headers import match_headers
from trophic_bayes.tables.request import Request
from trophic_bayes.tables.text import quoted
from trophic_bayes.tables.unread import UnreadColumn, unread_columns

YEAR = Column("year", "count", description="Every year, with none left out")
INDEX = Column(
    "index",
    "positive",
    aliases=["cpue", "abundance_index", "survey_index"],
    required=False,
    missing="keep",
    description="Catch per effort, or a survey's index; blank if none",
)
_SERIES = Column(
    "series", "label", aliases=["fleet", "source", "survey"], required=False, missing="keep"
)
_EFFORT = Column("effort", "positive", required=False, missing="keep")
_INDEX_WORDS = ("index", "cpue", "cpe")
_ERROR_WORDS = {"se", "cv", "sd", "var", "lower", "upper", "lci", "uci", "n", "effort", "catch"}


class NoIndex(InputError):
    """Nothing in the table could be an index, though another survey may supply one."""


def read_indices(
    source: TableSource, stated: str | None, catches: Table, **reading: Any
) -> tuple[pd.DataFrame, Table]:
    """Give the `year`, `series` and `value` of each point, and the table that holds them.

    `stated` lists their headers. Where the indices have a file of their own, any column of
    numbers in it is one. With no index but an effort, the index is the catch per effort.
    """

    def arrange(request: Request) -> Request:
        layout = request.layout
        known = match_headers(layout.headers, [YEAR, _SERIES, _EFFORT], request.mapping).matches
        skipped = {*catches.headers.values(), *(match.header for match in known.values())}
        free = set(layout.headers if source is not catches else catches.unused)
        spare = unread_columns(layout, free - skipped - {"", *request.where})
        apart = source is not catches or bool(layout.body.parts)
        # Keys stand for the headers, which may hold commas of their own.
        whole = [stated] if stated and key(stated) in map(key, layout.headers) else []
        found = whole if stated else _index_headers(request, spare, apart)
        if headers := ",".join(map(key, found)) or stated:
            naming = (
                "series" in known and UnreadColumn(layout, known["series"].position).numbers is None
            )
            mapping = {**request.mapping, "index": headers}
            return replace(
                request, columns=[YEAR, *[_SERIES] * naming], rest=INDEX, mapping=mapping
            )
        if "effort" in known and source is catches:
            return replace(request, columns=[YEAR, _EFFORT])
        likely = next((column.header for column in spare if column.numbers is not None), "HEADER")
        fix = f'Name it, as in --column "index={likely}", or give its file with --index.'
        kind = NoIndex if likely == "HEADER" and source is catches else InputError
        raise kind(Problem("There is no index column.", fix, layout.body.source))

    table = read_table(source, [YEAR], arrange=arrange, **reading)
    rows = table.frame.assign(series=table.frame.get("series", "")).fillna({"series": ""})
    if not table.rest:
        warn(Minor(table.problem(None, "effort", "The index is the catch over this effort.")))
        rates = catches.frame["catch"] / rows["effort"]
        return rows.assign(value=rates.where(rates > 0)).dropna(), table
    prefixes = [f"{name} " * (len(table.rest) > 1) for name in table.rest]
    points = [
        rows[["year"]].assign(series=(prefix + rows["series"]).str.strip(), value=rows[name])
        for prefix, name in zip(prefixes, table.rest, strict=True)
    ]
    return pd.concat(points).dropna(), table


def offsets(logs: np.ndarray, series: np.ndarray, year: np.ndarray) -> np.ndarray:
    """Give the log of each index's ratio to the first, by least squares with a term for each year.

    Indices that share no year are taken to meet where they come nearest in time.
    """
    if not series.any():
        return np.zeros(1)
    years, each = np.eye(year.max() + 1), np.eye(series.max() + 1)[:, 1:]
    design = np.hstack([each[series], years[year]])
    smooth = np.hstack([np.zeros((year.max(), each.shape[1])), 1e-3 * np.diff(years, axis=0)])
    fitted = np.linalg.lstsq(np.vstack([design, smooth]), np.append(logs, np.zeros(len(smooth))))[0]
    return np.append(0, fitted[: each.shape[1]])


def _index_headers(request: Request, spare: list[UnreadColumn], apart: bool) -> list[str]:
    numbers = [c for c in spare if c.is_mostly_numbers and not _ERROR_WORDS & set(c.words)]
    numbers = [c for c in numbers if key(c.header) not in ("file", "sheet", "x", "id", "row")]
    named = [c for c in numbers if any(word in c.header.lower() for word in _INDEX_WORDS)]
    exact = request.find(INDEX)
    if exact and not apart:
        if others := [quoted(c.header) for c in named if c.header != exact.header]:
            fix = f'To fit all, use --column "index={",".join(c.header for c in named)}".'
            message = f"The index is read from {quoted(exact.header)}, and not {listing(others)}."
            warn(Problem(message, fix, request.layout.body.source))
        return [exact.header]
    headers = [c.header for c in (numbers if apart and not exact else named)]
    if headers and not exact:
        message = f"The indices of abundance are {listing(list(map(quoted, headers)))}."
        warn(Problem(message, 'To choose, use --column "index=A,B".', request.layout.body.source))
    return headers
