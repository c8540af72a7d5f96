"""How many fish there are: a population's cohorts, scaled to what was stocked or counted."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from trophic_bayes.biology import selectivity
from trophic_bayes.core.draws import Draws
from trophic_bayes.core.errors import Serious, warn
from trophic_bayes.core.ranking import by_share, in_draws
from trophic_bayes.core.wording import plain
from trophic_bayes.ecosystem.cohort import Cohort, alive_on, total_by_age
from trophic_bayes.ecosystem.population import Population
from trophic_bayes.ecosystem.readers import vital_rates, year_classes
from trophic_bayes.ecosystem.readers.context import Context, Preparation, once
from trophic_bayes.ecosystem.readers.life_history import (
    GROWTH,
    NUMBERS,
    LifeHistory,
    counted_from_age,
    prepare_life,
)

_COUNTS = ("abundance", "biomass_kg_ha")
_LEAST_SURVIVAL, _HALVINGS = 1e-9, 40


@once
def prepare_numbers(study: Preparation, name: str) -> Callable[[Context], Population]:
    """Check a population with ages, and return the function that draws all but its feeding."""
    spec, own = study.spec.population[name], study.spec.census.predator.get(name)
    area = (own and own.area_ha) or study.spec.area_ha
    if area is None:
        study.refuse("area_ha", f"Amounts of {name} per hectare need the water's area.", "Add it.")
    if len(spec.length_weight or ()) > 1:
        message = "A population with ages takes one curve."
        study.refuse(f"population.{name}.length_weight", message, "Give one a and b.")
    life = prepare_life(study, name)
    count = _count_key(study, name, life)
    study.honour(name, "stocked", "stocking_table", "recruits", "length_weight", "survey_date")

    @once
    def draw(context: Context) -> Population:
        assert area is not None
        curve = None
        if spec.length_weight or "b" in context.estimates(name):
            curve = vital_rates.length_weight(context, name, GROWTH)[-1][1:]
        date, area_ha = spec.survey_date or spec.birthday, context.draw(area, "area")
        found = Population(name, life.draw(context), {}, area_ha, date, curve)
        return _Scaling(context, life, replace(found, by_length=bool(life.classes))).to(count)

    return draw


def _count_key(study: Preparation, name: str, life: LifeHistory) -> str | None:
    """Find the kind of count that sets the numbers. Recruits or a table's own numbers need none."""
    spec, estimates, place = (
        study.spec.population[name],
        study.estimates(name),
        f"population.{name}",
    )
    if spec.recruits or (spec.stocked and not spec.is_stocked_prey):
        if life.classes:
            message = "Length classes have no recruits to scale."
            study.refuse(place, message, "Give abundance or biomass_kg_ha instead.")
        return None
    key = next((key for key in _COUNTS if getattr(spec, key)), None)
    if key is None and life.numbers != "fish":
        if estimates & {"abundance", "long_run_abundance"}:
            key = "abundance"
        elif "biomass" in estimates:
            key = "biomass_kg_ha"
        elif not spec.stocked:
            fix = "Give stocked, recruits, abundance or biomass_kg_ha, or a survey of abundance."
            study.refuse(place, "Nothing says how many of these fish there are.", fix)
    if key is None:
        return None
    study.honour(name, key, "abundance_from_age", "abundance_from_length")
    if not life.classes and (key == "biomass_kg_ha" or life.numbers != "counted"):
        vital_rates.require(study, name, "Scaling to an abundance or biomass", "survey_date")
    if year_classes.is_one_year(study, name) and "recruitment_sd" not in estimates:
        study.honour(name, "recruitment_sd")
    _check_coverage(study, name, life, key)
    return key


