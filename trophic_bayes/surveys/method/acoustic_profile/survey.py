"""Biomass from acoustic depth profiles, year by year, for one population or two."""

from __future__ import annotations

import numpy as np
import pandas as pd
from pydantic import FiniteFloat

from trophic_bayes.core.charts import Panel
from trophic_bayes.core.errors import Minor, warn
from trophic_bayes.core.findings import Check
from trophic_bayes.core.schema import key
from trophic_bayes.core.wording import listing, number, plain
from trophic_bayes.surveys import yearly
from trophic_bayes.surveys.base import Arrays, Classical, Survey, SurveyOptions
from trophic_bayes.surveys.checking import total
from trophic_bayes.surveys.method.acoustic_profile import model
from trophic_bayes.tables import Column, Rule, Table


def _overlaps(rows: pd.DataFrame) -> pd.Series:
    ordered = rows.sort_values("depth_top", kind="stable")
    above = ordered.groupby([c for c in ("year", "by") if c in rows])["depth_bottom"].shift()
    return (ordered["depth_top"] < above - 1e-6).reindex(rows.index)


class AcousticProfile(Survey):
    """Estimate biomass from a table of acoustic biomass by year and depth layer.

    With `shared_with`, the biomass belongs to two populations. The first has `share_above` of
    it above `split_depth_m` and `share_below` of the rest; state both in `priors`.

    Examples
    --------
    >>> layers = {"depth_top_m": [2, 5], "depth_bottom_m": [5, 20], "biomass_kg_ha": [40, 9]}
    >>> AcousticProfile(pd.DataFrame(layers).assign(year=2021))
    <acoustic-profile survey 'acoustic-profile': 2 rows>
    """

    equations = model
    method = "acoustic-profile"
    columns = (
        Column("year", "count", description="Year of the survey"),
        Column(
            "depth_top", unit="m", minimum=0, aliases=["top", "upper"], description="Of a layer"
        ),
        Column("depth_bottom", "positive", unit="m", aliases=["bottom", "lower"]),
        Column("biomass", unit="kg/ha", minimum=0, description="In the layer, per area of lake"),
    )
    rules = (
        Rule(
            "depth_bottom",
            lambda rows: rows["depth_bottom"] <= rows["depth_top"],
            "The bottom of this layer is not below its top.",
        ),
        Rule(
            "depth_top",
            _overlaps,
            "This layer overlaps another in {year}.",
            "Give one lake-wide profile for each year.",
        ),
    )
    responses = ("biomass",)
    statistic = "chi-square of the yearly totals, surface ratios and shares"
    misfit = "Some years disagree with the other surveys or with the stated shares."

    class Options(SurveyOptions):
        shared_with: str | None = key("A second population in the echoes.", "", None)
        split_depth_m: FiniteFloat | None = key(
            "The depth at which the mix of the two populations changes.", "m", None, gt=0
        )
        blind_depth_m: FiniteFloat | None = key(
            "Depth of the surface blind zone. Default: where layers start.", "m", None, ge=0
        )
        surface_measured: tuple[int, ...] | None = key(
            "Years in which the blind zone was measured, not filled in.", "year", None
        )

    def read(self, table: Table) -> None:
        options = self.options
        if options.shared_with and options.shared_with == (self.population or options.shared_with):
            fix = "Give this survey a `population`, and name the other in `shared_with`."
            raise self.refuse("Shared biomass needs two named populations.", fix)
        if options.split_depth_m and not options.shared_with:
            raise self.refuse("`split_depth_m` divides two populations.", "Add `shared_with`.")
        starts = table.frame.groupby("year")["depth_top"].min()
        self.year = starts.index.to_numpy()
        self.blind_m = starts.max() if options.blind_depth_m is None else options.blind_depth_m
        self.measured = self._measured_years(starts)

        surface, visible = self._between(0, self.blind_m), self._between(self.blind_m, np.inf)
        if not visible.any():
            fix = "Check the depths, or state this biomass as a range."
            raise self.refuse(f"There is no biomass below {self.blind_m:g} m.", fix, "biomass")
        if filled := self.year[~self.measured & (surface > 0)].tolist():
            message = (
                f"Biomass above {self.blind_m:g} m in {listing(map(str, filled))} is not a "
                "measurement, so it is taken out and estimated."
            )
            warn(Minor(table.problem(None, None, message)))
        self.visible = self._lifted(visible, np.ones(len(visible), bool))
        self.surface = np.where(self.measured, self._lifted(surface, self.measured), 0)
        self.deep = self._between(options.split_depth_m or np.inf, np.inf) / self.visible

        self.just_beneath = self._between(self.blind_m, 2 * self.blind_m).sum() / self.visible.sum()
        self.observed = {"visible_biomass": self.visible}
        if self.blind_m:
            self.observed["surface_ratio"] = self.surface / self.visible
        if options.shared_with:
            # The stated shares are a yearly reading of the mix. As stated, they are not in error.
            self.observed["share_error"] = np.zeros(len(self.year))

    def _measured_years(self, starts: pd.Series) -> np.ndarray:
        stated, from_the_top = self.options.surface_measured, starts.to_numpy() == 0
        if starts.max() > self.blind_m:
            message = f"In {starts.idxmax()} the layers start below the blind zone."
            raise self.refuse(message, f"Set `blind_depth_m` to {starts.max():g}.", "depth_top")
        if (self.options.split_depth_m or np.inf) < self.blind_m:
            raise self.refuse("`split_depth_m` lies inside the blind zone.", "Set it deeper.")
        if stated and not self.blind_m:
            raise self.refuse("`surface_measured` needs a blind zone.", "Set `blind_depth_m`.")
        if stated is None:
            # Where every profile reaches the surface, a stated blind zone means all are fills.
            return from_the_top & (not from_the_top.all())
        if absent := sorted(set(stated) - set(self.year[from_the_top])):
            message = f"`surface_measured` lists {absent[0]}, which has no layer at the surface."
            raise self.refuse(message, "List only years whose layers start at 0 m.")
        return np.isin(self.year, stated)

    def _between(self, top: float, bottom: float) -> np.ndarray:
        """Add up each year's biomass between two depths, cutting layers pro rata."""
        upper, lower = self.table["depth_top"], self.table["depth_bottom"]
        inside = (lower.clip(top, bottom) - upper.clip(top, bottom)) if top < np.inf else 0
        parts = self.table["biomass"] * inside / (lower - upper)
        return np.bincount(np.searchsorted(self.year, self.table["year"]), parts)

    def _lifted(self, biomass: np.ndarray, used: np.ndarray) -> np.ndarray:
        """Read a total of zero as too little to show in the table."""
        least = self.table["biomass"][self.table["biomass"] > 0].min() / 2
        if zeros := self.year[used & (biomass == 0)].tolist():
            message = (
                f"A total of zero in {listing(map(str, zeros))} is taken as {number(least)} kg/ha, "
                "half the smallest value in the table."
            )
            warn(self.table.problem(None, "biomass", message))
        return np.where(biomass > 0, biomass, least)

    def discrepancy(self, observed: Arrays, draws: Arrays) -> np.ndarray:
        error, terms = np.log(observed["visible_biomass"]) - draws["log_median"], 0.0
        if self.blind_m:
            ratio = np.where(self.measured, observed["surface_ratio"], draws["surface_by_year"])
            error = error + np.log1p(ratio) - np.log1p(draws["surface_by_year"])
            departure = np.log(ratio / draws["surface_ratio"][:, None])
            terms += self.measured * (departure / draws["surface_sd"][:, None]) ** 2
        if self.options.shared_with:
            terms += ((observed["share_error"] - draws["mix_error"]) / draws["mix_sd"]) ** 2
        return total(terms + (error / draws["log_sd"][:, None]) ** 2)

    def further_checks(self, draws: Arrays, replicates: Arrays) -> list[Check]:
        return yearly.trend_check(self.title, self.year, self.visible, draws)

    def cautions(self, draws: Arrays) -> list[str]:
        found = yearly.few_years(self.year, draws)
        if self.blind_m and not self.measured.any():
            found.append(
                f"The top {self.blind_m:g} m was never measured, so its biomass rests on the prior "
                "for `surface_ratio`."
            )
        if self.options.shared_with and "share_above" not in {name for _, name in self.priors}:
            found.append(
                "Echoes do not tell species apart, and no prior is stated for `share_above`. The "
                "split between the populations rests on their other surveys, if they have any."
            )
        return found

    def panels(self, draws: Arrays, replicates: Arrays) -> list[Panel]:
        label = f"Biomass below {self.blind_m:g} m (kg/ha)" if self.blind_m else "Biomass (kg/ha)"
        name = "visible_biomass"
        found = [yearly.panel(self.year, self.observed[name], replicates[name], label)]
        if (used := self.measured).any():
            name, label = "surface_ratio", "Blind zone over the biomass below"
            simulated = replicates[name][:, used]
            found.append(yearly.panel(self.year[used], self.observed[name][used], simulated, label))
        return found

    def classical(self) -> list[Classical]:
        """Average the years, with the mean measured or assumed ratio in an unheard blind zone."""
        totals = self.visible + self.surface
        if self.blind_m:
            measured = self.measured.any()
            ratio = (self.surface / self.visible)[self.measured].mean() if measured else None
            totals = totals + ~self.measured * self.visible * (
                ratio or self.assumed("surface_ratio")
            )
        method = "Mean of the years"
        if self.options.shared_with:
            above, deep = self.assumed("share_above"), self.deep * self.visible
            below = self.assumed("share_below") if self.options.split_depth_m else above
            totals, method = (
                (totals - deep) * above + deep * below,
                f"{method}, at the prior shares",
            )
        years = pd.Series(totals / self.assumed("calibration"))
        return [Classical("biomass", method, years.mean(), years.sem(), df=len(years) - 1)]

    def describe(self) -> str:
        text = (
            f"Acoustic biomass in {len(self.year)} years was lognormal about true biomass times an "
            "uncertain calibration, and true biomass was gamma among years."
        )
        if self.blind_m:
            text += (
                f" Biomass in the top {self.blind_m:g} m, measured in {self.measured.sum()} of "
                "them, was a lognormal multiple of the biomass below."
            )
        if other := self.options.shared_with:
            split = self.options.split_depth_m
            text += (
                f" It was divided between {plain(self.population)} and {plain(other)} by uncertain "
                f"shares{f' above and below {split:g} m' if split else ''}, which varied by year."
            )
        return text

    @classmethod
    def examples(cls) -> dict[str, Survey]:
        rng = np.random.default_rng(1)
        layers = pd.DataFrame({"depth_top_m": [0, 2, 8], "depth_bottom_m": [2, 8, 30]})
        table = pd.DataFrame({"year": range(2011, 2017)}).merge(layers, how="cross")
        table["biomass_kg_ha"] = np.tile([15, 50, 10], 6) * rng.lognormal(0, 0.4, 18)
        table = table[(table["depth_top_m"] > 0) | (table["year"] > 2013)]
        shares = {"share_above": {"between": [0.15, 0.45]}, "share_below": {"between": [0.8, 0.98]}}
        return {
            "one population": cls(table),
            "two populations": cls(
                table, "deep", shared_with="shallow", split_depth_m=8, priors=shares
            ),
        }
