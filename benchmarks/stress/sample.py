"""What every simulator returns, and the two kinds of chance that they all use."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator


@dataclass(frozen=True)
class Sample:
    """A field table, the options that its owner would give, and the truth by result name."""

    table: pd.DataFrame
    truth: dict[str, float]
    options: dict[str, Any] = field(default_factory=dict)
    others: list[tuple[str, pd.DataFrame, dict[str, Any]]] = field(default_factory=list)
    """The method, table and options of each further survey that is fitted with it."""


def factors(rng: Generator, cv: float, size: Any = None) -> np.ndarray:
    """Draw positive, right-skewed multipliers with a mean of 1."""
    sd = np.sqrt(np.log1p(cv**2))
    return rng.lognormal(-(sd**2) / 2, sd, size)


def year_classes(rng: Generator, years: int, cv: float, memory: float) -> np.ndarray:
    """Draw the strength of each year's hatch. Each keeps `memory` of the last one's luck."""
    luck = rng.normal(size=years)
    for year in range(1, years):
        luck[year] = memory * luck[year - 1] + np.sqrt(1 - memory**2) * luck[year]
    sd = np.sqrt(np.log1p(cv**2))
    return np.exp(sd * luck - sd**2 / 2)
