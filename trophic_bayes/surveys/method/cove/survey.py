"""Lake-wide biomass from samples of littoral coves, year by year."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from trophic_bayes.core.charts import Panel
from trophic_bayes.core.findings import Check
from trophic_bayes.core.schema import key
from trophic_bayes.core.wording import listing, plain
from trophic_bayes.surveys import checking, yearly
from trophic_bayes.surveys.base import Arrays, Classical, Survey, SurveyOptions
from trophic_bayes.surveys.method.cove import model
from trophic_bayes.surveys.unread_groups import scores
from trophic_bayes.tables import Column, Rule, Table


class Cove(Survey):
    """Estimate a lake's biomass from the biomass per area in its coves.

    Each row is one cove in one year, or the mean of several. The species that `where` keeps
    are added together.

    Examples
    --------
    >>> Cove(pd.DataFrame({"year": [2019, 2020, 2021], "biomass_kg_ha": [12.5, 0, 31]}), coves=4)
    <cove survey 'cove': 3 rows>
    """

    equations = model
    method = "cove"
    columns = (
        Column("year", "count", description="Year of the sample"),
        Column("biomass", unit="kg/ha", minimum=0, description="Biomass per area of cove"),
        Column("species", "label", required=False, description="Species to be added together"),
        Column("cove", "label", aliases=["site"], required=False, description="The cove sampled"),
        Column("coves", "count", aliases=["n_coves"], required=False, minimum=1),
    )
    rules = (
        Rule(
            "species",
            lambda rows: rows.duplicated(
                [c for c in ("year", "cove", "species", "by") if c in rows]
            ),
            "There is already a row for {species} in {year}.",
            "Add a `cove` column if the rows are different coves.",
        ),
    )
    responses = ("biomass",)
    statistic = "Freeman-Tukey distance of the biomass in each sample"
    misfit = "A few samples stand far from the rest. Check them, or widen the prior on `cove_cv`."

    class Options(SurveyOptions):
        coves: int = key("Coves averaged in each row, if no column says.", "coves", 1, ge=1)

    def read(self, table: Table) -> None:
        rows = table.frame.assign(coves=table["coves"] if "coves" in table else self.options.coves)
        self.species = sorted(set(table["species"])) if "species" in table else []
        if self.species:
            samples = rows.groupby([role for role in ("year", "cove") if role in table])
            rows = samples.agg(biomass=("biomass", "sum"), coves=("coves", "max")).reset_index()
        self.year, self.coves = rows["year"].to_numpy(), rows["coves"].to_numpy(float)
        biomass = rows["biomass"].to_numpy()
        if not biomass.any():
            fix = "With no fish there is no scale to estimate. State this biomass as a range."
            raise self.refuse("Every sample is zero.", fix, "biomass")
        self.observed = {"littoral_biomass": biomass}

    def discrepancy(self, observed: Arrays, draws: Arrays) -> np.ndarray:
        return checking.freeman_tukey(observed["littoral_biomass"], draws["expected"])

    def further_checks(self, draws: Arrays, replicates: Arrays) -> list[Check]:
        return yearly.trend_check(self.title, self.year, self.observed["littoral_biomass"], draws)

    def cautions(self, draws: Arrays) -> list[str]:
        return yearly.few_years(self.year, draws)

    def panels(self, draws: Arrays, replicates: Arrays) -> list[Panel]:
        name = "littoral_biomass"
        label = "Biomass in coves (kg/ha)"
        return [yearly.panel(self.year, self.observed[name], replicates[name], label)]

    def classical(self) -> list[Classical]:
        means = pd.Series(self.observed["littoral_biomass"]).groupby(self.year).mean()
        means /= self.assumed("recovery")
        how: dict[str, Any] = {"df": len(means) - 1, "design_based": True}
        return [
            Classical("littoral_biomass", "Mean of the years", means.mean(), means.sem(), **how)
        ]

    def contrast(self) -> pd.DataFrame:
        root = np.sqrt(self.table.frame["biomass"])
        return scores(self.table, root.to_numpy())

    def describe(self) -> str:
        summed = f" ({listing(map(plain, self.species))} together)" if len(self.species) > 1 else ""
        return (
            f"Biomass in {len(self.year)} cove samples from {len(set(self.year))} years{summed} "
            "was delta-gamma about the year's littoral biomass, times the share recovered. "
            "Lake biomass weighted littoral and open water by area, and was gamma among years."
        )

    @classmethod
    def examples(cls) -> dict[str, Survey]:
        rng = np.random.default_rng(1)
        year = np.arange(2011, 2019)
        means = pd.DataFrame({"year": year, "biomass_kg_ha": rng.lognormal(3, 0.5, 8)})
        scarce: Any = rng.lognormal(0, 0.7, 24) * (rng.random(24) < 0.7)
        single = pd.DataFrame({"year": year.repeat(3), "biomass_kg_ha": scarce})
        return {"yearly means": cls(means, coves=4), "single coves with zeros": cls(single)}
