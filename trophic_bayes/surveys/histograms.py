"""Length classes, and the chance that a fish of some age falls in each."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
import pandas as pd

from trophic_bayes.core.charts import Bars, Line, spread

Family = Literal["normal", "lognormal", "gamma"]

# Each family is normal after raising length to some power. That is exact for the normal, and
# in the limit for the lognormal; for the gamma it is the Wilson-Hilferty approximation.
_POWERS = {"normal": 1.0, "gamma": 1 / 3, "lognormal": 1e-6}

# Every class keeps this chance, so that one stray fish cannot make a model impossible.
STRAY = 1e-9
_FAR = 1e12

# Points and weights for the mean of a smooth function over a normal group.
SCORES = np.linspace(-3.5, 3.5, 15)
WEIGHTS = np.exp(-(SCORES**2) / 2) / np.exp(-(SCORES**2) / 2).sum()


def class_edges(lengths: np.ndarray, most: int, width: float | None = None) -> np.ndarray:
    """Choose equal classes that respect the step in which lengths were recorded.

    Examples
    --------
    >>> class_edges(np.array([10.0, 12, 12, 16]), most=50).tolist()
    [9.0, 11.0, 13.0, 15.0, 17.0]
    """
    distinct = np.unique(pd.unique(lengths).round(6))
    step = float(np.diff(distinct).min()) if len(distinct) > 1 else 1.0
    span = distinct[-1] - distinct[0] + step
    width = width or step * np.ceil(span / step / most - 1e-6)
    return distinct[0] - min(step, width) / 2 + width * np.arange(np.ceil(span / width - 1e-6) + 1)


def cumulative(m: Any, edges: np.ndarray, mean: Any, cv: Any, family: Family) -> Any:
    """Give the chance of a length below each edge, less a half, as (*mean.shape, edges + 2).

    One more edge lies far beyond each end, so the `steps` of this include two open classes.
    """
    import pytensor.tensor as pt

    power, is_log = m.data(_POWERS[family]), m.data(float(family == "lognormal"))
    variance = cv**2 + is_log * (np.log1p(cv**2) - cv**2)
    slope = mean**-power / (power * np.sqrt(2 * variance))
    intercept = ((1 - power) * variance / 2 - 1 / power) / np.sqrt(2 * variance)
    limits = m.data(opened(edges ** _POWERS[family]))
    return pt.erf(slope[..., None] * limits + intercept[..., None]) / 2


def opened(edges: np.ndarray) -> np.ndarray:
    """Add an edge at each end, further out than any fish."""
    return np.concatenate([[-_FAR], edges, [_FAR]])


def steps(cumulative: Any) -> Any:
    """Difference a tensor along its last axis."""
    return cumulative[..., 1:] - cumulative[..., :-1]


def midpoints(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give each class a middle and a width; the two open classes borrow their neighbours'."""
    widths = np.diff(edges)
    widths = np.concatenate([widths[:1], widths, widths[-1:]])
    return np.append(edges, edges[-1] + widths[-1]) - widths / 2, widths


def histogram_marks(edges: np.ndarray, observed: np.ndarray, simulated: np.ndarray) -> list[Any]:
    """Show counts by class against simulations of them."""
    x, width = midpoints(edges)
    return [
        Bars(x=x, y=observed, width=width, label="Observed", role="muted"),
        Line(x=x, **spread(simulated), label="Simulated"),
    ]
