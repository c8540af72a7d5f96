"""Numbers at age from year to year, with predation, and the exact gradient of that.

A class is one age of one population, and arrays run by year and class. Within a year,

    z = mortality + predation
    mean = numbers x the mean share alive, with a share `dying` at `spawning_time`
    predation on i = sum over predators j of  mean[j] ration[j] suitability[j, i] / food[j]
    food[j] = 1 + sum over prey k of  suitability[j, k] mean[k] weight[k]

so predators get their ration, and take the share 1 / food of it from other food (Holsman and
others 2016). Predation and mean numbers depend on each other, and are iterated to agree.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable

from trophic_bayes.core import store
from trophic_bayes.core.numba_cache import CheckedCache

VERSION = store.source_digest(Path(__file__))
NO_CURVE, BEVERTON_HOLT, RICKER = range(3)
# The rows of `layout`, which give for each class those of its population.
YOUNGEST, OLDEST, LAG, CURVE = range(4)

_TOLERANCE, _MOST_ITERATIONS = 1e-9, 200
_SCARCELY = 1e-6

Array = Any
_inner = register_jitable(error_model="numpy", no_cfunc_wrapper=True)


def _compiled(function: Callable[..., Any]) -> Any:
    dispatcher = numba.njit(function, nogil=True, error_model="numpy")
    if not numba.config.DISABLE_JIT:
        dispatcher._cache = CheckedCache(function, VERSION)
    return dispatcher


@_inner
def recruitment_curve(curve: int, spawners: Any, compensation: Any) -> Any:
    """Give recruits from spawners, each as a share of its unfished level.

    `compensation` is the most by which recruits per spawner can rise as spawners grow few.

    Examples
    --------
    >>> recruitment_curve(BEVERTON_HOLT, 0.2, compensation=4.0)  # a steepness of 0.5
    0.5
    """
    if curve == BEVERTON_HOLT:
        return compensation * spawners / (1 + (compensation - 1) * spawners)
    if curve == RICKER:
        return spawners * compensation ** (1 - spawners)
    return 1 + 0 * spawners


@_inner
def _curve_slopes(curve: int, spawners: float, compensation: float) -> tuple[float, float]:
    if curve == BEVERTON_HOLT:
        below = (1 + (compensation - 1) * spawners) ** 2
        return compensation / below, spawners * (1 - spawners) / below
    each = compensation ** (1 - spawners)
    by_compensation = spawners * each * (1 - spawners) / compensation
    return each * (1 - spawners * math.log(compensation)), by_compensation


@_inner
def _alive(z: float, dying: float, when: float) -> tuple[float, float, float]:
    """Give the mean share alive through a year, and its slopes in `z` and `dying`."""
    z = max(z, _SCARCELY)
    dead = -math.expm1(-z)
    end, spawn = 1 - dead, math.exp(-z * when) if when else 1.0
    mean = (dead - dying * (spawn - end)) / z
    return mean, (end - dying * (end - when * spawn) - mean) / z, (end - spawn) / z


@_inner
def _settled(value: Array, proposed: Array, memory: Array, iteration: int) -> bool:
    """Move `value` towards the fixed point that proposed this, by Anderson's secant step."""
    gap = size = above = below = 0.0
    for i in range(value.size):
        residual = proposed[i] - value[i]
        gap, size = max(gap, abs(residual)), max(size, abs(proposed[i]))
        above += residual * (residual - memory[0, i])
        below += (residual - memory[0, i]) ** 2
    if not gap > _TOLERANCE * size:
        return True
    step = above / below if iteration and -20 * below < above < below / 2 else 0.0
    for i in range(value.size):
        memory[0, i] = proposed[i] - value[i]
        value[i] = proposed[i] - step * (proposed[i] - memory[1, i])
        memory[1, i] = proposed[i]
    return False


@_inner
def _find_food(food: Array, mean: Array, weight: Array, suitability: Array, links: Array) -> None:
    for j in range(food.size):
        food[j] = 1.0
    for link in range(suitability.size):
        k = links[1, link]
        food[links[0, link]] += suitability[link] * mean[k] * weight[k]


