"""Find the columns that may hold the prey, their amounts and their stomachs, for a refusal."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from itertools import groupby

import numpy as np
import pandas as pd

from trophic_bayes.tables import Column, Table
from trophic_bayes.tables.columns import key
from trophic_bayes.tables.headers import flags_to_map, unit_choices, unit_for
from trophic_bayes.tables.layout import Layout
from trophic_bayes.tables.unread import UnreadColumn, unread_columns

_MOST_OFFERED, _FEWEST_PREY = 6, 3
_FEW, _NEARLY_ALWAYS = 8, 0.9
_PREY = re.compile(
    r"prey|tax[oa]|item|diet|food|content|categor|species|order|family|genus|^class$"
)
_EATER = re.compile(r"pred|^fish")
_FISH = re.compile(r"identifier|^(?:sample|stomach|gut|specimen|individual)$")
_NO_FISH = re.compile(
    r"prey|item|taxon|species|name|note|comment|remark|initials|reader|recorder|observer"
)
_WEIGHTS = {"g", "mg", "weight", "wt", "wgt", "mass", "biomass", "vol", "volume", "ml"}
_COUNTS = {"count", "cnt", "n", "no", "num", "number", "abundance", "qty", "quantity"}
_SHARES = {"pct", "percent", "prop", "proportion", "share"}
_OF_THE_FISH = {
    *("total", "tot", "sum", "pred", "predator", "pd", "body", "gut", "stomach", "gonad", "liver"),
    *("length", "len", "tl", "fl", "sl", "mm", "cm", "age", "sex", "fullness", "full", "empty"),
    *("lat", "latitude", "lon", "long", "longitude", "depth", "temp", "time", "date", "day"),
    *("month", "year", "stomachs", "present", "code", "id"),
}


def prey_columns(layout: Layout, headers: Collection[str]) -> tuple[str, list[UnreadColumn]]:
    """Find a column for each prey, most of them sparse, and the role to list them as."""
    spare = unread_columns(layout, set(headers) - {""})
    spare = [c for c in spare if c.numbers is not None and _OF_THE_FISH.isdisjoint(c.words)]
    spare = [c for c in spare if np.nanmin(c.numbers) >= 0]  # type: ignore[arg-type]
    for role, said in (("weights", _WEIGHTS), ("weights", _SHARES), ("counts", _COUNTS)):
        alike = [c for c in spare if said.intersection(c.words) and set(c.words) - said]
        if sum(map(_is_sparse, alike)) >= _FEWEST_PREY:
            return f"prey_{role}", alike
    plain = [c for c in spare if _WEIGHTS.isdisjoint(c.words) and key(c.header) not in _COUNTS]
    plain = [
        c
        for c in plain
        if _is_sparse(c) or not (c.is_identifier or c.names_groups or c.names_hauls)
    ]
    runs = [run for run in _runs(plain) if any(map(_is_sparse, run))]
    found = [column for run in runs for column in run]
    enough = max(map(len, runs), default=0) >= _FEWEST_PREY
    return "prey_counts" if all(c.is_whole for c in found) else "prey_weights", found * enough


def _is_sparse(column: UnreadColumn) -> bool:
    return column.numbers is not None and bool(np.mean(column.numbers > 0) < 0.5)


def _runs(columns: Sequence[UnreadColumn]) -> list[list[UnreadColumn]]:
    """Gather the columns that stand side by side."""
    runs = groupby(enumerate(columns), lambda pair: pair[1].position - pair[0])
    return [[column for _, column in run] for _, run in runs]


def in_full(names: Sequence[str], headers: Sequence[str]) -> list[str]:
    """Write out each range of columns, such as `mayfly:crayfish`."""
    keys = [key(header) for header in headers]
    listed: list[str] = []
    for name in names:
        first, _, last = map(key, name.partition(":"))
        if first and last and key(name) not in keys and {first, last} <= {*keys}:
            listed += filter(None, headers[keys.index(first) : keys.index(last) + 1])
        else:
            listed.append(name.strip())
    return listed


def wide(table: Table) -> str:
    """Offer the flag that reads a column for each prey, if there seem to be such."""
    role, found = prey_columns(table.origin.layout, table.unused)
    runs = [[re.sub("[,:]", " ", c.header).strip() for c in run] for run in _runs(found)]
    names = ",".join(f"{r[0]}:{r[-1]}" if len(r) > _FEWEST_PREY else ",".join(r) for r in runs)
    check = f"If each row is one stomach, and these {len(found)} columns are all the prey"
    return f'{check}, use --column "{role}={names}".' * bool(found)


def prey(table: Table) -> str:
    """Offer the columns of words that may name the prey."""
    spare = unread_columns(table.origin.layout, table.unused)
    found = [c for c in spare if _PREY.search(key(c.header)) and not _EATER.search(key(c.header))]
    found = [c for c in found if c.labels.nunique() > 1 and c.labels.notna().mean() > 0.5]
    codes = [c for c in found if c.is_identifier or c.names_species]
    found = [c for c in found if not c.is_mostly_numbers] or [
        c for c in codes if c.labels.nunique() < c.labels.count() / 2
    ]
    found = [c for c in found if "prey" in key(c.header) or not wide(table)]
    if "stomach" in table and table.frame["stomach"].is_unique:  # Its `species` is the predator.
        found = [c for c in found if "prey" in key(c.header)]
    found.sort(key=lambda column: "prey" not in key(column.header))
    flags = flags_to_map(Column("prey"), _headers(found))
    return f"If each row is one prey of a stomach or a sample, name the prey with {flags}."


def amount(table: Table) -> str:
    """Offer the columns of numbers that may say how much there is of each prey."""
    spare = unread_columns(table.origin.layout, table.unused)
    spare = [c for c in spare if c.is_mostly_numbers and _OF_THE_FISH.isdisjoint(c.words)]
    spare = [c for c in spare if not (c.is_identifier or c.names_groups or c.names_hauls)]
    if "stomach" in table:
        spare = [c for c in spare if not is_of_the_fish(table, c.labels[table.frame.index])]
    spare.sort(key=lambda c: (c.is_whole, {"prey", "py"}.isdisjoint(c.words)))
    weight, flags = Column("prey_weight", unit="g"), []
    for column in spare[:_MOST_OFFERED]:
        header, weighed = column.header, _WEIGHTS.intersection(column.words)
        if _SHARES.intersection(column.words):
            flags.append(f'--column "proportion={header}"')
        elif column.is_whole and not weighed:
            flags.append(f'--column "prey_count={header}"')
        elif weighed or not column.is_measure:
            flags.append(
                f'--column "prey_weight={header}{" (UNIT)" * (not unit_for(weight, header))}"'
            )
    how = " or ".join(flags) or '--column "prey_weight=HEADER (UNIT)"'
    unit = f" {unit_choices('g')}." * ("(UNIT)" in how)
    return f"Name it with {how}. It may be a `prey_weight`, `prey_count` or `proportion`.{unit}"


def stomach(table: Table) -> str:
    """Offer the ids that recur, with the one that tells most fish apart first."""
    spare = unread_columns(table.origin.layout, table.unused)
    found = [c for c in spare if c.is_identifier or _FISH.search(key(c.header))]
    found = [c for c in found if not _NO_FISH.search(key(c.header)) and c.labels.notna().all()]
    recur = [c for c in found if 1 < c.labels.nunique() < len(c.labels)]
    recur = recur or [c for c in spare if _comes_in_runs(c)]
    found = sorted(recur or found, key=lambda column: -column.labels.nunique())
    return (
        f"Name the one that tells fish apart: {flags_to_map(Column('stomach'), _headers(found))}."
    )


def _comes_in_runs(column: UnreadColumn) -> bool:
    """Tell whether a column has many names, each on a few rows that stand together."""
    labels, other = column.labels, column.names_hauls or "date" in column.words
    runs = (labels != labels.shift()).sum()
    return (
        not (other or column.is_mostly_numbers)
        and _FEW <= labels.nunique() < len(labels)
        and runs < 1.2 * labels.nunique()
    )


def is_of_the_fish(table: Table, values: pd.Series) -> bool:
    """Tell whether the different prey of a stomach nearly always have one value, other than 1."""
    keys = [table.frame[role] for role in ("date", "haul", "stomach") if role in table]
    mixed = table.frame["prey"].groupby(keys).nunique() > 1
    same = values.groupby(keys).nunique()[mixed] == 1
    ones = np.mean(pd.to_numeric(values, errors="coerce") <= 1) > 0.5 and values.nunique() < _FEW
    return len(same) >= _FEW and same.mean() > _NEARLY_ALWAYS and not ones


def _headers(found: Sequence[UnreadColumn]) -> list[str]:
    return [column.header for column in found[:_MOST_OFFERED]] or ["HEADER"]
