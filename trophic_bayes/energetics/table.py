"""The project's own table of species."""

from __future__ import annotations

import tomllib
from functools import cache
from importlib.resources import files
from typing import Any

import pandas as pd

from trophic_bayes.core.errors import InputError, Problem, suggest
from trophic_bayes.energetics.physiology import EQUATIONS, PARAMETERS, Physiology
from trophic_bayes.tables import label

TAKEN_FROM = ", taken from "

_GROUPS = ("consumption", "respiration", "waste", "energy")


@cache
def _table() -> dict[str, Physiology]:
    text = files(__package__).joinpath("species.toml").read_text(encoding="utf-8")
    entries: dict[str, dict[str, Any]] = {}
    for name, stated in tomllib.loads(text).items():
        entry = dict(entries[stated.pop("like")]) if "like" in stated else {}
        entry.pop("note", None)
        for group in _GROUPS:
            entry |= stated.pop(group, {})
        entries[name] = entry | stated
    return {name: _physiology(name, entries[name]) for name in sorted(entries)}


def _physiology(name: str, entry: dict[str, Any]) -> Physiology:
    values = {key: value for key, value in entry.items() if key != "taken_from"}
    source = entry["source"] + TAKEN_FROM + entry["taken_from"]
    return Physiology(name=name, **values | {"source": source})


def species(name: str, /, **overrides: Any) -> Physiology:
    """Look a species up in the project's table, and override any of its parameters.

    Examples
    --------
    >>> species("yellow_perch").CTO, species("Yellow perch", CTO=24).CTO
    (23, 24)
    """
    table = _table()
    if label(name) not in table:
        fix = f"{suggest(label(name), table)} `trophic-bayes species` lists them all."
        raise InputError(Problem(f"{name!r} is not in the species table.", fix))
    found = table[label(name)]
    return found.override(**overrides) if overrides else found


def species_table() -> pd.DataFrame:
    """List the project's species, one a row, with their sources and parameters.

    Examples
    --------
    >>> species_table().loc["walleye", "scientific_name"]
    'Sander vitreus'
    """
    described = ("scientific_name", "source", "note", *EQUATIONS)
    rows = {
        name: {column: getattr(fish, column) for column in described} | fish.parameters
        for name, fish in _table().items()
    }
    frame = pd.DataFrame.from_dict(rows, orient="index")
    return frame.reindex(columns=[*described, *PARAMETERS]).rename_axis("name")
