"""The compiled daily loop. `fish` and `waters` are records of the model's parameters.

Fish are held in packs, and grow a pack at a time. Each has its own random stream for each day,
so two scenarios give it the same luck.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from trophic_bayes.core.draws import Floats
from trophic_bayes.energetics.compiling import compiled, helper, inlined
from trophic_bayes.energetics.equations import thermal_curve
from trophic_bayes.energetics.lanes import LANES, allocate
from trophic_bayes.energetics.packs import exp, log, pack, packed, where

LENGTH, WEIGHT, DENSITY, EATEN, LEFT, CAUGHT, CHANCE, EXPECTED = range(8)
"""The rows of what is known of each cohort of a habitat's prey."""

_STATE = (
    *("length", "log_length", "weight", "log_weight", "number", "gut", "pelagic"),
    *("most", "searched", "no_catch", "gain", "census_length", "census_number"),
)
_PACK = np.dtype([(name, "f8", (LANES,)) for name in _STATE])
_MANY_CAPTURES = 50.0  # Beyond this, a day's catch is taken to be its mean.
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIXERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@inlined
def _uniform(stream: Any, position: int) -> Any:
    """Return a stream's number at any position (SplitMix64)."""
    bits = stream + np.uint64(position) * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * _MIXERS[0]
    bits = (bits ^ (bits >> np.uint64(27))) * _MIXERS[1]
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inlined
def _position(index: int, lane: int, day: int) -> int:
    return ((index * LANES + lane) * 1024 + day) * 1024


@inlined
def _within(value: Any, low: Any, high: Any) -> Any:
    return where(value < low, low, where(value > high, high, value))


@inlined
def capture(fish: Any, ratio: Any) -> Any:
    """Return the chance of catching a prey whose length is `ratio` times one's own."""
    falling = _within(fish.capture_intercept - fish.capture_slope * ratio, 0.0, 1.0)
    return where(ratio < fish.easy_prey_ratio, 1.0, falling)


@inlined
def resting(fish: Any, log_weight: Any, temperature: float) -> Any:
    """Return routine respiration, in mg a day."""
    by_temperature = fish.respiration_per_c * (temperature - 25)
    return fish.respiration * exp(fish.respiration_power * log_weight + by_temperature)


@inlined
def crowding(fish: Any, alive: float) -> float:
    """Return the factor by which the number of fish alive multiplies their risk."""
    odds = exp((fish.crowding_midpoint - alive) / fish.crowding_width)
    return fish.crowding_least + fish.crowding_rise / (1 + odds)


@inlined
def _catch(fish: Any, length: float, searched: float, prey: Any, seed: Any, at: int) -> float:
    """Draw one fish's catch from each cohort, and return its dry weight.

    Poisson encounters, each with a chance of capture, make Poisson captures.
    """
    cohorts, mean, per_mm = prey.shape[1], 0.0, 1 / length
    for j in range(cohorts):
        prey[CHANCE, j] = capture(fish, prey[LENGTH, j] * per_mm)
        prey[EXPECTED, j] = searched * prey[DENSITY, j] * prey[CHANCE, j]
        mean += prey[EXPECTED, j]
    caught = 0.0
    for j in range(cohorts):
        prey[CAUGHT, j] = prey[EXPECTED, j] if mean > _MANY_CAPTURES else 0.0
        caught += prey[CAUGHT, j] * prey[WEIGHT, j]
    term, count = exp(-mean), 0
    rest = _uniform(seed, at) - term
    while rest >= 0 and mean <= _MANY_CAPTURES and term > 1e-30:
        count += 1
        term *= mean / count
        rest -= term
        which, j = _uniform(seed, at + count) * mean, 0
        for earlier in range(cohorts - 1):
            which -= prey[EXPECTED, earlier]
            j += which >= 0
        prey[CAUGHT, j] += 1
        caught += prey[WEIGHT, j]
    return caught


@inlined
def _forgo(prey: Any, spare: float) -> None:
    """Put back what a full fish cannot eat, starting with the cohorts that are worth least."""
    while spare > 1e-9:
        worst, least = 0, math.inf
        for j in range(prey.shape[1]):
            worth = prey[WEIGHT, j] * prey[CHANCE, j]
            if prey[CAUGHT, j] > 0 and worth < least:
                worst, least = j, worth
        if least == math.inf:
            return
        forgone = min(prey[CAUGHT, worst], spare / prey[WEIGHT, worst])
        prey[CAUGHT, worst] -= forgone
        spare -= forgone * prey[WEIGHT, worst]


