"""The compiled daily loop, run for a block of draws at a time.

Each stage is a short loop over the lanes of a block, with every choice of equation made outside
it. Alongside weight the stages carry its derivative with respect to p, for the search.
"""

from __future__ import annotations

from typing import Any

from trophic_bayes.energetics import equations
from trophic_bayes.energetics.coefficients import BY_DAY, DOME, EXPONENTIAL, POWER_LAW, TWO_LINES
from trophic_bayes.energetics.compiling import compiled, exp, log, stage
from trophic_bayes.energetics.lanes import (
    CONSUMPTION,
    DAY,
    FLOWS,
    INPUTS,
    LANES,
    RATION_SHARE,
    P,
    Plan,
)
from trophic_bayes.energetics.search import MOST_TRIALS, refine

_INPUT_COUNT, _FLOW_COUNT = len(INPUTS), len(FLOWS)
_EATEN = list(DAY.names or ()).index("eaten")


@stage
def _load(source: Any, first: int, table: Any, field: int) -> None:
    """Copy a block's draws of a (draws, days) input into the table. The last draw pads it."""
    if source.shape[0] == 1 and first > 0:
        return
    for i in range(LANES):
        draw = min(first + i, source.shape[0] - 1)
        for day in range(source.shape[1]):
            table[day, field, i] = source[draw, day]


@stage
def _store(table: Any, field: int, target: Any, first: int) -> None:
    for i in range(min(LANES, target.shape[0] - first)):
        for day in range(target.shape[1]):
            target[first + i, day] = table[day, field, i]


@stage
def _curve(shape: int, terms: Any, temperature: Any, height: Any) -> None:
    a, b, c, d = terms[0], terms[1], terms[2], terms[3]
    if shape == EXPONENTIAL:
        for i in range(LANES):
            height[i] = equations.exponential(temperature[i], a[i], b[i], c[i])
    elif shape == DOME:
        for i in range(LANES):
            height[i] = equations.dome(temperature[i], a[i], b[i], c[i], d[i])
    else:
        for i in range(LANES):
            height[i] = equations.logistic_pair(temperature[i], a[i], b[i], c[i], d[i])


@stage
def _other_temperature_terms(plan: Plan, fish: Any, today: Any) -> None:
    if plan.speed_by_temperature:
        for i in range(LANES):
            today.swimming[i] = equations.swimming(
                today.temperature[i],
                fish.swim_cutoff[i],
                fish.swim_cold[i],
                fish.swim_cold_rate[i],
                fish.swim_warm[i],
                fish.swim_warm_rate[i],
            )
    if plan.waste_by_temperature:
        for i in range(LANES):
            warmth = equations.log_warmth(today.temperature[i])
            today.egestion[i] = exp(fish.egestion_power[i] * warmth)
            today.excretion[i] = exp(fish.excretion_power[i] * warmth)


@stage
def _start(fish: Any) -> None:
    for i in range(LANES):
        fish.weight[i] = fish.initial_weight[i]
        fish.d_weight[i] = fish.consumption_g[i] = fish.d_consumption[i] = 0.0
        fish.consumption_j[i] = fish.respiration_j[i] = fish.sda_j[i] = 0.0
        fish.egestion_j[i] = fish.excretion_j[i] = fish.spawning_j[i] = 0.0


@stage
def _density(plan: Plan, fish: Any, today: Any) -> None:
    """Set the energy in a gram of the fish, and the energy that one more gram would add."""
    for i in range(LANES):
        fish.log_weight[i] = log(fish.weight[i] if fish.weight[i] > 0 else 1.0)
    if plan.density_form == BY_DAY:
        for i in range(LANES):
            fish.density[i] = fish.marginal_density[i] = today.density[i]
    elif plan.density_form == TWO_LINES:
        for i in range(LANES):
            weight = fish.weight[i]
            alpha1, beta1 = fish.alpha1[i], fish.beta1[i]
            alpha2, beta2 = fish.alpha2[i], fish.beta2[i]
            alpha, beta = (alpha1, beta1) if weight < fish.cutoff[i] else (alpha2, beta2)
            fish.density[i] = alpha + beta * weight
            fish.marginal_density[i] = alpha + 2 * beta * weight
    else:
        for i in range(LANES):
            fish.density[i] = fish.alpha1[i] * exp(fish.beta1[i] * fish.log_weight[i])
            fish.marginal_density[i] = (1 + fish.beta1[i]) * fish.density[i]


