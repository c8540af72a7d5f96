"""Reduce the model's many equation options to the few forms that the compiled code evaluates."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from trophic_bayes.energetics.physiology import Physiology

OXYCAL_J_G = 13560.0
"""Joules released for each gram of oxygen respired."""

EXPONENTIAL, DOME, LOGISTIC_PAIR = range(3)
BY_EQUATION, WITH_INDIGESTIBLE, BY_PREY = range(3)
BY_DAY, TWO_LINES, POWER_LAW = 1, 2, 3

_LOGIT_PLATEAU = np.log(0.98 / 0.02)
_RESPIRATION_PAST_LIMIT = 1e-6


class Coefficients(NamedTuple):
    """A physiology as compiled code reads it. An option's unused terms are neutral values."""

    intake_shape: int
    respiration_shape: int
    density_form: int
    egestion_form: int
    indigestible: float
    intake_curve: tuple[Any, Any, Any, Any]
    respiration_curve: tuple[Any, Any, Any, Any]
    intake: Any
    intake_power: Any
    respiration: Any
    respiration_power: Any
    swim_cutoff: Any
    swim_cold: Any
    swim_cold_rate: Any
    swim_warm: Any
    swim_warm_rate: Any
    swim_power: Any
    sda: Any
    egestion: Any
    egestion_power: Any
    egestion_rate: Any
    excretion: Any
    excretion_power: Any
    excretion_rate: Any
    alpha1: Any
    beta1: Any
    cutoff: Any
    alpha2: Any
    beta2: Any


def coefficients(
    physiology: Physiology,
    *,
    oxycal_j_g: Any = OXYCAL_J_G,
    indigestible: float = 0.0,
    resting: bool = False,
) -> Coefficients:
    """Prepare a physiology for compiled code. With `resting`, its own activity is left out.

    `indigestible` is the share of the diet that cannot be digested, for egestion equation 3.

    Examples
    --------
    >>> from trophic_bayes.energetics import species
    >>> float(coefficients(species("yellow_perch")).intake)
    0.25
    """
    given = {name: np.asarray(value, float)[()] for name, value in physiology.parameters.items()}
    zero = np.float64(0)
    swims = physiology.REQ == 1 and not resting
    activity = given["ACT"] if physiology.REQ == 2 and not resting else 1.0
    cost = given["RTO"] if swims else zero
    warm_speed, warm_rate = given.get("RK1", zero), given.get("RK5", zero)
    with np.errstate(all="ignore"):  # Draws out of range are flagged by `Physiology.possible`.
        intake_shape, intake_curve = _intake_curve(physiology.CEQ, given)
        if physiology.REQ == 1:
            respiration_shape, respiration_curve = EXPONENTIAL, (given["RQ"], zero, zero, zero)
        else:
            respiration_shape = DOME
            respiration_curve = _dome(
                given["RQ"], given["RTO"], given["RTM"], _RESPIRATION_PAST_LIMIT
            )
    return Coefficients(
        intake_shape=intake_shape,
        respiration_shape=respiration_shape,
        density_form=int(physiology.PREDEDEQ),
        egestion_form=WITH_INDIGESTIBLE if physiology.EGEQ == 3 else BY_EQUATION,
        indigestible=float(indigestible),
        intake_curve=intake_curve,
        respiration_curve=respiration_curve,
        intake=given["CA"],
        intake_power=given["CB"],
        respiration=given["RA"] * oxycal_j_g * activity,
        respiration_power=given["RB"],
        swim_cutoff=given.get("RTL", zero),
        swim_cold=cost * given.get("ACT", warm_speed),
        swim_cold_rate=given.get("BACT", warm_rate),
        swim_warm=cost * warm_speed,
        swim_warm_rate=warm_rate,
        swim_power=given["RK4"] if swims else zero,
        sda=given["SDA"],
        egestion=given["FA"],
        egestion_power=given.get("FB", zero),
        egestion_rate=given.get("FG", zero),
        excretion=given["UA"],
        excretion_power=given.get("UB", zero),
        excretion_rate=given.get("UG", zero),
        alpha1=given.get("Alpha1", zero),
        beta1=given.get("Beta1", zero),
        cutoff=given.get("Cutoff", zero),
        alpha2=given.get("Alpha2", zero),
        beta2=given.get("Beta2", zero),
    )


def _intake_curve(option: int, given: dict[str, Any]) -> tuple[int, tuple[Any, Any, Any, Any]]:
    zero = np.float64(0)
    if option == 2:
        return DOME, _dome(given["CQ"], given["CTO"], given["CTM"], 0.0)
    if option == 3:
        rising = _logistic(given["CQ"], given["CK1"], given["CTO"])
        falling = _logistic(given["CTL"], given["CK4"], given["CTM"])
        return LOGISTIC_PAIR, (*rising, *falling)
    return EXPONENTIAL, (given["CQ"], given.get("CK1", zero), given.get("CK4", zero), zero)


def _dome(q10: Any, optimum: Any, limit: Any, past_limit: float) -> tuple[Any, Any, Any, Any]:
    span = limit - optimum
    sharpness = (np.log(q10) * span * (1 + np.sqrt(1 + 40 / (np.log(q10) * (span + 2))))) ** 2 / 400
    return sharpness, 1 / span, limit, np.float64(past_limit)


def _logistic(temperature: Any, height: Any, plateau: Any) -> tuple[Any, Any]:
    """Find a and b such that 1 / (1 + exp(a + b T)) meets one point, and is 0.98 at `plateau`."""
    logit = np.log(height / (1 - height))
    slope = (_LOGIT_PLATEAU - logit) / (plateau - temperature)
    return slope * temperature - logit, -slope
