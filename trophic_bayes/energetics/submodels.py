"""What follows from a run without changing it: a cohort's totals, nutrients and contaminants.

The functions on plain arrays take the day as their last axis, and the rest take the result of
`grow`, run with `daily=("weight_g", "prey_consumption_g")`.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr

from trophic_bayes.core.draws import Floats, labelled
from trophic_bayes.core.errors import InputError, Problem
from trophic_bayes.energetics.aligning import BY_DAY, BY_PREY, as_labelled


def morning(first: Any, evenings: Floats) -> Floats:
    """Turn values at the end of each day into values at its start."""
    first, evenings = np.broadcast_arrays(np.asarray(first, float)[..., None], evenings)
    return np.concatenate([first[..., :1], evenings[..., :-1]], axis=-1)


def nutrient_flows(eaten: Any, absorbed: Any, gained_g: Any, body_content: Any) -> dict[str, Any]:
    """Divide the grams of an element eaten each day among growth, faeces and excretion."""
    retained = gained_g * body_content
    return {
        "eaten_g": eaten,
        "retained_g": retained,
        "egested_g": eaten - absorbed,
        "excreted_g": absorbed - retained,
    }


def clearance_rate(temperature_c: Any, weight_g: Any) -> Any:
    """Return the share of a body burden lost in a day, as in FB4's contaminant option 2."""
    return np.exp(0.066 * temperature_c - 6.56) * np.maximum(weight_g, 1e-12) ** -0.2


def body_burden(first: Any, uptake: Floats, rate: Floats) -> Floats:
    """Follow a burden that gains `uptake` and loses `rate` times its morning value each day."""
    first, uptake, rate = np.broadcast_arrays(np.asarray(first, float)[..., None], uptake, rate)
    burdens, burden = np.empty(uptake.shape), first[..., 0]
    for day in range(uptake.shape[-1]):
        burden = burdens[..., day] = burden * (1 - np.minimum(rate[..., day], 1)) + uptake[..., day]
    return burdens


def cohort_totals(
    run: xr.Dataset, number: Any, *, natural: Any = 0.0, fishing: Any = 0.0
) -> xr.Dataset:
    """Scale one fish's run up to a cohort that dies at instantaneous rates, per day.

    Examples
    --------
    >>> from trophic_bayes.energetics import grow
    >>> run = grow("yellow_perch", 65, p=0.4, temperature_c=[20] * 30, prey_energy_j_g=4000,
    ...            daily=("weight_g", "prey_consumption_g"))
    >>> cohort = cohort_totals(run, 1000, natural=0.2 / 30, fishing=0.1 / 30)
    >>> round(float(cohort.number[-1])), round(float(cohort.harvest.sum()))
    (741, 86)
    """
    eaten, weight, _ = _days_of(run)
    first = _input(run, "number", number, ())
    natural, fishing = _input(run, "natural", natural), _input(run, "fishing", fishing)
    total = (natural + fishing).broadcast_like(run["day"])
    alive = first * np.exp(-total.cumsum("day", skipna=False))
    starting = _morning(first, alive)
    deaths = starting - alive
    harvest = deaths * fishing / total.where(total > 0, 1)
    return xr.Dataset(
        {
            "number": labelled(alive, "fish", "Number at the end of the day"),
            "biomass_g": labelled(alive * weight, "g", "Biomass at the end of the day"),
            "natural_deaths": labelled(deaths - harvest, "fish", "Deaths from natural causes"),
            "harvest": labelled(harvest, "fish", "Deaths from fishing"),
            "prey_consumption_g": labelled(starting * eaten, "g", "Food eaten by the cohort"),
        }
    )


