"""Biomass dynamics from several indices of one stock."""

from __future__ import annotations

from typing import Any

import numpy as np

from trophic_bayes.surveys import checking
from trophic_bayes.surveys.base import Arrays, Survey
from trophic_bayes.surveys.method.biomass_dynamics import several_model
from trophic_bayes.surveys.method.biomass_dynamics.survey import BiomassDynamics, example_history
from trophic_bayes.tables import Table


class SeveralIndices(BiomassDynamics):
    """The form that biomass dynamics takes when more than one index follows the stock."""

    equations = several_model
    misfit = "The indices may disagree, or their catchability may have changed. Fit each alone."

    @classmethod
    def suits(cls, options: Any, table: Table | None) -> bool:
        return False  # The indices may be in a further table, so `choose_form` counts them.

    def discrepancy(self, observed: Arrays, draws: Arrays) -> np.ndarray:
        return checking.total(((observed["log_index"] - draws["fitted"]) / draws["point_sd"]) ** 2)

    def describe(self) -> str:
        return (
            f"Biomass from {self.year[0]} to {self.year[-1]} followed a Schaefer model with "
            f"lognormal process error. Each of {len(self.names)} indices was lognormal about its "
            "own constant share of it, with its own error (Meyer and Millar 1999)."
        ) + self._described_sources()

    @classmethod
    def examples(cls) -> dict[str, Survey]:
        history, priors = example_history()
        noise = np.random.default_rng(2).lognormal(0, 0.15, len(history))
        history["trawl"] = (5 * history["cpue"] * noise).where(history["year"] >= 2008)
        priors |= {"relative_q": {"between": [0.8, 1.25]}}
        return {"two indices": cls(history, priors=priors, columns={"index": "cpue,trawl"})}
