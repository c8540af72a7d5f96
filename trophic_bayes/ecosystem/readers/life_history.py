"""A population's numbers and weights through life, from each of the five ways of stating them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import xarray as xr
from scipy.special import ndtr

from trophic_bayes.core.calendar import YEAR, day_of_year
from trophic_bayes.core.draws import Draws, stack
from trophic_bayes.core.errors import InputError, suggest
from trophic_bayes.ecosystem.cohort import Cohort, Timeline
from trophic_bayes.ecosystem.growth import (
    GrowthPlan,
    Weighing,
    grown_cohort,
    life_days,
    observed_days,
)
from trophic_bayes.ecosystem.keys.census import AgeClassSpec
from trophic_bayes.ecosystem.keys.losses import SpawningSpec
from trophic_bayes.ecosystem.keys.population import PopulationSpec, RecruitsSpec
from trophic_bayes.ecosystem.readers import maturity, vital_rates
from trophic_bayes.ecosystem.readers.cohort_tables import read_age_classes, read_schedule
from trophic_bayes.ecosystem.readers.context import Context, Preparation, Surveyed, once
from trophic_bayes.ecosystem.readers.length_classes import (
    LengthClasses,
    draw_classes,
    read_length_classes,
    timelines_of,
)
from trophic_bayes.ecosystem.readers.year_classes import aged_survey

GROWTH, NUMBERS, _SURVIVAL = "predator growth", "predator numbers", "predator survival"


@dataclass(frozen=True)
class LifeHistory:
    """Each group's timeline, and how to draw its cohort.

    Years of life run from `year_starts`. With no `diet_year_starts`, an age has one diet all year.
    `numbers` says what the cohorts count: "fish", or fish for each "recruit", each one "counted"
    or each one in its length `classes`.
    """

    timelines: dict[str, Timeline]
    draw: Callable[[Context], list[Cohort]]
    year_starts: int
    diet_year_starts: int | None = None
    numbers: str = "fish"
    classes: LengthClasses | None = None

    @property
    def oldest(self) -> int:
        """The last age that any fish reaches."""
        return max(timeline.ages[-1] for timeline in self.timelines.values())

    def share_below(self, context: Context, name: str, fish: xr.Dataset, mm: float) -> xr.DataArray:
        """Give the share under some length, of `fish` with an `age` and a mean `weight_g`."""
        if self.classes:
            lower, upper = self.classes.limits_mm[fish["age"].values].T
            return fish["age"].copy(data=np.clip((mm - lower) / (upper - lower), 0, 1))
        _, a, b = vital_rates.length_weight(context, name, GROWTH)[-1]
        length = (fish["weight_g"] / a) ** (1 / b)
        return ndtr((mm / length - 1) / vital_rates.length_cv(context, name, GROWTH))


def counted_from_age(study: Surveyed, name: str) -> int:
    """Find the youngest age in a population's abundance: as stated, or as its catch curve has."""
    stated, aged = study.spec.population[name].abundance_from_age, aged_survey(study, name)
    if stated is None and aged and (followed := aged.ages()):
        return int(followed[1][0])
    return 1 if stated is None else stated


