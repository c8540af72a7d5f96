"""The model's curves for one fish on one day, shared by the kernel and the one-day step.

None of them jumps: both sides of a choice are cheap, so a loop over draws stays vectorised.
"""

from __future__ import annotations

import math

from trophic_bayes.energetics.compiling import exp, inlined, log

NEAR_FREEZING_C = 0.1


@inlined
def exponential(temperature: float, linear: float, square: float, cube: float) -> float:
    """Return the exponential of a cubic in temperature."""
    return exp(temperature * (linear + temperature * (square + temperature * cube)))


@inlined
def dome(
    temperature: float, sharpness: float, per_degree: float, limit: float, past_limit: float
) -> float:
    """Return the curve of Kitchell et al. (1977): 1 at the optimum, falling to 0 at the limit."""
    room = (limit - temperature) * per_degree
    height = exp(sharpness * (log(room) + 1 - room))
    return height if room > 0 else past_limit


@inlined
def logistic_pair(
    temperature: float, rise: float, rise_slope: float, fall: float, fall_slope: float
) -> float:
    """Return the curve of Thornton and Lessem (1978): a rising logistic times a falling one."""
    rising = 1 + exp(-rise - rise_slope * temperature)
    falling = 1 + exp(-fall - fall_slope * temperature)
    return 1 / (rising * falling)


@inlined
def swimming(
    temperature: float, cutoff: float, cold: float, cold_rate: float, warm: float, warm_rate: float
) -> float:
    """Return the log of the activity multiplier of a fish of one gram."""
    is_cold = temperature <= cutoff
    return (cold if is_cold else warm) * exp((cold_rate if is_cold else warm_rate) * temperature)


@inlined
def log_warmth(temperature: float) -> float:
    """Return the log of temperature for the waste equations, which have no value in ice."""
    return log(temperature if temperature > 0 else NEAR_FREEZING_C)


@inlined
def implied_p(eaten: float, most: float) -> float:
    """Return a ration as a share of the maximum; NaN for a meal that the fish cannot eat."""
    undefined = math.nan if eaten > 0 else 0.0
    return eaten / most if most > 0 else undefined


@inlined
def two_line_weight(
    energy: float,
    weight: float,
    alpha1: float,
    beta1: float,
    cutoff: float,
    alpha2: float,
    beta2: float,
) -> float:
    """Find the weight that holds `energy` when density is linear on each side of a cutoff."""
    light = 2 * energy / (alpha1 + math.sqrt(alpha1 * alpha1 + 4 * beta1 * energy))
    heavy = 2 * energy / (alpha2 + math.sqrt(alpha2 * alpha2 + 4 * beta2 * energy))
    from_light = heavy if light > cutoff else light
    from_heavy = light if heavy < cutoff else heavy
    return from_light if weight < cutoff else from_heavy


@inlined
def power_law_weight(energy: float, alpha: float, beta: float) -> float:
    """Find the weight that holds `energy` when density is a power of weight."""
    weight = exp(log(energy / alpha) / (1 + beta))
    return weight if energy > 0 else energy
