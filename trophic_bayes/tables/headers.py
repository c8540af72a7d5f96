"""Decide which header stands for which role, and what unit it carries."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache

from trophic_bayes.core.errors import Problem, suggest
from trophic_bayes.tables.columns import NUMERIC_KINDS, Column, key, synonyms
from trophic_bayes.tables.text import label, quoted, words
from trophic_bayes.tables.units import Unit, parse_unit, unit_from_words

_MOST_WORDS = 12
_SIZE_UNITS = ("mm", "cm", "in", "g", "kg", "lb", "lbs", "oz")
# Units that could hardly be another word, wherever they stand. `in` and `m` could.
_PLAIN_UNITS = {*_SIZE_UNITS, "inches", "mg", "ug", "grams", "m2", "km2", "ha", "acres"} - {"in"}
_SCALES = re.compile(r"per|.*00|thousands?|millions?|log\d*|ln")
_USUAL_UNITS = {
    "mm": "mm, cm or in",
    "m": "m or ft",
    "g": "mg, g, kg, oz or lb",
    "kg": "g, kg, t or lb",
    "m2": "m2, ft2 or ha",
    "ha": "ha, km2 or acre",
    "C": "C or F",
}
_DEFINITIVE = {"consensus", "final", "whole", "round", "otolith", "capture"}
_PARTIAL = {"class", "bin", "meat", "gonad", "liver", "stomach", "gut", "gutted", "dry"}
_GLUED = re.compile(rf"(.*(?:length|weight)|len|[tfs]l|wg?t|mass)({'|'.join(_SIZE_UNITS)})")
_BOOKKEEPING = re.compile(
    r"(?:fish|tag|sample)?(?:id|no)?|row|site|sex|year|date|age|notes?|comments?|total|sum|unnamed0"
)


@dataclass(frozen=True)
class Reading:
    """One way to split a header: a name, then a unit or a remark in brackets."""

    name: str
    unit: Unit | None = None
    remark: str = ""


@dataclass(frozen=True)
class Match:
    """A column of the file, taken for a role."""

    column: Column
    position: int
    header: str
    unit: Unit | None = None
    remark: str = ""


@dataclass
class Matching:
    """The columns found in a header row, and what is wrong with it."""

    matches: dict[str, Match] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    contested: int = 0
    lacking: list[Column] = field(default_factory=list)
    spare: list[str] = field(default_factory=list)


@lru_cache(maxsize=4096)
def readings(header: str) -> tuple[Reading, ...]:
    """List the ways a header splits into a name and a unit, longest name first."""
    return tuple(_readings(header[:200]))


def _readings(header: str) -> Iterator[Reading]:
    parts = words(header)
    percent = unit_from_words(["pct"])
    yield Reading("".join(parts), percent if parts and unit_from_words(parts) == percent else None)
    if len(parts) == 1 and parts[0] in _PLAIN_UNITS | {"pounds"}:  # a column headed `mm`
        yield Reading("", parse_unit(parts[0]))
    if len(parts) > _MOST_WORDS:
        return
    if len(parts) > 1 and unit_from_words(parts[:1]) == percent:
        yield Reading("".join(parts[1:]), percent)
    split = words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header))
    for pieces in (parts, split):
        for end in range(len(pieces) - 1, 0, -1):
            if unit := unit_from_words(pieces[end:]):
                yield Reading("".join(pieces[:end]), unit)
                if pieces[end - 1] == "in" and end > 1:
                    yield Reading("".join(pieces[: end - 1]), unit)
    for middle in range(1, len(split) - 1):  # as in Length.mm.FL
        if split[middle] in _SIZE_UNITS and split[-1] in ("tl", "fl", "sl", "total", "fork"):
            yield Reading("".join(split[:middle] + split[middle + 1 :]), parse_unit(split[middle]))
    if glued := _GLUED.fullmatch("".join(parts)):
        yield Reading(glued[1], parse_unit(glued[2]))
    if bracketed := re.fullmatch(r"(.+?)[(\[](.*)[)\]]", header, re.DOTALL):
        last = re.split(r"[,;]", bracketed[2])[-1]
        yield Reading(key(bracketed[1]), unit_from_words(words(last)), bracketed[2])
    units = [w for w in split if (unit := unit_from_words([w])) and unit.symbol != "1"]
    if len(units) == 1 and units[0] in _PLAIN_UNITS and not any(map(_SCALES.fullmatch, split)):
        yield Reading("".join(w for w in split if w != units[0]), parse_unit(units[0]))


def _candidates(column: Column, headers: Sequence[str], names: frozenset[str]) -> list[Match]:
    found = []
    for position, header in enumerate(headers):
        for reading in readings(header):
            if reading.name in names and (reading.remark or _suits(column, reading.unit)):
                unit = reading.unit or (unit_for(column, header) if column.unit else None)
                found.append(Match(column, position, header, unit, reading.remark))
                break
    return found


def _suits(column: Column, unit: Unit | None) -> bool:
    """Tell a unit from the rest of another name: `age_min` and `n_days` hold no age or count."""
    if unit is None:
        return True
    if column.unit:
        return unit.measures == parse_unit(column.unit).measures
    allowed = {
        "age": ("yr", "month", "week", "d"),
        "count": ("1",),
        "share": ("1", "%", "g/g"),
        "order": ("1",),
    }
    return column.kind in NUMERIC_KINDS and unit.symbol in allowed.get(column.kind, [unit.symbol])


def _mapped(column: Column, headers: Sequence[str], stated: str) -> list[Match]:
    """Find a header that the user named, perhaps adding the unit that it lacks."""
    for same in (str.strip, key):
        found = [i for i, header in enumerate(headers) if header and same(header) == same(stated)]
        if found:
            return [Match(column, i, headers[i], unit_for(column, headers[i])) for i in found]
    for reading in readings(stated)[1:]:
        if found := [i for i, h in enumerate(headers) if h and key(h) == reading.name]:
            return [Match(column, i, headers[i], reading.unit, reading.remark) for i in found]
    return _candidates(column, headers, frozenset([key(stated)]))


def unit_for(column: Column, header: str) -> Unit | None:
    """Take the longest unit in a header that suits the column."""
    units = [r.unit for r in readings(header) if r.unit and _suits(column, r.unit)]
    return max(units, key=lambda unit: unit.symbol.count("/"), default=None)


def known_names(column: Column) -> list[frozenset[str]]:
    """List the keys of a column's headers: its own, its aliases, and then common synonyms."""
    own = frozenset([key(column.role)])
    return [own, frozenset(map(key, column.aliases)), synonyms(column.role)]


