"""The model on plain arrays: one run for each draw, in blocks, on every core."""

from __future__ import annotations

import os
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trophic_bayes.core.draws import Floats, blocks
from trophic_bayes.core.errors import InputError, Problem, suggest
from trophic_bayes.energetics import lanes
from trophic_bayes.energetics.coefficients import (
    OXYCAL_J_G,
    Coefficients,
    coefficients,
    egestion_line,
)
from trophic_bayes.energetics.lanes import BUDGET, FLOWS, LANES, Plan, Status
from trophic_bayes.energetics.physiology import Physiology

Given = Literal["final_weight_g", "consumption_g", "p", "ration_g_g", "ration_g"]
WeightUpdate = Literal["conserve", "1997"]

GIVEN: tuple[Given, ...] = get_args(Given)
TARGETS = GIVEN[:2]
DAILY = ("consumption_g", "prey_consumption_g", "growth_j", *FLOWS)
MAX_P = 5.0
SEA_ICE_C = -2.0

_DRAW_DAYS_AT_ONCE = 200_000


@dataclass(frozen=True)
class Conditions:
    """What a fish meets on each day of a run. An axis of length 1, or left off, is repeated.

    Attributes
    ----------
    temperature_c : (draws, days)
        Its last axis sets the length of the run.
    diet, prey_energy_j_g : (draws, days, prey)
        Shares by wet mass, used as they are, and energy densities.
    predator_energy_j_g : (draws, days + 1)
        At the start of each day and the end of the last. The default is the physiology's `ED`.
    activity : (draws, days)
        A multiplier of resting respiration, in place of the physiology's own activity.
    egested : (draws, days, prey)
        The share of each prey that is egested, in place of the egestion equation.
    indigestible : (draws, days, prey)
        The indigestible share of each prey, for egestion equation 3.
    spawning : (draws, days)
        The share of the body that is shed on each day.
    """

    temperature_c: ArrayLike
    diet: ArrayLike
    prey_energy_j_g: ArrayLike
    predator_energy_j_g: ArrayLike | None = None
    activity: ArrayLike | None = None
    egested: ArrayLike | None = None
    indigestible: ArrayLike | None = None
    spawning: ArrayLike | None = None


_BY_PREY = ("diet", "prey_energy_j_g", "egested", "indigestible")


