"""Turn a table with a column for each mesh or annulus into one with a row for each."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from trophic_bayes.tables.layout import Layout
from trophic_bayes.tables.text import is_missing


def stacked(
    layout: Layout, labels: Mapping[int, float], named: str, valued: str, blank: float | None = None
) -> Layout:
    """Put the columns at some positions into one headed `valued`, with their labels in `named`.

    A blank cell becomes `blank`, or has no row if that is None.
    """
    cells, (column, row) = layout.body.cells, np.indices((len(labels), len(layout.body.codes)))
    codes = layout.body.codes[:, list(labels)].T
    empty = np.array([is_missing(cell) for cell in cells])[codes]
    kept = ~empty | (blank is not None)
    long = layout.without(list(labels)).keep(row[kept])
    long = long.with_column(named, list(labels.values()), column[kept])
    return long.with_column(
        valued, [*cells, blank or 0.0], np.where(empty, len(cells), codes)[kept]
    )
