"""Find the rows of one sample, and the columns that give its place, date and area."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from trophic_bayes.core.errors import InputError, Problem, Serious, warn
from trophic_bayes.core.wording import listing
from trophic_bayes.tables import Table
from trophic_bayes.tables.columns import key
from trophic_bayes.tables.headers import readings
from trophic_bayes.tables.layout import Layout, where_position
from trophic_bayes.tables.offers import absent
from trophic_bayes.tables.request import Request
from trophic_bayes.tables.text import quoted
from trophic_bayes.tables.unread import UnreadColumn, unread_columns

_SAMPLE = "quadrat|quadrant|quad|plot|frame|core|grab|haul|tow|seine|net|set|drop|cove|sample"
_SAMPLE += "|replicate|rep|station|stn"
_PLACE = "site|locality|location|loc|bar|reef|bed|beach|transect|reach|section|zone|block|region"
_PLACE += "|lake|pond|river|stream|waterbody|date|day|month|year|yr|season|visit|trip|survey"
_PLACE_OR_DATE = re.compile(
    rf"(?:sub|sampling|collection)?(?:{_SAMPLE}|{_PLACE}){{1,2}}(?:id|no|num|number|name|code)?"
)
_AREA = re.compile(rf"(?:{_SAMPLE}|sampled|swept|surveyed)area|area(?:of)?(?:{_SAMPLE}|surveyed)")
# Counts in samples are never 1 this often: under Poisson scatter it is 37% at most.
_FEWEST_ANIMALS, _MOSTLY_ONES = 20, 0.6


def added_up(table: Table, names: Sequence[str], apart: Sequence[str]) -> Table:
    """Add up the rows that agree in the named columns, and in the roles to keep `apart`."""
    layout = table.origin.layout
    named = _labels(layout, names, table.origin.mapping).reindex(table.frame.index)
    keys = [*(named[h] for h in named), *(table.frame[role] for role in apart if role in table)]
    sample = table.frame.groupby(keys, dropna=False, sort=False).ngroup()
    places = _places(table)
    if varying := [h for h in places if places[h].groupby(sample).nunique().max() > 1]:
        message = f"Rows that differ in {listing(map(quoted, varying))} would be one sample."
        fix = f"To part them, use {_flag(named.assign(**places[varying]))}. If they do share one "
        fix += f'sample\'s area, use --ignore "{",".join(varying)}".'
        raise InputError(table.problem(None, None, message, fix))
    if "area" in table and (odd := table.frame["area"].groupby(sample).diff().abs() > 0).any():
        fix = "Add to --sample-by the column that tells the samples apart."
        message = "An earlier row gives this sample another area."
        raise InputError(table.problem(odd.idxmax(), "area", message, fix))
    frame = table.frame.assign(count=table.frame["count"].groupby(sample).transform("sum"))
    unused = tuple(header for header in table.unused if header not in named)
    return replace(table, frame=frame, unused=unused).subset(~sample.duplicated())


def warn_of_animals(table: Table) -> None:
    """Warn if the rows look like single animals, and offer the columns that group them."""
    if len(table) < _FEWEST_ANIMALS or np.mean(table["count"] == 1) <= _MOSTLY_ONES:
        return
    places = _places(table)
    places = places.loc[:, places.nunique() < len(table)]
    plain = any(re.search(_SAMPLE, key(h)) and places[h].nunique() > 1 for h in places)
    flag = _flag(places) if plain else "--sample-by HEADER,HEADER"
    message = "Most counts are 1, so the rows may be animals, yet each is one sample."
    fix = f"If so, name the columns that mark a sample: {flag}."
    warn(Serious(table.problem(None, "count", message, fix)))


def with_counts(request: Request, sample_by: str | None) -> Request:
    """Count rows of one animal as 1, and a sample with none of the animals chosen as 0."""
    layout, count = request.layout, request.find(request.columns[0])
    every = unread_columns(layout, set(layout.headers) - {""})
    names = [c.header for c in every if _PLACE_OR_DATE.fullmatch(key(c.header))]
    names = sample_by.split(",") if sample_by else names
    if not names:
        return request
    places = _labels(layout, names, request.mapping)
    if not count and "count" not in request.mapping:
        if any(
            column.could_be_counts and column.is_whole and (column.names_counts or not sample_by)
            for column in every
        ):
            return request
        if not sample_by:
            lack = absent(request.columns[0], layout, layout.headers)
            fix = f"If each row is one animal, use {_flag(places)}. Otherwise: {lack.fix}"
            raise InputError(replace(lack, fix=fix, source=layout.body.source))
        message = "With no count, each row is one animal, even any that marks an empty sample."
        warn(Problem(message, "Choose the animals with `where`.", layout.body.source))
        layout = layout.with_column("count", [1.0], np.zeros(len(layout.body.numbers), int))
        request = replace(request, layout=layout)
    if not places.index.equals(pd.Index(layout.body.numbers)):
        return request
    sample = places.groupby(list(places), dropna=False).ngroup()
    species = [c for c in every if c.names_species and c.labels.groupby(sample).nunique().max() > 1]
    for column in species[:1]:
        full = column.labels.groupby(sample).nunique().min() == column.labels.nunique()
        by = key(request.mapping.get("by", "")) == key(column.header)
        if not full and (by or not sample_by):
            fix = f'Choose one, as in --where "{column.header}={column.commonest(places.index)}"'
            fix = f"{fix}, in place of `by`." if sample_by else f"Use {_flag(places)}."
            message = (
                "A sample has no row for a species that it lacked, and so those zeros are lost."
            )
            warn(Serious(Problem(message, fix, layout.body.source)))
    sample = sample.where(places.notna().any(axis=1))  # A row with no place shows no empty sample.
    return _with_zeros(request, sample) if sample_by and request.where else request


def _with_zeros(request: Request, sample: pd.Series) -> Request:
    """Apply `where`, but keep with a count of 0 each sample of which it chooses no animal."""
    layout, count = request.layout, request.find(request.columns[0])
    at = {
        n: where_position(layout.headers, n.rstrip("!<>= "), request.mapping) for n in request.where
    }
    of_animals = {
        name: position
        for name, position in at.items()
        if not _PLACE_OR_DATE.fullmatch(key(name))
        and UnreadColumn(layout, position).labels.groupby(sample).nunique().max() > 1
        and not (count and position == count.position)
    }
    where = {name: wanted for name, wanted in request.where.items() if name not in of_animals}
    searched = sample[replace(request, where=where).chosen().layout.body.numbers]
    kept = sample[request.chosen().layout.body.numbers]
    # An animal that is there but was not counted makes no 0.
    animals = {name: request.where[name] for name in of_animals}
    present = sample[replace(request, where=animals).chosen().layout.body.numbers]
    empty = searched[~searched.isin(present)].dropna().drop_duplicates()
    if empty.empty or not count:
        return request
    message = f"`where` leaves no row of {len(empty):,} of the {searched.nunique():,} samples"
    warn(Problem(f"{message}, so these count 0.", source=layout.body.source))
    codes = layout.body.codes.copy()
    species = [c.position for c in unread_columns(layout, layout.headers) if c.names_species]
    rows = np.flatnonzero(sample.index.isin(empty.index))
    codes[rows[:, None], [i for i in species if i not in at.values()]] = 0
    codes[rows, count.position] = len(layout.body.cells)
    body = replace(layout.body, cells=[*layout.body.cells, 0.0], codes=codes)
    layout = replace(layout, body=body).keep(sample.index.isin([*kept.index, *empty.index]))
    return replace(request, layout=layout.without(set(of_animals.values())), where=where)


def area_column(table: Table) -> tuple[UnreadColumn, str] | None:
    """Find an unread column of the samples' areas, and say how to have it read."""
    for column in unread_columns(table.origin.layout, table.unused):
        for reading in readings(column.header) if column.numbers is not None else ():
            if _AREA.fullmatch(reading.name):
                if reading.unit:
                    return column, f'--column "area={column.header}"'
                return column, f'--column "area={column.header} (m2)", or its own unit if not m2'
    return None


def _labels(layout: Layout, names: Sequence[str], mapping: Mapping[str, str]) -> pd.DataFrame:
    columns = [UnreadColumn(layout, where_position(layout.headers, n, mapping)) for n in names]
    return pd.DataFrame({column.header: column.labels for column in columns})


def _places(table: Table) -> pd.DataFrame:
    """Give the labels of the columns of places and dates that no role reads."""
    layout = table.origin.layout
    free = set(layout.headers) - set(table.headers.values())
    columns = [c for c in unread_columns(layout, free) if _PLACE_OR_DATE.fullmatch(key(c.header))]
    return pd.DataFrame({c.header: c.labels for c in columns}).reindex(table.frame.index)


def _flag(labels: pd.DataFrame) -> str:
    """Write the flag that parts the rows as all these columns do, without those that add none."""
    samples = len(labels.drop_duplicates())
    for header in labels.nunique().sort_values(kind="stable").index:
        fewer = labels.drop(columns=header)
        if fewer.size and len(fewer.drop_duplicates()) == samples:
            labels = fewer
    return f'--sample-by "{",".join(labels)}", which makes {samples:,} samples'
