"""What prey and predators have in common: each value is stated, or comes from their surveys."""

from __future__ import annotations

from functools import partial

import numpy as np
import xarray as xr

from trophic_bayes.biology import length_at_age, von_bertalanffy
from trophic_bayes.core.draws import Draws, stack, unflatten
from trophic_bayes.core.wording import listing
from trophic_bayes.ecosystem.keys.population import PopulationSpec
from trophic_bayes.ecosystem.prey import weight_at
from trophic_bayes.ecosystem.readers import year_classes
from trophic_bayes.ecosystem.readers.context import Context, Preparation, populations_of

# A key of the population, the estimate that can stand in for it, and the survey that gives that.
_STAND_INS = {
    "biomass_kg_ha": ("biomass", "a totals, cove or acoustic-profile survey"),
    "survival": ("z", "a catch curve. If it is not fished, { max_age = YEARS } will do"),
    "length_weight": ("b", "a length-weight survey"),
}
_ONE_YEAR_OF_BIOMASS = ("density", "acoustics")


def is_known(study: Preparation, name: str, key: str) -> bool:
    """Tell whether a population states a key, or has a survey that can stand in for it."""
    stated = getattr(study.spec.population[name], key) is not None
    return stated or (key in _STAND_INS and _STAND_INS[key][0] in study.estimates(name))


def require(study: Preparation, name: str, purpose: str, *keys: str) -> None:
    """Refuse a population that lacks any of these keys."""
    study.honour(name, *keys)
    for key in keys:
        if not is_known(study, name, key):
            other = f", or give this population {_STAND_INS[key][1]}" if key in _STAND_INS else ""
            fix = f"Add it{other}."
            once = [s.name for s in study.surveys_of(name) if s.method in _ONE_YEAR_OF_BIOMASS]
            if key == "biomass_kg_ha" and once:
                fix = (
                    f'To take one survey as the long-run mean, write {{ survey = "{once[0]}" }}, '
                    "and add a `year_to_year_cv`."
                )
            study.refuse(f"population.{name}.{key}", f"{purpose} needs this key.", fix)


def biomass(context: Context, name: str, group: str) -> xr.DataArray:
    """Draw the long-run mean biomass, in kg/ha."""
    stated = context.spec.population[name].biomass_kg_ha
    if stated is not None:
        return context.draw(stated, group)
    shared = [survey for survey in context.surveys_of(name) if len(populations_of(survey)) > 1]
    if not shared:
        return context.estimate(name, "biomass", group)
    # Where one survey hears several species, their total and its split are uncertain apart.
    assert context.fit is not None
    each = {
        other: context.fit.population(other)["biomass"]
        for other in sorted(populations_of(shared[0]))
    }
    total = stack("population", each).sum("population")
    context.inputs.use(f"biomass of {listing(each)}", total, group=group)
    context.inputs.use(f"share of {name}", each[name] / total, group="allocation")
    return each[name].drop_attrs().rename(None)


def honour_single_year(study: Preparation, name: str) -> None:
    """Note the keys that `single_year` will use."""
    spec, estimates = study.spec.population[name], study.estimates(name)
    study.honour(name, "year_to_year_cv")
    told = spec.year_to_year_cv or estimates & {"biomass", "long_run_abundance", "recruitment_sd"}
    study.honour(name, *(["recruitment_sd"] if has_ages(spec) and not told else ()))


def single_year(context: Context, name: str) -> Draws:
    """Draw one year's numbers as a multiple of the long-run mean; 1 if nothing is known.

    Where it comes from year classes, it runs along `age`.
    """
    spec, estimates = context.spec.population[name], context.estimates(name)
    series = next((key for key in ("biomass", "long_run_abundance") if key in estimates), None)
    if spec.year_to_year_cv is not None:
        sd = np.sqrt(np.log1p(context.draw(spec.year_to_year_cv, "year to year") ** 2))
        sizes = context.inputs.sizes
        z = unflatten(context.rng("year", name).normal(size=np.prod([*sizes.values()])), sizes)
        multiple = np.exp(sd * z - sd**2 / 2)
    elif series and (spec.is_stocked_prey or not (spec.stocked or spec.recruits)):
        assert context.fit is not None
        surveyed, unit = context.fit.population(name), series.removeprefix("long_run_")
        multiple = (surveyed[f"{unit}_single_year"] / surveyed[series]).drop_attrs()
    elif has_ages(spec) and (spread := year_classes.recruitment_sd(context, name)) is not None:
        return year_classes.strengths(context, name, spread, None)
    else:
        return 1.0
    from_data = spec.year_to_year_cv is None
    return context.inputs.use(f"{name}.year", multiple, group="year to year", from_data=from_data)


