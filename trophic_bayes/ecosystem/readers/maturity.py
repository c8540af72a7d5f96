"""The share of each age that spawns: all from a stated age, or as a maturity survey found."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import xarray as xr

from trophic_bayes.biology import selectivity as ogive
from trophic_bayes.core.calendar import YEAR
from trophic_bayes.core.draws import Draws
from trophic_bayes.ecosystem.readers import vital_rates
from trophic_bayes.ecosystem.readers.context import Context, Preparation
from trophic_bayes.surveys.histograms import SCORES, WEIGHTS

_GROUP = "maturity"


def require(study: Preparation, name: str) -> None:
    """Refuse spawning whose mature fish are neither stated nor to be told from a survey."""
    spec, estimates = study.spec.population[name], study.estimates(name)
    if not (spec.spawning and spec.spawning.by_ogive):
        return
    place, instead = f"population.{name}.spawning", "Give one of from_age and from_length"
    if "maturity_spread" not in estimates:
        fix = f"{instead}, or give this population a maturity survey with no `by`."
        study.refuse(place, "Nothing says which fish are mature.", fix)
    elif spec.length_classes and "age_50" in estimates:
        study.refuse(place, "Length classes have no ages.", "Fit maturity against length.")
    elif "length_50" in estimates and not (spec.growth or spec.length_classes):
        study.refuse(place, "Maturity by length needs `growth`.", f"{instead}, or fit it by age.")
    elif len(spec.spawning.dies or ()) > 1:
        study.refuse(place, "A list in `dies` goes by age from the first.", f"{instead}.")


def shares(
    context: Context, name: str, ages: Iterable[int], class_mm: np.ndarray | None = None
) -> dict[int, Draws]:
    """Draw the share mature at each age on the spawning date, or in classes of these lengths."""
    spec = context.spec.population[name]
    assert spec.spawning is not None
    if not spec.spawning.by_ogive:
        return {age: 1.0 for age in ages if age >= spec.spawning.from_age}
    against = "age" if "age_50" in context.estimates(name) else "length"
    curve = [context.estimate(name, key, _GROUP) for key in (f"{against}_50", "maturity_spread")]
    if against == "age" or class_mm is not None:
        return {age: ogive(age if class_mm is None else class_mm[age], *curve) for age in ages}

    assert spec.growth is not None
    older = (spec.birthday - spec.growth.hatch + YEAR // 2) % YEAR - YEAR // 2
    older += (spec.spawning.date - spec.birthday) % YEAR
    length = vital_rates.growth_curve(context, name, _GROUP)
    scores, weights = (xr.DataArray(values, dims="score") for values in (SCORES, WEIGHTS))
    scatter = 1 + vital_rates.length_cv(context, name, _GROUP) * scores
    return {
        age: (ogive(length(age + older / YEAR) * scatter, *curve) * weights).sum("score")
        for age in ages
    }
