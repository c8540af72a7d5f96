"""What each of a predator's cohorts eats, and in what water, laid along its life."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from trophic_bayes.core.calendar import YEAR, day_of_year, on_or_after
from trophic_bayes.core.draws import Draws, stack
from trophic_bayes.core.errors import InputError, suggest, warn
from trophic_bayes.ecosystem.cohort import Timeline
from trophic_bayes.ecosystem.population import Feeding, Habit
from trophic_bayes.ecosystem.readers import maturity, vital_rates
from trophic_bayes.ecosystem.readers.context import Context, Preparation
from trophic_bayes.ecosystem.readers.diet import DietSamples, prepare_diet, with_group_and_date
from trophic_bayes.ecosystem.readers.environment import (
    DATE,
    ENERGY,
    no_repeats,
    read_environment,
)
from trophic_bayes.ecosystem.readers.life_history import LifeHistory
from trophic_bayes.ecosystem.readers.physiology import PHYSIOLOGY, check_physiology, draw_physiology
from trophic_bayes.ecosystem.readers.temperature import Thermal
from trophic_bayes.ecosystem.series import TimeSeries
from trophic_bayes.tables import Column

_THERMAL = ("temperature", "depth", "preferred_c")
FEEDING_KEYS = ("physiology", *_THERMAL, "stage", "energy_factor", "respiration_factor")
_AGE_0 = "stated for age 0"

Laid = Mapping[str, Callable[[xr.DataArray], TimeSeries]]
"""For each group of recruits, lays a table's values along its life."""


@dataclass(frozen=True)
class LifelongDiet:
    """A predator's diet samples, and how to draw each group's shares through its life."""

    samples: DietSamples
    draw: Callable[[Context], dict[str, TimeSeries]]


def prepare_lifelong_diet(
    study: Preparation, name: str, life: LifeHistory, *, whole: bool = True
) -> LifelongDiet:
    """Find which of a predator's diets holds at each age or length."""
    spec = study.spec.population[name]
    diet = prepare_diet(study, name, whole=whole)
    diet = diet.averaged() if life.diet_year_starts is None else diet
    if (own := study.spec.census.predator.get(name)) and own.young.diet:
        diet = diet.with_group(_AGE_0, own.young.diet)
    elif diet.from_mm and not any(traits.diet_group for traits in (spec, *spec.stage)):
        study.honour(name, "length_cv")
        vital_rates.require(study, name, "A diet by length", "length_weight")
        return LifelongDiet(diet, partial(_by_length, name, life, diet))
    starts = life.diet_year_starts or life.year_starts
    laid = _along_life(study, name, life, diet.samples, "diet_group", starts)

    def draw(context: Context) -> dict[str, TimeSeries]:
        shares = diet.draw(context)
        return {group: lay(shares) for group, lay in laid.items()}

    return LifelongDiet(diet, draw)


def _by_length(
    name: str, life: LifeHistory, diet: DietSamples, context: Context
) -> dict[str, TimeSeries]:
    """Give each cohort, date by date, the mix of the diets of the lengths that its fish have."""
    shares, laid = diet.draw(context), {}
    classes = sorted(diet.from_mm, key=diet.from_mm.__getitem__)
    for cohort in life.draw(context):
        line = cohort.timeline
        days = np.arange(line.start[0], line.end[-1] + 1)
        sampled = np.isin(day_of_year(days), diet.samples["date"])
        days = days[sampled | np.isin(days, [*line.start, line.end[-1]])]
        age = xr.DataArray(line.age[line.season_on(days)], dims="day")
        fish = xr.Dataset({"age": age, "weight_g": cohort.on(days)[1]})
        below: list[Draws] = [
            life.share_below(context, name, fish, diet.from_mm[c]) for c in classes[1:]
        ]
        mixed = xr.DataArray(0.0)
        for group, lower, upper in zip(classes, [0.0, *below], [*below, 1.0], strict=True):
            knots = np.flatnonzero(diet.samples["group"] == group)
            own = TimeSeries(diet.samples["date"].to_numpy()[knots], shares, True, knots)
            mixed = mixed + (upper - lower) * own.on(days).drop_vars("day")
        laid[cohort.group] = TimeSeries(days, mixed.rename(day="knot"))
    return laid


