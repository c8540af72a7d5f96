"""Reduce interviews and angler counts to sampled days, and lay out the calendar of strata."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from trophic_bayes.core.errors import InputError, Minor, warn
from trophic_bayes.core.wording import number
from trophic_bayes.tables import Column, Table, parse_month_day, species_label
from trophic_bayes.tables.dates import read_date

_SHORTEST_H, _MOST_COUNTS = 0.5, 4
# Counts are samples, so the interviews may hold somewhat more hours than they imply.
_MOST_MET = 1.5


def _optional(role: str, kind: Any, names: str, about: str, **more: Any) -> Column:
    return Column(role, kind, aliases=names.split(), required=False, description=about, **more)


_HOURS: dict[str, Any] = {"unit": "h", "unit_optional": True, "minimum": 0, "first_wins": True}
DATE = Column("date", "date", aliases=["interview_date", "count_date"], description="The day")
SITE = _optional(
    "site",
    "label",
    "access_point ramp section section_name site_name",
    "The access point, or section",
)
INTERVIEWS = (
    DATE,
    _optional("effort", "number", "angler_hours rod_hours", "Hours of all the party", **_HOURS),
    _optional("hours", "number", "hours_fished trip_hours party_hours", "Or of the trip", **_HOURS),
    _optional("anglers", "count", "party_size n_anglers", "Anglers in the party"),
    _optional("catch", "count", "caught total_catch fish_caught", "Fish kept or released"),
    _optional("kept", "count", "harvest harvested fish_kept retained", "Fish kept"),
    _optional("released", "count", "fish_released", "Fish released"),
    _optional("shift", "label", "period", "The part of the day that was worked"),
    SITE,
    _optional("chance", "share", "probability", "That this shift and site were the day's choice"),
    _optional(
        "completed",
        "flag",
        "complete trip_complete complete_trip completed_trip finished",
        "Whether the trip was over",
    ),
    _optional("interview", "label", "interview_id party_id party", "If a party has several rows"),
    _optional("species", "label", "", "The species of the row's fish", missing="keep"),
)
COUNTS = (
    DATE,
    Column("count", "count", aliases=["anglers", "angler_count"]),
    _optional("day_hours", "positive", "day_length", "", unit="h", unit_optional=True, maximum=24),
    SITE,
)


def parties(table: Table, species: str | None) -> pd.DataFrame:
    """Give each party's `effort` and `catch`, and the fish `kept` if those are known too."""
    rows = table.frame.assign(date=table.frame["date"].dt.normalize())
    if "effort" not in table:
        if "hours" not in table:
            raise InputError(table.absent(INTERVIEWS[1]))
        if "anglers" not in table:
            message, fix = "Each row is taken as one angler.", "If not, add an `anglers` column."
            warn(table.problem(None, "hours", message, fix))
        rows["effort"] = rows["hours"] * rows.get("anglers", 1)
    rows["anglers"] = rows.get("anglers", 1)
    if "catch" not in table:
        if "kept" not in table:
            raise InputError(table.absent(INTERVIEWS[4]))
        rows["catch"] = rows["kept"] + rows["released"] if "released" in table else rows.pop("kept")
    elif "released" in table and "kept" not in table:
        rows["kept"] = rows["catch"] - rows["released"]
    fish = [role for role in ("catch", "kept") if role in rows]

    if species:
        if "species" not in table:
            raise InputError(table.absent(INTERVIEWS[-1]))
        wanted = rows["species"].map(species_label, na_action="ignore") == species_label(species)
        if not wanted.any():
            message = f"No row is of {species}."
            raise InputError(table.problem(None, "species", message, "Check its spelling."))
        rows[fish] = rows[fish].mul(wanted, axis=0)
    elif "species" in table and rows["species"].nunique() > 1:
        warn(
            table.problem(
                None, "species", "All species are added up.", "Choose one with --species."
            )
        )
    if "interview" not in table:
        if "species" in table and rows["species"].nunique() > 1:
            message = "A party with a row for each species would have its hours counted again."
            fix = 'Name the column that tells parties apart, with --column "interview=HEADER".'
            raise InputError(table.problem(None, "species", message, fix))
        return rows
    party = rows.groupby([r for r in ("date", "shift", "site", "interview") if r in rows]).ngroup()
    if (odd := rows["effort"] != rows["effort"].groupby(party).transform("first")).any():
        message = "An earlier row gives this party other hours."
        fix = f'If they are different anglers, use --ignore "{table.headers["interview"]}".'
        raise InputError(table.problem(odd.idxmax(), "interview", message, fix))
    rows[fish] = rows[fish].groupby(party).transform("sum")
    return rows[~party.duplicated()]


