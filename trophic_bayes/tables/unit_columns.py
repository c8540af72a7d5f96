"""Check the unit that is read against any column, such as `Length units`, that states it by row."""

from __future__ import annotations

from trophic_bayes.core.errors import Problem
from trophic_bayes.core.wording import listing
from trophic_bayes.tables.columns import key, synonyms
from trophic_bayes.tables.table import Table
from trophic_bayes.tables.text import quoted, words
from trophic_bayes.tables.units import parse_unit, unit_from_words
from trophic_bayes.tables.unread import unread_columns

_UNIT = {"unit", "units", "uom"}


def other_units(table: Table) -> list[Problem]:
    """Describe each column of units that belies the one in which a length or weight is read."""
    problems = []
    for column in unread_columns(table.origin.layout, table.unused):
        of = "".join(word for word in column.words if word not in _UNIT)
        for role in table.units if _UNIT.intersection(column.words) else ():
            what, read = role.removeprefix("prey_"), parse_unit(table.units[role])
            if of and of not in {what, key(role), *synonyms(what), "lngt"}:
                continue
            labels = column.labels[table.frame.index[table.frame[role].notna()]].dropna().unique()
            stated = {text: unit_from_words(words(text)) for text in labels}
            others = [
                t for t, u in stated.items() if u and u.measures == read.measures and u != read
            ]
            if others and what in ("length", "weight"):
                header, says = (
                    table.headers[role],
                    f"{quoted(column.header)} says {listing(others)}",
                )
                message = f"This is read in {read.symbol}, but {says}."
                flags = f'--column "{role}={header} ({others[0]})"'
                if len(stated) > 1:
                    flags += f' --where "{column.header}={others[0]}"'
                problems.append(
                    table.problem(None, role, message, f"Read one unit at a time, as with {flags}.")
                )
    return problems