@stage
def _rates(plan: Plan, fish: Any, today: Any) -> None:
    """Set the maximum ration (g) and the respiration (J) of each gram of the fish."""
    if plan.speed_by_weight:
        for i in range(LANES):
            fish.speed[i] = exp(fish.swim_power[i] * fish.log_weight[i])
    for i in range(LANES):
        by_size = exp(fish.intake_power[i] * fish.log_weight[i])
        fish.most[i] = fish.intake[i] * today.intake[i] * by_size
    for i in range(LANES):
        swimming = today.swimming[i] * fish.speed[i]
        by_size = exp(fish.respiration_power[i] * fish.log_weight[i] + swimming)
        fish.respired[i] = fish.respiration[i] * today.respiration[i] * today.activity[i] * by_size


@stage
def _feed(plan: Plan, fish: Any, today: Any, is_first_day: bool) -> None:
    if plan.given == P:
        for i in range(LANES):
            fish.p[i] = today.amount[i]
    if plan.given <= P:
        for i in range(LANES):
            p, weight, most = fish.p[i], fish.weight[i], fish.most[i]
            today.eaten[i] = p * most * weight
            fish.d_eaten[i] = most * (weight + p * (1 + fish.intake_power[i]) * fish.d_weight[i])
    else:
        for i in range(LANES):
            weight = fish.weight[i]
            scale = weight if plan.given == RATION_SHARE else (1.0 if weight > 0 else 0.0)
            today.eaten[i] = today.amount[i] * scale
            fish.p[i] = equations.implied_p(today.eaten[i], fish.most[i] * weight)
    if plan.waste_by_p and (is_first_day or plan.given >= P):
        for i in range(LANES):
            fish.egestion_by_p[i] = exp(fish.egestion_rate[i] * fish.p[i])
            fish.excretion_by_p[i] = exp(fish.excretion_rate[i] * fish.p[i])


@stage
def _budget(fish: Any, today: Any, flow: Any) -> None:
    """Divide the day's intake, and find the energy in the body at the end of the day."""
    for i in range(LANES):
        weight, d_weight, eaten = fish.weight[i], fish.d_weight[i], today.eaten[i]
        intake, d_intake = eaten * today.prey_energy[i], fish.d_eaten[i] * today.prey_energy[i]
        scaled = fish.egestion[i] * today.egestion[i] * fish.egestion_by_p[i]
        scaled *= today.egested_scale[i]
        egestion = (today.egested_base[i] + scaled) * intake
        absorbed = intake - egestion
        d_absorbed = d_intake * (1 - today.egested_base[i] - scaled)
        d_absorbed -= intake * scaled * fish.egestion_rate[i]
        excreted = fish.excretion[i] * today.excretion[i] * fish.excretion_by_p[i]
        kept = 1 - excreted - fish.sda[i]
        respiration = fish.respired[i] * weight
        power = fish.respiration_power[i] + fish.swim_power[i] * today.swimming[i] * fish.speed[i]
        net = absorbed * kept - respiration
        d_net = d_absorbed * kept - absorbed * excreted * fish.excretion_rate[i]
        d_net -= fish.respired[i] * (1 + power) * d_weight

        body = weight * fish.density[i]
        spawning = today.spawning[i] * body
        energy = body - spawning + net
        d_energy = (1 - today.spawning[i]) * fish.marginal_density[i] * d_weight + d_net
        # A fish that starves today cannot respire more than it has.
        lacking = energy if energy < 0 else 0.0
        fish.energy[i] = energy - lacking
        fish.d_energy[i] = fish.d_energy[i] if weight <= 0 else d_energy

        flow.consumption_j[i], flow.respiration_j[i] = intake, respiration + lacking
        flow.sda_j[i], flow.egestion_j[i] = absorbed * fish.sda[i], egestion
        flow.excretion_j[i], flow.spawning_j[i] = absorbed * excreted, spawning


@stage
def _add_up(fish: Any, today: Any, flow: Any) -> None:
    for i in range(LANES):
        fish.consumption_g[i] += today.eaten[i]
        fish.d_consumption[i] += fish.d_eaten[i]
        fish.consumption_j[i] += flow.consumption_j[i]
        fish.respiration_j[i] += flow.respiration_j[i]
        fish.sda_j[i] += flow.sda_j[i]
        fish.egestion_j[i] += flow.egestion_j[i]
        fish.excretion_j[i] += flow.excretion_j[i]
        fish.spawning_j[i] += flow.spawning_j[i]


