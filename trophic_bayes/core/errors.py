"""Errors a user can act on, and warnings that are kept with the results."""

from __future__ import annotations

import difflib
import inspect
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

MOST_PROBLEMS_SHOWN = 25


class TrophicError(Exception):
    """A failure that the user can mend. The command line prints it without a traceback."""


class TrophicWarning(UserWarning):
    """Something about the data or the result that the user should know."""


@dataclass(frozen=True)
class Problem:
    """One thing wrong with an input: what it is, how to mend it, and where it stands."""

    message: str
    fix: str = ""
    source: str = ""
    place: str = ""

    def __str__(self) -> str:
        where = ", ".join(part for part in (self.source, self.place) if part)
        text = f"{self.message} {self.fix}".strip()
        return f"{where}: {text}" if where else text


class InputError(TrophicError, ValueError):
    """Bad input, with every problem found in one pass.

    Examples
    --------
    >>> print(InputError(Problem("-3 is negative.", "Use a count.", "catch.csv", "row 4")))
    catch.csv, row 4: -3 is negative. Use a count.
    """

    def __init__(self, *problems: Problem | str) -> None:
        self.problems = tuple(Problem(p) if isinstance(p, str) else p for p in problems)
        super().__init__(*self.problems)

    def __str__(self) -> str:
        lines = [str(problem) for problem in self.problems[:MOST_PROBLEMS_SHOWN]]
        if len(self.problems) > MOST_PROBLEMS_SHOWN:
            lines.append(f"... and {len(self.problems) - MOST_PROBLEMS_SHOWN:,} more problems.")
        return "\n".join(lines)


class SavedElsewhere(InputError):
    """Finished results could not replace earlier ones, and stand whole in `folder` instead."""

    folder: Path


def suggest(word: str, choices: Iterable[str]) -> str:
    """Name the nearest choice to a misspelt word, or list the choices.

    Examples
    --------
    >>> suggest("survivle", ["survival", "growth"])
    "Did you mean 'survival'?"
    """
    known = sorted(choices)
    if nearest := difflib.get_close_matches(word.lower(), known, n=1):
        return f"Did you mean {nearest[0]!r}?"
    return f"Choose from: {', '.join(known)}." if known else "There is none to choose from."


class Serious(str):
    """The text of a warning that the answer may well be wrong. These are shown first."""


class Minor(str):
    """The text of a warning that could hardly change the answer. These are shown last."""


def rank(warning: str) -> int:
    """Give a key that sorts warnings by whether they could change the answer.

    Examples
    --------
    >>> sorted([Minor("a blank row"), "few fish", Serious("not converged")], key=rank)
    ['not converged', 'few fish', 'a blank row']
    """
    return isinstance(warning, Minor) - isinstance(warning, Serious)


_collectors: ContextVar[tuple[list[str], ...]] = ContextVar("collectors", default=())


def warn(message: str | Problem) -> None:
    """Warn the user once, and keep the warning for every open `collect_warnings`."""
    text = message if isinstance(message, str) else str(message)
    collectors = _collectors.get()
    repeated = any(text in collected for collected in collectors)
    for collected in collectors:
        if text not in collected:
            collected.append(text)
    if not repeated:
        warnings.warn(TrophicWarning(text), stacklevel=_depth_of_caller())


def _depth_of_caller() -> int:
    """Count the frames up to the user's own code, which is the line that a warning should show."""
    package = f"{__name__.partition('.')[0]}."
    frames = traceback.walk_stack(inspect.currentframe())
    ours = [frame.f_globals.get("__name__", "").startswith(package) for frame, _ in frames]
    return ours.index(False) if False in ours else 1


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Keep the text of each warning raised inside the block. They are still shown."""
    collected: list[str] = []
    token = _collectors.set((*_collectors.get(), collected))
    try:
        yield collected
    finally:
        _collectors.reset(token)


@contextmanager
def unheard() -> Iterator[None]:
    """Drop the warnings raised inside the block, where it only repeats work on part of the data."""
    token = _collectors.set(())
    try:
        with warnings.catch_warnings(action="ignore", category=TrophicWarning):
            yield
    finally:
        _collectors.reset(token)
