"""The part of a prey's surplus production that a predator can reach.

Three rules are applied in order, so that nothing is deducted twice: behaviour (sizes that no
predator takes), gape (sizes that this predator cannot swallow), and habitat (what dies while
the two live apart).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.special import ndtr

from trophic_bayes.core.calendar import MONTHS, YEAR, month_index
from trophic_bayes.core.draws import Draws

LEDGER = ("too_small", "too_large", "beyond_gape", "out_of_habitat", "available")

# A gape this many SDs above a prey's mean length takes all but a billionth of it.
_ALL_SWALLOWED = 6.0


@dataclass(frozen=True)
class EdibleSizes:
    """The lengths of a prey that predators take, and the spread of lengths about their mean."""

    min_mm: Draws = 0.0
    max_mm: Draws = np.inf
    cv: Draws = 0.1


@dataclass(frozen=True)
class Gape:
    """The longest prey swallowed, in mm: a quadratic in the predator's length in mm."""

    linear: Draws
    constant: Draws = 0.0
    quadratic: Draws = 0.0

    def limit_mm(self, length_mm: xr.DataArray) -> xr.DataArray:
        """Return the limit for predators of some length."""
        return self.constant + self.linear * length_mm + self.quadratic * length_mm**2


@dataclass(frozen=True)
class Separation:
    """Days, from `start` up to `end`, on which a `share` of some prey ages is out of reach."""

    start: int
    end: int
    prey_ages: Sequence[int] | None = None
    share: Draws = 1.0

    def hidden(self, cohort: xr.Dataset) -> xr.DataArray:
        """Return the share of each day of each cell that is out of reach, along `offset`."""
        offset = xr.DataArray(np.arange(int(cohort["days"].max())), dims="offset")
        length = (self.end - self.start - 1) % YEAR + 1
        apart = (cohort["first_day"] + offset - self.start) % YEAR < length
        if self.prey_ages is not None:
            apart = apart & cohort["prey_age"].isin(self.prey_ages)
        return apart & (offset < cohort["days"])


def edible(cohort: xr.Dataset, sizes: EdibleSizes) -> xr.Dataset:
    """Apply the behaviour rule: split each cell's deaths by the mean length at death.

    Cells that hold nothing edible in any draw are dropped, once counted in `too_small` and
    `too_large`.
    """
    shortest = np.minimum(cohort["start_mm"], cohort["end_mm"])
    longest = np.maximum(cohort["start_mm"], cohort["end_mm"])
    span = np.maximum(longest - shortest, 1e-9)
    small = ((sizes.min_mm - shortest) / span).clip(0, 1)
    large = np.minimum(((longest - sizes.max_mm) / span).clip(0, 1), 1 - small)
    kept = cohort["dying"] * (1 - small - large)
    cells = xr.Dataset(
        {
            "too_small": (cohort["dying"] * small).sum("cell"),
            "too_large": (cohort["dying"] * large).sum("cell"),
            "edible": kept,
            "length_mm": shortest + span * (small + 1 - large) / 2,
        }
    )
    return cells.isel(cell=(kept != 0).any([dim for dim in kept.dims if dim != "cell"]).values)


def ledger(
    cells: xr.Dataset,
    sizes: EdibleSizes,
    gape_mm: xr.DataArray | None = None,
    separations: Sequence[Separation] = (),
) -> xr.Dataset:
    """Apply the gape and habitat rules to edible deaths, for predators of one age.

    `gape_mm` is the gape limit along `month`. The result holds each part of `LEDGER`; the last
    three run along `month`. Together the parts make up the surplus production.
    """
    month = xr.DataArray(month_index(cells["first_day"]), dims="cell")
    swallowed = cells["edible"]
    if gape_mm is not None:
        swallowed = swallowed * _within_gape(cells["length_mm"], sizes, gape_mm, month)
    reachable = swallowed * _together(cells, separations)
    by_month = (month == xr.DataArray(np.arange(12), coords={"month": list(MONTHS)})).astype(float)

    def monthly(amount: xr.DataArray) -> xr.DataArray:
        return xr.dot(amount, by_month, dim="cell", optimize=True)

    return xr.Dataset(
        {
            "too_small": cells["too_small"],
            "too_large": cells["too_large"],
            "beyond_gape": monthly(cells["edible"] - swallowed),
            "out_of_habitat": monthly(swallowed - reachable),
            "available": monthly(reachable),
        }
    )


def _within_gape(
    length_mm: xr.DataArray, sizes: EdibleSizes, gape_mm: xr.DataArray, month: xr.DataArray
) -> Draws:
    """Return the share below the gape limit, of lengths normal within the edible range."""
    longest = length_mm.max("cell", skipna=False) if length_mm.sizes["cell"] else 0.0
    ceiling = np.minimum(longest * (1 + _ALL_SWALLOWED * sizes.cv), sizes.max_mm)
    if (gape_mm >= ceiling).all():
        return 1.0
    sd = np.maximum(length_mm * sizes.cv, 1e-9)
    limit = gape_mm.drop_vars("month", errors="ignore").isel(month=month)
    below, top, bottom = (ndtr((mm - length_mm) / sd) for mm in (limit, sizes.max_mm, sizes.min_mm))
    return ((below - bottom) / np.maximum(top - bottom, 1e-300)).clip(0, 1)


def _together(cells: xr.Dataset, separations: Sequence[Separation]) -> Draws:
    """Return the share of each cell's deaths that no separation hides, pro rata by days."""
    if not separations or not cells.sizes["cell"]:
        return 1.0
    hidden = np.stack([rule.hidden(cells).transpose("cell", "offset") for rule in separations], -1)
    lost: Draws = 0.0
    # Days on which the same rules hold are taken together, so draws never meet a daily axis.
    for holding in np.unique(hidden.reshape(-1, len(separations)), axis=0):
        days = xr.DataArray((hidden == holding).all(-1).sum(-1), dims="cell")
        reached: Draws = 1.0
        for rule, holds in zip(separations, holding, strict=True):
            reached = reached * (1 - rule.share * holds)
        lost = lost + (1 - reached) * days / cells["days"]
    return 1 - lost
