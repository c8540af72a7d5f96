"""Find the counts of a table whose rows may be single fish or tallies.

Were its counts passed over, each row of a tally would be fitted as one fish. So a column that
may hold them is read if its meaning is plain, and otherwise the table is refused.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from trophic_bayes.core.errors import InputError, Problem, Serious, warn
from trophic_bayes.core.wording import listing
from trophic_bayes.tables import limits
from trophic_bayes.tables.classes import class_limits
from trophic_bayes.tables.columns import Column, key
from trophic_bayes.tables.headers import Match, match_headers
from trophic_bayes.tables.layout import Layout
from trophic_bayes.tables.table import Table
from trophic_bayes.tables.text import is_missing, quoted
from trophic_bayes.tables.unread import UnreadColumn, unread_columns

_MOST_NAMED = 8
# A tally has a row for at least this share of its evenly spaced classes.
_NEARLY_ALL = 0.6
_COUNT_OR_ID = ("n", "no", "num", "number")
_FEWEST_IDS = 6
_FEWEST_CLASSES = 3
_CLASS_HEADERS = {
    "ts": re.compile(r"(?P<value>[-\u2212]\d\d+(?:[.,]\d*)?)(?: ?db)?", re.I),
    "age": re.compile(r"(?:age|a|x)?[ _.-]?(?P<value>\d\d? ?\+?)", re.I),
    "length": re.compile(r"(?:len|l|x)?[ _]?(?P<value>[<>]?\d[\d.]*(?: ?- ?[\d.]+|\+)?)", re.I),
}

OFFER_TO_SCALE = (
    "for rates or raised numbers, add --fish-measured N, where N is how many fish were "
    "really measured or aged in all the rows used"
)
"""What to do with counts that are not whole, in a tally that has `counts_only`."""


@dataclass(frozen=True)
class Tally:
    """The optional role that counts the fish in a row, and the roles that say which fish.

    `counts_only` says that a tally of this kind has little else in it, so that any unknown
    column of numbers beside evenly spaced classes may be its counts. Only the shares of its
    classes matter, so rates or raised numbers can be scaled to the number of fish `measured`.
    """

    role: str
    classes: Sequence[str]
    counts_only: bool = False
    measured: int | None = None


def fish_in_rows(table: Table) -> np.ndarray:
    """Count the fish that each row stands for: its `count` or `n`, or else one."""
    ones = pd.Series(1, table.frame.index)
    return table.frame.get("count", table.frame.get("n", ones)).fillna(1).to_numpy(int)


def as_sample(table: Table, tally: Tally) -> Table:
    """Share the fish that were measured among the rows, in proportion to their rates."""
    if not table[tally.role].any():
        raise InputError(table.problem(None, tally.role, "Every value is 0."))
    # Rounding the running total, class by class, keeps the distribution to within one fish.
    rows = table.frame.reset_index(drop=True)
    order = [role for role in ("by", "year", "date", *tally.classes) if role in rows]
    rates = rows.sort_values(order, kind="stable")[tally.role]
    running = (rates.cumsum() / rates.sum() * tally.measured).round()
    fish = running.diff().fillna(running).sort_index().to_numpy(int)
    message = f"The values are scaled to {tally.measured:,} fish in all, which sets the precision."
    warn(table.problem(None, tally.role, message))
    return replace(table, frame=table.frame.assign(**{tally.role: fish}))


def find_counts(
    layout: Layout,
    columns: Sequence[Column],
    mapping: Mapping[str, str],
    tally: Tally,
    ignored: Collection[str],
) -> tuple[Layout, dict[str, str]]:
    """Return the layout and mapping under which the counts are read, with several stacked."""
    source, role = layout.body.source, tally.role
    if listed := _listed(layout, mapping.get(role, "")):
        return _stacked(layout, listed, role), {**mapping, role: role}
    found = match_headers(layout.headers, columns, mapping)
    if not found.contested and (across := _classes_across(layout, found.matches, tally)):
        return across, {**mapping, role: role}
    if (
        role in found.matches
        and role not in mapping
        and _counts_something_else(layout, found.matches, tally)
    ):
        header = found.matches[role].header
        message = f"{quoted(header)} is not read: it seems to hold ids, or totals of groups."
        warn(
            Problem(
                message,
                f'If it counts the fish in each row, use --column "{role}={header}".',
                source,
            )
        )
        layout = replace(
            layout, headers=[f"id {header}" if h == header else h for h in layout.headers]
        )
        found = match_headers(layout.headers, columns, mapping)
    read = {match.header for match in found.matches.values()}
    spare = unread_columns(layout, {h for h in layout.headers if h and h not in {*read, *ignored}})
    counts = [c for c in spare if c.names_counts or (c.series and c.could_be_counts)]
    counts = [c for c in counts if not c.totals_a_haul] or counts
    if role in mapping or found.contested:
        return layout, dict(mapping)
    if role in found.matches:
        if counts and not _add_up_to(counts, UnreadColumn(layout, found.matches[role].position)):
            message = f"{role} is read from {quoted(found.matches[role].header)} alone."
            fix = f'If {_named(counts)} should count too, list all: --column "{role}=A,B".'
            warn(Problem(message, fix, source))
        return layout, dict(mapping)

    classes = [
        UnreadColumn(layout, found.matches[r].position) for r in tally.classes if r in found.matches
    ]
    amounts = [column for column in spare if column.could_be_counts]
    distinct, complete = _shape(layout, classes, amounts)
    if tally.counts_only and complete:
        counts = amounts
    if not counts:
        if tally.counts_only and complete and pd.Series(classes[0].numbers).is_unique:
            message = "There is one row for each class and no count, so each row is one fish."
            warn(
                Serious(Problem(message, f'Name the counts with --column "{role}=HEADER".', source))
            )
        return layout, dict(mapping)

    counts, totalled = _without_total(counts)
    optional = not any(column.required for column in columns if column.role == role)
    if not (optional or tally.counts_only or any(column.is_whole for column in counts)):
        return layout, dict(mapping)  # The refusal then offers the columns of whole numbers.
    series = {column.series for column in counts}
    alike = tally.counts_only and (totalled or (len(series) == 1 and None not in series))
    if not (distinct and all(c.is_whole for c in counts)) or not (
        alike or (len(counts) == 1 and counts[0].names_counts)
    ):
        if not optional and not tally.counts_only:  # Any column may be the species wanted.
            whole = [column for column in (*counts, *amounts) if column.is_whole]
            counts = list(dict.fromkeys(whole))
        raise InputError(
            unread_counts(
                counts,
                role,
                "each row would be taken as one fish" if optional else "there are none",
                scales=tally.counts_only,
            )
        )
    if len(counts) == 1:
        warn(Problem(f"{_named(counts)} is read as the number of fish in each row.", "", source))
        return layout, {**mapping, role: counts[0].header}
    stacked = _stacked(layout, counts, role)
    name = stacked.headers[-2]
    if name not in [key(mapping.get("by", "")), *(column.role for column in columns)]:
        message = f"The columns {_named(counts)} are read as counts of fish, and added up."
        warn(Problem(message, f"To fit them apart, use `--by {name}`.", source))
    return stacked, {**mapping, role: role}


def _without_total(counts: list[UnreadColumn]) -> tuple[list[UnreadColumn], bool]:
    """Take out a first or last column that adds up the others, and say whether there was one."""
    for parts, total in ((counts[:-1], counts[-1]), (counts[1:], counts[0])):
        if len(parts) > 1 and _add_up_to(parts, total):
            return parts, True
    return counts, False


def _classes_across(layout: Layout, matches: Mapping[str, Match], tally: Tally) -> Layout | None:
    """Stack a table that has a column of counts for each age, length or target strength."""
    present = [UnreadColumn(layout, matches[r].position) for r in tally.classes if r in matches]
    for role, pattern in _CLASS_HEADERS.items():
        named = role in matches and not pattern.fullmatch(matches[role].header)
        if role not in tally.classes or named or (role == "length" and present):
            continue
        every = [UnreadColumn(layout, i) for i in range(len(layout.headers))]
        counts = [c for c in every if pattern.fullmatch(c.header) and c.series != "year"]
        if len(counts) < _FEWEST_CLASSES:
            continue
        # Lengths at each age have such headers too, but no evenly spaced classes beside them.
        others = [column for column in present if column.header not in {c.header for c in counts}]
        if role == "age" and not tally.counts_only and not _shape(layout, others, counts)[1]:
            continue
        if role == "age" and tally.counts_only and _are_readings(counts):
            continue
        message = f"The columns {_named(counts)} are read as counts by class."
        warn(Problem(message, source=layout.body.source))
        taken = {match.position for match in matches.values()} | {c.position for c in counts}
        beside = every[max(counts[0].position - 1, 0) : counts[-1].position + 2]
        odd = [c for c in beside if c.position not in taken and c.could_be_counts]
        if odd := [column for column in odd if not _add_up_to(counts, column)]:
            message = f"{_named(odd)} stands among the classes, but is not read."
            warn(Serious(Problem(message, "If it is one, head it alike.", layout.body.source)))
        values = [pattern.sub(r"\g<value>", column.header) for column in counts]
        return _stacked(layout, counts, tally.role, (role, values))
    return None


def _are_readings(columns: Sequence[UnreadColumn]) -> bool:
    """Tell whether columns such as `age1` and `age2` agree as the readers of one fish would."""
    ages = pd.DataFrame({c.position: c.numbers for c in columns if c.numbers is not None})
    if (ages % 0.5 > 0).mean(axis=None) > _NEARLY_ALL / 2:  # These are shares or rates.
        return False
    return (
        ages.empty
        or (ages.max(axis=1) - ages.min(axis=1)).median() <= 1 + ages.median(axis=None) / 4
    )


def unread_counts(
    counts: Sequence[UnreadColumn], role: str, harm: str, scales: bool = False
) -> Problem:
    """Describe columns that may hold counts, and how to have them read or passed over."""
    headers = ",".join(column.header for column in counts)
    family = next(filter(None, (column.family for column in counts)), None)
    alike = ",".join(column.header for column in counts if family in (None, column.family))
    which = "those of one population" if len(counts) > 1 else "it"
    how = f'name {which}, as in --column "{role}={alike}"'
    rivals = role != "pass" and not any(c.family or c.series for c in counts)
    if rivals and len(counts) > 1 and any(column.names_counts for column in counts):
        flags = " or ".join(f'--column "{role}={c.header}"' for c in counts[:_MOST_NAMED])
        how = f"name the one that counts the fish in each row: {flags} (or list those to add up)"
    if scales and not all(column.is_whole for column in counts):
        how += f"; {OFFER_TO_SCALE}"
    elif not any(column.is_whole for column in counts):
        how = f"give whole numbers of fish under the header {role!r}"
    return Problem(
        f"{_named(counts)} may hold counts. Unread, {harm}.",
        f'If so, {how}. If not, use --ignore "{headers}" (in a study file, `columns` or `ignore`).',
        counts[0].layout.body.source,
    )


def _named(columns: Sequence[UnreadColumn]) -> str:
    more = [f"{len(columns) - _MOST_NAMED} more"] * (len(columns) > _MOST_NAMED)
    return listing([*(quoted(column.header) for column in columns[:_MOST_NAMED]), *more])


def _listed(layout: Layout, stated: str) -> list[UnreadColumn]:
    """Find the columns of a list such as `males,females`."""
    positions = {key(header): position for position, header in enumerate(layout.headers)}
    names = list(dict.fromkeys(key(name) for name in stated.split(",")))
    if key(stated) in positions or len(names) < 2 or not positions.keys() >= set(names):
        return []
    return [UnreadColumn(layout, positions[name]) for name in names]


def _counts_something_else(layout: Layout, matches: Mapping[str, Match], tally: Tally) -> bool:
    """Tell whether a column headed as counts are holds the ids of fish, or the totals of groups."""
    match = matches[tally.role]
    column = UnreadColumn(layout, match.position)
    if column.describes_groups:
        return True
    values = column.numbers
    if key(match.header) not in _COUNT_OR_ID or values is None or len(values) < _FEWEST_IDS:
        return False
    classes = [matches[role].position for role in tally.classes if role in matches]
    repeats = bool(classes) and pd.DataFrame(layout.body.codes[:, classes]).duplicated().any()
    unique = len(values) > 4 * _FEWEST_IDS and len(np.unique(values)) == len(values)
    serial = np.mean(np.diff(values) == 1) >= _NEARLY_ALL
    return bool(serial or (unique and (repeats or not tally.counts_only)))


def _add_up_to(parts: Sequence[UnreadColumn], total: UnreadColumn) -> bool:
    summed = np.nansum([part.numbers for part in parts if part.numbers is not None], axis=0)
    return total.numbers is not None and np.array_equal(summed, np.nan_to_num(total.numbers))


def _shape(
    layout: Layout, classes: Sequence[UnreadColumn], amounts: Sequence[UnreadColumn]
) -> tuple[bool, bool]:
    """Tell whether no group has two rows of one class, and whether it has one of nearly each."""
    if not classes:
        return False, False
    codes = pd.DataFrame(layout.body.codes)
    own = [column.position for column in classes]
    others = codes.drop(columns=own + [column.position for column in amounts])
    groups = others.loc[:, others.nunique() <= len(codes) / 3].assign(whole=0)
    if pd.concat([codes[own], groups], axis=1).duplicated().any():
        return False, False
    starts = classes[0].numbers
    if starts is None:
        cells, _ = layout.body.distinct(classes[0].position)
        starts = np.array([own[0] for own in map(class_limits, cells) if own])
    steps = np.diff(np.unique(starts))
    steps = steps[np.isfinite(steps)]
    even = len(steps) > 1 and np.isclose(steps, np.median(steps), rtol=0.02).mean() >= _NEARLY_ALL
    possible = (len(steps) + 1) * len(groups.drop_duplicates())
    return True, bool(even and len(codes) >= _NEARLY_ALL * possible)


def _stacked(
    layout: Layout,
    counts: Sequence[UnreadColumn],
    role: str,
    classes: tuple[str, list[str]] | None = None,
) -> Layout:
    """Put several columns of counts into one, beside a column of their headers. Blanks are 0."""
    body, series = layout.body, {column.series for column in counts}
    name = (series.pop() if len(series) == 1 else None) or "series"
    name, values_of_name = classes or (
        name,
        [c.series_label if name == "year" else c.header for c in counts],
    )
    limits.check_shape(
        body.source, 1, 1, len(body.codes) * len(counts) * (len(layout.headers) - len(counts) + 2)
    )
    moved = [column.position for column in counts]
    kept = [i for i in range(len(layout.headers)) if i not in moved]
    headers = [layout.headers[i] for i in kept]
    name = "series" if name in map(key, headers) else name
    headers = [f"{header} (unread)" if key(header) == role else header for header in headers]

    cells = [*body.cells, *values_of_name, 0.0]
    blank = np.array([is_missing(cell) for cell in body.cells])
    values = body.codes[:, moved].T.ravel()
    codes = np.column_stack(
        [
            np.tile(body.codes[:, kept], (len(moved), 1)),
            np.repeat(len(body.cells) + np.arange(len(moved)), len(body.codes)),
            np.where(blank[values], len(cells) - 1, values),
        ]
    )
    body = replace(body, cells=cells, codes=codes, numbers=np.tile(body.numbers, len(moved)))
    return replace(layout, headers=[*headers, name, role], body=body)