def at_access(table: Table, rows: pd.DataFrame, chance: float | None) -> pd.DataFrame:
    """Expand each shift's finished trips by its chance of being worked."""
    if "completed" in table and not rows["completed"].all():
        message = "Unfinished trips do not show a day's effort."
        fix = "Give counts of anglers with --counts."
        raise InputError(table.problem(rows["completed"].idxmin(), "completed", message, fix))
    if chance and "chance" in table:
        raise InputError(table.problem(None, "chance", "This repeats `shift_chance`.", "Drop one."))
    units = [role for role in ("shift", "site") if role in rows]
    if not chance and "chance" not in table:
        chance = 1 / rows[units].nunique().prod()
        message = f"Each shift worked is taken to meet {number(100 * chance)}% of a day's anglers."
        warn(table.problem(None, None, message, "If it does not, set --shift-chance."))
    worked = rows.drop_duplicates(["date", *units]).groupby("date").size()
    weight = 1 / (rows.get("chance", chance) * rows["date"].map(worked))
    sums = rows.filter(["effort", "catch", "kept"]).mul(weight, axis=0).groupby(rows["date"]).sum()
    # Unequal weights leave the day's sample as precise as this share of it, taken evenly.
    met = (sums["effort"] / (rows["effort"] * weight**2).groupby(rows["date"]).sum()).fillna(
        1 / weight.groupby(rows["date"]).mean()
    )
    return sums.drop(columns="effort").mul(met, axis=0).assign(effort=sums["effort"], met=met)


def roving(
    table: Table, rows: pd.DataFrame, counts: Table, day_hours: float | None
) -> pd.DataFrame:
    """Take each day's effort from its counts, and its catch rate from its interviews."""
    if ("day_hours" in counts) == (day_hours is not None):
        fix = "Use --day-hours, or else a `day_hours` column."
        raise InputError(
            counts.problem(None, None, "The length of the fishing day must be given once.", fix)
        )
    seen = counts.frame.assign(
        site=counts.frame.get("site", ""), date=counts.frame["date"].dt.normalize()
    )
    hours = (seen["count"] * seen.get("day_hours", day_hours)).groupby([seen["date"], seen["site"]])
    effort = hours.mean().groupby("date").mean() * seen["site"].nunique()

    met = rows["effort"].groupby(rows["date"]).sum().reindex(effort.index, fill_value=0).sum()
    if met > _MOST_MET * effort.sum():
        message = (
            f"The counts give {effort.sum():,.0f} hours on their days, but the interviews alone "
            "hold "
            f"{met:,.0f}. Counts of one day are averaged, unless they are of different sites."
        )
        fix = "If they are of different sections, head that column `site`. Else check the hours."
        raise InputError(counts.problem(None, "count", message, fix))
    if (repeats := hours.size().median()) > _MOST_COUNTS:
        message = (
            f"A day has about {repeats:.0f} counts, which are averaged as repeats of one place."
        )
        fix = "If they are of different sections, head that column `site`, and they are added up."
        warn(counts.problem(None, "count", message, fix))

    done = rows.get("completed", pd.Series(False, rows.index))
    each = rows["effort"] / rows["anglers"].clip(lower=1)
    brief, uncounted = ~done & (each < _SHORTEST_H), ~(rows["date"].map(effort) > 0)
    for out, why in (
        (brief, "came in a trip's first half hour"),
        (uncounted, "are of days when no angler was counted"),
    ):
        if lost := (out & (each > 0)).sum():
            problem = table.problem(None, None, f"{lost:,} interviews are left out: they {why}.")
            warn(Minor(problem) if lost < len(rows) / 5 else problem)
    # A roving clerk meets long trips more often, so unfinished ones count alike whatever their
    # length (a mean of ratios). Finished ones count by their hours (a ratio of sums).
    weight = (1 / each).where(~done, 1 / each[done].mean())[~brief & ~uncounted & (each > 0)]
    rows = rows.loc[weight.index]
    sums = rows.filter(["effort", "catch", "kept"]).mul(weight, axis=0).groupby(rows["date"]).sum()
    scale = sums["effort"] / (rows["effort"] * weight**2).groupby(rows["date"]).sum()
    sums = sums.mul(scale, axis=0).reindex(effort.index, fill_value=0)
    return sums.assign(met=(sums["effort"] / effort).fillna(0), effort=effort)


def calendar(table: Table, sampled: pd.DatetimeIndex, options: Any) -> pd.DataFrame:
    """Give the `stratum` of every day of the season, and whether it is a `weekend` or holiday."""
    first, last = (str(year) for year in (sampled.year.min(), sampled.year.max()))
    dates = pd.date_range(first, f"{last}-12-31")
    try:
        listed = options.holidays.split(",") if options.holidays else []
        holidays = pd.to_datetime([read_date(text.strip(), table.origin.dates) for text in listed])
        opens = [parse_month_day(day) for day in (options.first_day, options.last_day) if day]
    except ValueError as error:
        fix = "Write `holidays` as 2024-07-04, and `first_day` and `last_day` as May 15."
        raise InputError(table.problem(None, None, f"A day cannot be read: {error}", fix)) from None
    if len(opens) == 1:
        raise InputError(table.problem(None, None, "Give both `first_day` and `last_day`."))
    if opens:
        day = dates.day_of_year - (dates.is_leap_year & (dates.day_of_year > 59))
        inside = (day - opens[0]) % 365 <= (opens[1] - opens[0]) % 365
        dates = dates[inside & dates.year.isin(sampled.year)]
    else:
        dates = dates[dates.to_period("M").isin(sampled.to_period("M"))]
    if len(outside := sampled.difference(dates)):
        message = f"{outside[0]:%Y-%m-%d} is outside the season."
        raise InputError(table.problem(None, "date", message, "Check `first_day` and `last_day`."))
    weekend = (dates.day_of_week > 4) | dates.isin(holidays)
    names = dates.strftime("%Y-%m") + np.where(weekend, " weekends", " weekdays")
    return pd.DataFrame({"stratum": names, "weekend": weekend, "year": dates.year}, dates)
