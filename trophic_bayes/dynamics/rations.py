"""What each age of a predator eats in each year, by the Wisconsin model."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import xarray as xr
from scipy.special import ndtr

from trophic_bayes.biology import length_at_age, von_bertalanffy
from trophic_bayes.core.blocks import take
from trophic_bayes.core.calendar import YEAR
from trophic_bayes.core.draws import interval, unflatten
from trophic_bayes.ecosystem.cohort import Cohort, Timeline
from trophic_bayes.ecosystem.consumption import consumption, warn_of_unsolved
from trophic_bayes.ecosystem.keys.population import PopulationSpec
from trophic_bayes.ecosystem.population import Population
from trophic_bayes.ecosystem.readers import vital_rates
from trophic_bayes.ecosystem.readers.context import Context, Preparation
from trophic_bayes.ecosystem.readers.feeding import prepare_feeding, prepare_lifelong_diet
from trophic_bayes.ecosystem.readers.life_history import GROWTH, LifeHistory
from trophic_bayes.surveys.history.feeding import Rations
from trophic_bayes.surveys.method.catch_at_age import CatchAtAge
from trophic_bayes.surveys.method.catch_at_age.stock import a_year_on
from trophic_bayes.tables import convert

_DRAWS_A_CHAIN = 200
_NUDGE = 1.05
# Piscivores seldom take prey of over this share of their length, and both vary by about a fifth.
USUAL_GAPE, _GAPE_SD = 0.4, 0.2
_G_PER_MM3 = 1e-5


def lengths_mm(context: Context, model: CatchAtAge, gone: float) -> np.ndarray:
    """Give the median length of each age after a share of the year, by its weight if need be."""
    from scipy.optimize import curve_fit

    stock, name = model.stock, model.population or ""
    if stock.weight is not None:
        from_weight = (1000 * np.sqrt(stock.weight * a_year_on(stock.weight)) / _G_PER_MM3) ** (
            1 / 3
        )
        return (from_weight if stock.length is None else stock.length).mean(axis=0)
    age, growth = (
        stock.ages + model.options.curve_offset + gone,
        context.spec.population[name].growth,
    )
    if model.company.curve or (growth and growth.linf_mm):
        length = interval(
            vital_rates.growth_curve(context, name, GROWTH)(xr.DataArray(age, dims="age"))
        )[1]
    else:
        sizes, start = model.sizes, [model.assumed(key) for key in ("linf", "k", "t0")]
        seen = sizes["age"] + sizes["time"] + model.options.curve_offset
        fitted = (
            curve_fit(von_bertalanffy, seen, sizes["length"], start, maxfev=10_000)[0]
            if len(sizes) > 3
            else start
        )
        length = length_at_age(age, dict(zip(("linf", "k", "t0"), fitted, strict=True)))
    return length.clip(length.max() / 100)


def _weights_kg(context: Context, model: CatchAtAge) -> tuple[np.ndarray, np.ndarray]:
    """Give weights as each year opens and closes: from the table, or else from median curves."""
    if (weight := model.stock.weight) is not None:
        return weight, a_year_on(weight)
    lengths = xr.DataArray(
        [lengths_mm(context, model, gone) for gone in (0, 1)], dims=("end", "age")
    )
    start, end = (
        interval(vital_rates.weight_g(context, model.population or "", lengths, GROWTH))[1] / 1000
    )
    return np.broadcast_to(start, model.stock.shape), np.broadcast_to(end, model.stock.shape)


def prepare_rations(
    study: Preparation, model: CatchAtAge, year_starts: int
) -> tuple[list[str], Callable[[Context], Rations]]:
    """Check all that a predator's bioenergetics need. Return its foods, and how to solve it."""
    name, ages = model.population or "", model.stock.ages
    if model.curve:
        vital_rates.require(study, name, "Bioenergetics", "length_weight")
    timeline = Timeline(year_starts + YEAR * ages, year_starts + YEAR * (ages + 1), ages)
    one = xr.DataArray(np.ones(len(ages)), dims="season")

    def cohort(start_kg: xr.DataArray, end_kg: xr.DataArray) -> Cohort:
        return Cohort("all", timeline, one, one, 1000 * start_kg, 1000 * end_kg)

    def typical(context: Context) -> list[Cohort]:
        return [cohort(*(one * kg.mean(axis=0) for kg in _weights_kg(context, model)))]

    life = LifeHistory({"all": timeline}, typical, year_starts, year_starts)
    diet = prepare_lifelong_diet(study, name, life)
    feeding = prepare_feeding(study, name, life, diet)

    def solve(context: Context) -> Rations:
        sizes = dict(context.inputs.sizes) | {
            "draw": min(context.inputs.sizes["draw"], _DRAWS_A_CHAIN)
        }
        fed = take(feeding(context), slice(sizes["draw"]))

        def run(start: np.ndarray, end: np.ndarray) -> xr.Dataset:
            shape = sizes["chain"] * sizes["draw"], len(ages)
            weights = (
                unflatten(np.broadcast_to(w, shape), sizes, season=ages).drop_vars("season")
                for w in (start, end)
            )
            return consumption(Population(name, [cohort(*weights)], fed))

        return _rations(run, *_weights_kg(context, model), model)

    return diet.samples.foods, solve


