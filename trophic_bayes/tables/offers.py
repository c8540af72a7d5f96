"""What a refusal offers for a column that is absent or has blanks, judged by the cells."""

from __future__ import annotations

import difflib
from collections.abc import Collection

from trophic_bayes.core.errors import Problem
from trophic_bayes.core.wording import listing
from trophic_bayes.tables.columns import NUMERIC_KINDS, Column, key
from trophic_bayes.tables.headers import flags_to_map, known_names, preference, unit_for
from trophic_bayes.tables.layout import Layout
from trophic_bayes.tables.text import quoted
from trophic_bayes.tables.unread import UnreadColumn, unread_columns
from trophic_bayes.tables.values import span

FILL_IN = "Fill it in, or remove the row."
"""The fix for a blank cell. In a survey's main table, `for_blanks` puts flags in its place."""

_MOST_HEADERS = 60
_MOST_OFFERED = 8
_ABOUT_A_MEASURE = {"type", "code", "method", "id", "unit", "units", "readability", "flag"}


def candidates(column: Column, layout: Layout, spare: Collection[str]) -> list[UnreadColumn]:
    """Find the spare columns whose header hints at a role, and whose cells could fill it."""
    found = unread_columns(layout, set(spare) - {""})
    known = frozenset.union(*known_names(column)) - {"n", "no", "num", "number"}
    stems = tuple(name for name in known if len(name) > 2 and column.role.startswith(name))
    role = key(column.role)

    def hints(own: UnreadColumn) -> bool:
        name = key(own.header)
        misspelt = name[:1] == role[0] and difflib.get_close_matches(
            name, [role, key(column.header)], cutoff=0.8
        )
        joined = role in ("length", "weight") and role in name
        return bool(misspelt or joined) or any(w in known or w.startswith(stems) for w in own.words)

    found = [own for own in found if hints(own)]
    if column.kind in NUMERIC_KINDS and column.kind != "order":
        found = [c for c in found if c.is_mostly_numbers and _ABOUT_A_MEASURE.isdisjoint(c.words)]
    if _counts_fish(column):  # A rate is offered only where no column holds whole numbers.
        whole = _fitting(column, layout, spare)
        found = [own for own in found if own.is_whole] or ([] if whole else found)
    found = [own for own in found if not own.family] or found  # annulus1, annulus2, ...
    return sorted(found, key=lambda own: (preference(own.header), role not in own.words))


def _counts_fish(column: Column) -> bool:
    return column.kind == "count" and column.role in ("count", "catch")


def _fitting(column: Column, layout: Layout, spare: Collection[str]) -> list[UnreadColumn]:
    """Find the spare columns that could fill a role by their unit, or by holding counts."""
    found = unread_columns(layout, set(spare) - {""})
    if column.unit:
        found = [own for own in found if "depth" not in key(own.header)]
        return [own for own in found if unit_for(column, own.header) and own.is_mostly_numbers]
    found = [own for own in found if own.is_whole and _counts_fish(column)]
    found = [own for own in found if own.labels.nunique() < max(own.labels.count(), _MOST_HEADERS)]
    return [own for own in found if own.could_be_counts or own.words == ["fish"]]


def absent(column: Column, layout: Layout, spare: Collection[str]) -> Problem:
    """Say that no header holds a column, and name every spare one that might."""
    what = f" ({column.description.rstrip('.')})" if column.description else ""
    if found := candidates(column, layout, spare) or _fitting(column, layout, spare):
        spans = [span(layout.body.distinct(own.position)[0]) for own in found]
        names = [quoted(c.header) + f" ({s})" * bool(s) for c, s in zip(found, spans, strict=True)]
        seen = f"{listing(names)} may hold it"
    else:
        names = [quoted(header) for header in layout.headers if header]
        seen = f"The headers are {', '.join(names[:_MOST_HEADERS])}"
        seen += f" and {len(names) - _MOST_HEADERS} more" * (len(names) > _MOST_HEADERS)
    how = flags_to_map(column, [own.header for own in found[:_MOST_OFFERED]] or ["HEADER"])
    return Problem(f"There is no {column.role} column{what}. {seen}.", f"Name it with {how}.")


def for_blanks(column: Column, layout: Layout, header: str, stated: bool) -> str:
    """Offer each flag that could be right for a column's blanks. `stated`: the user named it."""
    if not layout.takes_flags or header not in layout.headers:
        return FILL_IN
    own, name = UnreadColumn(layout, layout.headers.index(header)), header.replace(",", " ")
    amount = column.kind == "number" and column.minimum == 0 and column.unit not in ("m", "mm")
    amount |= column.kind in ("count", "share") and column.role != "year"
    offers = []
    if column.kind == "flag" or (amount and not column.minimum and column.missing == "refuse"):
        if amount and "0" not in own.labels.to_numpy():
            offers.append("No 0 is written in this column, so a blank may well be one.")
        offers.append(f'If a blank means 0, use --blank-as-zero "{name}".')
    if column.kind != "flag" and own.labels.notna().any():
        only = "Only if it means not recorded, leave" if offers else "Leave"
        offers.append(f'{only} such rows out with --where "{header}!=NA".')
    # Without its amounts, each row would count as one.
    if not (column.required or stated or (amount and own.labels.notna().any())):
        offers.append(f'To do without this optional column, use --ignore "{name}".')
    return " ".join(offers) or FILL_IN
