"""The surveys of a study file: read and checked, and their estimates found again by name."""

from __future__ import annotations

import difflib
from collections.abc import Mapping
from typing import Any

import xarray as xr

from trophic_bayes.core.draws import SAMPLE_DIMS
from trophic_bayes.core.errors import InputError, Problem, suggest, warn
from trophic_bayes.core.quantities import Quantity
from trophic_bayes.core.schema import validate
from trophic_bayes.ecosystem.keys.fields import SurveySpec
from trophic_bayes.ecosystem.keys.water import WaterSpec
from trophic_bayes.ecosystem.readers.context import Preparation, populations_of, preferred
from trophic_bayes.inference import Fit, joining
from trophic_bayes.surveys import Survey, methods

_MASSES = ("g", "kg", "t", "kt", "oz", "lb")


def method_named(name: str) -> type[Survey]:
    """Find a survey method by its name on the command line."""
    known = methods()
    if name not in known:
        raise InputError(f"There is no survey method {name!r}. {suggest(name, known)}")
    return known[name]


def build_survey(study: Preparation, spec: SurveySpec) -> Survey:
    """Read the table of one survey, and check its options and priors."""
    kind, options = method_named(spec.method), spec.model_extra or {}
    keys = {*kind.Options.model_fields, *SurveySpec.model_fields}
    if unknown := [key for key in options if key not in keys]:
        message = f"This is not a key of a {spec.method} survey."
        raise InputError(*(Problem(message, suggest(key, keys), place=key) for key in unknown))
    validate(kind.Options, options)
    common = spec.model_dump(exclude={"method", "file", *options})
    tables = {key: study.folder / str(options[key]) for key in kind.table_options if key in options}
    arguments: dict[str, Any] = common | options | tables
    return kind(study.path(spec), **arguments)


def prepare_surveys(study: Preparation) -> None:
    """Read every survey, and check that they can be fitted together."""
    spec, surveys = study.spec, []
    for number, stated in enumerate(spec.survey, start=1):
        with study.gathering(f"survey[{number}]"):
            surveys.append(build_survey(study, stated))
    names = [stated.name for stated in spec.survey if stated.name]
    for name in {name for name in names if names.count(name) > 1}:
        study.refuse("survey", f"Two surveys are named {name!r}.", "Rename one.")
    study.surveys = {survey.name: survey for survey in joining.named_apart(surveys)}
    if len(surveys) < len(spec.survey):
        return

    for survey in study.surveys.values():
        # A population need not be declared, but a near miss is a slip of the pen.
        for name in sorted(populations_of(survey) - set(spec.population)):
            if near := difflib.get_close_matches(name, spec.population, n=1, cutoff=0.85):
                message = f"There is no population {name!r}."
                fix = f"Did you mean {near[0]!r}? If not, add an empty [population.{name}]."
                study.refuse(f"survey {survey.name}", message, fix)
    with study.gathering("survey"):
        models = joining.connected(joining.acquainted(list(study.surveys.values())))
        joining.stated_priors([part for parts in models for part in parts], population_priors(spec))
    for node, place, *_ in spec.entries(Quantity):
        if node.survey and node.survey not in study.surveys:
            study.refuse(
                place, f"There is no survey {node.survey!r}.", suggest(node.survey, study.surveys)
            )
        if node.is_life_history:
            _check_life_history(study, place, node)


def _check_life_history(study: Preparation, place: str, quantity: Quantity) -> None:
    key = place.rpartition(".")[2]
    try:
        quantity.standing_for(key)
    except ValueError as error:
        study.refuse(place, str(error))
    if key == "survival" and (".young" in place or not place.startswith("population.")):
        message = "A life history gives only the yearly survival of a population's grown fish."
        study.refuse(place, message, "Give a number or a range.")
    elif key in ("survival", "z"):
        message = "A life history tells of natural deaths alone, so this assumes no fishing."
        warn(study.problem(place, message, "If fish are harvested, use a catch curve or a range."))


def population_priors(spec: WaterSpec) -> dict[str, Mapping[str, Any]]:
    """Gather the priors stated for what each population's surveys share."""
    return {
        name: population.priors for name, population in spec.population.items() if population.priors
    }


def estimate_of(fit: Fit, source: str, place: str, quantity: Quantity) -> xr.DataArray:
    """Find the draws that `{ survey = ..., variable = ... }` points to.

    The variable is by default the `preferred` form of the key's own name, less its unit. One that
    is stated is taken as written, and may pick one cell, as in `abundance[2]`.
    """
    assert quantity.survey is not None
    found = fit.survey(quantity.survey)
    key = place.rpartition(".")[2].partition("[")[0]
    own = key if key in found else key.removesuffix("_kg_ha").removesuffix("_mm")
    name, _, cell = (quantity.variable or own).removesuffix("]").partition("[")
    population = place.split(".")[1] if place.startswith("population.") else None
    tied = {name for s in fit.surveys if s.name == quantity.survey for name in populations_of(s)}
    if name not in found and population in tied:
        found = fit.population(population)
    if name not in found:
        message = f"The survey {quantity.survey!r} does not estimate {name!r}."
        fix = f"Name a `variable`. {suggest(name, map(str, found))}"
        raise InputError(Problem(message, fix, source, place))
    draws = found[name] if quantity.variable else preferred(name, found)
    if key in ("abundance", "stocked", "recruits") and draws.attrs.get("units") in _MASSES:
        message = f"The survey {quantity.survey!r} gives a mass, and this key is a number of fish."
        raise InputError(Problem(message, "State the number as a range.", source, place))
    dims = [dim for dim in draws.dims if dim not in SAMPLE_DIMS]
    wanted = [text.strip() for text in cell.split(",") if text.strip()]
    labels = [
        [f"{x:g}" if isinstance(x, float) else str(x) for x in draws[d].values.tolist()]
        for d in dims
    ]
    if len(wanted) != len(dims) or any(w not in ls for w, ls in zip(wanted, labels, strict=True)):
        example = f"{name}[{', '.join(ls[0] for ls in labels)}]" if dims else name
        fix = f'Pick one value, as in variable = "{example}".'
        raise InputError(
            Problem(f"{quantity.variable or name} is not one quantity.", fix, source, place)
        )
    draws = draws.isel(
        {d: ls.index(w) for d, w, ls in zip(dims, wanted, labels, strict=True)}, drop=True
    )
    try:
        for extreme in (draws.min(), draws.max()):
            Quantity.of(float(extreme), quantity.domain)
    except ValueError as error:
        message = f"{name} from the survey {quantity.survey!r} does not fit this key: {error}"
        raise InputError(Problem(message, "Choose another `variable`.", source, place)) from None
    return draws
