"""Draw a flow diagram: ribbons as wide as their amounts, from sources on the left to sinks."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from trophic_bayes.core.charts import Flows
from trophic_bayes.core.wording import number

_NODE_WIDTH = 0.025
_GAP = 0.055


def draw_flows(ax: Axes, flows: Flows, palette: Sequence[str]) -> None:
    """Draw the flows, coloured by their source. No flow may lead back to where it came from."""
    links = [
        link for link in zip(flows.source, flows.target, flows.amount, strict=True) if link[2] > 0
    ]
    ax.set_axis_off()
    if not links:
        return
    nodes = list(dict.fromkeys([*(link[0] for link in links), *(link[1] for link in links)]))
    column = dict.fromkeys(nodes, 0)
    for _ in nodes:
        for source, target, _amount in links:
            column[target] = max(column[target], column[source] + 1)
    size = {
        node: max(sum(link[2] for link in links if link[end] == node) for end in (0, 1))
        for node in nodes
    }
    columns = [[n for n in nodes if column[n] == i] for i in range(max(column.values()) + 1)]
    gap = _GAP * max(sum(size[node] for node in members) for members in columns)
    top = {}
    for members in columns:
        y = (sum(size[node] for node in members) + gap * (len(members) - 1)) / 2
        for node in members:
            top[node], y = y, y - size[node] - gap

    sources = dict.fromkeys(link[0] for link in links)
    colour = dict(zip(sources, itertools.cycle(palette)))
    leaving, arriving = dict(top), dict(top)
    along = np.linspace(0, 1, 40)
    ease = along**2 * (3 - 2 * along)
    for source, target, amount in sorted(links, key=lambda link: (-top[link[0]], -top[link[1]])):
        start, end = column[source] + _NODE_WIDTH, column[target]
        edge = leaving[source] + (arriving[target] - leaving[source]) * ease
        x = start + (end - start) * along
        ax.fill_between(x, edge - amount, edge, color=colour[source], alpha=0.5, linewidth=0)
        leaving[source] -= amount
        arriving[target] -= amount

    for node in nodes:
        left, first = column[node], column[node] == 0
        fill = colour.get(node, "#555555")
        ax.fill_between([left, left + _NODE_WIDTH], top[node] - size[node], top[node], color=fill)
        ax.text(
            left - 0.015 if first else left + _NODE_WIDTH + 0.015,
            top[node] - size[node] / 2,
            f"{node}: {number(size[node])}",
            horizontalalignment="right" if first else "left",
            verticalalignment="center",
        )
