"""What the year-by-year model says of the years that were surveyed."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from trophic_bayes.analyses.base import Outcome
from trophic_bayes.core.charts import Chart, Line, Mark, Panel, ReferenceLine, spread
from trophic_bayes.core.draws import Floats, flatten, labelled, unflatten
from trophic_bayes.core.findings import Answer, Findings, Section, TextTable
from trophic_bayes.core.wording import chance, estimate, listing, percent, plain, sentence
from trophic_bayes.dynamics.keys import RatioSpec, YearByYearKeys
from trophic_bayes.dynamics.projection import Fitted
from trophic_bayes.ecosystem.readers.context import Context

CITATION = (
    "Holsman, K. K., J. Ianelli, K. Aydin, A. E. Punt, and E. A. Moffitt. 2016. A comparison of "
    "fisheries biological reference points estimated from temperature-specific multi-species and "
    "single-species climate-enhanced stock assessment models. Deep-Sea Research II 134:360-378."
)
_YEARLY = {
    "biomass": ("kg", "Biomass as the year opens"),
    "spawning_biomass": ("kg", "Spawning biomass"),
    "recruits": ("fish", "Recruits"),
    "fishing_mortality": ("1/year", "Fishing mortality, fully selected"),
    "predation_mortality": ("1/year", "Predation mortality, weighted by biomass"),
}
_SHARES = {
    "share_eaten": "Eaten over production",
    "share_of_supply_eaten": "Eaten over biomass and growth",
}


def stacked(context: Context, dim: str, values: Mapping[str, Floats], **rest: Any) -> xr.DataArray:
    """Label draws that go by name, each of shape (samples, *rest)."""
    return unflatten(
        np.stack(list(values.values()), axis=1), context.inputs.sizes, **{dim: list(values)}, **rest
    )


def written(values: Floats, digits: int = 3) -> str:
    """Write the median and interval of flat draws."""
    return estimate(xr.DataArray(values, dims="draw"), digits)


def as_percent(values: Floats) -> str:
    """Write the median and interval of a share."""
    low, middle, high = map(percent, np.nanquantile(values, [0.025, 0.5, 0.975]))
    return f"{middle} ({low} to {high})"


def ratio_of(ratio: RatioSpec, fitted: Mapping[str, Fitted]) -> Floats:
    """Give the predator's biomass over the prey's in each year, within each draw."""
    predator, prey = (
        own.draws["biomass_at_age"][:, :, own.model.stock.ages >= ratio.from_age].sum(axis=2)
        for own in (fitted[ratio.predator], fitted[ratio.prey])
    )
    return predator / prey


def outcome(context: Context, keys: YearByYearKeys, fitted: Mapping[str, Fitted]) -> Outcome:
    """Gather the yearly results, with their figures and their answers."""
    years, draws = next(iter(fitted.values())).model.stock.years, {}
    for name, about in _YEARLY.items():
        if own := {n: f.draws[name] for n, f in fitted.items() if name in f.draws}:
            draws[f"yearly_{name}"] = labelled(
                stacked(context, "population", own, year=years), *about
            )
    answers = [_trend(name, own.draws["biomass"], years) for name, own in fitted.items()]
    eaten = {
        n: dict(zip(f.rations.foods, np.moveaxis(f.draws["consumption"], 2, 0), strict=True))
        for n, f in fitted.items()
        if f.rations
    }
    panels = []
    if eaten:
        foods = list(dict.fromkeys(food for own in eaten.values() for food in own))
        none = 0 * next(iter(fitted.values())).draws["biomass"]
        table = {
            name: np.stack([own.get(food, none) for food in foods], axis=1)
            for name, own in eaten.items()
        }
        draws["yearly_consumption"] = labelled(
            stacked(context, "predator", table, food=foods, year=years), "kg", "Food eaten"
        )
        for name, own in eaten.items():
            lines = [Line(x=years, **spread(kg), label=plain(food)) for food, kg in own.items()]
            panels.append(
                Panel(
                    marks=list(lines),
                    title=f"Eaten by {plain(name)}",
                    x_label="Year",
                    y_label="kg a year",
                    y_limits=(0, None),
                )
            )
        totals = dict(zip(foods, np.moveaxis(np.sum([*table.values()], axis=0), 1, 0), strict=True))
        shares = {
            food: found
            for food, kg in totals.items()
            if (found := _shares(context, fitted, food, kg, years))
        }
        for i, (name, label) in enumerate(_SHARES.items()) if shares else ():
            own = {food: both[i] for food, both in shares.items()}
            draws[f"yearly_{name}"] = labelled(
                stacked(context, "prey", own, year=years), "1", label
            )
            seen = {food: np.isfinite(values).all(axis=0) for food, values in own.items()}
            lines = [
                Line(x=years[seen[food]], **spread(values[:, seen[food]]), label=plain(food))
                for food, values in own.items()
            ]
            panels.append(
                Panel(
                    marks=[*lines, ReferenceLine(y=1)],
                    x_label="Year",
                    y_label=label,
                    y_limits=(0, None),
                )
            )
        answers = [
            _pressure(food, both[0], [n for n in eaten if food in eaten[n]], years)
            for food, both in shares.items()
        ] + answers
    tables = []
    if keys.ratio:
        ratio, label = (
            ratio_of(keys.ratio, fitted),
            f"{sentence(plain(keys.ratio.predator))} over {plain(keys.ratio.prey)}, by biomass",
        )
        draws["predator_prey_ratio"] = labelled(
            unflatten(ratio, context.inputs.sizes, year=years), "1", label
        )
        limits = keys.ratio.thresholds
        marks: list[Mark] = [
            Line(x=years, **spread(ratio)),
            *(ReferenceLine(y=limit) for limit in limits),
        ]
        panels.append(
            Panel(marks=marks, x_label="Year", y_label="Predator-prey ratio", y_limits=(0, None))
        )
        rows = [
            [str(year), written(own), *(chance((own > limit).mean()) for limit in limits)]
            for year, own in zip(years, ratio.T, strict=True)
        ]
        tables.append(
            TextTable(
                title=label,
                header=["Year", "Ratio", *(f"Chance above {limit:g}" for limit in limits)],
                rows=rows[::-1],
            )
        )
        passed = listing(
            f"{text} of being above {limit:g}"
            for limit, text in zip(limits, rows[-1][2:], strict=True)
        )
        answers.append(
            Answer(
                text=f"The predator-prey ratio in {years[-1]} was {rows[-1][1]}"
                + f", with a chance of {passed}" * bool(limits)
                + "."
            )
        )
    title = "Predators and prey, year by year"
    text = (
        "A prey's production is the growth of the fish present, with the biomass of that year's "
        "recruits. "
        "More than that can be eaten only while the prey's biomass falls."
    )
    chart = Chart(
        name="year-by-year-predation",
        title=title,
        alt=f"{title}: what was eaten, and its share of the supply.",
        caption="Lines are medians, and bands hold 95%.",
        panels=panels,
    )
    sections = [Section(title=title, text=[text], tables=tables, charts=[chart])] if panels else []
    return Outcome(draws, Findings(answers=answers, sections=sections))


def _shares(
    context: Context, fitted: Mapping[str, Fitted], food: str, eaten: Floats, years: np.ndarray
) -> tuple[Floats, Floats] | None:
    """Set what was eaten against production, and against biomass and growth, if those are known.

    A prey that is not followed by age needs yearly surveys of its biomass, and its P/B.
    """
    if food in fitted:
        own = fitted[food].draws
        return eaten / (own["production"] + own["recruit_biomass"]), eaten / (
            own["biomass"] + own["production"]
        )
    spec, area, sizes = (
        context.spec.population.get(food),
        context.spec.area_ha,
        context.inputs.sizes,
    )
    if not (
        spec
        and spec.production_to_biomass
        and area
        and context.fit
        and "biomass" in context.estimates(food)
    ):
        return None
    surveyed = context.fit.population(food)["biomass_by_year"]
    surveyed = surveyed.rename({surveyed.dims[-1]: "year"}).reindex(year=years)
    if surveyed.isnull().all():
        return None
    biomass = flatten(surveyed * context.draw(area, "area"), sizes, "year")
    turnover = flatten(
        context.draw(spec.production_to_biomass, "prey growth and mortality"), sizes
    )[:, None]
    return eaten / (biomass * turnover), eaten / (biomass * (1 + turnover))


def _trend(name: str, biomass: Floats, years: np.ndarray) -> Answer:
    back = min(5, len(years) - 1)
    fell = float((biomass[:, -1] < biomass[:, -1 - back]).mean())
    way, odds = ("less", fell) if fell > 0.5 else ("more", 1 - fell)
    return Answer(
        text=(
            f"The biomass of {plain(name)} as {years[-1]} opened was {written(biomass[:, -1])} kg."
        ),
        detail=f"The chance that this is {way} than in {years[-1 - back]} is {chance(odds)}.",
    )


def _pressure(food: str, share: Floats, predators: list[str], years: np.ndarray) -> Answer:
    first, *_, last = np.flatnonzero(np.isfinite(share).all(axis=0)).repeat(2)
    peak = int(np.nanargmax(np.median(share, axis=0)))
    return Answer(
        text=(
            f"In {years[last]}, {listing(map(plain, predators))} ate {as_percent(share[:, last])} "
            f"of the production of {plain(food)}."
        ),
        detail=(
            f"The share was {as_percent(share[:, first])} in {years[first]}, and was highest in "
            f"{years[peak]}."
        ),
    )
