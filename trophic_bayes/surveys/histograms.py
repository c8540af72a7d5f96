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


def class_chances(m: Any, edges: np.ndarray, mean: Any, cv: Any, family: Family) -> Any:
    """Give chances of shape (*mean.shape, classes), with an open class beyond each end edge."""
    import pytensor.tensor as pt

    power, is_log = m.data(_POWERS[family]), m.data(float(family == "lognormal"))
    variance = cv**2 + is_log * (np.log1p(cv**2) - cv**2)
    slope = mean**-power / (power * np.sqrt(2 * variance))
    intercept = ((1 - power) * variance / 2 - 1 / power) / np.sqrt(2 * variance)
    score = slope[..., None] * m.data(edges ** _POWERS[family]) + intercept[..., None]
    return between(pt.erf(score) / 2, -0.5, 0.5)


def between(cumulative: Any, lowest: float, highest: float) -> Any:
    """Difference a tensor along its last axis, after adding its limits at the two ends."""
    import pytensor.tensor as pt

    end = pt.ones((*tuple(cumulative.shape)[:-1], 1))
    padded = pt.concatenate([lowest * end, cumulative, highest * end], axis=-1)
    return padded[..., 1:] - padded[..., :-1]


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