@stage
def _reweigh(plan: Plan, fish: Any, tomorrow: Any) -> None:
    """Turn the energy in the body into tomorrow's weight."""
    if not plan.conserve:
        for i in range(LANES):
            weight, density = fish.energy[i] / fish.density[i], fish.density[i]
            d_density = (fish.marginal_density[i] - density) * fish.d_weight[i] / fish.weight[i]
            d_weight = (fish.d_energy[i] - weight * d_density) / density
            fish.weight[i], fish.d_weight[i] = weight, d_weight if weight > 0 else 0.0
    elif plan.density_form == BY_DAY:
        for i in range(LANES):
            per_joule = 1 / tomorrow.density[i]
            fish.weight[i] = fish.energy[i] * per_joule
            fish.d_weight[i] = fish.d_energy[i] * (per_joule if fish.energy[i] > 0 else 0.0)
    elif plan.density_form == POWER_LAW:
        for i in range(LANES):
            energy = fish.energy[i]
            weight = equations.power_law_weight(energy, fish.alpha1[i], fish.beta1[i])
            d_weight = fish.d_energy[i] * weight / ((1 + fish.beta1[i]) * energy)
            fish.weight[i], fish.d_weight[i] = weight, d_weight if weight > 0 else 0.0
    else:
        for i in range(LANES):
            energy, cutoff = fish.energy[i], fish.cutoff[i]
            alpha1, beta1 = fish.alpha1[i], fish.beta1[i]
            alpha2, beta2 = fish.alpha2[i], fish.beta2[i]
            weight = equations.two_line_weight(
                energy, fish.weight[i], alpha1, beta1, cutoff, alpha2, beta2
            )
            alpha, beta = (alpha1, beta1) if weight < cutoff else (alpha2, beta2)
            d_weight = fish.d_energy[i] / (alpha + 2 * beta * weight)
            fish.weight[i], fish.d_weight[i] = weight, d_weight if weight > 0 else 0.0


@stage
def _note(fish: Any, flow: Any) -> None:
    for i in range(LANES):
        flow.weight_g[i], flow.p[i] = fish.weight[i], fish.p[i]
        flow.energy_density_j_g[i] = fish.density[i]


@compiled
def run_blocks(
    plan: Plan,
    blocks: Any,
    inputs: Any,
    days: Any,
    day_table: Any,
    flows: Any,
    flow_table: Any,
    eaten: Any,
    kept: Any,
) -> None:
    """Run each block to its target, leaving totals in `blocks` and days in `eaten` and `kept`.

    `days` and `flows` are scratch records; each `_table` is the same memory, seen as an array
    of shape (day, field, lane). `inputs` holds one array of shape (draws or 1, days) for each
    of `INPUTS`, and `kept` one of shape (draws, days) for each of `FLOWS`, empty if not wanted.
    """
    day_count = eaten.shape[1]
    for index in range(len(blocks)):
        fish, first = blocks[index], index * LANES
        for field in range(_INPUT_COUNT):
            _load(inputs[field], first, day_table, field)
        if index == 0 or not plan.shared_temperature_terms:
            for day in range(day_count):
                today = days[day]
                _curve(plan.intake_shape, fish.intake_curve, today.temperature, today.intake)
                _curve(
                    plan.respiration_shape,
                    fish.respiration_curve,
                    today.temperature,
                    today.respiration,
                )
                _other_temperature_terms(plan, fish, today)
        for trial in range(MOST_TRIALS):
            _start(fish)
            for day in range(day_count):
                today, flow = days[day], flows[day if plan.keep_days else 0]
                _density(plan, fish, today)
                _rates(plan, fish, today)
                _feed(plan, fish, today, day == 0)
                _budget(fish, today, flow)
                _add_up(fish, today, flow)
                _reweigh(plan, fish, days[day + 1])
                if plan.keep_days:
                    _note(fish, flow)
            if plan.given > CONSUMPTION or not refine(plan, fish, trial):
                break
        _store(day_table, _EATEN, eaten, first)
        for field in range(_FLOW_COUNT):
            _store(flow_table, field, kept[field], first)