def _check_coverage(study: Preparation, name: str, life: LifeHistory, key: str) -> None:
    """Ask which fish an abundance counts, where nothing tells."""
    spec, place = study.spec.population[name], f"population.{name}"
    if spec.abundance_from_length is not None:
        study.honour(name, "length_cv")
        vital_rates.require(study, name, "abundance_from_length", "length_weight")
    elif spec.abundance_from_age is not None:
        if life.classes or spec.abundance_from_age > life.oldest:
            fix = "Give a younger age, or abundance_from_length."
            study.refuse(f"{place}.abundance_from_age", "No fish has this age.", fix)
    elif key == "abundance":
        aged = year_classes.aged_survey(study, name)
        if aged and not spec.abundance:
            return
        guess = "all its classes" if life.classes else "all fish from age 1"
        guess = f"those that {aged.name} follows" if aged else guess
        warn(
            Serious(
                f"{study.source}, {place}: Which fish does its abundance count? It is taken to be "
                f"{guess}, and the answer can change "
                'severalfold with that. Give abundance_from_length (such as "16 in") or '
                "abundance_from_age."
            )
        )


@dataclass(frozen=True)
class _Scaling:
    context: Context
    life: LifeHistory
    population: Population

    @property
    def _group(self) -> str:
        if not self.context.spec.population[self.population.name].is_modelled:
            return "prey biomass"
        return NUMBERS if self.life.numbers == "counted" else "predator abundance"

    def to(self, count: str | None) -> Population:
        """Scale the cohorts to the fish stocked, to a count, or to both."""
        context, found = self.context, self.population
        spec, cohorts = context.spec.population[found.name], list(found.cohorts)
        if stated := spec.stocked or spec.recruits:
            first = sum(cohort.number.isel(season=0) for cohort in cohorts)
            cohorts = [c.scaled(context.draw(stated, self._group) / first) for c in cohorts]
        alive = alive_on(cohorts, found.census_date)
        if count is None:
            return replace(found, cohorts=cohorts, sampled=self._aged_share(alive["age"]))

        covered = self._covered(alive, count)
        worth, wanted = self._count(alive, covered, count)
        if spec.stocked:
            cohorts = _survive_to(found, cohorts, worth, wanted)
            alive = alive_on(cohorts, found.census_date)
        elif self.life.numbers == "counted" and count == "abundance":
            # These cohorts stand for one fish of the ages counted, some of them past the last.
            from_age = min(counted_from_age(context, found.name), self.life.oldest)
            wanted = wanted * (alive["number"] * (alive["age"] >= from_age)).sum("day")
        factor = wanted / (alive["number"] * worth).sum("day")
        number = alive["number"] * factor
        self._share_with_surveys(number)
        return replace(
            found,
            cohorts=[cohort.scaled(factor) for cohort in cohorts],
            sampled=total_by_age(number * covered) / total_by_age(number).clip(min=1e-300),
            counted=(number * covered).sum("day") if count == "abundance" else None,
        )

    def _count(self, alive: xr.Dataset, covered: Draws, key: str) -> tuple[Draws, Draws]:
        """Give what each fish of the long run adds to the count, and the count itself."""
        context, name, group = self.context, self.population.name, self._group
        if key == "biomass_kg_ha":
            grams = vital_rates.biomass(context, name, group) * self.population.area_ha * 1000
            return covered * alive["weight_g"], grams
        if stated := context.spec.population[name].abundance:
            wanted = context.draw(stated, group)
        else:
            surveyed = {"long_run_abundance"} & context.estimates(name) or {"abundance"}
            wanted = context.estimate(name, min(surveyed), group)
        if not year_classes.is_one_year(context, name):
            return covered, wanted
        strength = self._strengths(year_classes.survey_year(context, name), alive["age"])
        seen = alive["number"] * covered
        context.inputs.use(
            f"{name}: the year counted over the long run",
            (seen * strength).sum("day") / seen.sum("day"),
            group=year_classes.GROUP,
            from_data="recruitment_sd" in context.estimates(name),
        )
        return covered * strength, wanted

    def _strengths(self, year: int, age: xr.DataArray) -> xr.DataArray:
        sd = year_classes.recruitment_sd(self.context, self.population.name)
        assert sd is not None
        each = year_classes.strengths(self.context, self.population.name, sd, year)
        return each.isel(age=xr.DataArray(age.values, dims="day")).drop_vars("age")

    def _covered(self, alive: xr.Dataset, key: str) -> xr.DataArray:
        """Give the share of each age that a count includes."""
        context, found = self.context, self.population
        spec, age = context.spec.population[found.name], alive["age"]
        if spec.abundance_from_length is not None:
            return 1 - self.life.share_below(context, found.name, alive, spec.abundance_from_length)
        if spec.abundance_from_age is not None:
            return 1.0 * (age >= spec.abundance_from_age)
        if key == "biomass_kg_ha" or self.life.classes:
            return xr.ones_like(age, float)
        aged = self._aged_share(age, to_the_end=True)
        return 1.0 * (age >= 1) if aged is None else aged.sel(age=age.variable).drop_vars("age")

    def _aged_share(self, age: xr.DataArray, *, to_the_end: bool = False) -> xr.DataArray | None:
        """Give the share of each `age` that the gear of its catch curve takes."""
        context, name = self.context, self.population.name
        if not (context.fit and (survey := year_classes.aged_survey(context, name))):
            return None
        followed, fitted = (survey.ages() or (0, age))[1], context.fit.survey(survey.name)
        ages = xr.DataArray(np.unique(age), {"age": np.unique(age)})
        share = 1.0 * (ages >= followed[0]) * (to_the_end | (ages <= followed[-1]))
        if "age_spread" in fitted:
            curve = (
                context.inputs.use(f"{name}.{key}", fitted[key], group=self._group).drop_attrs()
                for key in ("age_50", "age_spread")
            )
            share = share * selectivity(ages, *curve)
        return share

    def _share_with_surveys(self, number: xr.DataArray) -> None:
        """Have the surveys' own table of numbers at age show these, in the year of the ages."""
        context, name = self.context, self.population.name
        if (
            context.fit
            and not self.life.classes
            and (aged := year_classes.aged_survey(context, name))
        ):
            strength = self._strengths((aged.ages() or (0,))[0], number["age"])
            context.numbers_at_age[name] = total_by_age(number * strength)


