"""Surveys that rest on anglers: their tag returns, and their creels."""

from __future__ import annotations

from functools import partial

from benchmarks.stress import angling
from benchmarks.stress.scenario import CATCHABILITY, Scenario

_RATES = ("survival", "exploitation", "natural_mortality")
_LUCK = {"weather_cv": 0.6, "skill_cv": 1.0}
_OUTSIZE_DAYS = r"few days stand"

SCENARIOS = [
    Scenario(
        "creel",
        "one shift a day at a ramp, with fickle weather, expert anglers and a bag limit",
        partial(angling.creel, **_LUCK),
        ("effort", "harvest"),
        _OUTSIZE_DAYS,
    ),
    Scenario(
        "creel",
        "the same fishery, with a roving clerk and unfinished trips",
        partial(angling.creel, roving=True, **_LUCK),
        ("effort", "catch", "harvest"),
        _OUTSIZE_DAYS,
    ),
    Scenario(
        "tag-returns",
        "a summer fishery, bold fish, shed tags and fish let go, with reward and double tags",
        partial(angling.tag_returns, boldness_cv=0.4, shed=0.12, let_go=0.25),
        _RATES,
        rf"{CATCHABILITY}|not mix",
    ),
]
