"""The model on plain arrays: one run for each draw, in blocks, on every core."""

from __future__ import annotations

import math
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

from trophic_bayes.core.draws import Floats, blocks
from trophic_bayes.core.errors import InputError, Problem, suggest
from trophic_bayes.core.workers import usable_cores
from trophic_bayes.energetics import lanes
from trophic_bayes.energetics.coefficients import (
    BY_PREY,
    OXYCAL_J_G,
    Coefficients,
    coefficients,
)
from trophic_bayes.energetics.lanes import BUDGET, FLOWS, LANES, Memory, Plan, Series, Status
from trophic_bayes.energetics.physiology import Physiology

Given = Literal["final_weight_g", "consumption_g", "p", "ration_g_g", "ration_g"]
WeightUpdate = Literal["conserve", "1997"]

GIVEN: tuple[Given, ...] = get_args(Given)
TARGETS = GIVEN[:2]
DAILY = (*FLOWS, "growth_j", "prey_consumption_g")
MAX_P = 5.0
SEA_ICE_C = -2.0

_DRAW_DAYS_AT_ONCE = 800_000
_MADE_FROM = {"growth_j": BUDGET[:-1], "prey_consumption_g": ["consumption_g"]}
_FIRST_TRIAL = 0.4
_DAYS_A_SKETCH_STEP = 12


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
    array([0.307, 0.366])
    """
    _check_options(given, weight_update, daily, max_p)
    series = _series(physiology, conditions, given, amount)
    own_activity = conditions.activity is not None
    fish = coefficients(physiology, oxycal_j_g=np.asarray(oxycal_j_g, float), resting=own_activity)
    if conditions.egested is not None:
        fish = fish._replace(egestion_form=BY_PREY)
    weight = np.atleast_1d(np.asarray(initial_weight_g, float))
    target = np.atleast_1d(np.asarray(amount if given in TARGETS else 1, float))
    by_draw = {"initial_weight_g": weight, given: target, "oxycal_j_g": oxycal_j_g}
    draws = _count_draws(series, by_draw | physiology.parameters)
    days, prey = series.temperature_c.shape[1], series.diet.shape[2]
    plan = _plan(fish, series, given, weight_update, keep_days=bool(daily))

    # NaN spreads from the starting weight to every result, and so marks the draw.
    usable = physiology.possible() & (weight > 0) & (target > 0) & np.isfinite(weight + target)
    starts = {
        "initial_weight": np.where(usable, weight, np.nan),
        "target": target,
        "p": min(_FIRST_TRIAL, max_p),
        "high": max_p,
        "status": lanes.SEARCHING if given in TARGETS else Status.OK,
    }
    totals = ("p", "final_weight_g", "consumption_g", *BUDGET, "growth_j")
    results: dict[str, NDArray[Any]] = {name: np.empty(draws) for name in totals}
    results["prey_consumption_g"] = np.empty((draws, prey))
    for name in daily:
        shape = (draws, days, prey) if name == "prey_consumption_g" else (draws, days)
        results[f"daily_{name}"] = np.empty(shape)
    status = np.empty(draws, np.int8)

    def run(part: slice) -> None:
        own = Series(*(_read_only(_part(array, part)) for array in series))
        out = {name: array[part] for name, array in results.items()}
        with np.errstate(all="ignore"):
            status[part] = _run(plan, own, _pack(fish, starts, part), out)

    count = math.ceil(draws * (days + 60) * (1 + 3 * len(daily)) / _DRAW_DAYS_AT_ONCE)
    workers = max(min(threads or usable_cores(), count), 1)
    count += -count % workers  # so that every thread has as much to do
    parts = list(blocks(draws, max(math.ceil(draws / max(count, 1) / LANES), 1) * LANES))
    if workers > 1:
        # Threads that end with the call leave nothing behind for a forked process to trip on.
        with ThreadPoolExecutor(workers) as pool:
            list(pool.map(run, parts))
    else:
        for part in parts:
            run(part)

    _flag_temperatures(status, physiology, fish, series.temperature_c[..., 0])
    with np.errstate(all="ignore"):
        eaten = results["consumption_j"]
        results["efficiency"] = np.where(eaten == 0, 0.0, results["growth_j"] / eaten)
    return results | {"status": status}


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


def _series(
    physiology: Physiology, conditions: Conditions, given: str, amount: ArrayLike
) -> Series:
    """Give every daily input three axes, and check their lengths."""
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

    arrays = {}
    for name, value in stated.items():
        array = np.asarray(value, float)
        shaped = array if name in _BY_PREY else array[..., None]
        shaped = shaped.reshape((1,) * (3 - shaped.ndim) + shaped.shape)
        length = days + 1 if name == "predator_energy_j_g" else days
        if (
            shaped.ndim > 3
            or shaped.shape[1] not in (1, length)
            or shaped.shape[2] not in (1, prey)
        ):
            wanted = f"{length} days" + (f" by {prey} prey" if name in _BY_PREY else "")
            extra = " The last value is for the end of the last day." if length > days else ""
            raise InputError(f"{name} has shape {array.shape}, but needs {wanted}.{extra}")
        arrays[name] = shaped
    nothing, one = np.zeros((1, 1, 1)), np.ones((1, 1, 1))
    return Series(
        temperature_c=arrays["temperature_c"],
        diet=arrays["diet"],
        prey_energy_j_g=arrays["prey_energy_j_g"],
        predator_energy_j_g=arrays.get("predator_energy_j_g", one),
        activity=arrays.get("activity", one),
        waste=arrays.get("egested", arrays.get("indigestible", nothing)),
        spawning=arrays.get("spawning", nothing),
        amount=arrays.get(given, nothing),
    )


def _count_draws(series: Series, by_draw: dict[str, Any]) -> int:
    if nested := [name for name, value in by_draw.items() if np.ndim(value) > 1]:
        raise InputError(f"{nested[0]} must be one number, or one for each draw.")
    inputs = series._asdict() | by_draw
    counts = {name: len(value) for name, value in inputs.items() if np.ndim(value)}
    counts = {name: count for name, count in counts.items() if count != 1}
    if len(set(counts.values())) > 1:
        listed = ", ".join(f"{name} has {count}" for name, count in counts.items())
        raise InputError(f"The inputs differ in their number of draws: {listed}.")
    return next(iter(counts.values()), 1)


def _plan(
    fish: Coefficients, series: Series, given: Given, weight_update: str, *, keep_days: bool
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
        egestion_form=fish.egestion_form,
        shared_inputs=all(len(array) == 1 for array in series),
        shared_temperature_terms=len(series.temperature_c) == 1
        and all(np.size(term) == 1 for term in thermal),
        keep_days=keep_days,
    )


def _part(values: Any, part: slice) -> Any:
    return values[part] if np.ndim(values) and len(values) > 1 else values


def _read_only(array: Floats) -> Floats:
    # Numba compiles once for each layout and access mode, so every input is given the same.
    view = np.require(array, requirements=["C", "A"]).view()
    view.flags.writeable = False
    return view


def _pack(fish: Coefficients, starts: dict[str, Any], part: slice) -> NDArray[Any]:
    """Lay the constants of some draws out in blocks of lanes. The last draw fills spare lanes."""
    count = -((part.start - part.stop) // LANES)
    draws = np.minimum(part.start + np.arange(count * LANES), part.stop - 1).reshape(-1, LANES)
    packed = lanes.allocate(lanes.BLOCK, count)
    values = {name: getattr(fish, name) for name in lanes.CONSTANTS} | starts
    slots = [(packed[name], value) for name, value in values.items()]
    for name in lanes.CURVES:
        slots += [(packed[name][:, row], term) for row, term in enumerate(getattr(fish, name))]
    for slot, value in slots:
        slot[...] = value[draws] if getattr(value, "size", 1) > 1 else value
    return packed


def _run(plan: Plan, series: Series, packed: NDArray[Any], out: dict[str, Floats]) -> NDArray[Any]:
    """Run some of the draws, write their results to `out` and return their status."""
    from trophic_bayes.energetics.kernel import run_blocks

    draws, prey = out["prey_consumption_g"].shape
    days = series.temperature_c.shape[1]
    daily = [name.removeprefix("daily_") for name in out if name.startswith("daily_")]
    needed = {flow for name in daily for flow in _MADE_FROM.get(name, [name])}
    wanted = [name for name in FLOWS if name in needed]
    flows = lanes.allocate(lanes.FLOW, days)
    steps = 2 * (days // _DAYS_A_SKETCH_STEP) if plan.given < lanes.P else 0
    memory = Memory(
        days=lanes.allocate(lanes.DAY, days + 1),
        sketch=lanes.allocate(lanes.DAY, steps + 1),
        flows=flows,
        flow_table=flows.view(float).reshape(days, -1, LANES),
        wanted=np.array([FLOWS.index(name) for name in wanted], np.int64),
        kept=np.empty((len(wanted), len(packed) * LANES, days)),
        by_prey=lanes.allocate(lanes.EATEN, len(packed), prey),
    )
    run_blocks(plan, series, packed, memory)

    def unpack(field: Floats) -> Floats:
        by_lane = field if field.ndim == 2 else field.swapaxes(1, 2)
        return by_lane.reshape(-1, *by_lane.shape[2:])[:draws]

    for name in ("final_weight_g", "consumption_g", *BUDGET):
        out[name][:] = unpack(packed[name])
    out["growth_j"][:] = unpack(_growth(packed))
    out["prey_consumption_g"][:] = unpack(memory.by_prey["grams"])
    if plan.given < lanes.P:
        out["p"][:] = unpack(packed["p"])
    elif plan.given == lanes.P and series.amount.shape[1] == 1:
        out["p"][:] = series.amount[:, 0, 0]
    else:
        out["p"][:] = unpack(packed["p_sum"] / np.maximum(packed["p_days"], 1))
    kept = dict(zip(wanted, memory.kept[:, :draws], strict=True))
    if "growth_j" in daily:
        kept["growth_j"] = _growth(kept)
    if "prey_consumption_g" in daily:
        kept["prey_consumption_g"] = kept["consumption_g"][..., None] * series.diet
    for name in daily:
        out[f"daily_{name}"][:] = kept[name]

    status = unpack(packed["status"]).astype(np.int8)
    status[out["final_weight_g"] == 0] = Status.STARVED
    undefined = ~np.isfinite(out["final_weight_g"] + out["growth_j"]) | (status == Status.UNDEFINED)
    if undefined.any():
        status[undefined] = Status.UNDEFINED
        for array in out.values():
            array[undefined] = np.nan
    return status


def _growth(flows: Any) -> Floats:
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
