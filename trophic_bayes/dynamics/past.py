"""What the year-by-year model says of the years that were surveyed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from trophic_bayes.analyses.base import Outcome, joined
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
_BANDS = "Lines are medians, and bands hold 95%."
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


def by_year(marks: Sequence[Mark], label: str, title: str = "") -> Panel:
    """Make a panel of something that cannot be negative, through the years."""
    return Panel(marks=list(marks), title=title, x_label="Year", y_label=label, y_limits=(0, None))


def outcome(context: Context, keys: YearByYearKeys, fitted: Mapping[str, Fitted]) -> Outcome:
    """Gather the yearly results, with their figures and their answers."""
    years, draws = next(iter(fitted.values())).model.stock.years, {}
    for name, about in _YEARLY.items():
        if own := {n: f.draws[name] for n, f in fitted.items() if name in f.draws}:
            draws[f"yearly_{name}"] = labelled(
                stacked(context, "population", own, year=years), *about
            )
    trends = [_trend(name, own.draws["biomass"], years) for name, own in fitted.items()]
    parts = [_predation(context, fitted, years), Outcome(draws, Findings(answers=trends))]
    return joined([*parts, *([_ratio(context, keys.ratio, fitted, years)] if keys.ratio else [])])


def _predation(context: Context, fitted: Mapping[str, Fitted], years: np.ndarray) -> Outcome:
    eaten = {
        name: dict(zip(own.rations.foods, np.moveaxis(own.draws["consumption"], 2, 0), strict=True))
        for name, own in fitted.items()
        if own.rations
    }
    if not eaten:
        return Outcome()
    foods = list(dict.fromkeys(food for own in eaten.values() for food in own))
    none = 0 * next(iter(fitted.values())).draws["biomass"]
    table = {name: np.stack([own.get(f, none) for f in foods], 1) for name, own in eaten.items()}
    consumption = stacked(context, "predator", table, food=foods, year=years)
    draws = {"yearly_consumption": labelled(consumption, "kg", "Food eaten")}
    panels = [
        by_year(_lines(own, years), "kg a year", f"Eaten by {plain(name)}")
        for name, own in eaten.items()
    ]

    totals = {food: sum((own.get(food, none) for own in eaten.values()), none) for food in foods}
    shares = {f: found for f in foods if (found := _shares(context, fitted, f, totals[f], years))}
    for i, (name, label) in enumerate(_SHARES.items()) if shares else ():
        own = {food: both[i] for food, both in shares.items()}
        draws[f"yearly_{name}"] = labelled(stacked(context, "prey", own, year=years), "1", label)
        panels.append(by_year([*_lines(own, years), ReferenceLine(y=1)], label))
    answers = [
        _pressure(food, both[0], [name for name in eaten if food in eaten[name]], years)
        for food, both in shares.items()
    ]
    title = "What was eaten, year by year"
    text = (
        "A prey's production is the growth of the fish present, with the biomass of that year's "
        "recruits. More than that can be eaten only while the prey's biomass falls."
    )
    chart = Chart(
        name="year-by-year-predation", title=title, alt=f"{title}.", caption=_BANDS, panels=panels
    )
    section = Section(title=title, text=[text] * bool(shares), charts=[chart])
    return Outcome(draws, Findings(answers=answers, sections=[section]))


def _lines(draws: Mapping[str, Floats], years: np.ndarray) -> list[Line]:
    known = {name: np.isfinite(values).all(axis=0) for name, values in draws.items()}
    return [
        Line(x=years[own], **spread(draws[name][:, own]), label=plain(name))
        for name, own in known.items()
    ]


def _ratio(
    context: Context, keys: RatioSpec, fitted: Mapping[str, Fitted], years: np.ndarray
) -> Outcome:
    """Take the ratio within each draw, and set it against the thresholds."""
    predator, prey = (
        own.draws["biomass_at_age"][:, :, own.model.stock.ages >= keys.from_age].sum(axis=2)
        for own in (fitted[keys.predator], fitted[keys.prey])
    )
    ratio, limits, title = predator / prey, keys.thresholds, "The predator-prey ratio"
    label = f"{sentence(plain(keys.predator))} over {plain(keys.prey)}, by biomass"
    rows = [
        [str(year), written(own), *(chance((own > limit).mean()) for limit in limits)]
        for year, own in zip(years[::-1], ratio.T[::-1], strict=True)
    ]
    header = ["Year", "Ratio", *(f"Chance above {limit:g}" for limit in limits)]
    marks: list[Mark] = [Line(x=years, **spread(ratio)), *(ReferenceLine(y=y) for y in limits)]
    chart = Chart(
        name="year-by-year-ratio",
        title=title,
        alt=f"{label}.",
        caption=_BANDS,
        panels=[by_year(marks, "Ratio")],
    )
    passed = listing(f"above {y:g} is {odds}" for y, odds in zip(limits, rows[0][2:], strict=True))
    answer = Answer(
        text=f"{title} in {years[-1]} was {rows[0][1]}.",
        detail=passed and f"The chance that it was {passed}.",
    )
    section = Section(
        title=title, tables=[TextTable(title=label, header=header, rows=rows)], charts=[chart]
    )
    draws = labelled(unflatten(ratio, context.inputs.sizes, year=years), "1", label)
    return Outcome({"predator_prey_ratio": draws}, Findings(answers=[answer], sections=[section]))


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
