"""The study file as a whole."""

from __future__ import annotations

from typing import Any, Self

from pydantic import model_validator

from trophic_bayes.analyses.balance.analysis import BalanceSpec
from trophic_bayes.analyses.base import Analysis
from trophic_bayes.analyses.fates.analysis import FatesSpec
from trophic_bayes.analyses.net_avoidance.analysis import NetAvoidanceSpec
from trophic_bayes.analyses.predation.analysis import PredationSpec
from trophic_bayes.analyses.repeat_spawning.analysis import RepeatSpawningSpec
from trophic_bayes.core.schema import Settings, key
from trophic_bayes.dynamics.analysis import YearByYearSpec
from trophic_bayes.ecosystem.keys.water import WaterSpec
from trophic_bayes.forecasts.analysis import ForecastSpec
from trophic_bayes.inference.fitting import LEAST_DRAWS, MOST_CHAINS, MOST_DRAWS

FORMAT = 1


class Sampling(Settings):
    """How much to sample. `--draws` and `--seed` replace these."""

    draws: int = key("The draws in each chain", "draws", 1000, ge=LEAST_DRAWS, le=MOST_DRAWS)
    chains: int = key("The number of chains", "chains", 4, ge=1, le=MOST_CHAINS)
    seed: int = key("The seed of all random numbers", "1", 1, ge=0, lt=2**63)


class StudySpec(WaterSpec):
    """A study file. Its analyses run in the order in which they are listed here."""

    format: int = key(f"The version of this format, which is {FORMAT}", "1")
    title: str = key("The report's title", "", "")
    description: str = key("The report's opening paragraph", "", "")
    citations: list[str] = key("References for the report", "", [])
    simulated: bool = key("Whether to label every output as simulated", "", False)
    sampling: Sampling = key("How much to sample", "", {})

    balance: BalanceSpec = key("Supply against demand", "", {})
    fates: FatesSpec | None = key("The fates of production", "", None)
    net_avoidance: NetAvoidanceSpec | None = key("Density from a net that fish dodge", "", None)
    repeat_spawning: RepeatSpawningSpec | None = key("Maiden and repeat spawners", "", None)
    predation: PredationSpec | None = key("Predation's share of a cohort's loss", "", None)
    year_by_year: YearByYearSpec | None = key("Predators and prey through the years", "", None)
    forecast: ForecastSpec | None = key("The simulators", "", None)

    @model_validator(mode="before")
    @classmethod
    def _is_readable(cls, stated: Any) -> Any:
        """Check the format first: the keys of a newer one would all seem to be mistakes."""
        version = stated.get("format") if isinstance(stated, dict) else FORMAT
        if isinstance(version, int) and version > FORMAT:
            raise ValueError(
                f"This study file is in format {version}; this version reads up to {FORMAT}. "
                "Upgrade trophic-bayes to open it."
            )
        return stated

    @model_validator(mode="after")
    def _has_a_format(self) -> Self:
        if self.format < 1:
            raise ValueError(f"There is no format {self.format}. Write format = {FORMAT}.")
        return self

    @property
    def analyses(self) -> dict[str, Analysis]:
        """The tables that ask for work, by key."""
        idle = self._unstated()
        return {n: value for n, value in self if isinstance(value, Analysis) and n not in idle}

    def _unstated(self) -> set[str]:
        """Beside a year-by-year model, a balance is not implied."""
        return {"balance"} - self.model_fields_set if self.year_by_year else set()
