"""A prey's production, from a table of densities and weights, its surveys or its life history."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

from trophic_bayes.biology import mean_weight
from trophic_bayes.core.blocks import in_blocks
from trophic_bayes.core.calendar import YEAR
from trophic_bayes.core.draws import Draws, stack
from trophic_bayes.core.errors import InputError, suggest
from trophic_bayes.ecosystem.keys.census import StockSpec
from trophic_bayes.ecosystem.keys.fields import TableRef
from trophic_bayes.ecosystem.prey import Prey, Turnover
from trophic_bayes.ecosystem.production import Census
from trophic_bayes.ecosystem.readers import vital_rates
from trophic_bayes.ecosystem.readers.context import Context, Preparation, once
from trophic_bayes.ecosystem.readers.environment import no_repeats
from trophic_bayes.ecosystem.readers.prey import AVAILABILITY, prepare_prey
from trophic_bayes.surveys.method.density import CohortDensity
from trophic_bayes.surveys.method.length_frequency import LengthCohorts
from trophic_bayes.tables import Column, Rule, parse_month_day

_DENSITY, _GROWTH = "prey density", "prey growth"
G_M2_PER_KG_HA = 0.1
_DAYS_A_STEP = 14
_SHORTEST_MM = 0.1
_COLUMNS = (
    Column("age", "age"),
    Column("date", "month_day"),
    Column("density", minimum=0, unit="1/m2"),
    Column("weight", "positive", unit="g"),
)
_RULES = (
    no_repeats("date", "age"),
    Rule("age", lambda rows: ~rows.duplicated("age", keep=False), "This age has only one date."),
)

Censuses = Callable[[Context], list[Census]]


@once
def prepare_stocks(study: Preparation, food: str) -> Callable[[Context], xr.Dataset]:
    """Check a food, and return the function that draws its `production` and mean `biomass`.

    Both are in g/m2, along `stock`.
    """
    stocks: dict[str, Callable[[Context], tuple[Draws, Draws]]] = {}
    for name, stock in study.spec.census.prey[food].stock.items():
        with study.gathering(f"fates.prey.{food}"):
            if stock.census:
                stocks[name] = partial(_totals, _from_table(study, stock, stock.census))
            elif stock.relative_density:
                raise InputError(
                    f"`relative_density` of {name} goes with a `census`. Leave it out."
                )
            elif name in study.spec.population and study.spec.population[name].is_prey:
                stocks[name] = partial(_of_prey, prepare_prey(study, name))
            else:
                stocks[name] = partial(_totals, _from_surveys(study, name))

    def draw(context: Context) -> xr.Dataset:
        found = {name: totals(context) for name, totals in stocks.items()}
        made, held = (stack("stock", {name: found[name][i] for name in found}) for i in (0, 1))
        return xr.Dataset({"production": made, "biomass": held})

    return draw


def prepare_censused_prey(study: Preparation, food: str) -> Callable[[Context], Prey]:
    """Take a food's stocks as one prey of one length, whose production dies evenly."""
    stocks, length = prepare_stocks(study, food), study.spec.population[food].length_mm
    assert length is not None

    def draw(context: Context) -> Prey:
        total = stocks(context).sum("stock", skipna=False)
        life = Turnover(total.production / total.biomass, context.draw(length, AVAILABILITY))
        return Prey(life, total.biomass / G_M2_PER_KG_HA)

    return draw


def _totals(censuses: Censuses, context: Context) -> tuple[Draws, Draws]:
    ages = censuses(context)
    days = np.ptp(np.concatenate([census.density["day"] for census in ages]))
    production = sum(census.production(context.spec.census.mean_biomass) for census in ages)
    return production, sum(census.biomass_days() for census in ages) / days


def _of_prey(prey: Callable[[Context], Prey], context: Context) -> tuple[Draws, Draws]:
    cohort = in_blocks(lambda own: own.cohort()[["production", "mean_biomass"]], prey(context))
    return cohort.production.sum("age") * G_M2_PER_KG_HA, cohort.mean_biomass * G_M2_PER_KG_HA


def _habitat_shares(context: Context) -> dict[str, Draws]:
    hectares = context.spec.census.habitat_ha
    areas = {name: context.draw(ha, "area") for name, ha in hectares.items()}
    return {name: area / sum(areas.values()) for name, area in areas.items()}


