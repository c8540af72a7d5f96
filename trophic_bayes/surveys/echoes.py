"""Acoustic tables, brought from decibels into the linear domain."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from trophic_bayes.core.errors import InputError
from trophic_bayes.surveys import checking, strata
from trophic_bayes.tables import Column, Rule, Table, TableSource, read_table

NASC_PER_ABC = 4 * np.pi * 1852**2

# Echo-processing programs write -999 dB for a cell with no echo.
_SILENT_DB = -200
_MOST_ZONES = 1000
_CLASS_DB = 0.5
# Each layer's targets are joined by this many from the water as a whole.
_BORROWED_TARGETS = 5

_DECIBELS: dict[str, Any] = {"unit": "dB", "unit_optional": True, "maximum": 0}
DEPTH = Column("depth", minimum=0, unit="m", aliases=["target_depth", "net_depth"], required=False)
COLUMNS = (
    Column("transect", "label", description="Name of the transect"),
    Column("depth_top", minimum=0, unit="m", aliases=["top"], description="Of the layer"),
    Column("depth_bottom", "positive", unit="m", aliases=["bottom"], description="Of the layer"),
    Column("sv", aliases=["sv_mean"], required=False, description="Mean Sv", **_DECIBELS),
    Column("nasc", minimum=0, required=False, description="Or NASC, in m2/nmi2"),
    Column("abc", minimum=0, required=False, description="Or area backscatter, in m2/m2"),
    Column("distance", "positive", required=False, description="Length of the row's interval"),
    *strata.COLUMNS,
)
RULES = (
    Rule(
        "depth_bottom",
        lambda rows: rows["depth_bottom"] <= rows["depth_top"],
        "The bottom of this layer is not below its top.",
    ),
    *strata.RULES,
)


def linear(decibels: Any) -> Any:
    """Undo decibels.

    Examples
    --------
    >>> linear(-30)
    0.001
    """
    return 10 ** (decibels / 10)


@dataclass(frozen=True)
class Cells:
    """Area backscatter (m2/m2) by transect and layer, with the position of each in the design."""

    backscatter: np.ndarray
    transect: np.ndarray
    stratum: np.ndarray
    layer: np.ndarray
    strata: list[str]
    edges: np.ndarray
    weight: np.ndarray

    @classmethod
    def read(cls, table: Table) -> Cells:
        """Average the intervals of each transect and layer, by their length."""
        given = [role for role in ("abc", "nasc", "sv") if role in table]
        if not given:
            fix = "Add `sv_db`, `nasc` or `abc`."
            raise InputError(table.problem(None, None, "No column holds the backscatter.", fix))
        rows = table.frame.assign(distance=table.frame.get("distance", 1.0))
        if given[0] == "sv":
            thickness = rows["depth_bottom"] - rows["depth_top"]
            rows["abc"] = linear(rows["sv"]) * (rows["sv"] > _SILENT_DB) * thickness
        elif given[0] == "nasc":
            rows["abc"] = rows["nasc"] / NASC_PER_ABC
        rows["stratum"], names, hectares = strata.read(table)
        rows["transect"] = rows.groupby(["stratum", "transect"], sort=False).ngroup()

        # A layer that the bed cuts short keeps its top, and so its place.
        tops, rows["layer"] = np.unique(rows["depth_top"], return_inverse=True)
        edges = np.append(tops, rows["depth_bottom"].max())
        if (over := rows["depth_bottom"] > edges[rows["layer"] + 1] + 1e-6).any():
            problem = "This layer overlaps the next.", "Use the same layers on every transect."
            raise InputError(table.problem(over.idxmax(), "depth_bottom", *problem))
        if len(names) * len(tops) > _MOST_ZONES:
            message = f"Strata times layers are past the limit of {_MOST_ZONES:,}."
            raise InputError(table.problem(None, None, message, "Use thicker layers."))

        rows["abc"] *= rows["distance"]
        sums = rows.groupby(["stratum", "transect", "layer"])[["abc", "distance"]].sum()
        # Where a transect lacks a layer, the water is too shallow for it to hold anything.
        length = sums["distance"].groupby("transect").transform("max")
        at = {name: sums.index.get_level_values(name).to_numpy() for name in sums.index.names}
        weight = np.ones(1) if hectares is None else hectares / hectares.sum()
        return cls(
            (sums["abc"] / length).to_numpy(), **at, strata=names, edges=edges, weight=weight
        )

    @property
    def layers(self) -> list[str]:
        """The names of the layers that were heard."""
        return [f"{a:g}-{b:g} m" for a, b in zip(self.edges[:-1], self.edges[1:], strict=True)]

    @property
    def blind_m(self) -> float:
        """The depth of the water above the first layer."""
        return float(self.edges[0])

    @property
    def blind_ratio(self) -> float:
        """The thickness of the blind zone over that of the first layer."""
        return self.blind_m / (self.edges[1] - self.edges[0])

    @property
    def depths(self) -> list[str]:
        """The names of all layers, the blind zone first."""
        return [f"0-{self.blind_m:g} m"] * bool(self.blind_m) + self.layers

    @property
    def transects(self) -> np.ndarray:
        """The number of transects in each stratum."""
        return pd.Series(self.transect).groupby(self.stratum).nunique().to_numpy()

    @property
    def area_share(self) -> np.ndarray:
        """The share of the whole water that each stratum has, deep enough for each layer."""
        heard = np.zeros((len(self.strata), len(self.layers)))
        np.add.at(heard, (self.stratum, self.layer), 1)
        return heard * (self.weight / self.transects)[:, None]

    @property
    def faint(self) -> float:
        """A guess at the backscatter below which cells are often empty."""
        least = self.backscatter[self.backscatter > 0].min()
        return float(least / 100 if self.backscatter.all() else 3 * least)

    def total(self, per_backscatter: Any) -> tuple[float, float]:
        """Scale each layer and add them up; give the stratified mean of transects, and its SE."""
        values = pd.Series(
            self.backscatter * np.resize(per_backscatter, len(self.layers))[self.layer]
        )
        by_stratum = values.groupby([self.stratum, self.transect]).sum().groupby(level=0)
        return self.weight @ by_stratum.mean(), np.sqrt(self.weight**2 @ by_stratum.sem() ** 2)


@dataclass(frozen=True)
class Targets:
    """Single echoes by layer and narrow class of strength, with each class's mean echo (m2)."""

    table: Table
    counts: np.ndarray
    echo: np.ndarray
    counted: np.ndarray

    @classmethod
    def read(
        cls, source: TableSource, where: Mapping[str, Any], cells: Cells, threshold_db: float | None
    ) -> Targets:
        """Tally a table of targets. Without depths, they stand for every layer."""
        strength = Column("ts", aliases=["target_strength", "ts_comp"], minimum=-120, **_DECIBELS)
        table = read_table(
            source, [strength, DEPTH, Column("count", "count", required=False)], where=where
        )
        if "depth" in table:
            inside = (cells.edges[0] <= table["depth"]) & (table["depth"] <= cells.edges[-1])
            table = table.subset(inside, "outside the layers of the transects")
        ts, count = table["ts"], table["count"] if "count" in table else np.ones(len(table))
        lowest = -120.0 if threshold_db is None else threshold_db
        if not count[ts >= lowest].any():
            message = "No target within the layers is strong enough to count."
            raise InputError(table.problem(None, "ts", message, "Check `threshold_db`."))
        table, ts, count = table.subset(count > 0), ts[count > 0], count[count > 0]
        classes, at = np.unique((ts - lowest) // _CLASS_DB, return_inverse=True)
        if "depth" in table:
            layer = np.searchsorted(cells.edges[1:-1], table["depth"], side="right")
        else:
            layer = np.zeros(len(table), int)
        counts = np.zeros((len(cells.layers) if "depth" in table else 1, len(classes)))
        np.add.at(counts, (layer, at), count)
        echo = np.bincount(at, count * linear(ts)) / counts.sum(axis=0)
        return cls(table, counts, echo, classes >= 0)

    def _with_borrowed(self) -> np.ndarray:
        return self.counts + _BORROWED_TARGETS * self.counts.sum(axis=0) / self.counts.sum()

    def moments(self, rng: np.random.Generator, size: int) -> tuple[np.ndarray, ...]:
        """Draw each layer's mean echo, the share of fish that count, and the mean echo of those.

        The shares of the classes are Dirichlet, as in the Bayesian bootstrap.
        """
        weights = np.column_stack([self.echo, self.counted, self.echo * self.counted])
        layers = [
            checking.dirichlet(rng, np.tile(counts, (size, 1))) @ weights
            for counts in self._with_borrowed()
        ]
        mean, share, counted = np.transpose(layers)
        return mean, share, counted / share.clip(1e-300)

    def fish_per_backscatter(self) -> np.ndarray:
        """Give, for each layer, the fish that count for each m2 of backscatter."""
        counts = np.where(
            self.counts.sum(axis=1)[:, None] > 0, self.counts, self.counts.sum(axis=0)
        )
        return (counts @ self.counted) / (counts @ self.echo)
