"""Surveys of growth, mortality, abundance and diet, and whole lakes with all of them."""

from __future__ import annotations

from functools import partial

from benchmarks.stress import captures, echoes, fish, fishery, lakes, schools, stomachs
from benchmarks.stress.scenario import (
    AGEING,
    CATCHABILITY,
    CLUSTERS,
    LAKES,
    LARGE_MEALS,
    PATCHES,
    SELECTIVITY,
    TAG_LOSS,
    YEAR_CLASSES,
    Scenario,
)

_READER = {"missed_rings": 0.08, "false_rings": 0.04}
_GOOD_AND_BAD_RUNS = {"year_class_cv": 0.6, "memory": 0.5}
_BASS = {"bass": {"insects": (4, 0.1), "crayfish": (0.15, 3), "fish": (0.05, 12)}}
_TROUT = {
    "small": {"insects": (4, 0.1), "mysis": (3, 0.1), "kokanee": (0, 40)},
    "medium": {"insects": (2, 0.1), "mysis": (3, 0.1), "kokanee": (0.2, 25)},
    "large": {"insects": (0.5, 0.1), "mysis": (1, 0.1), "kokanee": (0.5, 60)},
}
_NEVER_EATEN = r"never (eat|ate)|(ate|eaten) (no|none)\b|borrow|pool"

