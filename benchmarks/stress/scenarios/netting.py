"""Routine netting: catch rates, sizes and condition."""

from __future__ import annotations

from functools import partial

from benchmarks.stress import netting
from benchmarks.stress.scenario import CLUSTERS, PATCHES, Scenario

_PATCHY = {"school": 4.0, "site_cv": 0.7, "shift_cv": 0.4}

SCENARIOS = [
    Scenario(
        "cpue",
        "schools that shift among sites, and a crew that drifts from autumn to spring",
        partial(netting.cpue, drift=0.7, **_PATCHY),
        ("index[2018]", "index[2023]"),
        rf"{PATCHES}|outsize",
    ),
    Scenario(
        "cpue",
        "weights of schools, with empty nets",
        partial(netting.cpue, weighed=True, **_PATCHY),
        ("index[2023]",),
        rf"{PATCHES}|outsize",
    ),
    Scenario(
        "size-structure",
        "10 nets that differ in size and plumpness, with ten fish of each length weighed",
        partial(netting.size_structure, size_cv=0.12, plumpness_cv=0.04),
        ("psd", "relative_weight"),
        CLUSTERS,
    ),
]
