"""Figures as data. A stage says what to show; the report alone knows how to draw it.

Positions are numbers, or text for a categorical axis. Marks that share a `label` share a
colour and one legend entry; `role` picks a fixed style instead.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from trophic_bayes.core.draws import INTERVAL, Draws, interval, stack


def _listed(values: Any) -> Any:
    return np.atleast_1d(values).tolist()


if TYPE_CHECKING:  # any array goes in, and a list is kept
    Numbers: TypeAlias = Any
    Positions: TypeAlias = Any
    Grid: TypeAlias = Any
else:
    Numbers = Annotated[list[float], BeforeValidator(_listed)]
    Positions = Annotated[list[float] | list[str], BeforeValidator(_listed)]
    Grid = Annotated[list[list[float]], BeforeValidator(_listed)]


class Stored(BaseModel):
    """A record that is kept in results.nc as JSON. New fields need defaults."""

    model_config = ConfigDict(frozen=True, extra="forbid", ser_json_inf_nan="constants")


class _Mark(Stored):
    label: str = ""
    role: Literal["series", "data", "muted", "alert"] = "series"


class Points(_Mark):
    """Points, with error bars along y if `lower` and `upper` are given."""

    kind: Literal["points"] = "points"
    x: Positions
    y: Numbers
    lower: Numbers | None = None
    upper: Numbers | None = None


class Line(_Mark):
    """A line, in a shaded band if `lower` and `upper` are given."""

    kind: Literal["line"] = "line"
    x: Positions
    y: Numbers
    lower: Numbers | None = None
    upper: Numbers | None = None
    dashed: bool = False


class Bars(_Mark):
    """Bars centred on x. Several in one panel stand side by side unless it is `stacked`."""

    kind: Literal["bars"] = "bars"
    x: Positions
    y: Numbers
    width: Numbers | None = None
    lower: Numbers | None = None
    upper: Numbers | None = None


class ReferenceLine(_Mark):
    """A reference line across the panel, at one x or one y."""

    kind: Literal["rule"] = "rule"
    x: float | None = None
    y: float | None = None


class Surface(_Mark):
    """Values over a grid, `z[row of y][column of x]`; `label` names the colour bar.

    A `diverging` one has a colour for each side of zero.
    """

    kind: Literal["surface"] = "surface"
    x: Positions
    y: Positions
    z: Grid
    diverging: bool = False


class Flows(_Mark):
    """A flow diagram: `amount[i]` passes from `source[i]` to `target[i]`."""

    kind: Literal["flows"] = "flows"
    source: list[str]
    target: list[str]
    amount: Numbers


Mark = Annotated[
    Points | Line | Bars | ReferenceLine | Surface | Flows, Field(discriminator="kind")
]


class Panel(Stored):
    """One pair of axes. Labels carry units. `horizontal` lays x down the side."""

    marks: list[Mark]
    x_label: str = ""
    y_label: str = ""
    title: str = ""
    x_log: bool = False
    y_log: bool = False
    y_limits: tuple[float | None, float | None] = (None, None)
    stacked: bool = False
    horizontal: bool = False


class Chart(Stored):
    """A figure. `name` identifies it in Python and in file names; `alt` says what it shows."""

    name: str
    title: str
    alt: str
    panels: list[Panel]
    caption: str = ""


def spread(draws: Any) -> dict[str, Any]:
    """Reduce draws of shape (samples, positions) to a mark's `y`, `lower` and `upper`.

    Examples
    --------
    >>> Line(x=[1, 2], **spread([[1.0, 2.0], [3.0, 4.0]])).y
    [2.0, 3.0]
    """
    lower, y, upper = np.nanquantile(draws, [INTERVAL[0], 0.5, INTERVAL[1]], axis=0)
    return {"y": y, "lower": lower, "upper": upper}


def summarised(draws: Draws | Sequence[Draws]) -> dict[str, Any]:
    """Do as `spread` does for labelled draws with one more dimension, or for a list of them."""
    lower, y, upper = interval(stack("position", draws) if isinstance(draws, Sequence) else draws)
    return {"y": y} if np.array_equal(lower, upper) else {"y": y, "lower": lower, "upper": upper}


def density(draws: Any, label: str = "", *, points: int = 120) -> Line:
    """Draw the distribution of one quantity as a smooth line with a peak of one."""
    from scipy.ndimage import gaussian_filter1d

    values = np.ravel(draws)
    values = values[np.isfinite(values)]
    low, high = np.quantile(values, [0.001, 0.995])
    counts, edges = np.histogram(values, bins=points, range=(low, high))
    smooth = gaussian_filter1d(counts.astype(float), points / 40, mode="nearest")
    return Line(x=(edges[1:] + edges[:-1]) / 2, y=smooth / smooth.max(), label=label)
