"""Survival, exploitation and natural mortality from tags that anglers return."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from trophic_bayes.core.charts import Panel, Points, spread
from trophic_bayes.core.errors import InputError, Problem, Serious, warn
from trophic_bayes.core.schema import key
from trophic_bayes.core.wording import percent
from trophic_bayes.surveys import checking
from trophic_bayes.surveys.base import (
    Arrays,
    Classical,
    Derived,
    Survey,
    SurveyOptions,
    TableOption,
)
from trophic_bayes.surveys.method.tag_returns import model, releases
from trophic_bayes.surveys.unread_groups import scores
from trophic_bayes.tables import Column, Rule, Table, read_table
from trophic_bayes.tables.request import Request

_DOUBLES = (
    Column("two_tags", "count", aliases=["recaptured_two_tags", "both_tags"]),
    Column("one_tag", "count", aliases=["recaptured_one_tag"]),
    Column("at_large", unit="yr", minimum=0, aliases=["time_at_large"], required=False),
)
_MOST_PANELS = 9


class TagReturns(Survey):
    """Estimate survival, exploitation and natural mortality from tags that anglers return.

    A row is a release, with a column for each year's returns, or it is one tag.

    Examples
    --------
    >>> tags = {"release_year": [2022, 2023], "released": 500, "2022": [60, 0], "2023": [31, 55]}
    >>> TagReturns(pd.DataFrame(tags))
    <tag-returns survey 'tag-returns': 2 rows>
    """

    equations = model
    method = "tag-returns"
    columns = releases.COLUMNS
    rules = (
        Rule(
            "tags_returned",
            lambda rows: rows["tags_returned"] > 1 + rows.get("double_tagged", 0),
            "More tags came back than the fish bore.",
            "Mark the fish that bore two in a `double_tagged` column.",
        ),
    )
    table_options = ("double_tags",)
    responses = ("released", "return_year", "return_date")
    statistic = "Freeman-Tukey statistic of the returns"
    misfit = "New tags may not mix with the old, or reporting may have changed over the years."
    citations = (
        "Hoenig, J. M., N. J. Barrowman, W. S. Hearn, and K. H. Pollock. 1998. Multiyear tagging "
        "studies incorporating fishing effort data. Canadian Journal of Fisheries and Aquatic "
        "Sciences 55:1466-1476.",
    )
    shares_z = False

    class Options(SurveyOptions):
        double_tags: TableOption = key(
            "A table of double-tagged fish that came back with `two_tags` or `one_tag`.", "", None
        )
        max_age: float | None = key(
            "The oldest age that the fish reach, as a guide to natural mortality.", "yr", None, gt=0
        )
        last_year: int | None = key("The last year whose returns are all in.", "year", None)

    def arrange(self, request: Request) -> Request:
        """Tell a triangle from a list of tags."""
        if request.find(_DOUBLES[0]):
            message = "This is a trial of tag loss, with no returns by year."
            fix = "Give the table of returns as the file, and this one with --double-tags."
            raise InputError(Problem(message, fix, request.layout.body.source))
        return releases.arrange(request)

    def joined(self, others: Sequence[Survey]) -> Survey:
        """Split the total mortality that another survey estimates, if one does."""
        shares = any(p.name == "z" and p.topic for other in others for p in other.declared)
        return self.changed(shares_z=True) if shares and not self.shares_z else self

    def read(self, table: Table) -> None:
        tags = releases.tags_of(table)
        if not tags["fish"][tags["back"].notna()].any():
            raise self.refuse("No tag came back, so there is nothing to estimate.")
        last = self.options.last_year or int(tags["back"].max())
        if "return_date" in table and not self.options.last_year:
            message = f"Returns are taken to be complete to the end of {last}."
            warn(table.problem(None, "return_date", message, "If not, set --last-year."))
        if late := int(tags["fish"][tags["out"] >= last + 1].sum()):
            warn(table.problem(None, None, f"{late:,} tags released after {last} are left out."))
        tags = tags.assign(back=tags["back"].where(tags["back"] < last + 1))
        self.tags = tags = tags[(tags["out"] < last + 1) & (tags["fish"] > 0)]
        back = tags[tags["back"].notna()]
        if back.empty:
            raise self.refuse(f"No tag came back by {last}.", "Check `last_year`.")
        if len(back) == len(tags):
            raise self.refuse("Every tag came back.", "List also those that never did.")
        self.releases, returned = releases.batched(table, tags, last)
        self.observed = {"returned": returned}
        self._read_doubles(back)
        fates = back["fish"].groupby(back.get("kept", back["fish"] * np.nan)).sum()
        self.fates = int(fates.sum())
        self.some_let_go = bool(self.fates) or "kept" in self._stated
        if self.fates:
            self.observed["fish_kept"] = np.array([fates.get(1, 0)], int)

    def _read_doubles(self, back: pd.DataFrame) -> None:
        """Gather the double-tagged fish that came back, from both tables."""
        found = [pd.DataFrame({"at_large": [], "two_tags": [], "one_tag": []})]
        if "tags_returned" in back:
            own = back[back["double_tagged"] & (back["tags_returned"] > 0)]
            years = (own["back"] + 0.5 * ("return_date" not in own) - own["out"]).clip(lower=0)
            two = own["fish"] * (own["tags_returned"] == 2)
            found.append(
                pd.DataFrame({"at_large": years, "two_tags": two, "one_tag": own["fish"] - two})
            )
        if self.options.double_tags is not None:
            self.further_tables = [table := read_table(self.options.double_tags, _DOUBLES)]
            if not table.frame[["two_tags", "one_tag"]].any(axis=None):
                raise InputError(table.problem(None, None, "No double-tagged fish came back."))
            found.append(table.frame)
        rows = pd.concat(found).fillna({"at_large": 0}).round(1).groupby("at_large").sum()
        self.doubles = rows.index.to_numpy(float), rows.sum(axis=1).to_numpy(int)
        if len(rows):
            self.observed["two_tags"] = rows["two_tags"].to_numpy(int)

    def contrast(self) -> pd.DataFrame | None:
        if self.table.rest:
            return None
        back = self.tags["back"].notna()
        gap = back - back.groupby(self.tags["out"] // 1).transform("mean")
        rows = self.table.frame.index
        return scores(
            self.table, gap.reindex(rows).to_numpy(), self.tags["fish"].reindex(rows).to_numpy()
        )

    def discrepancy(self, observed: Arrays, draws: Arrays) -> np.ndarray:
        expected = draws["chance"] * self.releases.released[:, None]
        return checking.freeman_tukey(observed["returned"], expected)

    def cautions(self, draws: Arrays) -> list[str]:
        tags = self.releases
        found: list[str] = []
        low, high = map(percent, np.quantile(draws["reporting"], [0.025, 0.975]))
        if not tags.reward.any() and "reporting" not in self._stated:
            message = (
                "No reward tags measure reporting, so it is only assumed: it could be from "
                f"{low} to {high}. Exploitation and natural mortality rest on that, though "
                "survival does not. If you know it, state it, as in --prior reporting=0.4..0.7."
            )
            found.append(Serious(message))
        elif not tags.reward.any():
            found.append(
                "Reporting is only assumed, as you stated it. If it is really half as high, "
                "exploitation is twice as high, and natural mortality is lower."
            )
        if "two_tags" not in self.observed and not {"retention", "shedding"} & {*self._stated}:
            found.append(
                "No double tags measure tag loss, so it is taken as a few percent a year. More "
                "would make survival and exploitation too low. State `retention` and `shedding`."
            )
        elif "shedding" not in self._stated and not self.doubles[0].any():
            found.append("Later tag loss is only assumed: the double tags have no `at_large_yr`.")
        if len(tags.years) == 1 and not self.shares_z:
            found.append("One year of returns cannot show survival, which comes from the priors.")
        elif not tags.first.any() and not self.shares_z:
            found.append(
                "With one year of releases, a fall in fishing or reporting reads as death."
            )
        return found

    def _by_year(self, counts: np.ndarray, chosen: Any = True) -> np.ndarray:
        """Add up the chosen batches of each year of release, which is the last axis but one."""
        return (np.eye(len(self.releases.years))[self.releases.first].T * chosen) @ counts

    def derive(self, draws: Arrays, rng: np.random.Generator) -> list[Derived]:
        released = self.releases.released
        share = draws["chance"].sum(axis=-1) @ released / released.sum()
        return [Derived("share_returned", share, "1", "Share of tags returned", summary=False)]

    def classical(self) -> list[Classical]:
        """Give the share returned, Brownie's survival, and first-year returns over reporting."""
        tags, returned = self.releases, self.observed["returned"]
        share = returned.sum() / tags.released.sum()
        se = np.sqrt(share * (1 - share) / tags.released.sum())
        found = [Classical("share_returned", "Returned over released", share, se)]

        # A year's survival is the later returns of its tags, over those of the next year's.
        ordinary = ~tags.reward | tags.reward.all()
        released, cells = (self._by_year(x, ordinary) for x in (tags.released, returned))
        exact = not self.some_let_go and np.isin(tags.lived, (0, 1)).all()
        for i, year in enumerate(tags.years[:-1].tolist()):
            own, following, at_large = cells[i].sum(), cells[i + 1].sum(), cells[: i + 1, i:].sum()
            if own and following and (later := cells[: i + 1, i + 1 :].sum()):
                survival = own / released[i] * later / at_large * released[i + 1] / following
                terms = np.array([own, following, later, -released[i], -released[i + 1], -at_large])
                half = 1.96 * np.sqrt((1 / terms).sum())
                limits = survival * np.exp(-half), survival * np.exp(half)
                how = "Brownie, with no tag loss"
                found.append(
                    Classical(
                        "survival_by_year", how, survival, None, limits, year, tested=bool(exact)
                    )
                )

        chosen, rate = (
            (tags.reward, 1.0) if tags.reward.any() else (True, self.assumed("reporting"))
        )
        direct = np.trace(self._by_year(returned, chosen)) / (tags.released * chosen).sum()
        how = f"First-year returns, if {percent(rate)} are reported"
        found.append(Classical("exploitation", how, direct / rate, tested=False))
        if "two_tags" in self.observed and not self.doubles[0].any():
            two, fish = self.observed["two_tags"].sum(), self.doubles[1].sum()
            low, high = (2 * p / (1 + p) for p in checking.wilson_limits(two / fish, fish))
            found.append(
                Classical("retention", "Double tags", 2 * two / (two + fish), None, (low, high))
            )
        return found

    def panels(self, draws: Arrays, replicates: Arrays) -> list[Panel]:
        seen, simulated = (self._by_year(a["returned"]) for a in (self.observed, replicates))
        years, panels = self.releases.years.astype(str), []
        for i in np.unique(self.releases.first)[-_MOST_PANELS:]:
            marks: list[Any] = [
                Points(x=years[i:], **spread(simulated[:, i, i:]), label="Simulated"),
                Points(x=years[i:], y=seen[i, i:], label="Observed", role="data"),
            ]
            title = f"Released in {years[i]}"
            panels.append(
                Panel(
                    marks=marks,
                    x_label="Year",
                    y_label="Tags returned",
                    title=title,
                    y_limits=(0, None),
                )
            )
        return panels

    def describe(self) -> str:
        tags = self.releases
        reporting = "measured with reward tags" if tags.reward.any() else "assumed"
        loss = "measured with double tags" if "two_tags" in self.observed else "assumed"
        return (
            f"The returns of {tags.released.sum():,} tags from {tags.years[0]} to {tags.years[-1]} "
            "were Dirichlet-multinomial, with fishing mortality by year and constant natural "
            f"mortality (Hoenig and others 1998). Reporting was {reporting}, and tag loss {loss}."
        )

    @classmethod
    def examples(cls) -> dict[str, Survey]:
        rows = pd.DataFrame({"release_year": [2021, 2022, 2023], "released": 600})
        rows = rows.assign(y2021=[66, 0, 0], y2022=[41, 72, 0], y2023=[19, 33, 61])
        both = pd.concat(
            [rows.assign(reward=0), rows.assign(reward=1, released=300)], ignore_index=True
        )
        doubles = pd.DataFrame({"at_large_yr": [0.5, 1.5], "two_tags": [50, 22], "one_tag": [8, 9]})
        return {
            "reporting assumed": cls(rows, priors={"reporting": {"between": [0.4, 0.6]}}),
            "reward and double tags": cls(both, double_tags=doubles),
        }