def prepare_feeding(
    study: Preparation, name: str, life: LifeHistory, diet: LifelongDiet
) -> Callable[[Context], dict[str, Feeding]]:
    """Check all that bioenergetics needs, and return the function that draws it by group."""
    spec, census, foods = study.spec.population[name], study.spec.census, diet.samples.foods
    study.honour(name, *FEEDING_KEYS)
    environment = read_environment(study)
    environment.require_energy(study, name, foods)
    spawning = spec.spawning
    if spawning and spawning.weight_loss:
        study.honour(name, "spawning", "weight_loss")

    def thermal(age: int, group: str) -> Thermal:
        return Thermal(*(spec.trait(key, age, group) for key in _THERMAL))

    for group, timeline in life.timelines.items():
        for age in timeline.ages:
            with study.gathering(f"population.{name}.temperature"):
                environment.temperatures.check(thermal(age, group))
            with study.gathering(f"population.{name}.physiology"):
                if (stated := spec.trait("physiology", age, group)) is None:
                    raise InputError(
                        f"Age {age} has none. Give one here, or in a stage from age 0."
                    )
                check_physiology(spec, stated)
    stated_ones = (traits.physiology for traits in (spec, *spec.stage))
    if spec.energy_table and any(own and "ED" in own.overrides for own in stated_ones):
        warn(
            f"{study.source}: population.{name} has an `energy_table`, so the `ED` of its "
            "physiology is not used. Remove one of them."
        )
    energies: Laid = {}
    if spec.energy_table:
        study.honour(name, "energy_table")
        columns = [ENERGY, DATE, Column("group", "label", required=False)]
        table = study.read(spec.energy_table, columns, rules=[no_repeats("date", "group")])
        rows = with_group_and_date(table.frame)
        energies = _along_life(study, name, life, rows, "energy_group", life.year_starts)
        energy = xr.DataArray(table["energy"], dims="knot")

    def draw(context: Context) -> dict[str, Feeding]:
        shares, food_energy = diet.draw(context), environment.food_energy(context, foods)
        factor, egested = context.draw(spec.energy_factor, PHYSIOLOGY), None
        if name in census.predator and census.egested:
            egested = stack("food", {f: context.draw(census.egested[f], PHYSIOLOGY) for f in foods})

        shed = {}
        if spawning and spawning.weight_loss:
            class_mm = life.classes.middle_mm if life.classes else None
            mature = maturity.shares(context, name, range(life.oldest + 1), class_mm)
            loss = context.draw(spawning.weight_loss, PHYSIOLOGY)
            shed = {age: loss * share for age, share in mature.items()}

        def feeding(group: str, timeline: Timeline) -> Feeding:
            trait, ages = partial(spec.trait, group=group), timeline.ages
            return Feeding(
                {age: draw_physiology(context, spec, trait("physiology", age)) for age in ages},
                {age: environment.temperatures.draw(context, thermal(age, group)) for age in ages},
                shares[group],
                food_energy,
                energies[group](energy * factor) if energies else None,
                egested,
                _habits(context, name, timeline),
                context.spec.balance.weight_update,
                spawning.date if spawning else 1,
                shed,
            )

        return {group: feeding(group, timeline) for group, timeline in life.timelines.items()}

    return draw


def _habits(context: Context, name: str, timeline: Timeline) -> dict[int, Habit]:
    census, habits = context.spec.census, {}
    for i, season in enumerate(timeline.names or ()):
        if name in census.predator and season in census.season:
            own = (
                census.predator[name].habit(k, season, timeline.age[i]) for k in ("activity", "p")
            )
            activity, p = (context.draw(stated, PHYSIOLOGY) if stated else None for stated in own)
            habits[i] = Habit(census.season[season].absent, activity, p)
    return habits


def _along_life(
    study: Preparation, name: str, life: LifeHistory, rows: pd.DataFrame, key: str, starts: int
) -> Laid:
    """Give each year of life, from the date `starts`, the rows of that age's group."""
    study.honour(name, key)
    spec, groups = study.spec.population[name], rows["group"].astype(str)
    laid, unused = {}, set(groups) - {_AGE_0}
    for group, timeline in life.timelines.items():
        days, knots = [], []
        first = on_or_after(timeline.start[0] - YEAR + 1, starts)
        for age, start in enumerate(range(first, timeline.end[-1], YEAR), timeline.ages[0]):
            known = set(groups) - {_AGE_0}
            wanted = spec.trait(key, age, group) or _group_of(age, known)
            if age == 0 and _AGE_0 in set(groups):
                unused.discard(wanted)
                wanted = _AGE_0
            elif wanted not in known:
                lack = f"Age {age} has no {key.removesuffix('_group')}. Name its group."
                message = f"Its table has no group {wanted!r}." if wanted else lack
                fix = suggest(wanted, known)
                if not wanted and all(re.search(r"\d", group) for group in known):
                    fix += ' If these are lengths, give the survey a length_unit, such as "in".'
                raise InputError(study.problem(f"population.{name}.{key}", message, fix))
            members = np.flatnonzero(groups == wanted)
            dates = [on_or_after(start, date) for date in rows["date"].iloc[members]]
            if len(members) == 1:  # a single row holds all year
                members, dates = members.repeat(2), [start, start + YEAR - 1]
            days += dates
            knots += members.tolist()
            unused.discard(wanted)
        laid[group] = partial(TimeSeries, np.array(days), knots=np.array(knots))
    if unused:
        listed = ", ".join(sorted(unused))
        warn(f"{study.source}, population.{name}.{key}: no stage uses the group {listed}.")
    return laid


def _group_of(age: int, groups: set[str]) -> str:
    """Choose the only group or, where groups are ages, the oldest not above this one."""
    if len(groups) == 1:
        return min(groups)
    ages = {group: pd.to_numeric(group.removesuffix("+"), errors="coerce") for group in groups}
    return max(sorted(g for g in groups if ages[g] <= age), key=ages.__getitem__, default="")