@once
def prepare_life(study: Preparation, name: str) -> LifeHistory:
    """Find how a predator's cohorts are stated, and check them."""
    spec, census = study.spec.population[name], study.spec.census
    own, place = census.predator.get(name, AgeClassSpec()), f"fates.predator.{name}"
    study.honour(name, "schedule", "cohorts", "young", "length_classes", "stage")
    ways = ("schedule", "young", "cohorts", "length_classes")
    way = next((key for key in ways if getattr(spec, key)), None)
    if own.cohorts and (way or spec.growth):
        message = f"population.{name}.{way or 'growth'} states its weights too."
        raise InputError(study.problem(f"{place}.cohorts", message, "Keep one."))
    if table := own.cohorts or spec.cohorts:
        cohort = read_age_classes(study, table, spec.birthday)
        life, way = (
            LifeHistory({"all": cohort.timeline}, lambda _: [cohort], spec.birthday),
            "cohorts",
        )
    elif spec.length_classes:
        life = _by_length(study, name)
    elif way:
        life = _dated(study, name)
    else:
        life = _by_birthday(study, name, own)

    rations = any(habit.p for habits in own.season.values() for habit in habits)
    if way and (rations or own.young.starts or own.young.weight_g):
        fix = "Remove each season's `p`, and the `starts` and `weight_g` of `young`."
        study.refuse(place, f"Its `{way}` gives the ages, their start and their growth.", fix)
    if own.last_age not in (None, life.oldest):
        message = f"Its `{way or 'growth'}` gives the ages, which end at {life.oldest}."
        study.refuse(f"{place}.last_age", message, "Remove this key.")
    lived = {season for timeline in life.timelines.values() for season in timeline.names or ()}
    for known, lack in ((census.season, "[fates] has"), (lived, "Its cohorts have")):
        for season in set(own.season) - set(known):
            study.refuse(f"{place}.season", f"{lack} no season {season!r}.", suggest(season, known))
    for i, stage in enumerate(spec.stage, 1):
        if stage.group is not None and stage.group not in life.timelines:
            message, fix = (
                f"There is no group {stage.group!r}.",
                suggest(stage.group, life.timelines),
            )
            study.refuse(f"population.{name}.stage[{i}].group", message, fix)
    maturity.require(study, name)
    if spec.spawning and spec.spawning.dies:
        if rations or life.classes:
            message = "Deaths at spawning do not go with length classes or a stated `p`."
            study.refuse(f"population.{name}.spawning.dies", message, "Remove it.")
        life = _dying_at_spawning(study, name, life, spec.spawning)
    if spec.spawning and spec.spawning.from_age > life.oldest:
        message = f"No fish reaches age {spec.spawning.from_age}."
        study.refuse(f"population.{name}.spawning", message, f"Give {life.oldest} or less.")
    return life


def _dying_at_spawning(
    study: Preparation, name: str, life: LifeHistory, spawning: SpawningSpec
) -> LifeHistory:
    study.honour(name, "spawning", "dies")
    timelines = {group: own.cut_on(spawning.date) for group, own in life.timelines.items()}

    def spawned(context: Context, cohort: Cohort) -> Cohort:
        line = timelines[cohort.group]
        shares = [
            spawning.dies_at(age) if day_of_year(start) == spawning.date else None
            for start, age in zip(line.start.tolist(), line.age.tolist(), strict=True)
        ]
        mature = maturity.shares(context, name, set(line.age.tolist()))
        left = [
            1 - mature[age] * context.draw(share, _SURVIVAL) if share else 1.0
            for share, age in zip(shares, line.age.tolist(), strict=True)
        ]
        return cohort.cut(line).scaled(stack("season", left).cumprod("season"))

    return replace(
        life, timelines=timelines, draw=lambda run: [spawned(run, c) for c in life.draw(run)]
    )


