"""Bring capture histories, written as strings or as a log of tags, into a column an occasion."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from trophic_bayes.core.errors import InputError, Minor, Problem, Serious, warn
from trophic_bayes.core.wording import listing
from trophic_bayes.tables import limits
from trophic_bayes.tables.columns import Column
from trophic_bayes.tables.dates import is_date
from trophic_bayes.tables.headers import Match, match_headers, match_rest
from trophic_bayes.tables.layout import Layout
from trophic_bayes.tables.orders import place_in_words
from trophic_bayes.tables.reader import read_request
from trophic_bayes.tables.request import Request
from trophic_bayes.tables.table import Table
from trophic_bayes.tables.text import as_text, is_missing, label, quoted
from trophic_bayes.tables.unread import UnreadColumn
from trophic_bayes.tables.values import holds_flags

MOST_OCCASIONS = 100
# Dates this close together belong to one season's fieldwork.
_DAYS_IN_A_VISIT = 15
_FEWEST_YEARS, _MOSTLY = 3, 0.8
NAME_THE_TAGS = 'If each row is one capture, name the tags: --column "tag=HEADER".'

FREQUENCY = Column(
    "frequency",
    "count",
    aliases=["freq", "count", "n_fish", "n", "number"],
    required=False,
    description="Fish with this history, if not one",
)
REMOVED = Column(
    "removed",
    "flag",
    aliases=["died", "killed", "lost", "dead"],
    required=False,
    missing="keep",
    description="1 if it was not released after its last capture",
)
OCCASIONS = Column(
    "occasion", "flag", aliases=["y", "yr", "year", "t", "occ", "event", "sample"], missing="keep"
)
_HISTORY = Column(
    "history", "text", aliases=["ch", "eh", "hist", "capture_history", "encounter_history"]
)
_TAGS = (
    *("tag", "pit", "pit_tag", "floy", "floy_tag", "band", "ring", "ear_tag", "transmitter"),
    *("individual", "indiv", "animal", "fish", "id"),
)
_MARKS = {"tag", "pit", "floy", "band", "ring", "transmitter"}
_NO_TAGS = {"date", "type", "color", "colour", "note", "notes", "comment", "comments", "remarks"}
_FEWEST_TAGS = 10
_TAG = Column(
    "tag",
    "label",
    aliases=[
        name + end for name in _TAGS for end in ("", "_id", "_no", "_num", "_number", "_code")
    ],
    missing="keep",
    first_wins=True,
)
TIMES = {
    "occasion": Column(
        "occasion",
        "order",
        aliases=["event", "pass", "period", "session", "occ", "run", "sample", "sampling", "visit"],
    ),
    "date": Column("date", "date"),
    "year": Column("year", "count"),
}


def by_roles(request: Request, columns: Sequence[Column]) -> Request:
    """Let `mapping` name a column by any of its other names, as `run` for `occasion`."""
    roles = {alias: c.role for c in columns if c.role not in request.mapping for alias in c.aliases}
    roles.pop("sample", None)  # It may as well mean a site.
    roles |= {column.role: column.role for column in request.columns}
    return replace(request, mapping={roles.get(r, r): h for r, h in request.mapping.items()})


def has_times(request: Request) -> bool:
    """Tell whether a column says when each row was caught."""
    return any(request.find(column) for column in TIMES.values())


def has_tags(request: Request) -> bool:
    """Tell whether a column holds tags, some of which recur."""
    tag = request.find(_TAG)
    return bool(tag and not UnreadColumn(request.layout, tag.position).labels.dropna().is_unique)


def as_occasions(request: Request, *, closed: bool) -> Request:
    """Give the request with a column of 0 and 1 for each occasion, whatever the layout.

    The occasions of a `closed` population's log are never whole years if it has dates.
    """
    request = by_roles(replace(request, rest=OCCASIONS), [_HISTORY, _TAG, TIMES["occasion"]])
    if "," in request.mapping.get("occasion", ""):
        return request
    if history := request.find(_HISTORY):
        return _from_strings(request.chosen(), history)
    times = [c for c in TIMES.values() if c.role in request.mapping or request.find(c)]
    stated = "tag" in request.mapping or "occasion" in request.mapping
    request = _with_plain_tags(request) if times else request
    if times and (stated or _is_log(request)):
        return _from_log(request.chosen(), times, closed)
    if times and not closed and not flag_columns(request):
        fix = f"{NAME_THE_TAGS} Otherwise list columns of 1 and 0: --column occasion=A,B,C."
        raise InputError(Problem("There are no occasion columns.", fix, request.layout.body.source))
    return request


def _with_plain_tags(request: Request) -> Request:
    """Take a column such as `PIT #/ID` as the tags, before a `Fish no` that may only count rows."""
    layout, found = request.layout, request.find(_TAG)
    named = [c for c in _recurring_ids(layout) if _MARKS.intersection(c.words)]
    plain = found and _MARKS.intersection(UnreadColumn(layout, found.position).words)
    if "tag" in request.mapping or plain or not named:
        return request
    header = named[0].header
    fix = 'To choose, use --column "tag=HEADER".'
    warn(Problem(f"tag is read from {quoted(header)}.", fix, layout.body.source))
    return replace(request, mapping={**request.mapping, "tag": header})


def _recurring_ids(layout: Layout) -> list[UnreadColumn]:
    """Find the columns that could hold tags, with that of the most fish first."""
    every = [UnreadColumn(layout, i) for i in range(len(layout.headers))]
    ids = [c for c in every if c.is_identifier or _MARKS.intersection(c.words)]
    ids = [c for c in ids if not (c.is_measure or c.names_hauls or _NO_TAGS.intersection(c.words))]
    ids = [c for c in ids if _FEWEST_TAGS <= c.labels.nunique() < c.labels.count()]
    return sorted(ids, key=lambda column: -column.labels.nunique())


def _other_tags(log: Table) -> list[str]:
    """Write a flag for each column that follows more fish than the one read, with recaptures."""
    fish = log.frame["tag"].nunique() * log.frame["tag"].dropna().duplicated().any()
    ids = [c for c in _recurring_ids(log.origin.layout) if c.labels.nunique() > fish]
    return [f'--column "tag={column.header}"' for column in ids]


def with_chosen_occasions(request: Request) -> Request:
    """Tell the occasions from other columns of yes and no, where their headers leave it open."""
    layout, flags = request.layout, flag_columns(request)
    others = set(range(len(layout.headers))) - set(flags)
    matches, marked = match_rest(layout.headers, OCCASIONS, others, None)
    if "occasion" in request.mapping or marked or len(matches) < 2:
        return request
    columns = [UnreadColumn(layout, match.position) for match in matches]
    stems = {c: tuple(place[1]) for c in columns if (place := place_in_words(c.header))}
    series = list(stems) if len(set(stems.values())) < len(stems) else []
    written = {text for column in series for text in column.labels.dropna()}
    kept = [c for c in columns if not series or written.intersection(c.labels.dropna())]
    kept = [c for c in kept if not _adds_up(c, series or kept)]
    message = f"The occasions are {', '.join(quoted(column.header) for column in kept)}."
    if series and len(kept) > len(series):
        fix = f'For the numbered ones alone, use --column "occasion={_listed(series)}".'
        warn(Serious(Problem(message, fix, layout.body.source)))
    elif len(kept) < len(columns) or not all(any(map(str.isdigit, c.header)) for c in kept):
        fix = "To choose others, list them: --column occasion=A,B,C."
        warn(Minor(Problem(message, fix, layout.body.source)))
    if len(kept) == len(columns):
        return request
    return replace(request, mapping={**request.mapping, "occasion": _listed(kept)})


def _listed(columns: Sequence[UnreadColumn]) -> str:
    return ",".join(column.header.replace(",", " ") for column in columns)


def _adds_up(total: UnreadColumn, columns: Sequence[UnreadColumn]) -> bool:
    """Tell whether a column counts each fish's captures in the others."""
    if total.numbers is None or np.nanmax(total.numbers) <= 1:
        return False
    parts = [c.numbers for c in columns if c is not total and c.numbers is not None]
    return bool(np.all(np.nansum(parts, axis=0) == np.nan_to_num(total.numbers)))


