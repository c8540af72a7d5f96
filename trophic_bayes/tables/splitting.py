"""Split one file into a table for each value of a column, reading the file once."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from trophic_bayes.core.errors import InputError
from trophic_bayes.tables.columns import Column
from trophic_bayes.tables.layout import Layout, where_position
from trophic_bayes.tables.reader import TableSource, read_table
from trophic_bayes.tables.table import Table
from trophic_bayes.tables.text import label


def split_table(
    source: TableSource,
    each: str,
    *,
    most: int,
    mapping: Mapping[str, str] | None = None,
    **reading: Any,
) -> dict[str, Table]:
    """Give the rows of each value of the column `each` as a source for `read_table`.

    Only that column is checked here, so a mistake in one part does not stop the others.
    `mapping` is kept for that later reading.

    Examples
    --------
    >>> import pandas as pd
    >>> fish = pd.DataFrame({"Lake": ["Erie", "Huron", "erie"], "Age": [1, 2, 3]})
    >>> parts = split_table(fish, "lake", most=10)
    >>> list(parts), read_table(parts["Erie"], [Column("age", "age")])["age"].tolist()
    (['Erie', 'Huron'], [1.0, 3.0])
    """
    splitting = [Column("water", "text", missing="drop")]
    whole = read_table(source, splitting, mapping={"water": each}, **reading)
    names = whole.frame["water"].astype(str)
    groups = names.groupby(names.map({name: label(name) or name for name in names.unique()}))
    if groups.ngroups > most:
        message = f"This column has {groups.ngroups:,} values, and the limit is {most:,}."
        raise InputError(whole.problem(None, "water", message, "Split the file, or use `where`."))
    layout = whole.origin.layout
    position = where_position(layout.headers, whole.headers["water"], {})
    kept = np.flatnonzero(np.isin(layout.body.numbers, whole.frame.index))
    parts = {}
    for rows in sorted(groups.indices.values(), key=min):
        own = _alone(layout.keep(kept[rows]), position)
        parts[names.iloc[rows[0]]] = replace(
            whole,
            frame=whole.frame.iloc[rows],
            sha256=own.body.sha256,
            origin=replace(whole.origin, layout=own, mapping=dict(mapping or {})),
            left_out=(),
        )
    return parts


def _alone(layout: Layout, without: int) -> Layout:
    """Drop one column, and every cell that only other parts hold. Hash what is left."""
    codes = np.delete(layout.body.codes, without, axis=1)
    headers = [header for i, header in enumerate(layout.headers) if i != without]
    used = np.union1d(codes, [0])
    cells, codes = [layout.body.cells[code] for code in used], np.searchsorted(used, codes)
    # Codes follow the order of cells in the whole file, so the hash takes the cells themselves.
    content = repr((headers, np.array(cells, object)[codes].tolist()))
    digest = hashlib.sha256(content.encode(errors="replace")).hexdigest()
    return Layout(headers, replace(layout.body, cells=cells, codes=codes, sha256=digest))
