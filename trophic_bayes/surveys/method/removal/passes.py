"""Bring a table of removals, in any layout, to one row for each pass of each sample."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from trophic_bayes.core.errors import InputError, Minor, Problem, Serious, warn
from trophic_bayes.core.wording import listing
from trophic_bayes.tables import Column, Table, read_table
from trophic_bayes.tables.orders import place_in_words
from trophic_bayes.tables.request import Request
from trophic_bayes.tables.tallies import unread_counts
from trophic_bayes.tables.text import as_text, is_missing, quoted
from trophic_bayes.tables.unread import UnreadColumn, unread_columns

_PASS_WORDS = {"pass", "run", "removal", "catch", "rinse", "sweep", "shock", "haul"}
_EFFORT_WORDS = {
    *("effort", "time", "duration", "s", "sec", "secs", "seconds", "min", "minutes", "h", "hours"),
    *("nets", "traps", "pots", "hooks", "sets", "hauls", "nights", "boats", "anglers"),
}
_SETTING_WORDS = {
    *("volts", "voltage", "amps", "hz", "conductivity", "ph", "width", "elevation", "flow"),
    *("crew", "netters"),
}
_CLASS_WORDS = {"size", "bin", "sizebin", "class", "length", "age", "species", "sex", "stage"}
_NOT_CATCHES = {*_EFFORT_WORDS, "kg", "g", "weight", "wt"}
_MOST_PASSES_OF_SINGLE_FISH = 100
_MOST_OFFERED = 8


def read_passes(table: Table, listed: list[str]) -> tuple[pd.DataFrame, list[str]]:
    """Give the `sample`, `catch` and `effort` of each pass, and the headers that it took."""
    passes = listed or _pass_headers(table)
    spare = unread_columns(table.origin.layout, [h for h in table.unused if h not in passes])
    counts = [column for column in spare if column.could_be_counts and column.is_whole]
    counts = [
        c for c in counts if c.names_counts or (_CLASS_WORDS | _SETTING_WORDS).isdisjoint(c.words)
    ]
    if passes:
        return _wide(table, passes, spare)
    stated = "pass" in table or "effort" in table or "catch" in table.origin.mapping
    if "catch" in table and (stated or not counts):
        return _long(table, spare), []
    if "catch" in table or ("pass" not in table and "effort" not in table and len(counts) > 1):
        raise InputError(unread_counts(counts, "pass", "they would not be taken as passes"))
    if "pass" in table and table.frame.duplicated().any():
        if named := [column for column in counts if column.names_counts]:
            raise InputError(unread_counts(named, "catch", "each row would be taken as one fish"))
        return _single_fish(table), []
    likely = [column for column in counts if column.names_counts] or counts
    headers = [column.header for column in likely[:_MOST_OFFERED]] or ["HEADER"]
    flags = " or ".join(f'--column "catch={header}"' for header in headers)
    fix = f"Name it, as in {flags}, or give columns pass_1, pass_2 and so on."
    if "pass" not in table:
        fix += ' If each row is one fish, name the passes instead: --column "pass=HEADER".'
    raise InputError(table.problem(None, None, "No column holds the catch.", fix))


def numbered_efforts(request: Request) -> str | None:
    """Find a column such as `EffortNumber` that numbers the passes, and does not measure them."""
    for position, header in enumerate(request.layout.headers):
        column = UnreadColumn(request.layout, position)
        named = column.words in (["effort", end] for end in ("number", "no", "num"))
        if named and "effort" not in request.mapping and column.numbers is not None:
            values = np.unique(column.numbers)
            if np.array_equal(values, np.arange(1, max(len(values), 2) + 1)):
                return header
    return None


def with_worded_passes(request: Request, role: Column) -> Request:
    """Take a column of `Pass 1`, `Pass 2` as the passes, unless other sampling is mixed in."""
    layout, found = request.chosen().layout, request.find(role)
    numbered = [place_in_words(header) or (0, []) for header in layout.headers]
    if sum(not _PASS_WORDS.isdisjoint(words) for _, words in numbered) > 1:
        return request
    for position in [found.position] if found else range(len(layout.headers)):
        header, (cells, _) = layout.headers[position], layout.body.distinct(position)
        places = {as_text(c): place_in_words(as_text(c)) for c in cells if not is_missing(c)}
        words = {text: set(place[1]) - {"no"} for text, place in places.items() if place}
        # A run is also a kind of habitat, so it counts only where every cell is one.
        runs = len(words) == len(places) and all(own == {"run"} for own in words.values())
        passes = [text for text, own in words.items() if runs or "pass" in own]
        worded = {text: frozenset(own - {"pass", "run"}) for text, own in words.items()}
        remarks = not found and UnreadColumn(layout, position).is_identifier
        if len(passes) < 2 or remarks or not header:
            continue
        plain = {text: place[0] for text, place in places.items() if place and not worded[text]}
        source, column = layout.body.source, f"column {quoted(header)}"
        others = [
            text
            for text, place in places.items()
            if not place or (worded[text] and place[0] in plain.values())
        ]
        if others and len(plain) > 1:
            message = f"Rows of {listing(map(quoted, others[:5]))} stand among the passes."
            flags = " ".join(f'--where "{header}={t}"' for t in sorted(places) if t not in others)
            raise InputError(Problem(message, f"To leave them out, use {flags}.", source, column))
        alike = not others and len(set(worded.values())) == 1
        if alike and not found and role.role not in request.mapping:
            warn(Minor(Problem("This is read as the pass.", "", source, column)))
            return replace(request, mapping={**request.mapping, role.role: header})
    return request


def _pass_headers(table: Table) -> list[str]:
    """List in order the columns headed as `Pass 1`, `2nd run`, `third` or `C4` are."""
    # The reader may have taken `pass_1` for a column of its own, so look at every header.
    families: dict[tuple[str, ...], dict[str, int]] = {}
    for header in (*table.headers.values(), *table.unused):
        place, words = place_in_words(header) or (0, ["none"])
        plain = not words and not header.strip().isdecimal() and len(header) > 1
        named = _PASS_WORDS.intersection(words) and not _NOT_CATCHES.intersection(words)
        if named or ((plain or words in (["c"], ["p"])) and "catch" not in table):
            families.setdefault(tuple(words), {})[header] = place
    for numbered in families.values():
        if min(numbered.values()) == 2 and "catch" in table and "pass" not in table:
            numbered[table.headers["catch"]] = 1
    found = [sorted(own, key=own.__getitem__) for own in families.values() if len(own) > 1]
    if len(found) > 1:
        message = f"{quoted(found[0][0])} and {quoted(found[1][0])} each start a series of passes."
        fix = f'Choose one, as in --column "pass={",".join(found[0])}".'
        raise InputError(table.problem(None, None, message, fix))
    return found[0] if found else []


def _labels(column: UnreadColumn, table: Table) -> pd.Series:
    return column.labels.reindex(table.frame.index).fillna("")


def _long(table: Table, spare: list[UnreadColumn]) -> pd.DataFrame:
    rows = pd.DataFrame({"sample": "", "pass": range(len(table)), "effort": 1.0})
    rows = rows.set_index(table.frame.index).assign(**table.frame)
    for column in spare if "pass" not in table else ():
        if "date" in column.header.lower() and 1 < _labels(column, table).nunique() < len(table):
            fix = f'If each date is one pass, use --column "pass={column.header}".'
            warn(Serious(table.problem(None, None, "Each row is taken as one pass.", fix)))
        elif _CLASS_WORDS.intersection(column.words) and _labels(column, table).nunique() > 1:
            message = f"Each row is taken as one pass, though {quoted(column.header)} varies."
            fix = 'If the rows are classes of fish, name the passes: --column "pass=HEADER".'
            warn(Serious(table.problem(None, None, message, fix)))
    for column in spare if "effort" not in table else ():
        clock = {"start", "end", "stop", "begin", "in", "out"}.intersection(column.words)
        if (
            _EFFORT_WORDS.intersection(column.words)
            and not clock
            and _labels(column, table).nunique() > 1
        ):
            fix = f'If it is the effort, use --column "effort={column.header}".'
            message = f"Passes are taken as equal, though {quoted(column.header)} varies."
            warn(Serious(table.problem(None, None, message, fix)))
    if rows.duplicated(["sample", "pass"]).any():
        rows = _added_up(table, rows, spare)
    rows = rows.iloc[np.lexsort([rows["pass"], pd.factorize(rows["sample"])[0]])].copy()
    steps = rows.groupby("sample")["pass"].diff().fillna(rows["pass"].clip(1))
    if "pass" in table.headers.get("pass", "").lower() and (steps > 1).any():
        message = "The pass before this one has no row, and is taken as not made."
        fix = "If it caught nothing, give it a row with 0."
        warn(Serious(table.problem((steps > 1).idxmax(), "pass", message, fix)))
    return rows


def _added_up(table: Table, rows: pd.DataFrame, spare: list[UnreadColumn]) -> pd.DataFrame:
    """Add up the rows of each pass, as for size classes or nets."""
    keys = [rows["sample"], rows["pass"]]
    parting = [c for c in spare if _labels(c, table).groupby(keys).nunique().max() > 1]
    if not parting:
        fix = "If the rows are separate samples, name them in a `sample` column."
        row = rows.duplicated(["sample", "pass"]).idxmax()
        raise InputError(table.problem(row, "pass", "This pass repeats.", fix))
    nets = any(column.names_hauls for column in parting)
    shared = not nets and rows["effort"].groupby(keys).nunique().max() == 1
    how = "first" if shared or "effort" not in table else "sum"
    message = "The rows of each pass are added up" + ", with their effort" * (how == "sum")
    groups = [column for column in parting if not (column.is_measure or column.is_identifier)]
    flags = " or ".join(f'--by "{column.header}"' for column in groups[:_MOST_OFFERED])
    fix = f"If they are separate populations, use {flags}." if groups else ""
    serious = any(column.names_groups for column in groups)
    warn((Serious if serious else str)(table.problem(None, "pass", f"{message}.", fix)))
    sums = rows.reset_index().groupby(["sample", "pass"], sort=False, as_index=False)
    return sums.agg({"row": "first", "catch": "sum", "effort": how}).set_index("row")


def _single_fish(table: Table) -> pd.DataFrame:
    """Tally rows of one fish each. A pass in which a sample has no row caught nothing."""
    rows = table.frame.assign(
        sample=table.frame.get("sample", ""), effort=table.frame.get("effort", 1.0)
    )
    if rows["pass"].min() > _MOST_PASSES_OF_SINGLE_FISH:  # These are dates.
        rows["pass"] = rows["pass"].rank(method="dense")
    if (
        rows["pass"].min() < 0
        or rows["pass"].max() > _MOST_PASSES_OF_SINGLE_FISH
        or any(rows["pass"] % 1)
    ):
        message = "Single fish need passes numbered 1, 2, 3 and so on."
        raise InputError(table.problem(None, "pass", message, "Add a `catch`."))
    passes = np.arange(min(rows["pass"].min(), 1), rows["pass"].max() + 1)
    every = pd.MultiIndex.from_product([rows["sample"].unique(), passes], names=["sample", "pass"])
    tally = rows.groupby(["sample", "pass"])["effort"].agg(catch="size", effort="first")
    tally = tally.reindex(every)
    message = f"Each row is taken as one fish, and every sample as having had {len(passes)} passes."
    warn(table.problem(None, None, message, "If not, give one row a pass, with its `catch`."))
    return tally.fillna({"catch": 0, "effort": tally["effort"].mean()}).reset_index()


def _wide(
    table: Table, passes: list[str], spare: list[UnreadColumn]
) -> tuple[pd.DataFrame, list[str]]:
    if "effort" in table:
        fix = f'If it is equal, use --ignore "{table.headers["effort"]}". Or give each a row.'
        message = "One effort cannot describe several passes."
        raise InputError(table.problem(None, "effort", message, fix))
    mapping = {"passes": ",".join(passes)}
    wide = read_table(table, [], rest=Column("passes", "count", missing="keep"), mapping=mapping)
    done = wide.frame.notna()
    if (gap := (done > done.cummin(axis=1)).any(axis=1) | ~done.any(axis=1)).any():
        fix = "Write 0 for no catch. Only the last passes may be blank."
        raise InputError(table.problem(gap.idxmax(), None, "A pass is blank.", fix))
    names, naming = _sample_names(table, spare)
    sample, order = np.nonzero(done.to_numpy())
    catch = wide.frame.to_numpy()[sample, order]
    rows = pd.DataFrame({"sample": names.to_numpy()[sample], "catch": catch, "effort": 1.0})
    return rows, [*wide.headers.values(), *naming]


def _sample_names(table: Table, spare: list[UnreadColumn]) -> tuple[pd.Series, list[str]]:
    """Name each row, adding the species, year or the like where a site has several."""
    row_name = table.origin.layout.body.row_name
    numbered = table.frame.index.to_series().map(lambda row: f"row {row_name(row)}")
    names = table.frame.get("sample", pd.Series("", table.frame.index))
    naming: list[str] = []
    for column in spare:
        longer = (names + " " + _labels(column, table)).str.strip()
        if (column.names_groups or column.numbers is None) and longer.nunique() > names.nunique():
            names, naming = longer, [*naming, column.header]
    if "sample" not in table:
        return (names, naming) if names.is_unique and all(names) else (numbered, [])
    if not names.is_unique:
        fix = f'If each row is a sample, use --ignore "{table.headers["sample"]}".'
        row = names.duplicated().idxmax()
        raise InputError(table.problem(row, "sample", "This sample repeats.", fix))
    if naming:
        message = f"Rows of one sample are told apart by {listing(list(map(quoted, naming)))}."
        warn(Minor(table.problem(None, "sample", message)))
    return names, naming