def _survive_to(
    found: Population, stocked: list[Cohort], worth: Draws, wanted: Draws
) -> list[Cohort]:
    """Find the survival of stocked fish, through their first age, that leaves a count of them."""
    spans = [c.timeline.end - c.timeline.start for c in stocked]
    spans = [
        days * (c.timeline.age == c.timeline.age[0]) for c, days in zip(stocked, spans, strict=True)
    ]
    parts = [xr.DataArray(days / days.sum(), dims="season") for days in spans]
    before = sum(
        (xr.DataArray(days, dims="season") * np.log(c.daily_survival)).sum("season") / len(stocked)
        for c, days in zip(stocked, spans, strict=True)
    )

    def thinned(log: Draws) -> list[Cohort]:
        kept = [xr.DataArray(np.exp(log * part)) for part in parts]
        return [c.thinned(share) for c, share in zip(stocked, kept, strict=True)]

    # The log of each age's number is linear in that of the further survival.
    base, step = (alive_on(thinned(log), found.census_date)["number"] for log in (0.0, -1.0))
    slope = -np.log((step / base).fillna(1))
    low, high = np.log(_LEAST_SURVIVAL) - before + 0 * wanted, -before + 0 * wanted
    ends = [(base * worth * np.exp(slope * log)).sum("day") for log in (low, high)]
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        over = (base * worth * np.exp(slope * middle)).sum("day") > wanted
        low, high = xr.where(over, low, middle), xr.where(over, middle, high)
    warn_of_stocking(found.name, wanted > ends[1], wanted < ends[0])
    return thinned(low)


def warn_of_stocking(name: str, too_many: xr.DataArray, too_few: xr.DataArray) -> None:
    """Count the draws in which no early survival turns the fish stocked into those surveyed."""
    for marked, why in (
        (too_many, "more than could survive from stocking, so some must be wild"),
        (too_few, "fewer than those just stocked, so early deaths or the survey are off"),
    ):
        if marked.any():
            text = (
                f"The {plain(name)} surveyed are {why}{in_draws(marked)}. The survey holds there."
            )
            warn(by_share(text, marked.mean()))