def _from_table(study: Preparation, stock: StockSpec, table: TableRef) -> Censuses:
    habitats = study.spec.census.habitat_ha
    frame = study.read(table, _COLUMNS, rules=_RULES).frame.rename(columns={"date": "day"})
    ages = [rows.set_index("day").sort_index().to_xarray() for _, rows in frame.groupby("age")]
    for habitat, ratios in stock.relative_density.items():
        if habitat not in habitats:
            raise InputError(f"{habitat!r} is not in habitat_ha. {suggest(habitat, habitats)}")
        if len(ratios) not in (1, len(ages)):
            raise InputError(
                f"Give one relative density in {habitat}, or one for each of {len(ages)} ages."
            )

    def draw(context: Context) -> list[Census]:
        shares, censuses = _habitat_shares(context), []
        for i, own in enumerate(ages):
            over_all = 1 + sum(
                shares[habitat] * (context.draw(ratios[i % len(ratios)], _DENSITY) - 1)
                for habitat, ratios in stock.relative_density.items()
            )
            censuses.append(Census(own["density"] * over_all, own["weight"]))
        return censuses

    return draw


def _from_surveys(study: Preparation, name: str) -> Censuses:
    habitats, spec = study.spec.census.habitat_ha, study.spec.population.get(name)
    surveys = [survey for survey in study.surveys_of(name) if not survey.by]
    counts = next((s for s in surveys if isinstance(s, CohortDensity)), None)
    growth = next((s for s in surveys if any(p.name == "t0" for p in s.declared)), None)
    lengths = growth if isinstance(growth, LengthCohorts) else None
    if counts is None or spec is None:
        raise InputError(
            f"{name} needs a `census`, or else a [population.{name}] with a density survey of "
            "`cohorts` and a growth curve, or with `first_year` or `production_to_biomass`."
        )
    vital_rates.require_growth(study, name)
    study.honour(name, *(() if growth else ["length_cv"]))
    if len(spec.length_weight or ()) > 1:
        raise InputError(f"{name} takes one length-weight curve here. Give one a and b.")
    if set(counts.strata) != (set(habitats) or {counts.strata[0]}):
        raise InputError(
            f"List in habitat_ha the habitats of {counts.name}: {', '.join(counts.strata)}."
        )
    first, last = study.spec.census.growing_season or (1, YEAR)
    if first >= min(last, counts.last_day):
        raise InputError("`growing_season` must lie within one year, and start before `last_seen`.")
    hatch = parse_month_day(lengths.options.birthday) if lengths else spec.birthday
    hatch = spec.growth.hatch if spec.growth else hatch

    def weight_g(context: Context, age: xr.DataArray) -> xr.DataArray:
        length = vital_rates.growth_curve(context, name, _GROWTH)(age).clip(_SHORTEST_MM)
        if context.fit and growth:
            fitted, typical = (
                context.fit.survey(growth.name),
                getattr(growth, "typical_length", 1.0),
            )
            cv = fitted["cv"] if "cv" in fitted else fitted.get("sd", 0.0) / typical
        else:
            cv = context.draw(spec.length_cv, _GROWTH)
        if lengths and lengths.options.spread == "sd":
            cv = cv * typical / length
        return mean_weight(length, cv, *vital_rates.length_weight(context, name, _GROWTH)[0][1:])

    def draw(context: Context) -> list[Census]:
        assert context.fit is not None
        fitted, censuses = context.fit.survey(counts.name), []
        density = context.inputs.use(f"{name}.density", fitted["density"], group=_DENSITY)
        loss = context.inputs.use(f"{name}.loss", fitted["loss"], group=_DENSITY)
        shares = stack("stratum", _habitat_shares(context) or {counts.strata[0]: 1.0})
        density = (density * shares).sum("stratum")
        for age in counts.age_groups:
            end = min(last, counts.last_day) if age == counts.age_groups[-1] else last
            days = np.append(np.arange(first, end, _DAYS_A_STEP), end)
            day = xr.DataArray(days, {"day": days})
            left = np.exp(-loss * (day - counts.reference_day) / YEAR)
            weight = weight_g(context, age + (day - hatch) / YEAR)
            censuses.append(Census(density.sel(age=age, drop=True) * left, weight))
        return censuses

    return draw
