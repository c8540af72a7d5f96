"""Nets, readers, gonads, tags and annuli, and growth and mortality with and without correction."""

from __future__ import annotations

from functools import partial

from benchmarks.stress import netted
from benchmarks.stress.scenario import AGEING, CLUSTERS, SELECTIVITY, YEAR_CLASSES, Scenario

_BIASED = "gill nets and missed rings"

SCENARIOS = [
    Scenario(
        "ageing-error",
        "missed rings, and some fish hard for both readers",
        partial(netted.readings, hard_cv=0.8),
        ("bias[second]",),
        r"hard to (read|age)",
    ),
    Scenario(
        "gillnet-selectivity",
        "wedging by girth, 8% tangled, and uneven panels",
        partial(netted.selectivity, tangled=0.08, panel_cv=0.2),
        ("length_to_mesh",),
        r"tangl|effort",
    ),
    Scenario(
        "gillnet-selectivity",
        "the same, fitted with `tangling`",
        partial(netted.selectivity, tangling=True, tangled=0.08, panel_cv=0.2),
        ("length_to_mesh",),
        r"effort",
    ),
    Scenario(
        "maturity",
        "10 hauls that mature at different lengths",
        partial(netted.maturity, nets=10, school_cv=0.06),
        ("length_50",),
        CLUSTERS,
    ),
    Scenario(
        "growth",
        "tags on unlike fish, with errors and slips in length",
        partial(netted.tags, error_mm=4, slips=0.02),
        ("linf", "k"),
        r"fast growers|outlier",
    ),
    Scenario(
        "growth",
        "annuli of fish that differ in pace, measured with error",
        partial(netted.annuli, pace_cv=0.12, error_cv=0.05),
        ("linf", "k"),
        r"differ in (pace|K)",
    ),
    Scenario(
        "length-frequency",
        "mortality from lengths, with uneven year classes and rough growth",
        partial(netted.lengths, year_class_cv=0.5),
        ("z",),
        YEAR_CLASSES,
    ),
    *(
        Scenario(
            method,
            f"{_BIASED}, {'with surveys of both' if corrected else 'fitted alone'}",
            partial(netted.biased, method=method, corrected=corrected),
            quantities,
            r"not corrected" if corrected else f"{SELECTIVITY}|{AGEING}",
        )
        for method, quantities in (
            ("growth", ("linf", "k", "length_at_age[1.0]")),
            ("catch-curve", ("z",)),
        )
        for corrected in (False, True)
    ),
]
