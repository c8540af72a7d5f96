"""The options of a catch-at-age model."""

from __future__ import annotations

from typing import Literal

from trophic_bayes.core.schema import Settings, key
from trophic_bayes.surveys.base import SurveyOptions, TableOption

TABLES = ("harvest", "index", "biology", "stocking", "lengths")


class Structure(Settings):
    """The form of one population's model, whether it is fitted alone or in a study."""

    first_age: int | None = key(
        "The age of recruits, or else the biology's first.", "yr", None, ge=0
    )
    last_age: int | None = key(
        "The plus group, or else the biology's last age.", "yr", None, le=100
    )
    recruitment: Literal["autocorrelated", "mean", "beverton-holt", "ricker", "none"] = key(
        "How wild recruits arise.", "", "autocorrelated"
    )
    selectivity: str | None = key(
        "The form for any source, as in `nets=domed,sonar=all,seine=0-1`. The forms are logistic, "
        "domed, length, all and spawners, and a range of ages may follow or stand alone.",
        "",
        None,
    )
    source: str | None = key(
        "Where the fish aged or measured came from, if no column says.", "", None
    )
    process_error: Literal["year", "year-and-age", "none"] = key(
        "How natural mortality varies at random.", "", "year"
    )
    abundance_year: int | None = key(
        "The year of a mark-recapture or removal survey.", "year", None
    )


class Options(SurveyOptions, Structure):
    """The further tables, and what a study would tell from the population's own keys."""

    harvest: TableOption = key(
        "A table of `year`, `source`, `harvest_kg` or `harvest_fish`, `cv`, and any `effort`.",
        "",
        None,
    )
    index: TableOption = key(
        "A table of `year`, `source`, `index` (in fish) or `biomass_kg`, `cv`, `time_of_year`.",
        "",
        None,
    )
    biology: TableOption = key(
        "A table of `age`, `weight_kg` as the year opens, `mature`, `natural_mortality`, and any "
        "`year`, `catch_weight_kg` and `length_mm`.",
        "",
        None,
    )
    stocking: TableOption = key("A table of `year`, `number`, and any `age` stocked.", "", None)
    lengths: TableOption = key("A table of `year`, `source`, `length_mm`, any `count`.", "", None)
    first_year: int | None = key(
        "The first year modelled, or else the first with data.", "year", None
    )
    last_year: int | None = key("The last year modelled, or else the last with data.", "year", None)
    mature_age: int | None = key("The age of first spawning, if no table says.", "yr", None, ge=0)
    spawning_time: float = key("The share of the year gone at spawning.", "1", 0.0, ge=0, le=1)
    spawning_deaths: float = key("The share of spawners that die.", "1", 0.0, ge=0, le=1)
    survey_time: float = key(
        "The share of the year gone at any survey that does not say.", "1", 0.5, ge=0, le=1
    )
    curve_offset: float = key(
        "Added to an age as the year opens, to give that on the growth curve.", "yr", 0.0
    )
    area_ha: float | None = key("The water's area, for surveys in kg/ha.", "ha", None, gt=0)
    peels: int = key("The years to peel off in the retrospective check.", "years", 5, ge=0, le=10)
