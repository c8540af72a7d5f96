"""Tell from a table's stage codes which fish are mature."""

from __future__ import annotations

import numpy as np
import pandas as pd

from trophic_bayes.core.errors import InputError, Minor, suggest, warn
from trophic_bayes.core.wording import listing
from trophic_bayes.tables import Table, label
from trophic_bayes.tables.tallies import fish_in_rows

_PLAIN = [
    (
        {"1", "true", "t", "yes", "y", "mature", "mat"},
        {"0", "false", "f", "no", "n", "immature", "imm"},
    ),
    ({"m"}, {"i"}),
]
_MOST_NAMED = 12


def staged(
    table: Table, mature: str | None, immature: str | None
) -> tuple[Table, np.ndarray, np.ndarray]:
    """Give the rows that have a stage, with the number mature and the number examined in each."""
    if "examined" in table:
        counts = pd.to_numeric(table["mature"], errors="coerce")
        if mature or immature:
            message = "With `examined`, this column counts mature fish, and has no stages."
            raise InputError(table.problem(None, "mature", message, "Leave the stages out."))
        if (wrong := ~((counts >= 0) & (counts <= table["examined"]) & (counts % 1 == 0))).any():
            message, fix = (
                "This is not a count of the fish examined.",
                "Give a number, not a share.",
            )
            raise InputError(table.problem(table.frame.index[wrong][0], "mature", message, fix))
        return table, counts.astype(int), table["examined"]
    yes, no = _codes(table, mature, immature)
    table = table.subset(np.isin(table["mature"], [*yes, *no]), "its stage is in neither list")
    fish = fish_in_rows(table)
    return table, fish * np.isin(table["mature"], [*yes]), fish


def _codes(table: Table, mature: str | None, immature: str | None) -> tuple[set[str], set[str]]:
    seen = set(table["mature"])
    if not (mature or immature):
        for yes, no in _PLAIN:
            if seen <= yes | no:
                return yes, no
        fix = (
            'Say which count, as in --mature-stages "ripe,spent". If these are numbers of mature '
            'fish, name the totals with --column "examined=HEADER".'
        )
        raise InputError(table.problem(None, "mature", f"The stages are {_named(seen)}.", fix))
    yes, no = (
        {label(code) for code in own.split(",")} if own else set() for own in (mature, immature)
    )
    if both := yes & no:
        message = f"{_named(both)} cannot be both mature and immature."
        raise InputError(table.problem(None, "mature", message, "Keep each in one list."))
    # A group may lack a stage, so look for slips in the whole file.
    layout = table.origin.layout
    written = {*map(label, layout.body.distinct(layout.headers.index(table.headers["mature"]))[0])}
    for code in sorted((yes | no) - written):
        warn(table.problem(None, "mature", f"No fish is of stage {code!r}.", suggest(code, seen)))
    if rest := seen - yes - no:
        fate = "left out" if yes and no else f"taken as {'immature' if yes else 'mature'}"
        warn(Minor(table.problem(None, "mature", f"Fish of stage {_named(rest)} are {fate}.")))
    return yes or rest, no or rest


def _named(codes: set[str]) -> str:
    return listing([*sorted(codes)[:_MOST_NAMED], *["more"] * (len(codes) > _MOST_NAMED)])
