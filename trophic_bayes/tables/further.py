"""Read a survey's further tables, which the flags for its main one do not reach."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from trophic_bayes.core.errors import InputError
from trophic_bayes.tables.columns import Column
from trophic_bayes.tables.reader import TableSource, read_table
from trophic_bayes.tables.table import Table


def read_further(source: TableSource, columns: Sequence[Column], **reading: Any) -> Table:
    """Do as `read_table` does, but ask for a header to be changed where it would offer a flag."""
    try:
        return read_table(source, columns, **reading)
    except InputError as error:
        headers = ", ".join(column.header for column in columns)
        fix = f"Change the header in this file. Its columns may be: {headers}."
        problems = [replace(p, fix=fix) if "--column" in p.fix else p for p in error.problems]
        raise InputError(*problems) from None
