"""Read the tables of a catch-at-age model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from trophic_bayes.core.errors import InputError, Minor, Serious, warn
from trophic_bayes.surveys.unread_groups import warn_of_populations
from trophic_bayes.tables import Column, Rule, Table, label, read_table
from trophic_bayes.tables.further import read_further

_LONGEST_SERIES, _LONGEST_GAP, _HEAVIEST_KG = 300, 15, 500


def _optional(role: str, kind: Any = "number", **rest: Any) -> Column:
    return Column(role, kind, required=False, missing="keep", minimum=0, **rest)


def _repeated(*roles: str) -> Rule:
    def broken(rows: pd.DataFrame) -> pd.Series:
        return rows.duplicated([role for role in roles if role in rows])

    same = " and ".join(roles)
    return Rule(roles[0], broken, f"An earlier row has the same {same}.", "Keep one row for each.")


YEAR = Column("year", "count", description="The year")
SOURCE = Column(
    "source",
    "label",
    aliases=["fleet", "gear", "survey", "fishery"],
    required=False,
    first_wins=True,
    description="The fleet or survey, as the other tables name it",
)
COUNT = Column("count", required=False, minimum=0, description="Fish, if a row is not one fish")
LENGTH = Column(
    "length", "positive", unit="mm", required=False, missing="keep", description="Their mean length"
)
AGES = (
    YEAR,
    SOURCE,
    Column("age", "age", missing="drop", description="Whole years"),
    COUNT,
    LENGTH,
)
_CV = _optional("cv")

COLUMNS: Mapping[str, tuple[Column, ...]] = {
    "harvest": (
        YEAR,
        SOURCE,
        _optional("harvest_fish", aliases=["catch_fish", "number", "fish"]),
        _optional("harvest", unit="kg", aliases=["catch", "landings", "yield"]),
        _CV,
        _optional("effort"),
    ),
    "index": (
        YEAR,
        SOURCE,
        _optional("index", aliases=["cpue", "abundance"]),
        _optional("biomass", unit="kg"),
        _CV,
        _optional("se"),
        _optional("time_of_year"),
    ),
    "biology": (
        Column("age", "age"),
        Column("year", "count", required=False),
        _optional("weight", "positive", unit="kg", aliases=["stock_weight"]),
        _optional("catch_weight", "positive", unit="kg"),
        _optional("length", "positive", unit="mm"),
        _optional("mature", "share", aliases=["maturity"]),
        _optional("natural_mortality", "positive", aliases=["m"], maximum=10),
    ),
    "stocking": (
        YEAR,
        Column("number", minimum=0, aliases=["stocked", "count", "number_stocked"]),
        Column("age", "count", required=False),
    ),
    "lengths": (YEAR, SOURCE, Column("length", "positive", unit="mm", missing="drop"), COUNT),
}
_NO_PERCENT = Rule("cv", lambda rows: rows["cv"] > 3, "{cv} is too large.", "Write 20% as 0.2.")
_NO_MONTH = Rule(
    "time_of_year",
    lambda rows: rows["time_of_year"] > 1,
    "{time_of_year} is above 1.",
    "Give the share of the year gone: 1 October is 0.75.",
)
_RULES = {
    "harvest": [_repeated("year", "source"), _NO_PERCENT],
    "index": [_repeated("year", "source"), _NO_PERCENT, _NO_MONTH],
    "biology": [_repeated("age", "year")],
}
# The columns that can hold each series: in fish, or in kg.
_AMOUNTS = {"harvest": ("harvest_fish", "harvest"), "index": ("index", "biomass")}
UNNAMED = {"harvest": "fishery", "index": "survey"}
_UNSTATED_CV = {"harvest": 0.1, "index": 0.0}
_LEAST_HARVEST_CV = 0.01


def read(name: str, source: Any) -> Table:
    """Read one of the further tables."""
    table = read_further(source, COLUMNS[name], rules=_RULES.get(name, ()))
    warn_of_populations(table)
    if "weight" in table and np.nanmax(table["weight"], initial=0) > _HEAVIEST_KG:
        message = f"A fish of one age weighs {np.nanmax(table['weight']):,.0f} kg."
        warn(
            Serious(
                table.problem(None, "weight", message, "If these are grams, head it `weight_g`.")
            )
        )
    return table


def years_in(source: Any, reading: Mapping[str, Any]) -> np.ndarray:
    """List a table's years, whatever else it holds."""
    mapping = {role: header for role, header in reading["mapping"].items() if role == "year"}
    return read_table(source, [YEAR], **{**reading, "mapping": mapping})["year"]


