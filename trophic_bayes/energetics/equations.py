"""The model's equations, for one fish or for a pack of draws.

`fish` is a `Coefficients`, or a record of packs with the same fields.
"""

from __future__ import annotations

import math
from typing import Any

from trophic_bayes.energetics.coefficients import (
    BY_DAY,
    BY_EQUATION,
    DOME,
    EXPONENTIAL,
    TWO_LINES,
    WITH_INDIGESTIBLE,
)
from trophic_bayes.energetics.compiling import inlined
from trophic_bayes.energetics.packs import exp, log, sqrt, where

NEAR_FREEZING_C = 0.1


@inlined
def thermal_curve(shape: int, terms: Any, temperature: Any) -> Any:
    """Return the factor by which temperature scales intake or respiration."""
    if shape == EXPONENTIAL:
        linear, square, cube, _ = terms
        return exp(temperature * (linear + temperature * (square + temperature * cube)))
    if shape == DOME:  # Kitchell et al. (1977): 1 at the optimum, falling to 0 at the limit.
        sharpness, per_degree, limit, past_limit = terms
        room = (limit - temperature) * per_degree
        return where(room > 0, exp(sharpness * (log(room) + 1 - room)), past_limit)
    # Thornton and Lessem (1978): a rising logistic times a falling one.
    rise, rise_slope, fall, fall_slope = terms
    rising = 1 + exp(rise + rise_slope * temperature)
    return 1 / (rising * (1 + exp(fall + fall_slope * temperature)))


@inlined
def swimming(fish: Any, temperature: Any) -> Any:
    """Return the log of the activity multiplier of a fish of one gram."""
    is_cold = temperature <= fish.swim_cutoff
    rate = where(is_cold, fish.swim_cold_rate, fish.swim_warm_rate)
    return where(is_cold, fish.swim_cold, fish.swim_warm) * exp(rate * temperature)


@inlined
def waste_factors(fish: Any, temperature: Any) -> tuple[Any, Any]:
    """Return the powers of temperature in egestion and excretion, which have no value in ice."""
    warmth = log(where(temperature > 0, temperature, NEAR_FREEZING_C))
    return exp(fish.egestion_power * warmth), exp(fish.excretion_power * warmth)


@inlined
def egestion_line(form: int, diet_waste: Any) -> tuple[Any, Any]:
    """Write the egested share as `base + scale * h`, h being the egestion equation's value."""
    nothing = 0 * diet_waste
    if form == BY_EQUATION:
        return nothing, nothing + 1
    if form == WITH_INDIGESTIBLE:  # The equation was fitted to prey a tenth indigestible.
        scale = (1 - diet_waste) * (1 / 0.9)
        return diet_waste - 0.1 * scale, scale
    return diet_waste, nothing


@inlined
def implied_p(eaten: Any, most: Any) -> Any:
    """Return a ration as a share of the maximum; NaN for a meal that the fish cannot eat."""
    return where(most > 0, eaten / most, where(eaten > 0, math.nan, 0.0))


@inlined
def energy_density(form: int, fish: Any, weight: Any, stated: Any) -> tuple[Any, Any]:
    """Return the energy in a gram of the fish, and the energy that one more gram would add."""
    if form == BY_DAY:
        return stated, stated
    if form == TWO_LINES:
        is_light = weight < fish.cutoff
        rise = where(is_light, fish.beta1, fish.beta2) * weight
        density = where(is_light, fish.alpha1, fish.alpha2) + rise
        return density, density + rise
    density = fish.alpha1 * exp(fish.beta1 * log(weight))
    return density, (1 + fish.beta1) * density


@inlined
def weight_holding(form: int, fish: Any, energy: Any, weight: Any, stated: Any) -> Any:
    """Return the weight that holds `energy`, for a fish that weighed `weight` this morning."""
    if form == BY_DAY:
        return energy / stated
    if form == TWO_LINES:
        alpha1, alpha2, cutoff = fish.alpha1, fish.alpha2, fish.cutoff
        light = 2 * energy / (alpha1 + sqrt(alpha1 * alpha1 + 4 * fish.beta1 * energy))
        heavy = 2 * energy / (alpha2 + sqrt(alpha2 * alpha2 + 4 * fish.beta2 * energy))
        from_light = where(light > cutoff, heavy, light)
        return where(weight < cutoff, from_light, where(heavy < cutoff, light, heavy))
    return where(energy > 0, exp(log(energy / fish.alpha1) / (1 + fish.beta1)), energy)