def _rations(
    run: Callable[..., xr.Dataset], start: np.ndarray, end: np.ndarray, model: CatchAtAge
) -> Rations:
    """Solve at the mean weights, and scale by runs of the same draws at other weights."""

    def grams(seasons: xr.Dataset) -> np.ndarray:
        return np.nan_to_num(seasons["ration_g"].transpose("chain", "draw", ...).values).reshape(
            -1, start.shape[1]
        )

    first, last = start.mean(axis=0), end.mean(axis=0)
    warn_of_unsolved(seasons := run(first, last))
    usual = grams(seasons)
    mean, count = usual.mean(axis=0), len(usual)
    by_start = -np.log(grams(run(first / _NUDGE, last)).mean(axis=0) / mean) / np.log(_NUDGE)
    by_end = np.log(grams(run(first, last * _NUDGE)).mean(axis=0) / mean) / np.log(_NUDGE)
    kg = np.tile(mean / 1000, (len(start), 1))
    varies = np.ptp(start, axis=0).any()
    for years in np.array_split(np.arange(len(start)), -(-len(start) // count)) if varies else ():
        year = years[np.arange(count) % len(years)]  # The draws are shared out among the years.
        own, member = grams(run(start[year], end[year])), year == years[:, None]
        kg[years] *= (member @ own) / (member @ usual)
    importance = mean * model.biomass_per_recruit / np.sqrt(first * last)
    eaten = np.nan_to_num(seasons["eaten_g"].transpose("chain", "draw", ...).values).reshape(
        count, len(first), -1
    )
    totals = usual @ (importance / mean)
    return Rations(
        kg=kg.clip(1e-12),
        start=start,
        end=end,
        by_start=by_start,
        by_end=by_end,
        log_sd=float(np.log(totals[totals > 0]).std()),
        foods=seasons["food"].values.tolist(),
        diet=eaten / eaten.sum(axis=2, keepdims=True).clip(1e-300),
        importance=importance / importance.sum(),
    )


def edible(context: Context, predator: CatchAtAge, prey: CatchAtAge) -> np.ndarray:
    """Give the share of each age of a prey that each age of a predator can swallow."""
    spec: PopulationSpec = context.spec.population[predator.population or ""]
    length = lengths_mm(context, predator, 0.5)
    longest = USUAL_GAPE * length
    if gape := spec.gape.get(prey.population or ""):
        terms = [
            interval(context.draw(q, "gape"))[1]
            for q in (gape.quadratic, gape.linear, gape.constant)
        ]
        longest = convert(np.polyval(terms, convert(length, "mm", gape.unit)), gape.unit, "mm")
    gaps = np.log(longest.clip(1)[:, None] / lengths_mm(context, prey, 0.5)) / _GAPE_SD
    return ndtr(gaps.clip(-30)) + 1e-12 * (np.arange(gaps.shape[1]) == 0)
