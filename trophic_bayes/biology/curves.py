"""Growth, weight, survival and selectivity. Ages are in years."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

Values = Any
"""A number, a NumPy array, labelled draws or a PyTensor tensor: NumPy's functions take them all."""


def von_bertalanffy(age: Values, linf: Values, k: Values, t0: Values) -> Values:
    """Give length at age on a curve that is zero at `t0` and slows towards `linf`.

    Examples
    --------
    >>> print(von_bertalanffy(2.0, linf=600, k=0.25, t0=0).round())
    236.0
    """
    return linf * (1 - np.exp(-k * (age - t0)))


def seasonal_von_bertalanffy(
    age: Values, linf: Values, k: Values, t0: Values, amplitude: Values, peak: Values
) -> Values:
    """Give length at age when growth swings through the year, in Somers's form.

    Growth is fastest `peak` years after each birthday. With an `amplitude` of one it stops
    for an instant half a year later.

    Examples
    --------
    >>> print(seasonal_von_bertalanffy(2.0, 600, 0.25, 0, amplitude=1, peak=0.3).round())
    236.0
    """
    swing = np.sin(2 * np.pi * (age - peak)) - np.sin(2 * np.pi * (t0 - peak))
    return von_bertalanffy(age + amplitude * swing / (2 * np.pi), linf, k, t0)


def gompertz(age: Values, linf: Values, k: Values, t0: Values) -> Values:
    """Give length at age on a curve that is steepest at `t0`, at 37% of `linf`.

    Examples
    --------
    >>> print(gompertz(1.0, linf=100, k=0.5, t0=1).round())
    37.0
    """
    return linf * np.exp(-np.exp(-k * (age - t0)))


def logistic(age: Values, linf: Values, k: Values, t0: Values) -> Values:
    """Give length at age on a curve that is steepest at `t0`, at half of `linf`.

    Examples
    --------
    >>> print(logistic(1.0, linf=100, k=0.5, t0=1))
    50.0
    """
    return linf / (1 + np.exp(-k * (age - t0)))


GROWTH_CURVES: dict[str, Callable[..., Values]] = {
    "von-bertalanffy": von_bertalanffy,
    "seasonal": seasonal_von_bertalanffy,
    "gompertz": gompertz,
    "logistic": logistic,
}


def length_at_age(
    age: Values, growth: Mapping[Any, Values], curve: str = "von-bertalanffy"
) -> Values:
    """Give length at age on a named curve, taking its parameters from a mapping or a Dataset.

    Examples
    --------
    >>> print(length_at_age(1.0, {"linf": 100, "k": 0.5, "t0": 1}, "logistic"))
    50.0
    """
    names = ("linf", "k", "t0", *(("amplitude", "peak") if curve == "seasonal" else ()))
    return GROWTH_CURVES[curve](age, *(growth[name] for name in names))


def weight_at_length(length: Values, a: Values, b: Values) -> Values:
    """Give the weight, or the fecundity, of fish of one length.

    Examples
    --------
    >>> round(weight_at_length(100, a=1e-5, b=3))
    10
    """
    return a * length**b


def mean_weight(mean_length: Values, cv: Values, a: Values, b: Values) -> Values:
    """Give the mean weight of fish whose lengths vary, which exceeds that of the mean length.

    This is exact for lognormal lengths, and for normal ones differs by terms in `cv**4`.

    Examples
    --------
    >>> round(mean_weight(100, cv=0.1, a=1e-5, b=3), 2)
    10.3
    """
    return weight_at_length(mean_length, a, b) * (1 + cv**2) ** (b * (b - 1) / 2)


def survivors(time: Values, z: Values) -> Values:
    """Give the share alive after some time at an instantaneous mortality `z`.

    Examples
    --------
    >>> print(survivors(2, z=np.log(2)))
    0.25
    """
    return np.exp(-z * time)


def selectivity(age: Values, age_50: Values, spread: Values) -> Values:
    """Give the share that the gear retains: half at `age_50`, and 95% `spread` years later.

    Examples
    --------
    >>> print(selectivity(3.0, age_50=2, spread=1).round(2))
    0.95
    """
    return logistic(age, 1, np.log(19) / spread, age_50)
