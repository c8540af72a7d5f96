"""Production of a cohort between two dates, by the instantaneous-growth method."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from scipy.special import exprel

MeanBiomass = Literal["exponential", "arithmetic"]


def interval_production(
    number: Any, weight: Any, next_number: Any, next_weight: Any, mean: MeanBiomass = "exponential"
) -> Any:
    """Return growth rate times mean biomass (Ricker 1975), in the unit of the weights.

    The exponential mean is exact when growth and mortality rates are constant. The arithmetic
    mean of the two ends is what hand calculations use.

    Examples
    --------
    >>> round(float(interval_production(100, 2.0, 50, 4.0)), 1)
    138.6
    """
    start, end = number * weight, next_number * next_weight
    if mean == "arithmetic":
        mean_biomass = (start + end) / 2
    else:
        with np.errstate(divide="ignore"):
            mean_biomass = start * exprel(np.log(end / np.where(start > 0, start, 1.0)))
    return np.log(next_weight / weight) * mean_biomass