def _is_log(request: Request) -> bool:
    """Tell a log by its tags, which recur, and its lack of 0/1 columns for occasions."""
    if not request.find(_TAG):
        return False
    flags = [request.layout.headers[i] for i in flag_columns(request)]
    numbered = sum(place_in_words(header) is not None for header in flags)
    return len(flags) < 2 or (numbered < 2 and has_tags(request))


def flag_columns(request: Request) -> list[int]:
    """Find the columns of 0 and 1 that could be occasions."""
    layout = request.layout
    known = [*request.columns, *(Column(name) for name in request.where), Column("recaptured")]
    taken = match_headers(layout.headers, known, request.mapping).matches.values()
    free = set(range(len(layout.headers))) - {match.position for match in taken}
    return [i for i in sorted(free) if layout.headers[i] and holds_flags(layout.body, i)]


def read_captures(table: Table) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Give each row's captures, its number of fish, and whether they were not put back."""
    marks = table.frame[list(table.rest)].astype(float)
    # Where no 0 is written, a blank is how the owner writes one.
    if (marks == 0).any(axis=None) and (blank := marks.isna().stack()).any():
        row, name = blank.idxmax()
        raise InputError(table.problem(row, name, "There is no value.", "Write 1 or 0."))
    caught = marks.fillna(0).to_numpy(bool)
    count = table["frequency"] if "frequency" in table else np.ones(len(table), int)
    return (
        caught,
        count,
        table["removed"] == 1 if "removed" in table else np.zeros(len(table), bool),
    )


