"""The columns that describe a set, and the joining of a sheet of fish to a sheet of sets."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pandas as pd

from trophic_bayes.core.errors import InputError, Minor, warn
from trophic_bayes.core.wording import listing
from trophic_bayes.surveys import hauls
from trophic_bayes.tables import Column, Table, TableSource, read_table
from trophic_bayes.tables.layout import where_position
from trophic_bayes.tables.request import Request
from trophic_bayes.tables.text import quoted
from trophic_bayes.tables.unread import UnreadColumn

EFFORT = Column(
    "effort",
    "positive",
    aliases=["net_nights", "trap_nights", "hours", "minutes", "seconds", "duration", "soak_time"],
    description="In any one unit, such as net nights or hours",
)
KEYS = (
    Column("year", "count", required=False, description="The year, unless there is a date"),
    Column("date", "date", required=False, description="Gives the year, and the month as season"),
    Column("site", "label", aliases=["transect"], required=False, description="The place fished"),
    Column(
        "season",
        "label",
        aliases=["month", "quarter"],
        required=False,
        first_wins=True,
        description="The part of the year",
    ),
    Column("gear", "label", aliases=["gear_type"], required=False, description="If it varies"),
    replace(
        hauls.COLUMN,
        aliases=[*hauls.COLUMN.aliases, "effort_id", "sample_id", "sample", "run"],
        description="The name of the set",
    ),
)
_OF_FISH = {"species", "sex", "gender", "strain", "origin", "morph", "stock"}


def keys(*tables: Table) -> list[str]:
    """List the roles that tell sets apart in all of some tables."""
    return [column.role for column in KEYS if all(column.role in table for table in tables)]


def dated(table: Table) -> Table:
    """Take the year and the season from the date, where they have no column."""
    if "date" not in table:
        return table
    date = table.frame["date"].dt
    found = {"year": date.year.astype(int), "season": date.month.astype(str)}
    lacking = {role: values for role, values in found.items() if role not in table}
    return replace(table, frame=table.frame.assign(**lacking))


def joined(
    fish: Table,
    source: TableSource,
    sheet: str | None,
    mapping: Mapping[str, str],
    where: Mapping[str, Any],
) -> Table:
    """Give one row a set, with the catch of its fish. A set that no fish names caught none.

    Of `mapping` and `where`, whatever describes sets applies to them too.
    """

    def arrange(request: Request) -> Request:
        stated = replace(request, mapping=mapping)
        found = ["effort", *(column.role for column in KEYS if stated.find(column))]
        return replace(request, mapping={r: h for r, h in mapping.items() if r in found})

    how: dict[str, Any] = {"dates": fish.origin.dates, "decimal": fish.origin.decimal}
    every = read_table(source, [EFFORT, *KEYS], sheet=sheet, arrange=arrange, **how)
    if lost := [r for r in mapping if r not in fish and r not in every]:
        message = f"Neither table has a column {quoted(mapping[lost[0]])} to read {lost[0]} from."
        raise InputError(every.problem(None, None, message, "Check its spelling."))
    chosen = {name: value for name, value in where.items() if _chooses_sets(name, fish, every)}
    sets = read_table(every, [EFFORT, *KEYS], where=chosen) if chosen else every
    shared = keys(fish, sets)
    if not shared:
        fix = 'Give both a `set` column, or name it with --column "haul=HEADER".'
        raise InputError(sets.problem(None, None, "No column ties the fish to these sets.", fix))
    if sets.sha256 == fish.sha256 and "haul" in sets:  # Each fish's row may repeat its set.
        sets = sets.subset(~sets.frame.duplicated())
    named = listing([quoted(sets.headers[role]) for role in shared])
    if (twice := sets.frame.duplicated(shared)).any():
        message = f"An earlier set has the same {named}, so their fish cannot be told apart."
        fix = "Give both tables a `set` column that names each set."
        raise InputError(sets.problem(twice.idxmax(), None, message, fix))

    at = pd.MultiIndex.from_frame(sets.frame[shared]).get_indexer(
        pd.MultiIndex.from_frame(fish.frame[shared])
    )
    if (at < 0).any():
        message = f"No row of {sets.source} has this {named} ({(at < 0).sum():,} such rows)."
        fix = "Correct it, or add the set."
        raise InputError(fish.problem(fish.frame.index[at.argmin()], None, message, fix))
    each = fish.frame.get("catch", pd.Series(1, fish.frame.index))
    catch = each.groupby(at).sum().reindex(range(len(sets)), fill_value=0).to_numpy()
    message = f"{(catch == 0).sum():,} of the {len(sets):,} sets caught none, and count as zeros."
    warn(Minor(sets.problem(None, None, message)))
    units = {**sets.units, **{role: u for role, u in fish.units.items() if role == "catch"}}
    return replace(sets, frame=sets.frame.assign(catch=catch), units=units)


def _chooses_sets(condition: str, fish: Table, sets: Table) -> bool:
    """Tell a condition on sets, such as a year, from one on the fish in them, such as a length."""
    name = condition.rstrip("!<>= ")

    def column(table: Table) -> UnreadColumn:
        layout = table.origin.layout
        return UnreadColumn(layout, where_position(layout.headers, name, table.origin.mapping))

    own = column(fish)
    if _OF_FISH.intersection(own.words):
        return False
    with suppress(InputError):
        by_set = column(sets).labels.groupby([sets.frame[role] for role in ("effort", *keys(sets))])
        return bool(by_set.nunique().max() <= 1)
    if own.names_groups or own.names_hauls or own.header in map(fish.headers.get, keys(fish)):
        message = f"Fish are chosen by {quoted(name)}, so the other sets would count as empty."
        raise InputError(sets.problem(None, None, message, "Give the sets this column too."))
    return False