def nutrient_budget(
    run: xr.Dataset, *, prey_content: Any, assimilation: Any, body_content: Any
) -> xr.Dataset:
    """Follow nitrogen or phosphorus through a fish, day by day. Contents are in g/g wet mass.

    Examples
    --------
    >>> from trophic_bayes.energetics import grow
    >>> run = grow("yellow_perch", 65, p=0.4, temperature_c=[20] * 30, prey_energy_j_g=4000,
    ...            daily=("weight_g", "prey_consumption_g"))
    >>> budget = nutrient_budget(run, prey_content=0.02, assimilation=0.8, body_content=0.025)
    >>> round(float(budget.egested_g.sum() / budget.eaten_g.sum()), 3)
    0.2
    """
    eaten, weight, starting = _days_of(run)
    element = eaten * _input(run, "prey_content", prey_content, BY_PREY, most=1)
    absorbed = element * _input(run, "assimilation", assimilation, BY_PREY, most=1)
    flows = nutrient_flows(
        element.sum("prey", skipna=False),
        absorbed.sum("prey", skipna=False),
        weight - starting,
        _input(run, "body_content", body_content, most=1),
    )
    return xr.Dataset(
        {name: labelled(flow, "g", name[:-2].title()) for name, flow in flows.items()}
    )


def contaminant_burden(
    run: xr.Dataset,
    *,
    initial_ug_g: Any,
    prey_ug_g: Any,
    efficiency: Any,
    clearing_at_c: Any = None,
) -> xr.Dataset:
    """Follow a contaminant taken up from food, day by day.

    By default nothing is cleared, and `efficiency` is the net transfer (FB4's option 1). Give the
    temperatures as `clearing_at_c` for gross assimilation followed by clearance (option 2).

    Examples
    --------
    >>> from trophic_bayes.energetics import grow
    >>> run = grow("yellow_perch", 65, p=0.4, temperature_c=[20] * 30, prey_energy_j_g=4000,
    ...            daily=("weight_g", "prey_consumption_g"))
    >>> clean = contaminant_burden(run, initial_ug_g=0.1, prey_ug_g=0, efficiency=0.5)
    >>> round(float(clean.burden_ug[-1]), 6)
    6.5
    """
    eaten, weight, starting = _days_of(run)
    taken = eaten * _input(run, "prey_ug_g", prey_ug_g, BY_PREY)
    taken = taken * _input(run, "efficiency", efficiency, BY_PREY, most=1)
    uptake, rate = taken.sum("prey", skipna=False), xr.zeros_like(weight)
    if clearing_at_c is not None:
        rate = clearance_rate(_input(run, "clearing_at_c", clearing_at_c, least=-5), starting)
    first = _input(run, "initial_ug_g", initial_ug_g, ()) * run["initial_weight_g"]
    burden = xr.apply_ufunc(
        body_burden,
        *(first, uptake, rate),
        input_core_dims=[[], ["day"], ["day"]],
        output_core_dims=[["day"]],
    )
    return xr.Dataset(
        {
            "uptake_ug": labelled(uptake, "µg", "Taken up from food"),
            "cleared_ug": labelled(_morning(first, burden) + uptake - burden, "µg", "Cleared"),
            "burden_ug": labelled(burden, "µg", "Burden at the end of the day"),
            "concentration_ug_g": labelled(burden / weight, "µg/g", "Concentration"),
        }
    )


def _morning(first: xr.DataArray, evenings: xr.DataArray) -> xr.DataArray:
    return xr.apply_ufunc(
        morning, first, evenings, input_core_dims=[[], ["day"]], output_core_dims=[["day"]]
    )


def _days_of(run: xr.Dataset) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    """Return each day's meal by prey, and the weights at its end and its start."""
    if "daily_weight_g" not in run or "daily_prey_consumption_g" not in run:
        fix = 'Run `grow` with daily=("weight_g", "prey_consumption_g").'
        raise InputError(Problem("The run did not keep its daily results.", fix))
    weight = run["daily_weight_g"]
    return run["daily_prey_consumption_g"], weight, _morning(run["initial_weight_g"], weight)


def _input(
    run: xr.Dataset,
    name: str,
    value: Any,
    axes: tuple[str, ...] = BY_DAY,
    *,
    least: float = 0.0,
    most: float = np.inf,
) -> xr.DataArray:
    array = as_labelled(name, value, axes)
    if not bool(((array >= least) & (array <= most)).all()):
        wanted = f"from {least:g} to {most:g}" if most < np.inf else f"{least:g} or more"
        raise InputError(Problem(f"Every value must be {wanted}.", place=name))
    try:
        if "prey" in array.indexes:
            array = array.sel(prey=run["prey"].to_numpy())
        return xr.align(array, run, join="exact")[0]
    except (KeyError, ValueError):
        message = "Its days, prey or draws are not those of the run."
        raise InputError(Problem(message, place=name)) from None
