"""A kind of survey to try, and the words by which a warning would name its fault."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from numpy.random import Generator

from benchmarks.stress.sample import Sample


@dataclass(frozen=True)
class Scenario:
    """A kind of survey, the results that are scored, and the words that would name its fault."""

    method: str
    blemish: str
    simulate: Callable[[Generator], Sample]
    quantities: tuple[str, ...]
    cause: str


LAKES = "lakes"

CLUSTERS = r"cluster|not independent|(among|between|same|one) (net|haul|school)s?\b"
AGEING = r"age?ing error|misread|mis-?aged|ages? (is|are|were|may be) (read )?wrong"
SELECTIVITY = r"selectiv|gear selects|not (yet )?fully caught"
YEAR_CLASSES = r"year.class|recruitment|runs of years|\btrend"
CATCHABILITY = (
    r"(un)?equally catchable|(uneven|unequal) catchability|\bwary|wariness|easy (fish|one)"
)
TAG_LOSS = r"(lost|shed) (tag|mark)|(tag|mark)s? (loss|(are |were |may be )?(lost|shed))"
PATCHES = r"patch|school|clump"
LARGE_MEALS = r"large (meal|prey)|few (stomachs|meals)|one stomach"
