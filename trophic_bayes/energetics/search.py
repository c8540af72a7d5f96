"""The search for p: Newton's method with a curvature correction, kept inside a bracket."""

from __future__ import annotations

import math
from typing import Any

from trophic_bayes.energetics.compiling import helper
from trophic_bayes.energetics.lanes import FINAL_WEIGHT, LANES, SEARCHING, Plan, Status

MOST_TRIALS = 100
_HIGHEST_START = 1.5
_TOLERANCE = 1e-9
_NARROWEST_BRACKET = 1e-9
# Where the two lines of energy density do not quite meet, final weight jumps as p changes.
_JUMP_TOLERATED = 1e-3

_OK, _MISSED, _UNDEFINED = int(Status.OK), int(Status.TARGET_MISSED), int(Status.UNDEFINED)
_TOO_HIGH, _TOO_LOW = int(Status.TARGET_TOO_HIGH), int(Status.TARGET_TOO_LOW)


@helper
def _gap(plan: Plan, fish: Any, i: int) -> tuple[float, float, float]:
    """Return a draw's result over its target, a measure of the miss, and that measure's slope."""
    by_weight = plan.given == FINAL_WEIGHT
    reached = fish.final_weight_g[i] if by_weight else fish.consumption_g[i]
    d_reached = fish.d_weight[i] if by_weight else fish.d_consumption[i]
    ratio = reached / fish.target[i]
    # Intake and respiration go roughly as weight to the 3/4, so this root is nearly linear in p.
    root = math.sqrt(math.sqrt(ratio)) if by_weight else math.sqrt(ratio)
    return ratio, root - 1, (0.25 if by_weight else 0.5) * root * d_reached / reached


@helper
def _bent(step: float, bend: float) -> float:
    """Turn Newton's step into Halley's, unless the correction is too large to trust."""
    return step / (1 + bend) if abs(bend) < 0.5 else step


@helper
def approach(plan: Plan, fish: Any, reach: float) -> None:
    """Take a step after a rough run, unless it leads somewhere implausible.

    A `reach` above 1 lengthens the step, to extrapolate to daily steps (Richardson's method).
    """
    for i in range(LANES):
        _, gap, slope = _gap(plan, fish, i)
        if reach == 1:
            if fish.last_p[i] > 0:
                change = 1 - fish.last_slope[i] / slope
                fish.curvature[i] = change / (fish.p[i] - fish.last_p[i])
            fish.last_p[i], fish.last_slope[i] = fish.p[i], slope
        step = -gap / slope
        p = fish.p[i] + reach * _bent(step, step * fish.curvature[i] / 2)
        if slope > 0 and 0 < p < min(fish.high[i], _HIGHEST_START):
            fish.p[i] = p


@helper
def refine(plan: Plan, fish: Any, trial: int) -> bool:
    """Choose each unfinished draw's next p, and say whether any needs another run."""
    again = False
    for i in range(LANES):
        if fish.status[i] != SEARCHING:
            continue
        p, low, high = fish.p[i], fish.low[i], fish.high[i]
        ratio, gap, slope = _gap(plan, fish, i)
        rising = (fish.d_energy[i] if plan.given == FINAL_WEIGHT else slope) > 0
        if not 0 <= ratio < math.inf:
            fish.status[i] = _UNDEFINED
            continue
        step = -gap / slope
        if abs(step) <= _TOLERANCE * p or abs(gap) < 1e-15:
            fish.status[i] = _OK
            continue
        # Halley's step, with the curvature of the sketch or of a cubic through the last trial.
        bend = step * fish.curvature[i] / 2
        if trial > 0:
            span = p - fish.last_p[i]
            chord = (gap - fish.last_gap[i]) / span
            bend = step * (2 * slope + fish.last_slope[i] - 3 * chord) / (span * slope)
        step = _bent(step, bend)
        fish.last_p[i], fish.last_gap[i], fish.last_slope[i] = p, gap, slope

        # Waste can rise so fast with p that growth peaks. Past the peak, p is too high.
        overshot = gap > 0 or fish.overshot[i] > 0
        if gap > 0 or not (rising or overshot):
            high, fish.tried_high[i] = p, 1.0
        else:
            low, fish.tried_low[i] = p, 1.0
        fish.low[i], fish.high[i], fish.overshot[i] = low, high, overshot

        if high - low <= _NARROWEST_BRACKET * max(high, 1e-3) or trial == MOST_TRIALS - 1:
            missed = _OK if abs(ratio - 1) < _JUMP_TOLERATED else _MISSED
            too_low = _TOO_LOW if fish.tried_low[i] == 0 else missed
            fish.status[i] = too_low if overshot else _TOO_HIGH
            continue
        p += step
        if p <= low and fish.tried_low[i] == 0:
            p = low
        elif p >= high and fish.tried_high[i] == 0:
            p = high
        elif not (rising and low < p < high and trial < MOST_TRIALS // 4):
            p = (low + high) / 2
        fish.p[i] = p
        again = True
    return again
