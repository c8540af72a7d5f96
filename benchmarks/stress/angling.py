"""Anglers, who return some of the tags that they find and are met by a clerk on some days."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.random import Generator

from benchmarks.stress.sample import Sample, factors

_FISHING_BY_MONTH = np.array([1, 1, 1, 4, 14, 22, 22, 18, 10, 5, 1, 1]) / 100
_DAY_H = 14


def tag_returns(
    rng: Generator,
    *,
    tagged: int = 400,
    boldness_cv: float = 0.0,
    shed: float = 0.0,
    let_go: float = 0.0,
    rewards: float = 0.25,
) -> Sample:
    """Tag fish each April for four years, and follow each by the month. Half bear two tags.

    A tag is lost at the yearly rate `shed`. Anglers report 55% of ordinary tags, and all that
    carry a reward. They cut the tags from the share of fish that they `let_go`.
    """
    years, natural = np.arange(2019, 2023), 0.3
    fishing = 0.3 * factors(rng, 0.2, len(years))
    out = np.repeat(12 * np.arange(len(years)) + 3, tagged)
    bold, reward = factors(rng, boldness_cv, len(out)), rng.random(len(out)) < rewards
    double = rng.random(len(out)) < 0.5
    tags, back, kept = 1 + double, np.full(len(out), np.nan), rng.random(len(out)) > let_go
    free = np.ones(len(out), bool)
    for month in range(12 * len(years)):
        now = free & (out <= month)
        tags = np.where(now, rng.binomial(tags, np.exp(-shed / 12)), tags)
        rate = bold * fishing[month // 12] * _FISHING_BY_MONTH[month % 12] / (1 - let_go)
        hooked, dies = rng.exponential(1 / rate), rng.exponential(12 / natural, len(out))
        told = (tags > 0) & (reward | (rng.random(len(out)) < 0.55))
        back[now & (hooked < np.minimum(dies, 1)) & told] = month
        free &= ~now | (np.minimum(hooked, dies) > 1)

    def dated(months: np.ndarray, day: int) -> pd.Series:
        parts = {"year": years[0] + months // 12, "month": months % 12 + 1, "day": day}
        return pd.to_datetime(pd.DataFrame(parts), errors="coerce").dt.strftime("%Y-%m-%d")

    table = pd.DataFrame({"release_date": dated(out, 1), "return_date": dated(back, 15)})
    known = pd.DataFrame({"tags_returned": tags, "kept": 1 * kept})[np.isfinite(back)]
    table = table.assign(reward=1 * reward, double_tagged=1 * double).join(known)
    total = fishing + natural
    truth = {
        "survival": np.exp(-total.mean()),
        "exploitation": np.mean(fishing / total * (1 - np.exp(-total))),
        "natural_mortality": natural,
    }
    return Sample(table, truth, {"last_year": int(years[-1])})


def creel(
    rng: Generator,
    *,
    roving: bool = False,
    parties: float = 8,
    weather_cv: float = 0.0,
    skill_cv: float = 0.0,
    worked: float = 0.3,
    bag: int = 3,
    year: int = 2023,
) -> Sample:
    """Fish from May to September, under a bag limit. Fine days bring both anglers and bites.

    At the ramp, a clerk works the morning or the afternoon. One who roves makes two rounds,
    counts everyone, and asks half of them what they have caught so far.
    """
    dates = pd.date_range(f"{year}-05-01", f"{year}-09-30")
    weather = factors(rng, weather_cv, len(dates))
    crowd = np.array([0.6, 1.4, 1.3, 1.0, 0.5])[dates.month - 5] * (1 + (dates.day_of_week > 4))
    day = np.repeat(np.arange(len(dates)), rng.poisson(parties * crowd * weather))
    anglers, hours = 1 + rng.poisson(0.8, len(day)), rng.gamma(4, 1, len(day)).clip(0.6, 12)
    start = rng.uniform(0, _DAY_H - hours)
    rate = 0.4 * np.sqrt(weather * factors(rng, weather_cv, len(dates)))[day]
    caught = rng.poisson(rate * factors(rng, skill_cv, len(day)) * anglers * hours)
    legal = rng.binomial(caught, 0.5)
    kept = np.minimum(legal, bag * anglers)
    truth = {"effort": anglers @ hours, "catch": caught.sum(), "harvest": kept.sum()}
    trips = pd.DataFrame({"date": dates[day], "anglers": anglers, "hours_fished": hours.round(2)})
    trips = trips.assign(caught=caught, kept=kept)
    sampled = np.flatnonzero(rng.random(len(dates)) < worked)
    if not roving:
        late = rng.random(len(dates)) < 0.5
        met = trips[np.isin(day, sampled) & ((start + hours > 0.6 * _DAY_H) == late[day])]
        nobody = pd.DataFrame({"date": dates[sampled].difference(met["date"])})
        return Sample(
            pd.concat([met, nobody], ignore_index=True).fillna(0), truth, {"shift_chance": 0.5}
        )

    counts, interviews = [], []
    for half in (0, 1):
        so_far = ((half + rng.random(len(dates))) * _DAY_H / 2)[day] - start
        there = (so_far > 0) & (so_far < hours)
        seen = np.bincount(day, anglers * there, len(dates))[sampled]
        counts.append(pd.DataFrame({"date": dates[sampled], "count": seen}))
        done = (so_far / hours).clip(0, 1)
        keepers, others = rng.binomial(legal, done), rng.binomial(caught - legal, done)
        now = trips.assign(hours_fished=so_far.round(2), caught=keepers + others)
        now["kept"] = np.minimum(keepers, bag * anglers)
        interviews.append(now[there & np.isin(day, sampled) & (rng.random(len(day)) < 0.5)])
    options = {"counts": pd.concat(counts, ignore_index=True), "day_hours": _DAY_H}
    return Sample(pd.concat(interviews, ignore_index=True), truth, options)
