"""Draw charts with Matplotlib, in colours that colour-blind readers can tell apart."""

from __future__ import annotations

import io
import itertools
import math
import re
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from trophic_bayes.core.charts import (
    Bars,
    Chart,
    Flows,
    Line,
    Mark,
    Panel,
    Points,
    ReferenceLine,
    Surface,
)
from trophic_bayes.core.errors import InputError
from trophic_bayes.report.flows import draw_flows

# The palette of Okabe and Ito, without its yellow and black, then three of Paul Tol's.
PALETTE = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
    "#332288",
    "#999933",
    "#882255",
)
ROLES = {"data": "#1a1a1a", "muted": "#9a9a9a", "alert": "#D55E00"}
PANEL_INCHES = (4.8, 3.3)
_LEGEND_POINTS = 8.5
_NOT_XML = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]")

_STYLE = {
    "font.size": 9.5,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.titlesize": 10.5,
    "axes.titleweight": "bold",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#555555",
    "legend.frameon": False,
    "legend.fontsize": _LEGEND_POINTS,
    "svg.fonttype": "none",  # text stays text: smaller, quicker, and editable
    "svg.hashsalt": "trophic-bayes",
    "text.parse_math": False,  # a user's $ or _ is text
    "text.usetex": False,
}


@contextmanager
def _style() -> Iterator[None]:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def plot(chart: Chart, ax: Axes | Sequence[Axes] | None = None) -> Figure:
    """Draw a chart on the axes given, one for each panel, or on a new figure."""
    count = len(chart.panels)
    with _style():
        if ax is None:
            columns = min(count, 2 if count <= 4 else 3)
            rows = math.ceil(count / columns)
            width, height = np.max([_inches(panel) for panel in chart.panels], axis=0)
            figure = _Figure(figsize=(width * columns, height * rows + 0.3), layout="constrained")
            figure.suptitle(textwrap.fill(chart.title, 50 * columns), fontweight="bold")
            axes = [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
        else:
            axes = list(np.ravel(np.asarray(ax, dtype=object)))
        if len(axes) != count:
            raise InputError(f"The figure {chart.name!r} has {count} panels. Pass {count} axes.")
        colours = _colours(chart)
        for panel, target in zip(chart.panels, axes, strict=True):
            _draw(panel, target, colours)
    root = axes[0].get_figure(root=True)
    assert root is not None
    return root


def image(chart: Chart, format: str) -> bytes:
    """Render a whole chart as "svg" or "png"."""
    return _encode(plot(chart), format)


def panel_images(chart: Chart) -> list[tuple[bytes, bool]]:
    """Render each panel as its own SVG, so that a page can reflow them; flag the wide ones."""
    colours, images = _colours(chart), []
    for panel in chart.panels:
        with _style():
            plain = not any(isinstance(mark, Flows | Surface) for mark in panel.marks)
            figure = Figure(figsize=_inches(panel), layout=None if plain else "constrained")
            ax = figure.add_subplot()
            _draw(panel, ax, colours)
            if plain:
                _fit_margins(figure, ax)
        images.append((_encode(figure, "svg"), _inches(panel)[0] > PANEL_INCHES[0]))
    return images


def _fit_margins(figure: Figure, ax: Axes) -> None:
    """Make room for the labels by counting their letters, in half the time of measuring them."""

    def lines(text: str) -> int:
        return len(text.splitlines())

    ticks = [line for tick in ax.get_yticklabels() for line in tick.get_text().splitlines()]
    left = 0.26 + 0.085 * max(map(len, ticks), default=0) + 0.17 * lines(ax.get_ylabel())
    top = 0.12 + 0.19 * lines(ax.get_title("left"))
    bottom = _LEGEND_POINTS / 72 * _legend_drop(ax)
    if legend := ax.get_legend():
        labels = [text.get_text() for text in legend.get_texts()]
        rows = math.ceil(sum(map(lines, labels)) / _legend_columns(labels))
        bottom += 0.1 + 0.185 * rows
    width, height = figure.get_size_inches()
    height += top + bottom - 1.15  # the plot keeps its size, whatever stands around it
    figure.set_size_inches(width, height)
    figure.subplots_adjust(left / width, bottom / height, 1 - 0.25 / width, 1 - top / height)


class _Figure(Figure):
    """A figure that shows itself in Jupyter without pyplot."""

    def _repr_png_(self) -> bytes:
        return _encode(self, "png", dpi=100)


def _encode(figure: Figure, format: str, dpi: int = 160) -> bytes:
    buffer = io.BytesIO()
    with _style():
        undated = {"Date": None} if format == "svg" else None
        figure.savefig(buffer, format=format, dpi=dpi, metadata=undated)
    return _NOT_XML.sub(b" ", buffer.getvalue()) if format == "svg" else buffer.getvalue()


def _categories(panel: Panel) -> list[str]:
    marks = [mark for mark in panel.marks if isinstance(mark, Points | Line | Bars)]
    return list(dict.fromkeys(x for mark in marks for x in mark.x if isinstance(x, str)))


def _inches(panel: Panel) -> tuple[float, float]:
    width, height = PANEL_INCHES
    if any(isinstance(mark, Flows) for mark in panel.marks):
        return 8.0, 4.8
    if panel.horizontal:
        height = max(height, 1.4 + 0.24 * len(_categories(panel)))
    return width, height


def _colours(chart: Chart) -> dict[str, str]:
    """Give each label one colour across all the panels of a chart."""
    marks = [mark for panel in chart.panels for mark in panel.marks]
    series = (m for m in marks if m.role == "series" and isinstance(m, Points | Line | Bars))
    return dict(zip(dict.fromkeys(mark.label for mark in series), itertools.cycle(PALETTE)))


def _draw(panel: Panel, ax: Axes, colours: Mapping[str, str]) -> None:
    categories = _categories(panel)
    bars = [mark for mark in panel.marks if isinstance(mark, Bars)]
    dodged = [m for m in panel.marks if isinstance(m, Points) and categories]
    tops: dict[float, float] = {}
    legend: dict[str, Any] = {}
    for mark in panel.marks:
        colour = ROLES.get(mark.role) or colours.get(mark.label, ROLES["data"])
        if isinstance(mark, Flows):
            draw_flows(ax, mark, PALETTE)
        elif isinstance(mark, Surface):
            scale = {"cmap": "RdBu_r", "norm": CenteredNorm()} if mark.diverging else {}
            shading: dict[str, Any] = {"shading": "nearest", "cmap": "cividis"} | scale
            mesh = ax.pcolormesh(mark.x, mark.y, mark.z, **shading)
            ax.figure.colorbar(mesh, ax=ax, label=mark.label)
        elif isinstance(mark, ReferenceLine):
            legend.setdefault(mark.label, _rule(ax, panel, mark, colour))
        else:
            x = np.array([categories.index(v) if isinstance(v, str) else v for v in mark.x], float)
            if isinstance(mark, Bars):
                handle = _bars(ax, panel, mark, x, colour, _slot(mark, bars), tops)
            elif isinstance(mark, Line):
                handle = _line(ax, panel, mark, x, colour)
            else:
                place, count = _slot(mark, dodged)
                handle = _points(
                    ax, panel, mark, x + (place - (count - 1) / 2) * 0.5 / count, colour
                )
            legend.setdefault(mark.label, handle)
    _label(ax, panel, categories, {label: handle for label, handle in legend.items() if label})


def _slot(mark: Mark, among: Sequence[Mark]) -> tuple[int, int]:
    places = [i for i, other in enumerate(among) if other is mark]
    return (places[0], len(among)) if places else (0, 1)


def _xy(panel: Panel, x: Any, y: Any) -> tuple[Any, Any]:
    return (y, x) if panel.horizontal else (x, y)


def _whiskers(ax: Axes, panel: Panel, mark: Points | Bars, x: Any, colour: str) -> None:
    if mark.lower is not None and mark.upper is not None:
        draw = ax.hlines if panel.horizontal else ax.vlines
        draw(x, mark.lower, mark.upper, color=colour, linewidth=1.2, zorder=3)


def _points(ax: Axes, panel: Panel, mark: Points, x: Any, colour: str) -> Any:
    _whiskers(ax, panel, mark, x, colour)
    crowded = len(x) > 150
    return ax.plot(
        *_xy(panel, x, mark.y),
        linestyle="none",
        marker="o" if mark.role == "data" else "D",
        markersize=2.5 if crowded else 4.5,
        markeredgewidth=0,
        alpha=0.4 if crowded else 1,
        color=colour,
        zorder=4,
        rasterized=len(x) > 2000,
    )[0]


def _line(ax: Axes, panel: Panel, mark: Line, x: Any, colour: str) -> Any:
    if mark.lower is not None and mark.upper is not None:
        fill = ax.fill_betweenx if panel.horizontal else ax.fill_between
        fill(x, mark.lower, mark.upper, color=colour, alpha=0.2, linewidth=0)
    style = "--" if mark.dashed else "-"
    return ax.plot(*_xy(panel, x, mark.y), color=colour, linestyle=style, linewidth=1.7)[0]


def _bars(
    ax: Axes,
    panel: Panel,
    mark: Bars,
    x: Any,
    colour: str,
    slot: tuple[int, int],
    tops: dict[float, float],
) -> Any:
    gap = np.diff(np.unique(x)).min() if np.unique(x).size > 1 else 1.0
    width = np.asarray(mark.width or 0.8 * gap)
    base = np.zeros(len(x))
    if panel.stacked:
        base = np.array([tops.get(position, 0.0) for position in x])
        tops.update(zip(x, base + mark.y, strict=True))
    else:
        place, count = slot
        width = width / count
        x = x + (place - (count - 1) / 2) * width
    _whiskers(ax, panel, mark, x, ROLES["data"])
    draw = ax.barh if panel.horizontal else ax.bar
    fill = "#bdbdbd" if mark.role == "data" else colour
    return draw(x, mark.y, width, base, color=fill, edgecolor="white", linewidth=0.3)


def _rule(ax: Axes, panel: Panel, mark: ReferenceLine, colour: str) -> Any:
    x, y = _xy(panel, mark.x, mark.y)
    draw, position = (ax.axvline, x) if x is not None else (ax.axhline, y)
    colour = ROLES["data"] if mark.role == "series" else colour
    return draw(position, color=colour, linestyle=":", linewidth=1.3)


def _tick(value: float, _: int | None) -> str:
    if abs(value) >= 1e6:
        return f"{value / 1e6:,.6g}M"
    return f"{value:,.10g}" if abs(value) >= 1e4 else f"{value:.6g}"


def _label(ax: Axes, panel: Panel, categories: list[str], legend: dict[str, Any]) -> None:
    along, across = _xy(panel, ax.xaxis, ax.yaxis)
    set_scale = _xy(panel, ax.set_xscale, ax.set_yscale)
    textual = [m for m in panel.marks if isinstance(m, Surface) and isinstance(m.x[0], str)]
    for axis, scale, log in zip(
        (along, across), set_scale, (panel.x_log, panel.y_log), strict=True
    ):
        if log:
            scale("log")
            low, high = axis.get_view_interval()
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,)))
            axis.set_minor_formatter(NullFormatter())
        if not textual:
            axis.set_major_formatter(FuncFormatter(_tick))
    placed = [m for m in panel.marks if isinstance(m, Points | Line | Bars | Surface)]
    positions = [x for m in placed if m not in textual for x in m.x]
    if categories:
        names = [textwrap.fill(name, 24) for name in categories]
        numbered = not panel.horizontal and all(name.isdigit() for name in names)
        every = math.ceil(len(names) * (max(map(len, names)) + 1) / 42) if numbered else 1
        along.set_ticks(range(0, len(names), every), names[::every])
        if panel.horizontal:
            ax.set_ylim(len(categories) - 0.4, -0.6)
        elif not numbered and len(categories) * max(map(len, categories)) > 42:
            for text in ax.get_xticklabels():
                text.set(rotation=45, horizontalalignment="right", rotation_mode="anchor")
    elif positions and not panel.x_log and all(float(x).is_integer() for x in positions):
        along.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if not (categories or panel.x_log) and max(map(abs, positions), default=0) >= 1e4:
        along.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))  # long labels need room
    set_limits = ax.set_xlim if panel.horizontal else ax.set_ylim
    if panel.y_log:  # a vague prior's band can reach down through dozens of decades
        centres = [y for m in panel.marks if isinstance(m, Points | Line) for y in m.y if y > 0]
        if centres and across.get_data_interval().min() < min(centres) / 1000:
            set_limits(min(centres) / 1000, 3 * across.get_data_interval().max())
    if panel.y_limits != (None, None):
        set_limits(*panel.y_limits)
    for axis, words in ((along, panel.x_label), (across, panel.y_label)):
        axis.set_label_text(textwrap.fill(words, 50 if axis is ax.xaxis else 31), parse_math=False)
    for text in (*ax.get_xticklabels(), *ax.get_yticklabels()):
        text.set_parse_math(False)
    ax.set_title(textwrap.fill(panel.title, 42), loc="left", y=1)  # a given y is not measured
    if legend:
        ax.legend(
            list(legend.values()),
            [textwrap.fill(label, 44) for label in legend],
            loc="upper center",
            bbox_to_anchor=(0.25 if panel.horizontal and categories else 0.46, 0),
            borderaxespad=_legend_drop(ax),
            ncols=_legend_columns(list(legend)),
            columnspacing=1.0,
            handlelength=1.4,
        )


def _legend_columns(labels: Sequence[str]) -> int:
    return max(1, min(len(labels), 58 // (min(max(map(len, labels)), 44) + 6)))


def _legend_drop(ax: Axes) -> float:
    """Find how far below the axes, in font sizes, the legend clears the ticks and their label."""
    ticks = ax.get_xticklabels()
    slanted = [len(tick.get_text()) for tick in ticks if tick.get_rotation()]
    lines = ax.get_xlabel().count("\n") + 1 if ax.get_xlabel() else 0
    lines += max((tick.get_text().count("\n") for tick in ticks), default=0)
    return 2.2 + 1.6 * lines + 0.45 * min(max(slanted, default=0), 24)