def solve(
    physiology: Physiology,
    initial_weight_g: ArrayLike,
    conditions: Conditions,
    given: Given,
    amount: ArrayLike,
    *,
    weight_update: WeightUpdate = "conserve",
    oxycal_j_g: ArrayLike = OXYCAL_J_G,
    max_p: float = MAX_P,
    daily: Collection[str] = (),
    threads: int | None = None,
) -> dict[str, NDArray[Any]]:
    """Run the model on NumPy arrays whose first axis is the draw. `grow` is the labelled form.

    `amount` is the value of what is `given`: one number for each draw or, for p and the two
    rations, an array of shape (draws or 1, days). The results carry the names of `grow`'s.
    Nothing is warned about here: read `status`, which holds a `Status` for each draw.

    Examples
    --------
    >>> from trophic_bayes.energetics import species
    >>> summer = Conditions(np.full(90, 22.0), diet=[1.0], prey_energy_j_g=[4000.0])
    >>> solve(species("yellow_perch"), 65, summer, "final_weight_g", [80, 100])["p"].round(3)
    array([0.324, 0.401])
    """
    _check_options(given, weight_update, daily, max_p)
    arrays = _shaped(physiology, conditions, given, amount)
    arrays["initial_weight"] = np.atleast_1d(np.asarray(initial_weight_g, float))
    fish = coefficients(
        physiology, oxycal_j_g=np.asarray(oxycal_j_g, float), resting="activity" in arrays
    )
    draws = _count_draws(arrays | physiology.parameters | {"oxycal_j_g": oxycal_j_g})
    days, prey = arrays["temperature_c"].shape[1], arrays["diet"].shape[2]
    plan = _plan(fish, arrays, given, weight_update, daily, max_p)

    totals = ("p", "final_weight_g", "consumption_g", *BUDGET, "growth_j")
    results: dict[str, NDArray[Any]] = {name: np.empty(draws) for name in totals}
    results["prey_consumption_g"] = np.empty((draws, prey))
    for name in daily:
        shape = (draws, days, prey) if name == "prey_consumption_g" else (draws, days)
        results[f"daily_{name}"] = np.empty(shape)
    status = np.empty(draws, np.int8)
    possible = np.broadcast_to(physiology.possible(), draws)

    def run(part: slice) -> None:
        own = {name: _part(array, part) for name, array in arrays.items()}
        out = {name: array[part] for name, array in results.items()}
        with np.errstate(all="ignore"):
            status[part] = _run(plan, physiology, fish, part, own, possible[part], out)

    size = max(_DRAW_DAYS_AT_ONCE // (days + 30) // LANES, 1) * LANES
    parts = list(blocks(draws, size))
    workers = min(threads or _cores(), len(parts))
    if workers > 1:
        # Threads that end with the call leave nothing behind for a forked process to trip on.
        with ThreadPoolExecutor(workers) as pool:
            list(pool.map(run, parts))
    else:
        for part in parts:
            run(part)

    _flag_temperatures(status, physiology, fish, arrays["temperature_c"])
    with np.errstate(all="ignore"):
        eaten = results["consumption_j"]
        results["efficiency"] = np.where(eaten == 0, 0.0, results["growth_j"] / eaten)
    return results | {"status": status}


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _check_options(given: str, weight_update: str, daily: Collection[str], max_p: float) -> None:
    choices = [("given", given, GIVEN), ("weight_update", weight_update, get_args(WeightUpdate))]
    choices += [("daily", name, DAILY) for name in daily]
    problems = [
        Problem(f"{value!r} is not known.", suggest(str(value), known), place=option)
        for option, value, known in choices
        if value not in known
    ]
    if not 0 < max_p < np.inf:
        problems.append(Problem(f"{max_p} is not a number above 0.", place="max_p"))
    if problems:
        raise InputError(*problems)


def _shaped(
    physiology: Physiology, conditions: Conditions, given: str, amount: ArrayLike
) -> dict[str, Floats]:
    """Give every input all its axes. Only the draw axis may keep a length of 1."""
    stated = {name: value for name, value in vars(conditions).items() if value is not None}
    if physiology.PREDEDEQ == 1 and "predator_energy_j_g" not in stated:
        if physiology.ED is None:
            raise InputError(
                f"{physiology.name!r} has no energy density of its own. "
                "Give predator_energy_j_g, or override ED."
            )
        stated["predator_energy_j_g"] = np.reshape(physiology.ED, (-1, 1))
    days = np.shape(stated["temperature_c"])[-1] if np.ndim(stated["temperature_c"]) else 0
    if days == 0:
        raise InputError("temperature_c needs one value for each day of the run.")
    prey = np.atleast_1d(stated["diet"]).shape[-1]
    if given not in TARGETS:
        stated[given] = amount if np.ndim(amount) == 2 else np.reshape(amount, (-1, 1))

    arrays = {"target": np.atleast_1d(np.asarray(amount if given in TARGETS else 1, float))}
    for name, value in stated.items():
        length = days + 1 if name == "predator_energy_j_g" else days
        shape = (length, prey) if name in _BY_PREY else (length,)
        array = np.asarray(value, float)
        draws = len(array) if array.ndim > len(shape) else 1
        try:
            arrays["amount" if name == given else name] = np.broadcast_to(array, (draws, *shape))
        except ValueError:
            wanted = f"{length} days" + (f" by {prey} prey" if name in _BY_PREY else "")
            extra = " The last value is for the end of the last day." if length > days else ""
            raise InputError(
                f"{name} has shape {array.shape}, but needs {wanted}.{extra}"
            ) from None
    return arrays


def _count_draws(inputs: dict[str, Any]) -> int:
    counts = {name: len(value) for name, value in inputs.items() if np.ndim(value)}
    counts = {name: count for name, count in counts.items() if count != 1}
    if len(set(counts.values())) > 1:
        listed = ", ".join(f"{name} has {count}" for name, count in counts.items())
        raise InputError(f"The inputs differ in their number of draws: {listed}.")
    return next(iter(counts.values()), 1)


def _plan(
    fish: Coefficients,
    arrays: dict[str, Floats],
    given: Given,
    weight_update: str,
    daily: Collection[str],
    max_p: float,
) -> Plan:
    swimming = (fish.swim_cold, fish.swim_cold_rate, fish.swim_warm, fish.swim_warm_rate)
    waste = (fish.egestion_power, fish.excretion_power)
    thermal = (*fish.intake_curve, *fish.respiration_curve, fish.swim_cutoff, *swimming, *waste)
    swims = bool(np.any(fish.swim_cold) or np.any(fish.swim_warm))
    return Plan(
        given=GIVEN.index(given),
        intake_shape=fish.intake_shape,
        respiration_shape=fish.respiration_shape,
        density_form=fish.density_form,
        conserve=weight_update == "conserve",
        speed_by_temperature=swims,
        speed_by_weight=swims and bool(np.any(fish.swim_power)),
        waste_by_temperature=any(np.any(power) for power in waste),
        waste_by_p=bool(np.any(fish.egestion_rate) or np.any(fish.excretion_rate)),
        shared_temperature_terms=len(arrays["temperature_c"]) == 1
        and all(np.size(term) == 1 for term in thermal),
        keep_days=given not in TARGETS
        or any(name in FLOWS or name == "growth_j" for name in daily),
        max_p=float(max_p),
    )


def _part(values: Any, part: slice) -> Any:
    return values[part] if np.ndim(values) and len(values) > 1 else values


def _mix(diet: Floats, by_prey: Floats) -> Floats:
    return np.einsum("...k,...k->...", diet, by_prey)


def _daily_inputs(physiology: Physiology, own: dict[str, Floats]) -> dict[str, Any]:
    diet = own["diet"]
    if "egested" in own:
        base, scale = _mix(diet, own["egested"]), 0.0
    else:
        indigestible = _mix(diet, own["indigestible"]) if "indigestible" in own else 0.0
        base, scale = egestion_line(physiology, indigestible)
    inputs = {
        "temperature": own["temperature_c"],
        "activity": own.get("activity", 1.0),
        "prey_energy": _mix(diet, own["prey_energy_j_g"]),
        "egested_base": base,
        "egested_scale": scale,
        "spawning": own.get("spawning", 0.0),
        "amount": own.get("amount", 0.0),
        "density": own.get("predator_energy_j_g", 1.0),
    }
    days = diet.shape[1]
    return {
        name: _read_only(value if np.ndim(value) else np.full((1, days), value))
        for name, value in inputs.items()
    }


def _read_only(array: Floats) -> Floats:
    # Numba compiles once for each layout and access mode, so every input is given the same.
    view = np.require(array, requirements="CA").view()
    view.flags.writeable = False
    return view


def _pack(plan: Plan, fish: Coefficients, part: slice, per_draw: dict[str, Any]) -> NDArray[Any]:
    """Lay the constants of some draws out in blocks of lanes."""
    draws = part.stop - part.start
    padded = np.minimum(np.arange(-(-draws // LANES) * LANES), draws - 1).reshape(-1, LANES)
    packed = np.zeros(len(padded), lanes.BLOCK)
    values = {name: _part(getattr(fish, name), part) for name in lanes.CONSTANTS} | per_draw
    values |= {"p": min(0.4, plan.max_p), "high": plan.max_p}
    values |= dict.fromkeys(("speed", "egestion_by_p", "excretion_by_p"), 1.0)
    slots = [(packed[name], value) for name, value in values.items()]
    for name in lanes.CURVES:
        terms = enumerate(getattr(fish, name))
        slots += [(packed[name][:, row], _part(term, part)) for row, term in terms]
    for slot, value in slots:
        slot[...] = value[padded] if np.size(value) > 1 else value
    return packed


def _run(
    plan: Plan,
    physiology: Physiology,
    fish: Coefficients,
    part: slice,
    own: dict[str, Floats],
    possible: NDArray[np.bool_],
    out: dict[str, Floats],
) -> NDArray[np.int8]:
    """Run some of the draws, write their results to `out` and return their status."""
    from trophic_bayes.energetics.kernel import run_blocks

    inputs = _daily_inputs(physiology, own)
    draws, days = len(possible), inputs["temperature"].shape[1]
    valid = possible & _usable(inputs, own["initial_weight"], own["target"])
    searching = lanes.SEARCHING if plan.given <= lanes.CONSUMPTION else Status.OK
    per_draw = {name: own[name] for name in ("initial_weight", "target")}
    packed = _pack(
        plan, fish, part, per_draw | {"status": np.where(valid, searching, Status.UNDEFINED)}
    )

    table = np.zeros(days + 1, lanes.DAY)
    table["egestion"] = table["excretion"] = 1
    flows = np.empty(days if plan.keep_days else 1, lanes.FLOW)
    eaten = out.get("daily_consumption_g", np.empty((draws, days)))
    needed = {*BUDGET[:-1]} if "daily_growth_j" in out else set()
    needed |= {"p"} if plan.given >= lanes.P else set()
    kept = {
        name: out.get(f"daily_{name}", np.empty((draws if name in needed else 0, days)))
        for name in FLOWS
    }
    run_blocks(
        plan,
        packed,
        tuple(inputs[name] for name in lanes.INPUTS),
        table,
        table.view(float).reshape(len(table), -1, LANES),
        flows,
        flows.view(float).reshape(len(flows), -1, LANES),
        eaten,
        tuple(kept.values()),
    )

    def total(name: str) -> Floats:
        return packed[name].reshape(-1)[:draws]

    for name in ("consumption_g", *BUDGET):
        out[name][:] = total(name)
    out["final_weight_g"][:] = total("weight")
    out["p"][:] = total("p") if plan.given < lanes.P else _mean_p(kept["p"])
    out["growth_j"][:] = _growth(out)
    out["prey_consumption_g"][:] = np.einsum("...d,...dk->...k", eaten, own["diet"])
    if "daily_growth_j" in out:
        out["daily_growth_j"][:] = _growth(kept)
    if "daily_prey_consumption_g" in out:
        out["daily_prey_consumption_g"][:] = eaten[..., None] * own["diet"]

    status = total("status").astype(np.int8)
    status[out["final_weight_g"] == 0] = Status.STARVED
    undefined = ~(valid & np.isfinite(out["final_weight_g"] + out["growth_j"]))
    if undefined.any():
        status[undefined] = Status.UNDEFINED
        for array in out.values():
            array[undefined] = np.nan
    return status


def _usable(inputs: dict[str, Floats], weight: Floats, target: Floats) -> NDArray[np.bool_]:
    """Mark the draws whose inputs are all finite and in range."""
    usable = (weight > 0) & (target > 0) & np.isfinite(weight + target)
    for name, values in inputs.items():
        least, most = values.min(axis=1), values.max(axis=1)
        usable = usable & np.isfinite(least + most)
        if name == "density":
            usable = usable & (least > 0)
        elif name not in ("temperature", "egested_base"):
            usable = usable & (least >= 0)
        if name in ("spawning", "egested_base"):
            usable = usable & (most <= 1)
    return usable


def _mean_p(daily: Floats) -> Floats:
    """Average p over the days on which it has a value, keeping a constant p exact."""
    known = np.isfinite(daily)
    mean = np.sum(daily, axis=1, where=known) / np.maximum(known.sum(axis=1), 1)
    return np.where(np.ptp(daily, axis=1) == 0, daily[:, 0], mean)


def _growth(flows: dict[str, Floats]) -> Floats:
    losses = flows["respiration_j"] + flows["sda_j"] + flows["egestion_j"] + flows["excretion_j"]
    return flows["consumption_j"] - losses


def lethal_c(physiology: Physiology) -> Any:
    """Return the temperature at which the model has the fish die, or infinity if it has none."""
    if physiology.REQ == 2:
        return physiology.RTM
    return physiology.CTM if physiology.CEQ == 2 else np.inf


def _flag_temperatures(
    status: NDArray[np.int8], physiology: Physiology, fish: Coefficients, temperature: Floats
) -> None:
    """Flag runs outside the equations' range. That outranks a missed target, which it explains."""
    coldest = temperature.min(axis=1)
    needs_warmth = (fish.egestion_power != 0) | (fish.excretion_power != 0)
    freezing = (coldest < SEA_ICE_C) | ((coldest <= 0) & needs_warmth)
    computed = status != Status.UNDEFINED
    status[computed & freezing] = Status.FREEZING
    status[computed & (temperature.max(axis=1) >= np.asarray(lethal_c(physiology)))] = (
        Status.TOO_HOT
    )
