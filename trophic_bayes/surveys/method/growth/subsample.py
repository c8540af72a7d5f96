"""Growth when some of the fish measured were not aged."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from trophic_bayes.surveys.base import Arrays, Classical, Pointwise
from trophic_bayes.surveys.method.age_length_key.subsample import AgedSubsample
from trophic_bayes.surveys.method.age_length_key.survey import MOST_AGES
from trophic_bayes.surveys.method.growth.survey import Growth
from trophic_bayes.tables import Table
from trophic_bayes.tables.tallies import fish_in_rows

# A few lost otoliths cannot bias the curve, and do not need the slower model.
_FEW_UNAGED = 0.05


class SubsampledGrowth(AgedSubsample, Growth):
    """The form that growth takes when some of the fish measured were not aged."""

    @classmethod
    def suits(cls, options: Any, table: Table | None) -> bool:
        if (
            table is None
            or "age" not in table
            or not options.unaged
            or "se" in table
            or "sd" in table
        ):
            return False
        fish = fish_in_rows(table)
        return bool(_FEW_UNAGED <= fish @ np.isnan(table["age"]) / max(fish.sum(), 1) < 1)

    def read(self, table: Table) -> None:
        if table.frame["age"].nunique() >= MOST_AGES:
            fix = "Round the ages; or if fish were aged at random, use --no-unaged."
            raise self.refuse(f"With unaged fish there may be {MOST_AGES - 1} ages at most.", fix)
        super().read(table)

    def pointwise(self, draws: Arrays) -> Pointwise:
        return self.equations.pointwise(self, draws)

    def classical(self) -> list[Classical]:
        fish, aged = fish_in_rows(self.table), ~np.isnan(self.table["age"])
        alone = self._least_squares(fish)
        found = [
            replace(c, method="Least squares on the aged fish alone", tested=False) for c in alone
        ]
        # Each aged fish stands for all those measured in its length class.
        weight = aged / self.aged_share[np.searchsorted(self.edges, self.table["length"], "right")]
        wider = np.sqrt(fish @ weight**2 / (fish @ weight))
        method = "Least squares, weighted by the length sample"
        weighted = self._least_squares(fish * weight)
        return found + [replace(c, method=method, se=(c.se or np.nan) * wider) for c in weighted]

    def _least_squares(self, fish: np.ndarray) -> list[Classical]:
        plain = object.__new__(Growth)
        vars(plain).update(vars(self))
        plain.read(replace(self.table, frame=self.table.frame.assign(n=fish)))
        return plain.classical()