def has_ages(spec: PopulationSpec) -> bool:
    """Tell whether a population is followed by age."""
    return bool(spec.prey or spec.first_year or spec.is_modelled) and not spec.length_classes


def length_cv(context: Context, name: str, group: str) -> xr.DataArray:
    """Draw the spread of lengths at age: as stated, as its growth survey found, or the default."""
    spec = context.spec.population[name]
    if context.fit and "length_cv" not in spec.model_fields_set and not spec.production_to_biomass:
        for survey in context.surveys_of(name):
            fitted = context.fit.survey(survey.name)
            if survey.method == "growth" and not survey.by and "cv" in fitted:
                cv = context.inputs.use(f"{name}.cv", fitted["cv"], group=group)
                return cv.drop_attrs().rename(None)
    return context.draw(spec.length_cv, group)


def survival(
    context: Context, name: str, group: str, age: int | None = None, recruits: str = "all"
) -> xr.DataArray:
    """Draw annual survival: the population's own, or that at one age of a group of recruits."""
    spec = context.spec.population[name]
    stated = spec.survival if age is None else spec.trait("survival", age, recruits)
    if stated is None:
        return xr.DataArray(np.exp(-context.estimate(name, "z", group)))
    return context.draw(stated, group)


def length_weight(context: Context, name: str, group: str) -> list[tuple[Draws, Draws, Draws]]:
    """Draw the length-weight curve as segments of (upper length, a, b)."""
    segments = context.spec.population[name].length_weight
    if segments is None:
        a, b = (context.estimate(name, parameter, group) for parameter in ("a", "b"))
        return [(np.inf, a, b)]
    return [
        (
            context.draw(segment.below_mm, group) if segment.below_mm else np.inf,
            context.draw(segment.a, group),
            context.draw(segment.b, group),
        )
        for segment in segments
    ]


def weight_g(context: Context, name: str, length_mm: xr.DataArray, group: str) -> xr.DataArray:
    """Draw the weight at some lengths, each from its own segment of the curve."""
    return weight_at(length_mm, length_weight(context, name, group))


def require_growth(study: Preparation, name: str) -> None:
    """Refuse a population whose weight at age cannot be told from a growth curve."""
    study.honour(name, "growth")
    require(study, name, "Weight along a growth curve", "length_weight")
    spec, estimates = study.spec.population[name], study.estimates(name)
    needed = "linf" if spec.length_classes else "t0"  # Tags tell nothing of age.
    if not (spec.growth and spec.growth.linf_mm) and needed not in estimates:
        aged = " of aged fish" * ("linf" in estimates)
        message = f"{name} has no growth survey{aged}, and states no curve."
        fix = "Give linf_mm, k and t0, or give this population a growth survey."
        study.refuse(f"population.{name}.growth", message, fix)


def growth_rate(context: Context, name: str, length_mm: xr.DataArray, group: str) -> xr.DataArray:
    """Draw the growth of fish of some lengths, in mm a year."""
    curve = growth_curve(context, name, group, seasonal=False).keywords
    own, form = curve.get("growth", curve), curve.get("curve", "")
    share = length_mm / own["linf"]
    slowing = {"gompertz": -np.log(share), "logistic": 1 - share}.get(form, 1 / share - 1)
    return own["k"] * length_mm * slowing


def growth_curve(
    context: Context, name: str, group: str, *, seasonal: bool = True
) -> partial[xr.DataArray]:
    """Draw length in mm as a function of age. Unless `seasonal`, a fit lends its yearly curve."""
    stated, draw = context.spec.population[name].growth, context.draw
    if stated and stated.linf_mm and stated.k and stated.t0:
        linf, k = draw(stated.linf_mm, group), draw(stated.k, group)
        return partial(von_bertalanffy, linf=linf, k=k, t0=draw(stated.t0, group))
    assert context.fit is not None
    fitted = context.fit.population(name)
    form, keys = fitted["linf"].attrs["form"], ["linf", "k", "t0"]
    if form == "seasonal":
        form, keys = (form, [*keys, "amplitude", "peak"]) if seasonal else ("von-bertalanffy", keys)
    growth = {key: context.estimate(name, key, group) for key in keys if key in fitted}
    return partial(length_at_age, growth=growth, curve=form)
