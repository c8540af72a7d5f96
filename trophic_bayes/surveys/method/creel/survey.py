"""Angling effort, catch and harvest, from an access-point or a roving creel survey."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from trophic_bayes.core.charts import Panel, Points, spread
from trophic_bayes.core.errors import Minor
from trophic_bayes.core.schema import key
from trophic_bayes.core.wording import listing
from trophic_bayes.surveys import checking
from trophic_bayes.surveys.base import (
    Arrays,
    Classical,
    Derived,
    Survey,
    SurveyOptions,
    TableOption,
)
from trophic_bayes.surveys.method.creel import days, model
from trophic_bayes.surveys.unread_groups import never_pooled
from trophic_bayes.tables import Rule, Table
from trophic_bayes.tables.further import read_further
from trophic_bayes.tables.headers import match_headers
from trophic_bayes.tables.layout import where_position
from trophic_bayes.tables.request import Request

_FEWEST_DAYS = 4
_MOST_YEARS = 60


class Creel(Survey):
    """Estimate a season's angling effort, catch and harvest from interviews on sampled days.

    Each row is a party that was met at an access point. With `counts`, the survey is roving.

    Examples
    --------
    >>> parties = {"date": pd.date_range("2024-06-01", periods=6), "angler_hours": 7, "caught": 2}
    >>> Creel(pd.DataFrame(parties), shift_chance=0.5)
    <creel survey 'creel': 6 rows>
    """

    equations = model
    method = "creel"
    columns = days.INTERVIEWS
    rules = (
        *(
            Rule(
                role,
                lambda rows, role=role: rows[role] > rows.get("catch", np.inf),  # type: ignore[misc]
                "This is more than the {catch} fish caught.",
                "The catch includes both the fish kept and those released.",
            )
            for role in ("kept", "released")
        ),
        Rule(
            "chance", lambda rows: rows["chance"] == 0, "A shift that was worked had some chance."
        ),
    )
    table_options = ("counts",)
    responses = ("catch", "kept")
    statistic = "Freeman-Tukey statistic of daily effort and catch"
    misfit = "A few days stand far from the rest. List openers and tournaments as `holidays`."
    citations = (
        "Pollock, K. H., C. M. Jones, and T. L. Brown. 1994. Angler survey methods and their "
        "applications in fisheries management. American Fisheries Society, Bethesda, Maryland.",
    )

    class Options(SurveyOptions):
        counts: TableOption = key(
            "For a roving survey: each `date` and `count` of anglers.", "", None
        )
        day_hours: float | None = key("With `counts`: the fishing day.", "h", None, gt=0, le=24)
        shift_chance: float | None = key(
            "At access points: the chance that a shift and site was the day's choice.",
            "1",
            None,
            gt=0,
            le=1,
        )
        species: str | None = key("The one whose fish count, if a column names them.", "", None)
        first_day: str | None = key("The month and day on which the season opens.", "date", None)
        last_day: str | None = key("Its last; by default it is the months sampled.", "date", None)
        holidays: str | None = key("Dates that count as weekends, with commas between.", "", None)
        mean_weight_g: float | None = key("Of a kept fish, to give weights.", "g", None, gt=0)
        water_ha: float | None = key("The area, to give the harvest per m2.", "ha", None, gt=0)

    def arrange(self, request: Request) -> Request:
        """Note how rows are chosen, since counts must follow, and anglers must not be lost."""
        self.where = dict(request.where)
        names = [*(name.rstrip("!<>= ") for name in request.where), *filter(None, [self.by])]
        own = match_headers(request.layout.headers, [days.INTERVIEWS[-1]], request.mapping).matches
        chosen = [where_position(request.layout.headers, name, request.mapping) for name in names]
        self.by_species = "species" in own and own["species"].position in chosen
        return request

    def read(self, table: Table) -> None:
        options = self.options
        if self.by_species:
            message = "Choosing rows by species would lose the anglers who caught none."
            raise self.refuse(message, "Use --species instead.")
        misplaced = "day_hours" if options.counts is None else "shift_chance"
        if getattr(options, misplaced):
            raise self.refuse(f"`{misplaced}` is for the other kind of survey.", "Leave it out.")
        rows = days.parties(table, options.species)
        if options.counts is None:
            each = days.at_access(table, rows, options.shift_chance)
        else:
            where = self.where | ({self.by: self.group} if self.by else {})
            counts = read_further(
                options.counts, days.COUNTS, where=where, dates=table.origin.dates
            )
            self.further_tables = [counts]
            each = days.roving(table, rows, counts, options.day_hours)
        self.years = np.unique(each.index.year)
        if (
            len(each) < _FEWEST_DAYS
            or not each["effort"] @ each["met"]
            or np.ptp(self.years) > _MOST_YEARS
        ):
            message = f"This needs {_FEWEST_DAYS} days within {_MOST_YEARS} years, and an angler."
            raise self.refuse(message, "Check the dates and the hours.")
        self.caught = "catch" if "catch" in table or "released" in table else "harvest"
        self.has_harvest = self.caught == "harvest" or "kept" in each
        if (options.mean_weight_g and not self.has_harvest) or (
            options.water_ha and not options.mean_weight_g
        ):
            message = "`water_ha` needs `mean_weight_g`, and that needs a column of fish `kept`."
            raise self.refuse(message, "Add what is lacking, or leave the option out.")

        self.calendar = days.calendar(table, each.index, options)
        strata = self.calendar.groupby("stratum")
        self.strata = strata.first().assign(days=strata.size())
        self.strata["season"] = np.searchsorted(self.years, self.strata["year"])
        self.at = self.strata.index.get_indexer(self.calendar["stratum"][each.index])
        self.met = each["met"].to_numpy()
        self.observed = {r: each[r].to_numpy() for r in ("effort", "catch", "kept") if r in each}

    def contrast(self) -> pd.DataFrame:
        return never_pooled()

    def discrepancy(self, observed: Arrays, draws: Arrays) -> np.ndarray:
        expected = model.expected_catch(self, draws, observed["effort"])
        effort = checking.freeman_tukey(observed["effort"] / draws["hours"], np.ones(1))
        return effort + checking.freeman_tukey(
            observed["catch"] / (1 + expected), expected / (1 + expected)
        )

    def cautions(self, draws: Arrays) -> list[str]:
        found: list[str] = []
        if not self.options.first_day:
            found.append(
                Minor(
                    f"The totals cover the {len(self.calendar):,} days of the months sampled. "
                    "For another season, set `first_day` and `last_day`."
                )
            )
        if not self.further_tables and self.observed["effort"].all():
            found.append(
                "Every shift met an angler. If shifts that met nobody have no row, the totals are "
                "too high: give each a row with 0 hours."
            )
        if len(empty := self.strata.index[np.bincount(self.at, minlength=len(self.strata)) == 0]):
            found.append(
                f"No day was sampled among the {listing(empty[:6])}, which lean on the rest."
            )
        if not self.observed["catch"].any():
            found.append("No fish was caught, so the data give only an upper limit to the catch.")
        if self.has_harvest and self.further_tables and "completed" not in self.table:
            found.append(
                "Unfinished trips misjudge the harvest if many anglers reach a bag limit. Add "
                "finished trips if you can, marked in a `completed` column."
            )
        if not self.has_harvest:
            found.append(Minor("There is no column of fish `kept`, so harvest is not estimated."))
        return found

    def derive(self, draws: Arrays, rng: np.random.Generator) -> list[Derived]:
        rate = draws[f"yearly_{self.caught}"].sum(axis=1) / draws["yearly_effort"].sum(axis=1)
        found = [
            Derived(
                f"{self.caught}_per_hour", rate, "fish/h", f"{self.caught.capitalize()} per hour"
            )
        ]
        if self.options.mean_weight_g:
            grams = draws["yearly_harvest"].mean(axis=1) * self.options.mean_weight_g
            found.append(Derived("harvest_kg", grams / 1000, "kg", "Weight harvested in a season"))
        if self.options.water_ha:
            each = grams / self.options.water_ha / 1e4
            found.append(Derived("harvest_g_m2", each, "g/m2/year", "Harvest per unit area"))
        return found

    def classical(self) -> list[Classical]:
        """Expand each stratum's mean day. A day with no interview takes its stratum's rate."""
        effort, at = self.observed["effort"], self.at
        daily = {"effort": effort}
        for role, name in (("catch", self.caught), ("kept", "harvest")):
            if role in self.observed:
                fish = pd.Series(self.observed[role] / np.where(self.met > 0, self.met, np.nan))
                hours = pd.Series(effort).where(fish.notna())
                rate = fish.groupby(at).transform("sum") / hours.groupby(at).transform("sum")
                daily[name] = fish.fillna(effort * rate.fillna(fish.sum() / hours.sum())).to_numpy()
        found = []
        for name, values in daily.items():
            each = pd.Series(values).groupby(self.strata.index[at]).agg(["mean", "var", "size"])
            for year, own in self.strata.join(each).groupby("year"):
                variance = own["var"].fillna(own["mean"] ** 2) / own["size"]
                total, parts = (own["days"] * own["mean"]).sum(), own["days"] ** 2 * variance
                df = parts.sum() ** 2 / max(
                    (parts**2 / (own["size"] - 1).clip(lower=1)).sum(), 1e-9
                )
                how: dict[str, Any] = {
                    "at": year if len(self.years) > 1 else None,
                    "df": max(df, 1),
                }
                how |= {"tested": bool(total and own["size"].notna().all()), "design_based": True}
                found.append(
                    Classical(name, "Stratified expansion", total, parts.sum() ** 0.5, **how)
                )
        return found

    def panels(self, draws: Arrays, replicates: Arrays) -> list[Panel]:
        by_month = len(self.years) == 1
        period, names = pd.factorize(self.strata.index[self.at].str[: 7 if by_month else 4])
        mean, panels = np.eye(len(names))[period] / np.bincount(period), []
        for name, label in (
            ("effort", "Hours a day"),
            ("catch", "Fish in a day's interviews, as weighted"),
        ):
            marks: list[Any] = [
                Points(x=names, **spread(replicates[name] @ mean), label="Simulated"),
                Points(x=names, y=self.observed[name] @ mean, label="Observed", role="data"),
            ]
            x_label = "Month" if by_month else "Year"
            panels.append(Panel(marks=marks, x_label=x_label, y_label=label, y_limits=(0, None)))
        return panels

    def describe(self) -> str:
        design = "A roving" if self.further_tables else "An access-point"
        return (
            f"{design} survey sampled {len(self.at):,} of {len(self.calendar):,} days, in strata "
            "of month and weekday or weekend (Pollock and others 1994). Daily effort was zero or "
            "else gamma, and the catch in a day's interviews negative binomial."
        )

    @classmethod
    def examples(cls) -> dict[str, Survey]:
        rng = np.random.default_rng(1)
        dates = pd.date_range("2024-06-01", "2024-08-31", freq="2D").repeat(4)
        hours = rng.gamma(4, 1.5, len(dates)).round(1)
        caught = rng.poisson(0.5 * hours)
        parties = pd.DataFrame({"date": dates, "angler_hours": hours, "caught": caught})
        parties["kept"] = rng.binomial(caught, 0.4)
        counts = pd.DataFrame({"date": dates[::2], "count": rng.poisson(6, len(dates) // 2)})
        return {
            "access point": cls(parties, shift_chance=0.5),
            "roving": cls(parties, counts=counts, day_hours=14),
        }