def span(
    tables: list[Table], others: Sequence[int], first: int | None, last: int | None
) -> np.ndarray:
    """List the years to model: those of the tables and `others`, unless the limits are given."""
    seen = np.hstack([*(table["year"] for table in tables), *others])
    first, last = seen.min() if first is None else first, seen.max() if last is None else last
    if not 2 <= last - first <= _LONGEST_SERIES:
        message = f"The years run from {first} to {last}, and 3 to {_LONGEST_SERIES} are needed."
        fix = "Check the years of every table. For a single year, use `catch-curve`."
        raise InputError(tables[0].problem(None, "year", message, fix))
    for end, start in pairwise(np.unique(seen[(first <= seen) & (seen <= last)])):
        if start - end > _LONGEST_GAP:
            message = f"No table has any year between {end} and {start}."
            fix = "Check for a mistyped year, or set `first_year` and `last_year`."
            odd = next((own for own in tables if {end, start} <= set(own["year"])), tables[0])
            raise InputError(odd.problem(None, "year", message, fix))
    return np.arange(first, last + 1)


def within(table: Table, years: np.ndarray) -> Table:
    """Leave out the rows of other years."""
    return table.subset(np.isin(table["year"], years), "outside the years modelled")


def series(name: str, table: Table | None, time: float) -> pd.DataFrame:
    """List a harvest's or an index's `year`, `source`, `value`, `sd` of its log, and the rest."""
    columns = ["year", "source", "value", "weighed", "sd", "time", "effort"]
    if table is None:
        return pd.DataFrame(columns=columns).astype(float).astype({"year": int, "weighed": bool})
    fish, kg = _AMOUNTS[name]
    if fish not in table and kg not in table:
        fix = (
            f"Head the column `{fish}` if it counts fish, or `{kg}_kg` if it weighs them. "
            "Thousands must be multiplied out."
        )
        raise InputError(table.problem(None, None, f"There is no column of the {name}.", fix))
    rows = table.frame.reindex(columns=[c.role for c in COLUMNS[name]] + ["se", "time_of_year"])
    rows = rows.loc[:, ~rows.columns.duplicated()]
    if (rows[fish].notna() & rows[kg].notna()).any():
        warn(Minor(table.problem(None, kg, "Where a row has numbers too, those are used.")))
    rows = rows.assign(value=rows[fish].fillna(rows[kg]), weighed=rows[fish].isna())
    rows = rows.assign(source=table.frame.get("source", UNNAMED[name])).dropna(subset="value")
    cv = rows["cv"].fillna(rows["se"] / rows["value"].where(rows["value"] > 0))
    if name == "harvest" and (cv.isna() & (rows["value"] > 0)).any():
        message = f"Where no `cv` is given, the harvest's is taken as {_UNSTATED_CV[name]}."
        warn(table.problem(None, None, message, "Add a `cv` column to change that."))
    cv = cv.fillna(_UNSTATED_CV[name]).clip(lower=_LEAST_HARVEST_CV * (name == "harvest"))
    if name == "index" and rows["time_of_year"].isna().any():
        warn(Minor(table.problem(None, None, f"With no `time_of_year`, it is taken as {time}.")))
    for source, own in rows.groupby("source"):
        if not own["value"].any() or (name == "index" and own["weighed"].nunique() > 1):
            message = f"The {name} of {source} is all zero, or mixes fish and weight."
            fix = "Remove its rows, or give each unit a source of its own."
            raise InputError(table.problem(own.index[0], None, message, fix))
    rows = rows.assign(sd=np.sqrt(np.log1p(cv**2)), time=rows["time_of_year"].fillna(time))
    return rows.reindex(columns=columns).sort_values(["source", "year"])


def with_sources(table: Table, known: list[str], stated: str | None) -> pd.DataFrame:
    """Give samples a `count` and a `source`: their own, the one `stated`, or the only one known."""
    rows = table.frame.assign(count=table.frame.get("count", 1.0))
    if "source" in table:
        if stated:
            raise InputError(
                table.problem(None, "source", "The option `source` is set too.", "Keep one.")
            )
        return rows
    fix = "Add a `source` column, or set the option `source` to one name, or to a new one."
    if not stated and len(known) > 1:
        raise InputError(
            table.problem(None, None, f"These fish could be from {' or '.join(known)}.", fix)
        )
    if not stated and known:
        warn(table.problem(None, None, f"These fish are taken to be from {known[0]}.", fix))
    return rows.assign(source=label(stated or next(iter(known), "samples")))


def runs(years: Any) -> str:
    """Write years briefly.

    Examples
    --------
    >>> runs([2001, 2002, 2003, 2007])
    '2001-2003, 2007'
    """
    years = np.unique(years)
    parts = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    return ", ".join(f"{p[0]}-{p[-1]}" if len(p) > 1 else f"{p[0]}" for p in parts)