def _how_to_map(role: str) -> str:
    return f'--column "{role}=HEADER" (in a study file, `columns`)'


def unit_choices(unit: str) -> str:
    """Say what may stand for UNIT in a flag. No unit is offered as if it were known."""
    return f"UNIT is the file's own, such as {_USUAL_UNITS.get(unit, unit)}"


def flags_to_map(column: Column, headers: Sequence[str]) -> str:
    """Write the flag that reads each header as a column, with a place for any unit it lacks."""
    unit = "" if column.unit_optional else column.unit
    bare = [header for header in headers if unit and not unit_for(column, header)]
    flags = [f'--column "{column.role}={h}{" (UNIT)" * (h in bare)}"' for h in headers]
    choices = f", where {unit_choices(unit)}" if unit and bare else ""
    return f"{' or '.join(flags)} (in a study file, `columns`){choices}"


def match_headers(
    headers: Sequence[str], columns: Sequence[Column], mapping: Mapping[str, str]
) -> Matching:
    """Match roles to headers: the user's mapping first, then own names, aliases and synonyms."""
    result = Matching()
    waiting = {column.role: column for column in columns}
    taken: set[int] = set()

    def settle(role: str, found: list[Match]) -> None:
        column = waiting.pop(role)
        if column.first_wins and len(found) > 1:
            order = [key(alias) for alias in column.aliases]
            found.sort(key=lambda m: order.index(key(m.header)) if key(m.header) in order else -1)
            message = (
                f"{role} is read from {quoted(found[0].header)}, not {quoted(found[1].header)}."
            )
            result.warnings.append(Problem(message, f"To choose, use {_how_to_map(role)}."))
            found = found[:1]
        taken.update(match.position for match in found)
        if len(found) == 1:
            result.matches[role] = found[0]
        else:
            result.contested += 1
            result.problems.append(_rivals(role, found))

    for role in [role for role in mapping if role in waiting]:
        if found := _mapped(waiting[role], headers, mapping[role]):
            settle(role, found)
        else:
            message = f"There is no column {quoted(mapping[role])} to read {role} from."
            result.problems.append(Problem(message, suggest(mapping[role], filter(None, headers))))
            del waiting[role]
    for tier in range(3):
        for role, column in list(waiting.items()):
            found = _candidates(column, headers, known_names(column)[tier])
            if found := [match for match in found if match.position not in taken]:
                settle(role, found)
    spare = ["" if position in taken else header for position, header in enumerate(headers)]
    result.lacking, result.spare = [c for c in waiting.values() if c.required], spare
    for role, match in result.matches.items():
        rivals = _candidates(match.column, spare, synonyms(role))
        if role not in mapping and rivals:
            message = f"{role} is read from {quoted(match.header)}, not {quoted(rivals[0].header)}."
            result.warnings.append(Problem(message, f"To choose, use {_how_to_map(role)}."))
    return result


