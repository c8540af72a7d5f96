"""The published lengths that bound the size classes, and the published standard weights."""

from __future__ import annotations

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

CLASSES = ("stock", "quality", "preferred", "memorable", "trophy")


@dataclass(frozen=True)
class Standard:
    """Where each of `CLASSES` starts, and log10 weight (g) on log10 length from `shortest` on.

    Lengths are total lengths in mm.
    """

    lengths: tuple[float, ...] = ()
    lengths_by: str = ""
    weight: tuple[float, ...] = ()
    shortest: float = 0
    weight_by: str = ""


@cache
def published() -> dict[str, Standard]:
    """Map each species to its standard. One that differs in streams has `<species>_stream` too.

    Examples
    --------
    >>> published()["walleye"].lengths
    [250, 380, 510, 630, 760]
    """
    text = files(__package__).joinpath("standards.toml").read_text("utf-8")
    return {name: Standard(**row) for name, row in tomllib.loads(text).items()}