@_inner
def _live_a_year(
    numbers: Array,
    mortality: Array,
    dying: Array,
    weight: Array,
    ration: Array,
    spawning_time: Array,
    suitability: Array,
    links: Array,
    predation: Array,
    mean: Array,
    work: Array,
) -> None:
    """Fill in `mean` and `predation`, which holds a first guess."""
    food, proposed = work[0], work[1]
    for iteration in range(_MOST_ITERATIONS):
        for i in range(numbers.size):
            if iteration == 0 or proposed[i] > 0:
                z = mortality[i] + max(predation[i], 0.0)
                mean[i] = numbers[i] * _alive(z, dying[i], spawning_time[i])[0]
            proposed[i] = 0.0
        _find_food(food, mean, weight, suitability, links)
        for j in range(numbers.size):
            food[j] = mean[j] * ration[j] / food[j]
        for link in range(suitability.size):
            proposed[links[1, link]] += food[links[0, link]] * suitability[link]
        if _settled(predation, proposed, work[2:], iteration):
            break


@_compiled
def one_year(
    numbers: Array,
    mortality: Array,
    dying: Array,
    weight: Array,
    ration: Array,
    spawning_time: Array,
    suitability: Array,
    links: Array,
) -> tuple[Array, Array]:
    """Give the predation mortality and mean numbers of one year, by draw and class."""
    predation, mean = np.zeros(numbers.shape), np.zeros(numbers.shape)
    work = np.zeros((4, numbers.shape[1]))
    for d in range(numbers.shape[0]):
        fish = numbers[d], mortality[d], dying[d], weight[d], ration[d], spawning_time
        _live_a_year(*fish, suitability[d], links, predation[d], mean[d], work)
    return predation, mean


@_compiled
def forward(
    entering: Array,
    wild: Array,
    eggs: Array,
    mortality: Array,
    dying: Array,
    weight: Array,
    ration: Array,
    compensation: Array,
    suitability: Array,
    spawning_time: Array,
    layout: Array,
    links: Array,
) -> tuple[Array, Array, Array, Array]:
    """Give numbers as each year opens, predation mortality, mean numbers, and spawners.

    Fish are `entering` in any class and year. To a youngest class are added `wild` times the
    curve of its spawners, which are the fish alive at spawning times their `eggs`. `links` holds
    the predator's class and the prey's for each `suitability`.
    """
    years, classes = entering.shape
    numbers, predation = np.zeros((years, classes)), np.zeros((years, classes))
    mean, spawners = np.zeros((years, classes)), np.zeros((years, classes))
    work = np.zeros((4, classes))
    for y in range(years):
        for i in range(classes):
            numbers[y, i] += entering[y, i]
            predation[y, i] = predation[max(y - 1, 0), i]
            if i == layout[YOUNGEST, i]:
                curve = layout[CURVE, i] * (y >= layout[LAG, i])
                parents = spawners[max(y - layout[LAG, i], 0), i]
                numbers[y, i] += wild[y, i] * recruitment_curve(curve, parents, compensation[i])
        fish = numbers[y], mortality[y], dying[y], weight[y], ration[y], spawning_time
        _live_a_year(*fish, suitability, links, predation[y], mean[y], work)
        for i in range(classes):
            z = mortality[y, i] + predation[y, i]
            if layout[CURVE, i]:
                spawning = numbers[y, i] * math.exp(-z * spawning_time[i])
                spawners[y, layout[YOUNGEST, i]] += spawning * eggs[y, i]
            if y + 1 < years:
                survivors = numbers[y, i] * (1 - dying[y, i]) * math.exp(-z)
                numbers[y + 1, min(i + 1, layout[OLDEST, i])] += survivors
    return numbers, predation, mean, spawners


