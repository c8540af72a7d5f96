"""Production and mean biomass of a cohort that was counted and weighed on several dates."""

from __future__ import annotations

from dataclasses import dataclass

import xarray as xr

from trophic_bayes.production.intervals import MeanBiomass, interval_production


@dataclass(frozen=True)
class Census:
    """One cohort's density and mean weight along `day`, whose labels are days of the year.

    Examples
    --------
    >>> day = {"day": [100, 200]}
    >>> census = Census(xr.DataArray([10, 5], day), xr.DataArray([1.0, 2.0], day))
    >>> round(float(census.production()), 2), float(census.biomass_days())
    (6.93, 1000.0)
    """

    density: xr.DataArray
    weight_g: xr.DataArray

    def production(self, mean: MeanBiomass = "exponential") -> xr.DataArray:
        """Add up growth rate times mean biomass. An interval of lost weight counts against it."""
        ends = [
            series.isel(day=part).drop_vars("day")
            for part in (slice(None, -1), slice(1, None))
            for series in (self.density, self.weight_g)
        ]
        each = xr.apply_ufunc(interval_production, *xr.broadcast(*ends), kwargs={"mean": mean})
        return each.sum("day", skipna=False)

    def biomass_days(self) -> xr.DataArray:
        """Integrate biomass over the days, by trapezoids."""
        return (self.density * self.weight_g).integrate("day")
