"""Find fish that have several rows, in a table whose rows would each count as one fish."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from trophic_bayes.core.errors import InputError, Problem, Serious, warn
from trophic_bayes.tables.columns import Column, key
from trophic_bayes.tables.headers import flags_to_map
from trophic_bayes.tables.offers import candidates
from trophic_bayes.tables.table import Table
from trophic_bayes.tables.tallies import Tally
from trophic_bayes.tables.text import quoted
from trophic_bayes.tables.unread import UnreadColumn, unread_columns

_FISH_ID = re.compile(
    r"id|(?:fish|tag|pit|pittag|specimen|individual|ind|otolith|envelope|animal|sample|unique"
    r"|pred|predator)(?:id|no|nr|num|number|code)?"
)
# Ids name fish if most that recur keep their length, and chance would seldom have them do so.
_MOST, _BY_CHANCE = 0.8, 0.001
_FEW_ROWS = 0.05


def one_row_a_fish(table: Table, tally: Tally) -> Table:
    """Count once a fish whose rows agree. Refuse, or warn of, one whose rows differ."""
    if not _holds_single_fish(table, tally):
        return table
    for column, fish in _repeated(table):
        place, ignore = f"column {quoted(column.header)}", f'--ignore "{column.header}"'
        again = table.frame.assign(fish=fish).duplicated().to_numpy()
        message = f"{len(fish):,} rows are of {fish.nunique():,} fish, by their ids and lengths."
        fix = f"If each row is a different fish, use {ignore}."
        rows, own = table.frame[~again], fish[~again]
        if own.duplicated().mean() <= _FEW_ROWS:
            fix = f"Rows that agree count once. {fix}"
        elif "length" in rows and _steady(rows["length"], own).all():
            raise InputError(
                Problem(message, f"{_how_to_choose(table, fish)} {fix}", table.source, place)
            )
        else:
            message += " They are fitted as independent, so the answer seems too precise."
            fix = f"{_how_to_choose(table, fish)} {fix}"
        warn(Serious(Problem(message, fix, table.source, place)))
        return table.subset(~again, "the same fish again")
    return table


def _holds_single_fish(table: Table, tally: Tally) -> bool:
    if {"length", "age"}.isdisjoint(tally.classes):
        return False
    ones = tally.role not in table or bool((table[tally.role] == 1).all())
    return ones and table.frame.index.is_unique


def _repeated(table: Table) -> Iterator[tuple[UnreadColumn, pd.Series]]:
    """Yield each column of ids that recur with one length, and a number for each row's fish."""
    layout, index = table.origin.layout, table.frame.index
    spare = unread_columns(layout, table.unused)
    ids = [column for column in spare if _FISH_ID.fullmatch(key(column.header))]
    ids = [
        column for column in ids if not pd.Index(layout.body.codes[:, column.position]).is_unique
    ]
    named = [(column, column.labels[index]) for column in ids]
    named += [(c, runs[index]) for c in spare if (runs := _runs(c)) is not None]
    if not named:
        return
    lengths = [table.frame["length"]] if "length" in table else []
    lengths += [c.labels[index] for c in candidates(Column("length"), layout, table.unused)]
    # Ids may start again in each haul or year, and then name a fish only together with those.
    places = [table.frame[role] for role in ("haul", "year", "date", "by") if role in table]
    places += [
        c.labels[index]
        for c in spare
        if c not in ids and (c.names_hauls or c.names_groups or "date" in c.words)
    ]
    for column, own in named:
        for keys in ([own], [own, *places]):
            fish = own.groupby(keys, dropna=False, sort=False).ngroup()
            recurs = fish.duplicated(keep=False) & own.notna()
            for length in lengths:
                known = recurs & length.notna()
                steady = _steady(length[known], fish[known])
                chance = (length.value_counts(normalize=True) ** 2).sum()
                if steady.mean() >= _MOST and chance < 0.5 and chance ** steady.sum() < _BY_CHANCE:
                    same = known & fish.isin(steady.index[steady])
                    yield column, fish.where(same, -1 - np.arange(len(fish)))


def _runs(column: UnreadColumn) -> pd.Series | None:
    """Number the fish by a column that counts 1, 2, 3 down the rows of each, as annuli do."""
    if (values := column.numbers) is None:
        return None
    follows = np.diff(values, prepend=np.nan) == 1
    if follows.mean() < _FEW_ROWS or (follows | (values <= 1)).mean() < _MOST:
        return None
    runs = pd.Series(np.cumsum(~follows), column.layout.body.numbers)
    return runs[~runs.index.duplicated()]


def _steady(values: pd.Series, fish: pd.Series) -> pd.Series:
    """Tell for each fish whether all its rows hold one value."""
    return values.groupby(fish).nunique() <= 1


def _how_to_choose(table: Table, fish: pd.Series) -> str:
    """Offer the columns that have one value for each fish, in place of those that have several."""
    flags = []
    for role in ("age", "length", "weight"):
        if role in table and not _steady(table.frame[role], fish).all():
            found = candidates(table.columns[role], table.origin.layout, table.unused)
            steady = [c.header for c in found if _steady(c.labels[fish.index], fish).mean() > _MOST]
            flags += [flags_to_map(table.columns[role], steady)] if steady else []
    if flags:
        return f"To take each fish once, as it was caught, use {', and '.join(flags)}."
    return "Choose one row of each fish with --where, such as those of one reader."