@_compiled
def backward(
    wild: Array,
    eggs: Array,
    mortality: Array,
    dying: Array,
    weight: Array,
    ration: Array,
    compensation: Array,
    suitability: Array,
    spawning_time: Array,
    layout: Array,
    links: Array,
    numbers: Array,
    predation: Array,
    mean: Array,
    spawners: Array,
    by_numbers: Array,
    by_predation: Array,
    by_mean: Array,
) -> tuple[Array, ...]:
    """Carry the slopes of a total in the results of `forward` back to its first nine arguments.

    `by_x` is the slope in x. Predation is differentiated at its fixed point.
    """
    years, classes = numbers.shape
    slopes = np.zeros((8, years, classes))
    by_entering, by_wild, by_eggs, by_mortality = slopes[0], slopes[1], slopes[2], slopes[3]
    by_dying, by_weight, by_ration, by_spawners = slopes[4], slopes[5], slopes[6], slopes[7]
    by_compensation, by_suitability = np.zeros(classes), np.zeros(suitability.size)
    work = np.zeros((11, classes))
    food, alive, mean_by_z, mean_by_dying = work[0], work[1], work[2], work[3]
    pull, proposed, through_mean, through_intake = work[4], work[5], work[6], work[7]
    through_food = work[8]
    for y in range(years - 1, -1, -1):
        for i in range(classes):  # What the survivors and the spawners lead to.
            n, z, when = numbers[y, i], mortality[y, i] + predation[y, i], spawning_time[i]
            alive[i], mean_by_z[i], mean_by_dying[i] = _alive(z, dying[y, i], when)
            later = spawned = 0.0
            if y + 1 < years:
                later = by_entering[y + 1, min(i + 1, layout[OLDEST, i])] * math.exp(-z)
            if layout[CURVE, i]:
                spawned = by_spawners[y, layout[YOUNGEST, i]] * math.exp(-z * when)
            by_entering[y, i] = by_numbers[y, i] + later * (1 - dying[y, i]) + spawned * eggs[y, i]
            by_mortality[y, i] = -n * (later * (1 - dying[y, i]) + spawned * eggs[y, i] * when)
            by_dying[y, i], by_eggs[y, i] = -n * later, n * spawned
            pull[i] = by_predation[y, i] + by_mortality[y, i] + by_mean[y, i] * n * mean_by_z[i]

        _find_food(food, mean[y], weight[y], suitability, links)
        for iteration in range(_MOST_ITERATIONS):  # `pull` is the whole slope in predation.
            for j in range(classes):
                through_intake[j] = 0.0
            for link in range(suitability.size):
                through_intake[links[0, link]] += suitability[link] * pull[links[1, link]]
            for j in range(classes):
                share = through_intake[j] * ration[y, j] / food[j]
                through_mean[j] = by_mean[y, j] + share
                through_food[j] = -share * mean[y, j] / food[j]
            for link in range(suitability.size):
                j, k = links[0, link], links[1, link]
                through_mean[k] += through_food[j] * suitability[link] * weight[y, k]
            for i in range(classes):
                direct = by_predation[y, i] + by_mortality[y, i]
                proposed[i] = direct + through_mean[i] * numbers[y, i] * mean_by_z[i]
            if _settled(pull, proposed, work[9:], iteration):
                break
        for link in range(suitability.size):
            j, k = links[0, link], links[1, link]
            by_weight[y, k] += through_food[j] * suitability[link] * mean[y, k]
            by_suitability[link] += through_food[j] * mean[y, k] * weight[y, k]
            by_suitability[link] += pull[k] * mean[y, j] * ration[y, j] / food[j]

        for i in range(classes):
            by_ration[y, i] = through_intake[i] * mean[y, i] / food[i]
            by_entering[y, i] += through_mean[i] * alive[i]
            by_mortality[y, i] += through_mean[i] * numbers[y, i] * mean_by_z[i]
            by_dying[y, i] += through_mean[i] * numbers[y, i] * mean_by_dying[i]
            if i == layout[YOUNGEST, i]:
                born = y - layout[LAG, i]
                curve, parents = layout[CURVE, i] * (born >= 0), spawners[max(born, 0), i]
                recruits = recruitment_curve(curve, parents, compensation[i])
                by_wild[y, i] = by_entering[y, i] * recruits
                if curve:
                    by_parents, by_own = _curve_slopes(curve, parents, compensation[i])
                    by_spawners[born, i] = by_entering[y, i] * wild[y, i] * by_parents
                    by_compensation[i] += by_entering[y, i] * wild[y, i] * by_own
    by_cell = by_entering, by_wild, by_eggs, by_mortality, by_dying, by_weight, by_ration
    return (*by_cell, by_compensation, by_suitability)
