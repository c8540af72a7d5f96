"""Look past a refusal, so that one message names every flag that a file needs.

The flags that a refusal offers are tried on the file, to find what would be refused next. Nothing
that is read in this way is ever fitted: the choice among the flags stays with the user.
"""

from __future__ import annotations

import re
import time
import warnings
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from trophic_bayes.core.errors import MOST_PROBLEMS_SHOWN, InputError, Problem, Serious
from trophic_bayes.core.wording import listing

if TYPE_CHECKING:
    from trophic_bayes.surveys import Survey

_MOST_TRIALS, _MOST_SECONDS = 8, 20
_MOST_CHOICES = 4
_FLAG = r'--(?:no-[a-z-]+|by [^\s`"]+(?=`)|[a-z][a-z\d-]+ (?:"[^"]+"|(?:N|dmy|mdy|auto)\b))'
_OFFER = re.compile(rf"{_FLAG}(?: {_FLAG})*")
_REPEATED = ("column", "where", "missing", "ignore", "blank_as_zero")

Flags = dict[str, Any]


def read_or_explain(read: Callable[[Flags], Survey], given: Flags) -> Survey:
    """Read a survey with the flags `given`, or refuse with all that stands in its way."""
    deadline = time.monotonic() + _MOST_SECONDS
    try:
        return read(given)
    except InputError as error:
        first = new = _as_flags(error.problems, given)
    found = list(first)
    for _ in range(_MOST_TRIALS):
        trial = _following(new, given)
        if trial == given or time.monotonic() > deadline:
            break
        given, left = trial, _obstacles(read, trial)
        offered = {offer for problem in found for offer in _offers(problem)}
        new = [p for p in left if p not in found and offered.isdisjoint(_offers(p))]
        found += new
    lines, later = first, found[len(first) :]
    if later:
        lead = Problem("With the first flag that each line above offers, these would come next.")
        lines = [*first, lead, *later]
    choices = _choices(found)
    if len(choices) < 2:
        raise InputError(*lines)
    together = " ".join(choices)
    how = ["Check the lines above", *["choose within each [ ]"] * ("[--" in together)]
    if gaps := dict.fromkeys(re.findall(r"\b(?:UNIT|HEADER|N)\b", together)):
        how.append(f"fill in {listing(gaps)}")
    raise InputError(*lines[: MOST_PROBLEMS_SHOWN - 1], f"{', '.join(how)}, and add: {together}")


def _obstacles(read: Callable[[Flags], Survey], flags: Flags) -> list[Problem]:
    """List what is refused or, if nothing is, the warnings that the answer may well be wrong."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            survey = read(flags)
        except InputError as error:
            return _as_flags(error.problems, flags)
    # A warning has no `fix` apart from its text. That subgroups differ can wait for the answer.
    return [Problem(w) for w in survey.warnings if isinstance(w, Serious) and "plainly" not in w]


def _as_flags(problems: Iterable[Problem], given: Flags) -> list[Problem]:
    """Name a missing option by its flag, and not as a key of a study file."""
    return [
        replace(p, message="This is needed.", fix=f"Add --{p.place.replace('_', '-')} N.")
        if p.fix == "Add it." and p.place in given
        else p
        for p in problems
    ]


def _offers(problem: Problem) -> list[str]:
    """List the flags that a problem offers. An `--ignore` alone would only silence it."""
    offers = list(dict.fromkeys(_OFFER.findall(str(problem))))
    return [] if all(offer.startswith("--ignore") for offer in offers) else offers


def _choices(problems: Iterable[Problem]) -> list[str]:
    """Write each problem's offers, with just one `--by`, and the last word on each column."""
    choices: dict[str, str] = {}
    for offers in filter(None, map(_offers, problems)):
        shown = offers[:_MOST_CHOICES] + ["..."] * (len(offers) > _MOST_CHOICES)
        choice = f"[{' or '.join(shown)}]" if len(offers) > 1 else offers[0]
        if offers[0].startswith("--by"):
            choices.setdefault("--by", choice)
        else:
            choices[re.sub(r'^(--column "\w+)=.*', r"\1", offers[0])] = choice
    return list(choices.values())


def _following(problems: Iterable[Problem], given: Flags) -> Flags:
    """Add the first offer of each refusal, with a stand-in for any unit or number."""
    flags = dict(given)
    for problem in problems:
        offers = [o for o in _offers(problem) if problem.fix or o.startswith("--column")]
        unit = re.search(r"UNIT is the file's own, such as ([\w/]+)", problem.fix)
        for flag in re.findall(_FLAG, "".join(offers[:1])):
            name, _, value = flag[2:].partition(" ")
            name, value = name.removeprefix("no-").replace("-", "_"), value.strip('"')
            value = value.replace("UNIT", unit[1] if unit else "UNIT")
            value = ("1000" if name == "fish_measured" else "2") if value == "N" else value
            if name not in flags or re.search(r"\b(HEADER|CODE|UNIT)\b", value):
                continue
            if name == "column":
                role = value.partition("=")[0]
                flags[name] = [own for own in flags[name] or () if not own.startswith(f"{role}=")]
            if name in _REPEATED:
                flags[name] = [*(flags[name] or ()), value]
            else:
                flags[name] = value or False
    return flags