SCENARIOS = [
    Scenario(
        "acoustic-profile",
        "schools, shifting layers and correlated year classes",
        partial(echoes.acoustic_profile, school=300, layer_cv=0.5, **_GOOD_AND_BAD_RUNS),
        ("biomass",),
        f"{YEAR_CLASSES}|{PATCHES}",
    ),
    Scenario(
        "acoustics",
        "patchy layers, from 2 to 2,000 fish/ha",
        partial(
            echoes.acoustics,
            fish_per_ha=(8, 20, 300, 2000, 150, 10, 2),
            school=20,
            strip_cv=0.6,
            calibration_db=0.3,
        ),
        ("density",),
        rf"{PATCHES}|faint",
    ),
    Scenario(
        "acoustics",
        "partial cells over a sloping bed",
        partial(
            echoes.acoustics,
            fish_per_ha=(20, 50, 150, 500, 1200, 1500, 1500),
            school=20,
            strip_cv=0.4,
            sloping_bed=True,
            calibration_db=0.3,
        ),
        ("density",),
        r"partial|thickness|\bbed\b",
    ),
    Scenario(
        "age-length-key",
        "10 hauls of fish that school by age",
        partial(fish.age_length_key, nets=10, age_mixing=2.0),
        ("share[1]", "share[3]"),
        CLUSTERS,
    ),
    Scenario(
        "biomass-dynamics",
        "age structure and correlated year classes",
        partial(fishery.biomass_dynamics, index_cv=0.2, **_GOOD_AND_BAD_RUNS),
        ("msy", "depletion"),
        YEAR_CLASSES,
    ),
    Scenario(
        "catch-curve",
        "30 fish with Z 0.45, as a tally",
        partial(fish.catch_curve, count=30),
        ("z",),
        r"few fish|small sample|only \d+ fish",
    ),
    Scenario(
        "catch-curve",
        "correlated year classes",
        partial(fish.catch_curve, **_GOOD_AND_BAD_RUNS),
        ("z",),
        YEAR_CLASSES,
    ),
    Scenario(
        "catch-curve",
        "10 hauls of fish that school by age",
        partial(fish.catch_curve, nets=10, age_mixing=2.0),
        ("z",),
        CLUSTERS,
    ),
    Scenario(
        "catch-curve",
        "gear selectivity and ageing error",
        partial(fish.catch_curve, half_caught_mm=230, **_READER),
        ("z",),
        f"{SELECTIVITY}|{AGEING}",
    ),
    Scenario(
        "cove",
        "schools and correlated year classes",
        partial(schools.cove, school=1000, **_GOOD_AND_BAD_RUNS),
        ("biomass",),
        f"{YEAR_CLASSES}|{PATCHES}",
    ),
    Scenario(
        "density",
        "20 hauls among schools",
        partial(schools.density, school=25, habitat_cv=0.7),
        ("density",),
        PATCHES,
    ),
    Scenario(
        "diet",
        "rare large meals, in 8 hauls",
        partial(stomachs.diet, menus=_BASS, site_cv=0.5),
        ("diet[bass, fish]", "diet[bass, insects]"),
        LARGE_MEALS,
    ),
    Scenario(
        "diet",
        "a group that never eats a prey, as stomachs",
        partial(stomachs.diet, menus=_TROUT, hauls=5, each=6, site_cv=0.3),
        ("diet[small, kokanee]", "diet[large, kokanee]"),
        _NEVER_EATEN,
    ),
    Scenario(
        "diet",
        "a group that never eats a prey, as summaries",
        partial(stomachs.diet, menus=_TROUT, hauls=5, each=6, site_cv=0.3, summarised=True),
        ("diet[small, kokanee]", "diet[large, kokanee]"),
        _NEVER_EATEN,
    ),
    Scenario(
        "field-ration",
        "rare large meals, and one net a time",
        partial(stomachs.field_ration, large_meals=0.1, site_cv=0.2),
        ("ration",),
        f"{LARGE_MEALS}|{CLUSTERS}",
    ),
    Scenario(
        "growth",
        "8 nets with a 4% net effect",
        partial(fish.growth, nets=8, length_cv=0.04),
        ("linf", "k"),
        CLUSTERS,
    ),
    Scenario("growth", "ageing error", partial(fish.growth, **_READER), ("linf", "k"), AGEING),
    Scenario(
        "growth",
        "gear selectivity",
        partial(fish.growth, half_caught_mm=200),
        ("linf", "k"),
        SELECTIVITY,
    ),
    Scenario(
        "length-frequency",
        "10 hauls of fish that school by age, with a 3% net effect",
        partial(fish.length_frequency, nets=10, age_mixing=1.0, length_cv=0.03),
        ("share[1]", "mean_length[2]"),
        CLUSTERS,
    ),
    Scenario(
        "length-weight",
        "8 nets with a 5% net effect",
        partial(fish.length_weight, nets=8, weight_cv=0.05),
        ("condition", "b"),
        CLUSTERS,
    ),
    Scenario(
        "mark-recapture",
        "Schnabel, with a catchability CV of 0.5",
        partial(captures.mark_recapture, boldness_cv=0.5),
        ("abundance_uneven_catchability",),
        CATCHABILITY,
    ),
    Scenario(
        "mark-recapture",
        "5% of tags lost between occasions",
        partial(captures.mark_recapture, tag_loss=0.05),
        ("abundance",),
        TAG_LOSS,
    ),
    Scenario(
        "open-population",
        "5% of tags lost a year, and a catchability CV of 0.5",
        partial(captures.open_population, tag_loss=0.05, boldness_cv=0.5),
        ("survival", "abundance[4]"),
        f"{TAG_LOSS}|{CATCHABILITY}",
    ),
    Scenario(
        "period-catch",
        "6 hauls a trip among schools",
        partial(schools.period_catch, school=40),
        ("daily_loss",),
        PATCHES,
    ),
    Scenario(
        "prey-selection",
        "patchy prey, and predators with their own tastes",
        partial(stomachs.prey_selection, patch_cv=0.7, taste_cv=0.5),
        ("preference[daphnia]", "preference[copepod]"),
        f"{PATCHES}|{CLUSTERS}",
    ),
    Scenario(
        "removal",
        "wary fish: capture of 0.5, 0.35 and 0.25",
        partial(captures.removal, capture=(0.5, 0.35, 0.25)),
        ("abundance_uneven_catchability",),
        CATCHABILITY,
    ),
    Scenario(
        "removal",
        "a catchability CV of 0.5",
        partial(captures.removal, boldness_cv=0.5),
        ("abundance_uneven_catchability",),
        CATCHABILITY,
    ),
    Scenario(
        "totals",
        "8 years of correlated year classes, with a shared bias",
        schools.totals,
        ("biomass",),
        YEAR_CLASSES,
    ),
    Scenario(
        LAKES,
        "three life histories, each with all its surveys",
        lakes.lake,
        ("demand[predator, prey]", "edible_production[prey]", "share_eaten[prey]"),
        r"$^",
    ),
]