def without_uncaught(table: Table) -> Table:
    """Leave out the fish that were never caught, such as tags not yet used: they tell nothing."""
    caught, count, _ = read_captures(table)
    never = ~caught.any(axis=1) & (count > 0)
    fix = "If an occasion is not read, list them all: --column occasion=A,B,C."
    if never.all():
        raise InputError(table.problem(None, None, "No fish was ever caught.", fix))
    if never.any():
        first = table.origin.layout.body.row_name(table.frame.index[never][0])
        message = (
            f"Left out {never.sum():,} of {len(table):,} rows, from row {first}: never caught."
        )
        warn(table.problem(None, None, message, fix))
    return table.subset(~never, "never caught")


def _with_occasions(
    request: Request, layout: Layout, names: Sequence[str], caught: np.ndarray
) -> Request:
    body = layout.body
    codes = np.column_stack([body.codes, len(body.cells) + caught.astype(np.int32)])
    body = replace(body, cells=[*body.cells, 0.0, 1.0], codes=codes)
    layout = replace(layout, headers=[*layout.headers, *names], body=body)
    mapping = {r: h for r, h in request.mapping.items() if r not in ("history", "tag", *TIMES)}
    return replace(request, layout=layout, mapping={**mapping, "occasion": ",".join(names)})


def _from_strings(request: Request, history: Match) -> Request:
    layout, body = request.layout, request.layout.body
    cells, which = body.distinct(history.position)
    texts = ["".join(as_text(cell).split()).lstrip("'") for cell in cells]
    width, column = max(map(len, texts)), f"column {quoted(history.header)}"
    stripped = all(text.startswith("1") for text in texts)  # as a spreadsheet leaves numbers
    for i, text in enumerate(texts):
        if is_missing(text) or text.strip("01") or (len(text) < width and not stripped):
            message = f"{quoted(cells[i])} is not a history of {width} digits, each 0 or 1."
            fix = (
                "Write 1 for caught and 0 for not. States, and dots for no sampling, are not read."
            )
            place = f"row {body.row_name(body.numbers[np.argmax(which == i)])}, {column}"
            raise InputError(Problem(message, fix, body.source, place))
    if min(map(len, texts)) < width:
        message = f"Short histories are taken to have lost their leading zeros, out of {width}."
        warn(Problem(message, "Keep the column as text.", body.source, column))
    limits.check_shape(body.source, len(which), width)
    caught = np.array([[digit == "1" for digit in text.zfill(width)] for text in texts])[which]
    names = [f"occasion_{i + 1}" for i in range(width)]
    return _with_occasions(request, layout.without([history.position]), names, caught)


