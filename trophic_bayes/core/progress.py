"""How a long step tells whoever is waiting how far it has come."""

from __future__ import annotations

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with the name of a step and the share of it that is done, from 0 to 1."""


def silent(step: str, done: float) -> None:
    """Report progress to nobody."""
