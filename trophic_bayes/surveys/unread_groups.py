"""Warn of a column of groups, such as reach or sex, that a survey would pool in silence."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from trophic_bayes.core.errors import Problem, Serious, warn
from trophic_bayes.tables import Table
from trophic_bayes.tables.columns import key
from trophic_bayes.tables.text import quoted
from trophic_bayes.tables.unread import MOST_GROUPS, UnreadColumn, unread_columns

# Groups differ plainly if chance would seldom part them so far, and they explain some variance.
_BY_CHANCE = 0.001
_LEAST_EXPLAINED = 0.01
_MOST_WARNINGS = 3
_WATERS = re.compile(r"(?:nameof)?(?:lake|water|waterbody|reservoir)(?:name|id|code)?")


def scores(table: Table, values: np.ndarray, fish: np.ndarray | None = None) -> pd.DataFrame:
    """Give each row one or more `values` on which groups would differ, for `Survey.contrast`.

    `fish` is the number of independent observations that each row stands for.
    """
    frame = pd.DataFrame(np.asarray(values, float), table.frame.index)
    frame["fish"] = 1.0 if fish is None else fish
    frame = frame[np.isfinite(frame).all(axis=1) & (frame["fish"] > 0)]
    if len(frame):
        frame.iloc[:, :-1] -= np.average(frame.iloc[:, :-1], axis=0, weights=frame["fish"])
    return frame


def never_pooled() -> pd.DataFrame:
    """Give the scores of a method that estimates every row or sample apart, and so pools none."""
    return pd.DataFrame({0: [], "fish": []})


def warn_of_groups(table: Table, contrasts: Sequence[pd.DataFrame | None], hauls: bool) -> None:
    """Name the unread columns across which the rows differ, or might with no way to tell.

    `hauls` says that the method could take such a column as its hauls, and has none yet.
    """
    found: list[tuple[float, UnreadColumn]] = []
    scored = None if any(c is None for c in contrasts) else pd.concat(contrasts)
    for column in unread_columns(table.origin.layout, table.unread):
        if _describes_prey(column, table):
            continue
        if _are_populations(column):
            explained = float(_varies(column, table)) * 2
        elif not column.could_be_groups:
            continue
        elif scored is None:
            named = column.names_groups and key(column.header) != "month"
            explained = float(named and _varies(column, table))
        else:
            explained = _explained(scored, column.labels, table.frame.get("haul"))
        if explained >= _LEAST_EXPLAINED:
            found.append((explained, column))

    # A code and its name part the rows alike, and need one warning.
    found.sort(key=lambda pair: (-pair[0], pair[1].is_mostly_numbers))
    parts = [c.names_species or pd.factorize(_labels(c, table))[0].tobytes() for _, c in found]
    found = [pair for i, pair in enumerate(found) if parts.index(parts[i]) == i]
    for explained, column in found[:_MOST_WARNINGS]:
        names = sorted(_labels(column, table).dropna().unique())
        choice = f'--where "{column.header}={column.commonest(table.frame.index)}"'
        shown = ", ".join(names[:4]) + ", ..." * (len(names) > 4)
        differ = " differ plainly, but" * (scored is not None and explained <= 1)
        option = f'"{column.header}"' if " " in column.header else column.header
        fix = f"Fit each with `--by {option}`, or choose one, as in {choice}."
        if hauls and column.names_hauls:
            fix += f' If they are samples of one population, use `--column "haul={column.header}"`.'
        message = f"Rows of {shown}{differ} are taken as one population."
        warn(Serious(Problem(message, fix, table.source, f"column {quoted(column.header)}")))


def warn_of_populations(table: Table) -> None:
    """Name the unread columns of a study's own table that hold several species or waters."""
    for column in unread_columns(table.origin.layout, table.unused):
        if _are_populations(column) and _varies(column, table):
            message = "Rows of several species or waters are taken as one."
            fix, place = "Choose one with `where`.", f"column {quoted(column.header)}"
            warn(Serious(Problem(message, fix, table.source, place)))


def _are_populations(column: UnreadColumn) -> bool:
    """Tell whether a column names species or waters, and is no id of single fish."""
    named = column.names_species or bool(_WATERS.fullmatch(key(column.header)))
    return named and column.labels.nunique() <= max(MOST_GROUPS, len(column.labels) / 2)


def _describes_prey(column: UnreadColumn, table: Table) -> bool:
    """Tell whether a column, such as the prey's family, varies in a stomach but not in a prey."""
    if "prey" not in table or "stomach" not in table:
        return False
    labels, rows = column.labels.reindex(table.frame.index), table.frame
    by_prey, by_stomach = (labels.groupby(rows[r]).nunique().max() for r in ("prey", "stomach"))
    within = column.changes_within(column.layout.headers.index(table.headers["stomach"]))
    return by_stomach > 1 and (within or by_prey == 1 or "prey" in key(column.header))


def _labels(column: UnreadColumn, table: Table) -> pd.Series:
    return column.labels[column.labels.index.isin(table.frame.index)]


def _varies(column: UnreadColumn, table: Table) -> bool:
    return _labels(column, table).nunique() > 1


def _explained(scored: pd.DataFrame, labels: pd.Series, hauls: pd.Series | None) -> float:
    """Give the largest share of any score's variance that groups explain, if beyond chance."""
    from scipy.stats import f

    group = labels.reindex(scored.index).to_numpy()
    scored, group = scored[pd.notna(group)], pd.factorize(group[pd.notna(group)])[0]
    if len(np.unique(group)) < 2:
        return 0.0
    values, fish = scored.drop(columns="fish").to_numpy(), scored["fish"].to_numpy()
    total, between = _squares(values, fish, np.arange(len(fish))), _squares(values, fish, group)
    units, among = fish.sum(), total
    if hauls is not None:  # Fish of one haul are alike, so groups are judged against hauls.
        haul = pd.factorize(hauls[~hauls.index.duplicated()].reindex(scored.index))[0]
        cell = pd.factorize(haul * (group.max() + 1) + group)[0]
        units, among = cell.max() + 1, _squares(values, fish, cell)
    df = group.max(), units - group.max() - 1
    if df[1] < 1:
        return 0.0
    ratio = between / df[0] / np.maximum((among - between) / df[1], 1e-300)
    plain = f.sf(ratio, *df) < _BY_CHANCE / values.shape[1]
    return float(min(np.max(plain * between / np.maximum(total, 1e-12), initial=0), 1))


def _squares(values: np.ndarray, fish: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Add up the weighted squares of the groups' means about the mean of all."""
    centred = values - np.average(values, axis=0, weights=fish)
    sums = np.stack([np.bincount(group, fish * column) for column in centred.T])
    return (sums**2 / np.bincount(group, fish)).sum(axis=1)