def preference(header: str) -> int:
    """Give a key that puts first, among rival headers, the one most likely to be meant."""
    said = set(words(header))
    return bool(said & _PARTIAL) - bool(said & _DEFINITIVE or key(header).endswith("cap"))


def _rivals(role: str, found: list[Match]) -> Problem:
    found = sorted(found, key=lambda match: preference(match.header))
    names = [quoted(match.header) for match in found[:6]]
    if len(set(names)) == 1:
        return Problem(f"{len(found)} columns are headed {names[0]}.", "Rename all but one.")
    fix = f"Choose one with {flags_to_map(found[0].column, [m.header for m in found[:6]])}."
    return Problem(f"{' and '.join(names)} could each be the {role} column.", fix)


def match_rest(
    headers: Sequence[str], rest: Column, taken: set[int], stated: str | None
) -> tuple[list[Match], bool]:
    """Match a wide table's columns, and say whether their headers alone marked them out.

    Numbered headers (`pass_1`, `2nd pass`) or suffixed ones (`mayfly_count`) mark them out.
    Otherwise every remaining column is a candidate, bar the likes of `id` and `notes`.
    """
    free = {i: header for i, header in enumerate(headers) if header and i not in taken}
    if stated is not None:
        named = [match for name in stated.split(",") for match in _mapped(rest, headers, name)]
        return [_rest_match(rest, match.position, match.header) for match in named], True
    stem = "|".join(re.escape(key(name)) for name in (rest.role, *rest.aliases))
    numbered = re.compile(rf"(?:{stem})\d+|\d+(?:st|nd|rd|th)?(?:{stem})")
    for marks in (
        lambda header: any(numbered.fullmatch(reading.name) for reading in readings(header)),
        lambda header: rest.kind == "flag" and header.isdecimal(),
        lambda header: len(parts := words(header)) > 1 and re.fullmatch(stem, parts[-1]),
    ):
        marked = {i: h for i, h in free.items() if marks(h) and not key(h).startswith("total")}
        if len(marked) > 1:
            return [_rest_match(rest, *item) for item in marked.items()], True
    unmarked = [item for item in free.items() if not _BOOKKEEPING.fullmatch(key(item[1]))]
    return [_rest_match(rest, *item) for item in unmarked], False


def _rest_match(rest: Column, position: int, header: str) -> Match:
    """Name a wide table's column by its header, less any unit."""
    unit = unit_for(rest, header) if rest.unit or rest.kind == "share" else None
    parts = label(header.replace("%", " pct ").replace("/", " per ")).split("_")
    if unit:
        ends = [end for end in range(1, len(parts)) if unit_from_words(parts[end:]) == unit]
        parts = parts[: ends[0]] if ends else [p for p in parts if unit_from_words([p]) != unit]
    return Match(replace(rest, role="_".join(parts) or label(header)), position, header, unit)
