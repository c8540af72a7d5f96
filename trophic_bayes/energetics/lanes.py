"""The kernel's memory: records in which every field holds one value for each of `LANES` draws.

Fields lie at fixed offsets and loops over them have a fixed length, which is what lets LLVM
use vector instructions. A draw meets the same instructions in any lane of any block, so its
result never depends on its neighbours or on the number of threads.
"""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from trophic_bayes.energetics.coefficients import Coefficients

LANES = 32

FINAL_WEIGHT, CONSUMPTION, P, RATION_SHARE, RATION_GRAMS = range(5)
SEARCHING = -1


class Status(IntEnum):
    """What became of one run. Every status but `UNDEFINED` comes with numbers."""

    OK = 0
    TARGET_TOO_HIGH = 1
    TARGET_TOO_LOW = 2
    TARGET_MISSED = 3
    STARVED = 4
    TOO_HOT = 5
    FREEZING = 6
    UNDEFINED = 7


class Plan(NamedTuple):
    """What is the same for every draw, and so decides which loops run."""

    given: int
    intake_shape: int
    respiration_shape: int
    density_form: int
    conserve: bool
    speed_by_temperature: bool
    speed_by_weight: bool
    waste_by_temperature: bool
    waste_by_p: bool
    shared_temperature_terms: bool
    keep_days: bool
    max_p: float


def _record(*names: str, curves: tuple[str, ...] = ()) -> np.dtype:
    rows = [(name, "f8", (4, LANES)) for name in curves]
    return np.dtype([*rows, *((name, "f8", (LANES,)) for name in names)])


CURVES = ("intake_curve", "respiration_curve")
CONSTANTS = Coefficients._fields[Coefficients._fields.index("intake") :]
BUDGET = ("consumption_j", "respiration_j", "sda_j", "egestion_j", "excretion_j", "spawning_j")
FLOWS = ("weight_g", "p", "energy_density_j_g", *BUDGET)
INPUTS = (
    *("temperature", "activity", "prey_energy", "egested_base", "egested_scale"),
    *("spawning", "amount", "density"),
)

BLOCK = _record(
    *CONSTANTS,
    *("initial_weight", "target", "status"),
    # The fish today. A name that starts with d_ is a derivative with respect to p.
    *("p", "weight", "log_weight", "density", "marginal_density", "energy"),
    *("most", "respired", "speed", "egestion_by_p", "excretion_by_p"),
    *("d_weight", "d_eaten", "d_energy"),
    # Sums over the run.
    *("consumption_g", "d_consumption", *BUDGET),
    # The search for p.
    *("low", "high", "tried_low", "tried_high", "overshot", "last_p", "last_gap", "last_slope"),
    curves=CURVES,
)
DAY = _record(*INPUTS, "intake", "respiration", "swimming", "egestion", "excretion", "eaten")
FLOW = _record(*FLOWS)