def _by_length(study: Preparation, name: str) -> LifeHistory:
    """Take each length class through a year that is centred on the survey."""
    spec, classes = study.spec.population[name], read_length_classes(study, name)
    vital_rates.require_growth(study, name)
    if spec.prey:
        message = "Length classes do not tell how many fish die."
        study.refuse(f"population.{name}.prey", message, "Give `production_to_biomass` instead.")
    starts = int(day_of_year((spec.survey_date or spec.birthday) - YEAR // 2))
    timelines = timelines_of(classes, starts)
    draw = partial(draw_classes, name=name, classes=classes, timelines=timelines)
    return LifeHistory(timelines, draw, starts, starts, "classed", classes)


def _dated(study: Preparation, name: str) -> LifeHistory:
    """Follow a year class from date to date: by a `schedule`, or by `young` and `growth`."""
    spec, census = study.spec.population[name], study.spec.census
    study.honour(name, "diet_year_starts")
    dates = spec.birthday, spec.diet_year_starts or spec.birthday
    if spec.schedule:
        fixed = read_schedule(study, spec.schedule, spec.birthday)
        life = LifeHistory({c.group: c.timeline for c in fixed}, lambda _: fixed, *dates)
    else:
        timelines = {young.group: _timeline(spec, young) for young in spec.young}
        _check_grown(study, name, timelines)
        life = LifeHistory(timelines, partial(_grown, name=name), *dates, numbers="recruit")
    if name not in census.predator or not census.season:
        return life
    named = {group: timeline.named(census.season_on) for group, timeline in life.timelines.items()}
    return replace(
        life, timelines=named, draw=lambda run: [c.cut(named[c.group]) for c in life.draw(run)]
    )


def _timeline(spec: PopulationSpec, young: RecruitsSpec) -> Timeline:
    dates = [point.date for point in young.weights]
    if young.die_out or spec.growth is None:
        return Timeline.between(observed_days(dates), spec.birthday)
    seasons = [season.starts for season in spec.growth.seasons]
    days = life_days(dates, seasons, spec.birthday, spec.growth.last_age)
    return Timeline.between(days, spec.birthday)


def _check_grown(study: Preparation, name: str, timelines: dict[str, Timeline]) -> None:
    spec, place = study.spec.population[name], f"population.{name}.young"
    if not all(young.die_out for young in spec.young):
        study.honour(name, "measured_on", "from_age", "youngest_factor", "seasons")
        vital_rates.require(study, name, "A cohort that grows along a curve", "growth")
        vital_rates.require_growth(study, name)
    if len(timelines) < len(spec.young):
        study.refuse(place, "Two groups have the same name.", "Give each a `group`.")
    shares = [young.share for young in spec.young]
    if shares.count(None) > 1:
        fix = "Give each its share of the recruits. One may leave it out, and take the rest."
        study.refuse(place, "Several groups have no share.", fix)
    elif all(share.is_fixed for share in shares if share):
        total = sum(share.value or 0 for share in shares if share)
        if total > 1.011 or (None not in shares and total < 0.989):
            study.refuse(place, f"The shares add up to {total:g}.", "Make them add to 1.")
    for young in spec.young:
        stated = [point.survival for point in young.weights[1:]]
        ages = timelines[young.group].age.tolist()
        open_ages = [age for i, age in enumerate(ages) if i >= len(stated) or stated[i] is None]
        if any(spec.trait("survival", age, young.group) is None for age in open_ages):
            vital_rates.require(study, name, "A cohort", "survival")
        study.honour(name, "survival" if open_ages else "")


def _grown(context: Context, name: str) -> list[Cohort]:
    spec, draw = context.spec.population[name], context.draw
    plan = _growth_plan(context, name) if not all(young.die_out for young in spec.young) else None
    shares = {young.group: draw(young.share, _SURVIVAL) for young in spec.young if young.share}
    rest = xr.DataArray(np.maximum(1 - sum(shares.values()), 0))
    cohorts = []
    for young in spec.young:
        observed = [
            Weighing(
                point.date,
                draw(point.weight_g, GROWTH),
                draw(point.survival, _SURVIVAL) if point.survival else None,
            )
            for point in young.weights
        ]
        survival = partial(vital_rates.survival, context, name, _SURVIVAL, recruits=young.group)
        own_plan = None if young.die_out else plan
        cohort = grown_cohort(young.group, observed, own_plan, survival, spec.birthday)
        cohorts.append(cohort.scaled(shares.get(young.group, rest)))
    return cohorts


def _growth_plan(context: Context, name: str) -> GrowthPlan:
    spec = context.spec.population[name]
    growth = spec.growth
    assert growth is not None
    curve = vital_rates.growth_curve(context, name, GROWTH, seasonal=False)
    seasons = [(season.starts, context.draw(season.share, GROWTH)) for season in growth.seasons]
    return GrowthPlan(
        length_mm=curve,
        length_weight=vital_rates.length_weight(context, name, GROWTH)[-1][1:],
        hatch=growth.hatch,
        measured_on=growth.measured_on or growth.hatch,
        seasons=seasons or [(spec.birthday, 1.0)],
        from_age=growth.from_age,
        last_age=growth.last_age,
        youngest_factor=context.draw(growth.youngest_factor, GROWTH),
    )


def _by_birthday(study: Preparation, name: str, own: AgeClassSpec) -> LifeHistory:
    """Read each birthday's weight from the growth curve, and spread one counted fish over ages."""
    spec, place = study.spec.population[name], f"population.{name}"
    last_age = spec.growth.last_age if spec.growth else own.last_age
    if last_age is None:
        message = "A population with ages needs its numbers and weights."
        fix = "Give `growth`, or a table of `cohorts`, `length_classes` or a `schedule`."
        raise InputError(study.problem(place, message, fix))
    vital_rates.require_growth(study, name)
    ages = np.arange(int(own.young.weight_g is None), last_age + 1)
    if not ages.size or (own.young.starts and ages[0]):
        fix = "Give age 0 a `young.weight_g`, or follow older ages alone."
        raise InputError(study.problem(f"fates.predator.{name}", "Age 0 has no weight.", fix))
    if not all(spec.trait("survival", age, "all") for age in (*ages, spec.abundance_from_age or 1)):
        vital_rates.require(study, name, "A cohort", "survival")
    study.honour(name, "survival")
    birthdays = spec.birthday + YEAR * ages
    late = ((own.young.starts or spec.birthday) - spec.birthday) % YEAR
    timeline = Timeline(birthdays + late * (ages == 0), birthdays + YEAR, ages)
    if name in study.spec.census.predator:
        timeline = timeline.named(study.spec.census.season_on)
    # The curve's ages count from the hatch that lies nearest the birthday.
    hatch = spec.growth.hatch if spec.growth else spec.birthday
    older = ((spec.birthday - hatch + YEAR // 2) % YEAR - YEAR // 2) / YEAR

    def draw(context: Context) -> list[Cohort]:
        survival = partial(vital_rates.survival, context, name, NUMBERS)
        counted_from = min(counted_from_age(context, name), last_age)
        since = ((spec.survey_date or spec.birthday) - spec.birthday) % YEAR / YEAR
        number: dict[int, Draws] = {
            counted_from: (1 - survival(counted_from)) / survival(counted_from) ** since
        }
        for age in range(counted_from, last_age):
            number[age + 1] = number[age] * survival(age)
        for age in range(counted_from - 1, ages[0] - 1, -1):
            number[age] = number[age + 1] / survival(age)
        curve = vital_rates.growth_curve(context, name, GROWTH)
        weight = {
            age: vital_rates.weight_g(context, name, xr.DataArray(curve(age + older)), GROWTH)
            for age in range(1, last_age + 2)
        }
        if own.young.weight_g:
            weight[0] = context.draw(own.young.weight_g, GROWTH)

        def by_season(
            values: Callable[[int], Draws], ages: np.ndarray = timeline.age
        ) -> xr.DataArray:
            return stack("season", [values(age) for age in ages.tolist()])

        daily = by_season(survival) ** (1 / YEAR)
        elapsed = xr.DataArray((timeline.start - spec.birthday) % YEAR, dims="season")
        # A fish aims for its next birthday's weight in the first season of each age.
        later = np.diff(timeline.age, prepend=-1) == 0
        start, end = (by_season(weight.__getitem__, timeline.age + step) for step in (later, 1))
        alive = by_season(number.__getitem__) * daily**elapsed
        return [Cohort("all", timeline, alive, daily, start, end, carries_weight=True)]

    return LifeHistory({"all": timeline}, draw, spec.birthday, numbers="counted")
