"""Fill in the keys that follow from others, so that every reader sees one form of each."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from trophic_bayes.biology import length_at_age
from trophic_bayes.core.calendar import YEAR
from trophic_bayes.core.errors import InputError, Minor, warn
from trophic_bayes.core.quantities import Quantity
from trophic_bayes.ecosystem.keys.fields import TableRef
from trophic_bayes.ecosystem.keys.lengths import Threshold
from trophic_bayes.ecosystem.keys.population import GrowthSpec, LengthWeightSpec, PopulationSpec
from trophic_bayes.ecosystem.keys.water import WaterSpec
from trophic_bayes.ecosystem.readers.context import Preparation
from trophic_bayes.ecosystem.readers.length_classes import read_length_classes
from trophic_bayes.surveys import Survey
from trophic_bayes.tables import Column

Spec = TypeVar("Spec", bound=WaterSpec)
From = TypeVar("From", bound=Threshold)

_NUMBERS = ("harvest", "harvested", "stocked", "number_stocked", "kept")
_YEARLY = (Column("year", "count"), Column("count", minimum=0, aliases=("number", *_NUMBERS)))
_SPECIES = Column("species", "label", required=False)


def with_binned_stomachs(spec: Spec) -> Spec:
    """Have the stomachs of a predator with ages binned by length and season, unless told how."""
    surveys = []
    for survey in spec.survey:
        own, options = spec.population.get(survey.population or ""), {}
        if survey.method == "diet" and own and own.is_modelled:
            grouped = any(traits.diet_group for traits in (own, *own.stage))
            options = {"seasons": "auto"} | ({} if grouped else {"length_classes": "auto"})
        surveys.append(survey.model_copy(update=options | (survey.model_extra or {})))
    return spec.model_copy(update={"survey": surveys})


def complete(study: Preparation) -> bool:
    """Turn yearly tables into means, and lengths into ages. Tell whether all could be."""
    populations, before = dict(study.spec.population), len(study.problems)
    for name, spec in populations.items():
        with study.gathering(f"population.{name}"):
            populations[name] = spec.model_copy(update=_following(study, name, spec))
    study.spec = study.spec.model_copy(update={"population": populations})
    return len(study.problems) == before


def _following(study: Preparation, name: str, spec: PopulationSpec) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if spec.stocking_table:
        found["stocked"] = _yearly_mean(study, spec.stocking_table)
    if spec.harvest and spec.harvest.table:
        fish = _yearly_mean(study, spec.harvest.table)
        found["harvest"] = spec.harvest.model_copy(update={"fish": fish})
    if spec.length_classes and not spec.length_weight and "b" not in study.estimates(name):
        classes = read_length_classes(study, name)
        if classes.weight_g is not None:
            b, log_a = np.polyfit(np.log(classes.middle_mm), np.log(classes.weight_g), 1)
            why = "fitted to the mean weights of its length classes"
            curve = {"a": {"value": np.exp(log_a), "why": why}, "b": {"value": b, "why": why}}
            found["length_weight"] = [LengthWeightSpec.model_validate(curve)]
    if spec.growth and not spec.growth.linf_mm and not spec.length_classes:
        found["growth"] = _joined_where_measured(study, name, spec.growth)
    by_age = partial(_by_age, study, name)
    if spec.stage:
        found["stage"] = [by_age(stage) for stage in spec.stage]
    if spec.spawning:
        found["spawning"] = by_age(spec.spawning)
    return found


def _joined_where_measured(study: Preparation, name: str, growth: GrowthSpec) -> GrowthSpec:
    """Keep a fitted curve to the ages that were measured. It can be far out at younger ones."""
    spec, surveys = study.spec.population[name], study.surveys_of(name)
    aged = [np.nanmin(s.table["age"]) for s in surveys if _has_ages(s)]
    youngest = float(min(aged, default=0))
    if youngest < growth.from_age + 1 or "from_age" in growth.model_fields_set:
        return growth
    text = f"{study.source}, population.{name}.growth: The youngest fish aged are {youngest:g}"
    if not spec.young:
        warn(
            f"{text}, so the curve may be far out for those before. Give a first weight in `young`."
        )
        return growth
    warn(
        Minor(f"{text}, so length runs straight from `young` to that age. `from_age` sets another.")
    )
    return growth.model_copy(update={"from_age": youngest})


def _has_ages(survey: Survey) -> bool:
    return survey.method == "growth" and "age" in survey.table and not survey.by


def _yearly_mean(study: Preparation, stated: TableRef) -> Quantity:
    """Add up each year's rows, and give the mean of the years with its standard error."""
    table = study.read(stated, [*_YEARLY, _SPECIES])
    if "species" in table and len(species := sorted(set(table["species"]))) > 1:
        fix = f'Choose one, as in where = {{ species = "{species[0]}" }}.'
        raise InputError(table.problem(None, "species", "There are several species.", fix))
    years = table.frame.groupby("year")["count"].sum()
    if not years.any():
        raise InputError(table.problem(None, "count", "Every year is zero.", "Leave this key out."))
    why = f"the mean of the {len(years)} years listed, {years.index[0]} to {years.index[-1]}"
    error = years.sem() if len(years) > 1 else 0
    mean = {"mean": years.mean(), "sd": error} if error else {"value": years.mean()}
    return Quantity.of(mean | {"why": why}, "positive")


def _by_age(study: Preparation, name: str, stated: From) -> From:
    """Find the first age that is as long as a threshold by the middle of its year."""
    spec = study.spec.population[name]
    if stated.from_length is None:
        if spec.length_classes and stated.from_age:
            raise InputError("Length classes have no ages. Replace from_age with from_length.")
        return stated
    if spec.length_classes:
        lengths = read_length_classes(study, name).middle_mm
    else:
        hatch, last = (spec.growth.hatch, spec.growth.last_age) if spec.growth else (None, 100)
        older = ((spec.birthday - (hatch or spec.birthday) + YEAR // 2) % YEAR - YEAR // 2) / YEAR
        lengths = _plain_curve(study, name)(np.arange(last + 1) + older + 0.5)
    if not (reached := lengths >= stated.from_length).any():
        raise InputError(
            f"No fish reaches a from_length of {stated.from_length:.0f} mm. The longest are "
            f"{lengths.max():.0f} mm. Lower it."
        )
    return stated.model_copy(update={"from_age": int(reached.argmax())})


def _plain_curve(study: Preparation, name: str) -> Callable[[np.ndarray], np.ndarray]:
    """Give length at age before any sampling: by stated medians, or else by least squares."""
    growth = study.spec.population[name].growth
    stated = {key: getattr(growth, key, None) for key in ("linf_mm", "k", "t0")}
    if all(value and not value.survey for value in stated.values()):
        middles = {key.removesuffix("_mm"): value.median for key, value in stated.items() if value}
        return partial(length_at_age, growth=middles)
    for survey in study.surveys_of(name):
        estimates = {} if survey.by else {c.name: c.estimate for c in survey.classical()}
        if "t0" in estimates:
            return partial(length_at_age, growth=estimates, curve=survey.parameter("linf").form)
    raise InputError(
        "from_length needs a stated growth curve, or a growth survey of aged fish. Give one, or "
        "write from_age."
    )
