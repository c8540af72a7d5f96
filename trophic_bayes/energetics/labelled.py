"""The model on labelled draws."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from trophic_bayes.core.draws import SAMPLE_DIMS, Floats, flatten
from trophic_bayes.core.errors import InputError, Problem, warn
from trophic_bayes.energetics import cautions
from trophic_bayes.energetics.coefficients import OXYCAL_J_G
from trophic_bayes.energetics.engine import MAX_P, TARGETS, Conditions, WeightUpdate, solve
from trophic_bayes.energetics.lanes import Status
from trophic_bayes.energetics.physiology import Physiology
from trophic_bayes.energetics.table import species

_BY_DAY, _BY_PREY = ("day",), ("day", "prey")
_AXES = {
    **dict.fromkeys(("temperature_c", "predator_energy_j_g", "activity", "spawning"), _BY_DAY),
    **dict.fromkeys(("diet", "prey_energy_j_g", "egested", "indigestible"), _BY_PREY),
    **dict.fromkeys(("p", "ration_g_g", "ration_g"), _BY_DAY),
}
_RESULTS = {
    "p": ("1", "Share of maximum ration"),
    "final_weight_g": ("g", "Final weight"),
    "weight_g": ("g", "Weight at the end of the day"),
    "energy_density_j_g": ("J/g", "Energy density at the start of the day"),
    "consumption_g": ("g", "Food eaten"),
    "prey_consumption_g": ("g", "Food eaten, by prey"),
    "consumption_j": ("J", "Energy eaten"),
    "respiration_j": ("J", "Respiration"),
    "sda_j": ("J", "Specific dynamic action"),
    "egestion_j": ("J", "Egestion"),
    "excretion_j": ("J", "Excretion"),
    "growth_j": ("J", "Growth, gametes included"),
    "spawning_j": ("J", "Energy shed in spawning"),
    "efficiency": ("1", "Gross growth efficiency"),
    "status": ("1", "What became of the run"),
}


def grow(
    physiology: Physiology | str,
    initial_weight_g: Any,
    *,
    temperature_c: Any,
    prey_energy_j_g: Any,
    diet: Any = None,
    predator_energy_j_g: Any = None,
    final_weight_g: Any = None,
    consumption_g: Any = None,
    p: Any = None,
    ration_g_g: Any = None,
    ration_g: Any = None,
    activity: Any = None,
    egested: Any = None,
    indigestible: Any = None,
    spawning: Any = None,
    thermoregulation_c: Any = None,
    weight_update: WeightUpdate = "conserve",
    oxycal_j_g: Any = OXYCAL_J_G,
    max_p: float = MAX_P,
    daily: Collection[str] = (),
    threads: int | None = None,
) -> xr.Dataset:
    """Grow a fish day by day, and return what it ate and where the energy went.

    Any input may be an `xarray.DataArray` with `chain`, `draw` or other dimensions, which the
    results then share. Inputs that change with time have a `day` dimension, or are lists;
    those that differ by prey have a `prey` dimension, or are dictionaries or data frames.

    Parameters
    ----------
    physiology
        A `Physiology`, or a name in the species table.
    temperature_c
        One value a day. It sets the length of the run.
    diet, prey_energy_j_g
        Shares by wet mass, and energy densities. With one kind of prey, leave `diet` out.
    predator_energy_j_g
        A constant, or a value for the start of each day and one for the end of the last.
    final_weight_g, consumption_g, p, ration_g_g, ration_g
        Give exactly one. For the first two, the constant p that reaches it is found, between 0
        and `max_p`. The rations are daily: grams for each gram of fish, or grams.
    activity, egested, indigestible, spawning
        See `Conditions`.
    thermoregulation_c
        The fish finds cooler water rather than be warmer than this.
    weight_update
        "conserve" revalues the whole body when its energy density changes. "1997" adds each
        day's net energy at that day's density, as the software of that year did.
    daily
        Results to keep for each day too, as `daily_<name>`: `weight_g`, `p`, `consumption_g`,
        `prey_consumption_g`, `energy_density_j_g` and the terms of the energy budget.

    Examples
    --------
    >>> run = grow("yellow_perch", 65, final_weight_g=100, temperature_c=[22] * 90,
    ...            diet={"insects": 0.7, "fish": 0.3},
    ...            prey_energy_j_g={"insects": 3000, "fish": 4500})
    >>> round(float(run.p), 2), round(float(run.prey_consumption_g.sel(prey="fish")))
    (0.48, 70)
    """
    fish = species(physiology) if isinstance(physiology, str) else physiology
    feeding = {
        "final_weight_g": final_weight_g,
        "consumption_g": consumption_g,
        "p": p,
        "ration_g_g": ration_g_g,
        "ration_g": ration_g,
    }
    chosen: list[Any] = [name for name, value in feeding.items() if value is not None]
    if len(chosen) != 1:
        raise InputError(f"Give exactly one of {', '.join(feeding)}; {len(chosen)} were given.")
    given = chosen[0]
    stated = {
        "initial_weight_g": initial_weight_g,
        "temperature_c": temperature_c,
        "diet": diet,
        "prey_energy_j_g": prey_energy_j_g,
        "predator_energy_j_g": predator_energy_j_g,
        "activity": activity,
        "egested": egested,
        "indigestible": indigestible,
        "spawning": spawning,
        "thermoregulation_c": thermoregulation_c,
        "oxycal_j_g": oxycal_j_g,
        given: feeding[given],
    }
    inputs = {name: as_labelled(name, value) for name, value in stated.items() if value is not None}
    axes = _align_days(inputs) | _align_prey(inputs)
    drawn = {name: value for name, value in fish.parameters.items() if np.ndim(value)}
    sizes, coords = _other_dims(inputs | {n: as_labelled(n, value) for n, value in drawn.items()})
    if problems := cautions.out_of_range(inputs):
        raise InputError(*problems)

    flat = {name: _flat(array, sizes, _AXES.get(name, ())) for name, array in inputs.items()}
    if "thermoregulation_c" in flat:
        ceiling = flat.pop("thermoregulation_c")[:, None]
        flat["temperature_c"] = np.minimum(flat["temperature_c"], ceiling)
    fish = fish.flat(sizes)
    weight, amount, oxycal = (flat.pop(name) for name in ("initial_weight_g", given, "oxycal_j_g"))
    conditions = Conditions(**flat)
    for caution in cautions.about_inputs(fish, conditions):
        warn(caution)
    results = solve(
        fish,
        np.broadcast_to(weight, math.prod(sizes.values())),
        conditions,
        given,
        amount,
        weight_update=weight_update,
        oxycal_j_g=oxycal,
        max_p=max_p,
        daily=[daily] if isinstance(daily, str) else daily,
        threads=threads,
    )
    for caution in cautions.about_results(results["status"], max_p if given in TARGETS else None):
        warn(caution)
    return _dataset(results, sizes, coords | axes).assign_attrs(physiology=fish.name)


def as_labelled(name: str, value: Any) -> xr.DataArray:
    """Read a number, list, dictionary or pandas object as the input of that name."""
    axes = _AXES.get(name, ())
    try:
        if isinstance(value, Mapping) and "prey" in axes:
            columns = [as_labelled("activity", column) for column in value.values()]
            prey = pd.Index(list(value), name="prey")
            return xr.concat(xr.broadcast(*xr.align(*columns, join="exact")), prey)
        if isinstance(value, xr.DataArray):
            return value.astype(float, copy=False)
        if np.ndim(value) > len(axes):
            raise ValueError("wrap draws in an xarray.DataArray with a named dimension")
        if isinstance(value, pd.DataFrame) and "day" in value.columns:
            value = value.set_index("day")
        dims = axes[len(axes) - np.ndim(value) :]
        array = xr.DataArray(np.asarray(value, float), dims=dims)
        if isinstance(value, pd.Series | pd.DataFrame):
            # An index that only counts rows from 0 does not name days.
            labels = zip(dims, value.axes, strict=True)
            named = {d: i.to_numpy() for d, i in labels if not i.equals(pd.RangeIndex(len(i)))}
            return array.assign_coords(named)
    except (TypeError, ValueError) as error:
        raise InputError(Problem(f"This cannot be read as numbers: {error}.", place=name)) from None
    return array


def _align_days(inputs: dict[str, xr.DataArray]) -> dict[str, Any]:
    """Check that every series covers the days of the temperatures, and return their labels."""
    temperature = inputs["temperature_c"]
    days = temperature.sizes.get("day", 0)
    if days == 0:
        raise InputError(
            Problem(
                "One value is needed for each day.",
                "Give a list, or an array with a 'day' dimension.",
                place="temperature_c",
            )
        )
    labels = temperature.indexes.get("day")
    if labels is not None and labels.dtype.kind in "iufM":
        one_day = np.timedelta64(1, "D") if labels.dtype.kind == "M" else 1
        if np.any(np.diff(labels.to_numpy()) != one_day):
            raise InputError(
                Problem(
                    "The days are not consecutive.",
                    "Interpolate to one value a day.",
                    place="temperature_c",
                )
            )
    problems = []
    for name, array in inputs.items():
        if "day" not in array.dims:
            continue
        needed = days + 1 if name == "predator_energy_j_g" else days
        own = array.indexes.get("day")
        if name not in _AXES:
            problems.append(Problem("This cannot change by day.", place=name))
        elif array.sizes["day"] != needed:
            fix = "The last is for the end of the last day." if needed > days else ""
            text = f"There are {array.sizes['day']} days, but the run needs {needed}."
            problems.append(Problem(text, fix, place=name))
        elif labels is not None and own is not None and not own[:days].equals(labels):
            problems.append(Problem("The days are not those of temperature_c.", place=name))
    if problems:
        raise InputError(*problems)
    return {"day": np.arange(1, days + 1) if labels is None else labels.to_numpy()}


def _align_prey(inputs: dict[str, xr.DataArray]) -> dict[str, Any]:
    """Put every input's prey in the diet's order, and return their names."""
    if "diet" not in inputs:
        energy = inputs["prey_energy_j_g"]
        if energy.sizes.get("prey", 1) > 1:
            raise InputError("There are several kinds of prey. Give the share of each as `diet`.")
        names = energy.indexes.get("prey", ["prey"])
        inputs["diet"] = xr.DataArray([1.0], coords={"prey": list(names)})
    diet = inputs["diet"]
    if "prey" not in diet.dims:
        raise InputError("diet needs a share for each prey: a dictionary, or a 'prey' dimension.")
    names = diet.indexes.get("prey")
    for name, array in inputs.items():
        if "prey" not in array.dims:
            continue
        own = array.indexes.get("prey")
        if _AXES.get(name) != _BY_PREY:
            raise InputError(Problem("This cannot differ by prey.", place=name))
        if own is not None and own.has_duplicates:
            raise InputError(Problem("A prey is named twice.", place=name))
        if names is not None and own is not None:
            if missing := [prey for prey in names if prey not in own]:
                raise InputError(Problem(f"There is no value for {missing}.", place=name))
            inputs[name] = array if own.equals(names) else array.sel(prey=names.to_numpy())
        elif array.sizes["prey"] != diet.sizes["prey"]:
            text = f"There are {array.sizes['prey']} prey, but the diet has {diet.sizes['prey']}."
            raise InputError(Problem(text, place=name))
    return {"prey": np.arange(1, diet.sizes["prey"] + 1) if names is None else names.to_numpy()}


def _other_dims(inputs: dict[str, xr.DataArray]) -> tuple[dict[str, int], dict[str, Any]]:
    """Find the sizes and labels of the dimensions that runs are repeated over."""
    sizes: dict[str, int] = {}
    labels: dict[str, pd.Index] = {}
    for name, array in inputs.items():
        for dim in (str(dim) for dim in array.dims if dim not in _AXES.get(name, ())):
            own = array.indexes.get(dim)
            if dim in _BY_PREY:
                raise InputError(Problem(f"This cannot differ by {dim}.", place=name))
            if sizes.setdefault(dim, array.sizes[dim]) != array.sizes[dim] or (
                own is not None and not labels.setdefault(dim, own).equals(own)
            ):
                text = f"Its {dim!r} dimension differs from that of the other inputs."
                raise InputError(Problem(text, "Give all the same length and labels.", place=name))
    order = [dim for dim in SAMPLE_DIMS if dim in sizes]
    return {dim: sizes[dim] for dim in (*order, *sizes)}, dict(labels)


def _flat(array: xr.DataArray, sizes: dict[str, int], axes: tuple[str, ...]) -> Floats:
    varies = any(dim in array.dims for dim in sizes)
    whole = array.expand_dims([axis for axis in axes if axis not in array.dims])
    return flatten(whole, sizes if varies else {}, *axes)


def _dataset(results: dict[str, Any], sizes: dict[str, int], coords: dict[str, Any]) -> xr.Dataset:
    variables = {}
    for name, values in results.items():
        plain = name.removeprefix("daily_")
        dims = [*sizes, *(["day"] if plain != name else [])]
        dims += ["prey"] if plain == "prey_consumption_g" else []
        units, long_name = _RESULTS[plain]
        shaped = values.reshape((*sizes.values(), *values.shape[1:]))
        variables[name] = xr.Variable(dims, shaped, {"units": units, "long_name": long_name})
    variables["status"].attrs |= {
        "flag_values": [int(status) for status in Status],
        "flag_meanings": " ".join(status.name.lower() for status in Status),
    }
    used = {dim for variable in variables.values() for dim in variable.dims}
    return xr.Dataset(variables, {dim: labels for dim, labels in coords.items() if dim in used})
