"""Populations followed through the years, alone and with their prey."""

from __future__ import annotations

from benchmarks.stress import years
from benchmarks.stress.scenario import Scenario

_BLEMISHES = "fish by fish: drifting gear, clustered and misread ages"

SCENARIOS = [
    Scenario(
        "catch-at-age",
        _BLEMISHES,
        years.fishery,
        ("biomass[2003]", "biomass[2011]", "biomass[2020]"),
        r"$^",
    ),
    Scenario(
        "year-by-year",
        f"{_BLEMISHES}, hungry predators",
        years.lake,
        (
            *(
                f"yearly_biomass[{name}, {year}]"
                for name in ("trout", "prey")
                for year in (2005, 2020)
            ),
            *(f"yearly_consumption[trout, prey, {year}]" for year in (2005, 2020)),
            *(f"projected_biomass[as now, {name}, 2025]" for name in ("trout", "prey")),
        ),
        r"$^",
    ),
]
