"""Year-class strength: what sets one year's numbers apart from the long-run mean."""

from __future__ import annotations

import numpy as np
import xarray as xr

from trophic_bayes.core.draws import Draws, unflatten
from trophic_bayes.ecosystem.readers.context import Context, Surveyed
from trophic_bayes.surveys import Survey

GROUP = "year classes"
_AGES = np.arange(102)


def aged_survey(study: Surveyed, name: str) -> Survey | None:
    """Find the survey that follows a population's numbers at age. A catch curve is preferred."""
    aged = [s for s in study.surveys_of(name) if not s.by and s.ages() is not None]
    return min(aged, key=lambda survey: survey.multimodal, default=None)


def is_one_year(study: Surveyed, name: str) -> bool:
    """Tell whether a population's numbers are scaled to the count of a single year."""
    spec = study.spec.population[name]
    if spec.length_classes or spec.recruits or (spec.stocked and not spec.is_stocked_prey):
        return False
    if spec.abundance:
        variable = spec.abundance.variable or ""
        return bool(spec.abundance.survey) and not variable.startswith(("mean_", "long_run_"))
    counts = study.estimates(name) & {"abundance", "long_run_abundance"}
    return counts == {"abundance"} and not (spec.biomass_kg_ha or spec.schedule or spec.cohorts)


def recruitment_sd(context: Context, name: str) -> Draws | None:
    """Draw the SD of log year-class strength. It is None if nothing stated or counted tells."""
    spec = context.spec.population[name]
    if context.fit and "recruitment_sd" in context.estimates(name):
        return context.estimate(name, "recruitment_sd", GROUP)
    if "recruitment_sd" in spec.model_fields_set or is_one_year(context, name):
        return context.draw(spec.recruitment_sd, GROUP)
    return None


def strengths(context: Context, name: str, sd: Draws, year: int | None) -> xr.DataArray:
    """Draw each `age`'s strength in a year, with a long-run mean of 1.

    Year classes that the surveys followed take their fitted strength. With no `year`, all are new.
    """
    sizes, rng = context.inputs.sizes, context.rng(GROUP, name, str(year))
    logs = sd * unflatten(
        rng.normal(size=(np.prod([*sizes.values()]), _AGES.size)), sizes, age=_AGES
    )
    if year is not None and context.fit and "recruitment" in context.fit.population(name):
        fitted = context.fit.population(name)["recruitment"]
        fitted = fitted.assign_coords(year_class=year - fitted["year_class"])
        logs = fitted.rename(year_class="age").reindex(age=_AGES).fillna(logs).drop_attrs()
    return xr.DataArray(np.exp(logs - sd**2 / 2)).rename(None)


def survey_year(study: Surveyed, name: str) -> int:
    """Find the year of a count: its own, if both it and the ages are dated, or that of the ages."""
    aged = aged_survey(study, name)
    latest = (aged.ages() or (0,))[0] if aged else 0
    counts = [s for s in study.surveys_of(name) if not s.by and "year" in s.table]
    years = [
        s.table["year"].max() for s in counts if any(p.name == "abundance" for p in s.declared)
    ]
    return int(years[0]) if years and latest else latest
