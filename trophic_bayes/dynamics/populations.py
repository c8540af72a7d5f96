"""Turn a study's populations into catch-at-age models, with the surveys that attach to them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd

from trophic_bayes.core.calendar import YEAR
from trophic_bayes.core.errors import InputError, Minor, unheard, warn
from trophic_bayes.core.quantities import Quantity
from trophic_bayes.dynamics.keys import YearByYearKeys
from trophic_bayes.ecosystem.keys.population import PopulationSpec
from trophic_bayes.ecosystem.readers.context import Preparation
from trophic_bayes.surveys import Survey
from trophic_bayes.surveys.method.catch_at_age import CatchAtAge, attached, tables
from trophic_bayes.surveys.method.catch_at_age.options import TABLES, Structure

FEEDING_PRIORS = ("ration_", "attack_")
_AGED_ELSEWHERE = ("catch-curve", "age-length-key", "length-frequency", "catch-at-age")


class Unaged(CatchAtAge):
    """A population of which no fish were aged. Its table only lists the years."""

    columns = (tables.YEAR,)
    responses = ()
    tally = None


def companions(study: Preparation, keys: YearByYearKeys, name: str) -> list[Survey]:
    """List the surveys that join a population's model. A stated curve wins over a survey."""
    spec, own = study.spec.population.get(name, PopulationSpec()), keys.population[name]
    wanted = {"ageing-error"} if own.ages else set()
    wanted |= set() if spec.spawning and not spec.spawning.by_ogive else {"maturity"}
    wanted |= set() if spec.length_weight else {"length-weight"}
    wanted |= set() if spec.growth and spec.growth.linf_mm else {"growth"}
    found = []
    for survey in study.surveys_of(name):
        if survey.method in _AGED_ELSEWHERE and not (own.ages or own.lengths):
            fix = f"To use its fish there, give their table as the `ages` or `lengths` of {name}."
            warn(Minor(study.problem("year_by_year", f"{survey.name} is fitted apart.", fix)))
        elif (
            len(attached.years_of(survey))
            or attached.counts_fish(survey)
            or (survey.method in wanted and not survey.by)
        ):
            found.append(survey)
    if any(survey.method == "growth" for survey in found):  # It may lean on these.
        found += [
            s
            for s in study.surveys_of(name)
            if s.method in ("gillnet-selectivity", "ageing-error") and s not in found
        ]
    return found


def years_seen(
    study: Preparation, keys: YearByYearKeys, name: str, others: Sequence[Survey]
) -> list[int]:
    """List the years in which anything was seen of a population."""
    own = keys.population[name]
    years = [year for survey in others for year in attached.years_of(survey)]
    with unheard():
        for table in filter(None, (own.ages, own.lengths, own.harvest, own.index)):
            years += list(tables.years_in(study.path(table), table.reading))
    return [int(year) for year in (*years, own.abundance_year) if year is not None]


def followed(
    study: Preparation, keys: YearByYearKeys, name: str, first: int, last: int
) -> CatchAtAge:
    """Read one population's tables, and add what its `[population]` table says."""
    spec, own = study.spec.population.get(name, PopulationSpec()), keys.population[name]
    arguments: dict[str, Any] = {key: getattr(own, key) for key in Structure.model_fields}
    for kind in TABLES:
        if table := getattr(own, kind) or (kind == "stocking" and spec.stocking_table):
            arguments[kind] = study.read(table, tables.COLUMNS[kind])
    if "stocking" not in arguments and spec.stocked:
        years = range(first - 100, last + 1)
        arguments["stocking"] = pd.DataFrame({"year": years, "number": spec.stocked.median})

    def gone(date: int) -> float:
        return (date - keys.year_starts) % YEAR / YEAR

    arguments |= {"first_year": first, "last_year": last, "peels": keys.peels}
    arguments["area_ha"] = study.spec.area_ha and study.spec.area_ha.median
    arguments["survey_time"] = gone(spec.survey_date) if spec.survey_date else 0.5
    hatch = spec.growth.hatch if spec.growth else spec.birthday
    older = ((spec.birthday - hatch + YEAR // 2) % YEAR - YEAR // 2) / YEAR
    arguments["curve_offset"] = older + -gone(spec.birthday) % 1
    if spec.growth and own.last_age is None and not own.biology:
        arguments["last_age"] = spec.growth.last_age
    if spawning := spec.spawning:
        if len({share.median for share in spawning.dies or ()}) > 1:
            fix = (
                "Give one share, and put the share that spawns at each age in the biology's "
                "`mature`."
            )
            raise InputError(f"Its `spawning.dies` differs by age. {fix}")
        if not spawning.by_ogive and not (
            "biology" in arguments and "mature" in arguments["biology"]
        ):
            arguments["mature_age"] = spawning.from_age
        arguments["spawning_time"] = gone(spawning.date)
        arguments["spawning_deaths"] = spawning.dies[0].median if spawning.dies else 0.0
    curves = (
        {} if "biology" in arguments and "weight" in arguments["biology"] else stated_growth(spec)
    )
    priors = {key: quantity.model_dump() for key, quantity in curves.items()} | own.priors
    arguments["priors"] = {k: v for k, v in priors.items() if not k.startswith(FEEDING_PRIORS)}
    counts = [s for s in study.surveys_of(name) if attached.counts_fish(s)]
    if spec.abundance_from_age is not None and counts and own.abundance_year is not None:
        reach = f"{attached.source_of(counts[0])}={spec.abundance_from_age}+"
        arguments["selectivity"] = ",".join(filter(None, (reach, own.selectivity)))
    elif spec.abundance_from_length is not None and own.abundance_year is not None:
        raise InputError("Replace its `abundance_from_length` with `abundance_from_age`.")
    study.honour(
        name,
        "growth",
        "length_weight",
        "spawning",
        "dies",
        "stocked",
        "stocking_table",
        "abundance_from_age",
    )
    if own.ages is None:
        return Unaged(
            pd.DataFrame({"year": range(first, last + 1)}),
            name,
            f"{name}.catch-at-age",
            **arguments,
        )
    return CatchAtAge(
        study.path(own.ages), name, **own.ages.model_dump(exclude={"file"}), **arguments
    )


def stated_growth(spec: PopulationSpec) -> dict[str, Quantity]:
    """Gather the growth and length-weight curves that a population states, as priors."""
    found: dict[str, Quantity] = {}
    if spec.growth and spec.growth.linf_mm and spec.growth.k and spec.growth.t0:
        found |= {"linf": spec.growth.linf_mm, "k": spec.growth.k, "t0": spec.growth.t0}
    if spec.length_weight:
        found |= {"a": spec.length_weight[-1].a, "b": spec.length_weight[-1].b}
    return found