def _from_log(request: Request, times: list[Column], closed: bool) -> Request:
    """Give each tag one row, which keeps the number and the other cells of its first record."""
    stated = [column for column in times if column.role in request.mapping]
    time = (stated or times)[0]
    if time.role == "occasion" and (found := request.find(time)):
        cells, _ = request.layout.body.distinct(found.position)
        time = replace(time, kind="date") if all(map(is_date, cells)) else time
    apart = [c for c in request.columns if c.role in ("by", "experiment", "removed")]
    columns = [_TAG, time, *(replace(column, missing="keep") for column in apart)]
    log = read_request(replace(request, columns=columns, rest=None, rules=(), tally=None))
    _refuse_words(request, log)
    rows, untagged = log.frame.reset_index(drop=True), pd.isna(log["tag"])
    if untagged.any():
        message = f"{untagged.sum():,} fish with no tag count as caught once, and not put back."
        most = untagged.mean() > 0.5
        if most and "tag" not in log.origin.mapping and (flags := _other_tags(log)):
            fix = f'Name the tags: {" or ".join(flags)} or --column "tag={log.headers["tag"]}".'
            raise InputError(log.problem(None, "tag", "Most rows have no tag here.", fix))
        warn((Serious if most else str)(log.problem(None, "tag", message)))
    rows["tag"] = rows["tag"].where(~untagged, rows.index.to_series())
    keys = [role for role in ("tag", "by", "experiment") if role in rows]
    fish = rows.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
    if not np.any(np.bincount(fish) > 1):
        flags = _other_tags(log) or ['--column "tag=HEADER"']
        fix = f"If another column holds the tags, name it: {' or '.join(flags)}."
        raise InputError(log.problem(None, "tag", "No tag is recorded twice.", fix))
    occasion, names = _occasions(log, time, by_year=not (closed or stated))
    _refuse_row_numbers(log, occasion)
    limits.check_shape(log.source, fish.max() + 1, len(names))
    caught = np.zeros((fish.max() + 1, len(names)), bool)
    caught[fish, occasion] = True
    gone = untagged | (rows.get("removed", 0) == 1)
    last = caught.shape[1] - 1 - caught[:, ::-1].argmax(axis=1)
    if (risen := gone & (occasion < last[fish])).any():
        message = "This fish was not put back, yet is caught again later."
        fix = f'Correct it, or use --ignore "{log.headers["removed"]}".'
        raise InputError(log.problem(log.frame.index[np.argmax(risen)], "removed", message, fix))

    layout = request.layout
    used = [log.headers.get(role) for role in (time.role, "removed")]
    layout = layout.without([i for i, header in enumerate(layout.headers) if header in used])
    layout = layout.keep(np.unique(fish, return_index=True)[1])
    layout = layout.with_column("removed", [0.0, 1.0], np.bincount(fish, gone) > 0)
    request = replace(request, mapping={**request.mapping, "removed": "removed"}, tally=None)
    # Each record is one capture, so no column counts the fish.
    request = replace(request, columns=[c for c in request.columns if c.role != "frequency"])
    return _with_occasions(request, layout, names, caught)


def _refuse_words(request: Request, log: Table) -> None:
    """Refuse a remark, such as NONE, that recurs among numbered tags and would pass for a fish."""
    tags = log.frame["tag"].dropna().value_counts()
    numbered = tags.index.str.contains(r"\d")
    words = tags.index[~numbered & (tags > 1)]
    if len(words) and numbered.mean() > _MOSTLY:
        header = log.headers["tag"]
        cells, _ = request.layout.body.distinct(request.layout.headers.index(header))
        written = [as_text(cell) for cell in cells if label(cell) in words]
        flags = " ".join(f'--missing "{header}={text}"' for text in written)
        message = f"{listing(map(quoted, written))} would count as a tag that was seen again."
        raise InputError(log.problem(None, "tag", message, f"For fish with no tag, use {flags}."))


def _refuse_row_numbers(log: Table, occasion: np.ndarray) -> None:
    """Refuse numbers that count the fish from 1 again on each occasion, and would pass for tags."""
    numbers = pd.to_numeric(log.frame["tag"], errors="coerce").groupby(occasion)
    counted = (numbers.min() == 1) & (numbers.max() == numbers.nunique())
    if "tag" not in log.origin.mapping and counted.mean() > _MOSTLY and len(log) > _FEWEST_TAGS * 2:
        message = "These numbers run from 1 on each occasion, so they seem to be no tags."
        fix = 'Name the column that follows a fish: --column "tag=HEADER".'
        raise InputError(log.problem(None, "tag", message, fix))


def _occasions(log: Table, time: Column, by_year: bool) -> tuple[np.ndarray, list[str]]:
    """Number each record's occasion, and name the occasions in order."""
    values, prefix = log[time.role], "year" if time.role == "year" else "occasion"
    header = log.headers[time.role]
    if time.kind == "date":
        values, prefix = values.astype("datetime64[D]"), "logged"
        gaps, years = np.diff(np.unique(values)).astype(int), values.astype("datetime64[Y]")
        if (
            by_year
            and len(np.unique(years)) >= _FEWEST_YEARS
            and np.median(gaps) < _DAYS_IN_A_VISIT
        ):
            fix = f'To take each date, use --column "occasion={header}".'
            warn(log.problem(None, time.role, "Each calendar year is taken as one occasion.", fix))
            values, prefix = years, "year"
    distinct, occasion = np.unique(values, return_inverse=True)
    if not 2 <= len(distinct) <= MOST_OCCASIONS:
        message = f"A log needs from 2 to {MOST_OCCASIONS} occasions, and has {len(distinct):,}."
        raise InputError(log.problem(None, time.role, message, "Add a column headed `occasion`."))
    if time.kind == "order" and (distinct % 1).any():
        distinct = np.arange(1, len(distinct) + 1)
    return occasion, [
        f"{prefix}_{as_text(v) if time.kind != 'order' else int(v)}" for v in distinct
    ]