@helper
def _hunt(fish: Any, school: Any, waters: Any, today: Any, seed: Any, day: int) -> None:
    for index in range(len(school)):
        some = packed(school[index])
        per_mm, littoral, pelagic = 1 / some.length, pack(0), pack(0)
        for j in range(today.shape[2]):
            littoral += today[0, DENSITY, j] * capture(fish, today[0, LENGTH, j] * per_mm)
            pelagic += today[1, DENSITY, j] * capture(fish, today[1, LENGTH, j] * per_mm)
        some.searched = fish.search_m3 * exp(fish.search_power * (some.log_length - log(100.0)))
        some.no_catch = exp(0 - some.searched * where(some.pelagic > 0, pelagic, littoral))
        one = school[index]
        for i in range(LANES):
            at, most = _position(index, i, day) + 1, one.most[i]
            small = one.length[i] < fish.gorge_below_mm
            limit = fish.gorge_factor * (most - one.gut[i]) if small else most
            if _uniform(seed, at) < one.no_catch[i] or one.number[i] == 0 or limit <= 0:
                continue
            box = int(one.pelagic[i])
            prey = today[box]
            caught = _catch(fish, one.length[i], one.searched[i], prey, seed, at)
            meal = max(min(caught, limit), fish.least_fish_p * most)
            one.gain[i] = meal * waters[box].energy_ratio
            one.gut[i] += meal
            if waters[box].depleted:
                _forgo(prey, caught - limit)
                for j in range(prey.shape[1]):
                    prey[EATEN, j] += prey[CAUGHT, j] * one.number[i]


@helper
def _grow_and_die(fish: Any, school: Any, temperature: float, alive: float) -> None:
    log_a, longest_step = log(fish.length_a), log(1 + fish.most_length_gain)
    lean, crowded = fish.length_b * log(max(fish.starves_below, 1e-300)), crowding(fish, alive)
    for index in range(len(school)):
        some = packed(school[index])
        spent = fish.activity * resting(fish, some.log_weight, temperature)
        some.weight = _within(some.weight + fish.usable_share * some.gain - spent, 1e-9, 1e12)
        some.log_weight = log(some.weight)
        # Length follows weight, but neither shrinks nor leaps.
        fitting = log_a + fish.length_b * some.log_weight
        some.log_length = _within(fitting, some.log_length, some.log_length + longest_step)
        some.length = exp(some.log_length)
        by_size = fish.small_mortality * exp(fish.small_mortality_per_mm * (40 - some.length))
        dying = _within((1 - exp(0 - fish.mortality - by_size)) * crowded, 0.0, 1.0)
        some.number *= where(fitting < some.log_length + lean, 0.0, 1 - dying)


@compiled
def _live(
    fish: Any,
    school: Any,
    waters: Any,
    prey: Floats,
    today: Floats,
    temperature: Floats,
    curve: Any,
    seed: Any,
) -> None:
    for day in range(round(fish.day), round(fish.last_day) + 1):
        ration = 1000 * fish.max_ration * thermal_curve(curve[0], curve[1], temperature[day])
        alive = 0.0
        for index in range(len(school)):
            some = packed(school[index])
            if day == round(fish.census_day):
                some.census_length, some.census_number = some.length, some.number
            some.most = ration * exp(fish.max_ration_power * (some.log_weight - log(1000.0)))
            some.gain = fish.invertebrate_p * fish.invertebrate_energy_ratio * some.most
            some.gut *= fish.gut_left
            for i in range(LANES):
                alive += school[index].number[i]
        if day == round(fish.last_day):
            return

        if temperature[day] >= fish.forage_above_c:
            for box in range(2):
                for j in range(today.shape[2]):
                    for row in (LENGTH, WEIGHT, DENSITY):
                        today[box, row, j] = prey[box, day, row, j]
                    size = log(max(today[box, LENGTH, j], 1e-9) / 30)
                    seen = waters[box].availability * exp(fish.search_prey_power * size)
                    today[box, DENSITY, j] *= today[box, LEFT, j] * seen
                    today[box, EATEN, j] = 0
            _hunt(fish, school, waters, today, seed, day)
            for box in range(2):
                water = waters[box]
                later = day >= water.volume_changes_day and water.later_volume_m3 > 0
                volume = water.later_volume_m3 if later else water.volume_m3
                for j in range(today.shape[2]):
                    if today[box, EATEN, j] > 0:
                        taken = today[box, EATEN, j] / (volume * prey[box, day, DENSITY, j])
                        today[box, LEFT, j] = max(today[box, LEFT, j] - taken, 0.0)

        _grow_and_die(fish, school, temperature[day], alive)
        for index in range(len(school)):
            one = school[index]
            for i in range(LANES):
                if one.pelagic[i] == 0 and one.length[i] >= fish.move_from_mm:
                    one.pelagic[i] = _uniform(seed, _position(index, i, day)) < fish.move_chance


def first_year(
    fish: Any,
    length_mm: Floats,
    waters: Any,
    prey: Floats,
    strength: Floats,
    temperature: Floats,
    curve: tuple[int, tuple[float, ...]],
    seed: Any,
) -> tuple[Floats, Floats]:
    """Return each fish's length and the number it stands for, at the census and at the end."""
    count = len(length_mm)
    school = allocate(_PACK, -(-count // LANES))
    length = np.resize(length_mm, (len(school), LANES))
    weight = (length / fish["length_a"]) ** (1 / fish["length_b"])
    school["length"], school["log_length"] = length, np.log(length)
    school["weight"], school["log_weight"] = weight, np.log(weight)
    school["number"] = (np.arange(length.size) < count).reshape(length.shape)
    school["number"] *= fish["stocked"] / count
    today = np.zeros((2, EXPECTED + 1, prey.shape[-1]))
    today[:, LEFT] = strength[:, None]
    _live(fish, school, waters, prey, today, temperature, curve, np.uint64(seed))
    census, final = (
        np.array([school[when + name].ravel()[:count] for name in ("length", "number")])
        for when in ("census_", "")
    )
    return census, final
