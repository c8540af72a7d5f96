"""What fleets and surveys see of a population that `process` moves through the years.

harvest ~ lognormal about the Baranov catch
an index ~ lognormal about catchability x the fish selected; a zero lies below its least value
ages and lengths ~ Dirichlet-multinomial about the shares of the fish selected
mean length at age ~ lognormal about its year class's curve
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from trophic_bayes.surveys import ageing, checking, likelihoods
from trophic_bayes.surveys.base import Arrays
from trophic_bayes.surveys.method.catch_at_age.process import FollowedPopulation, curve_length
from trophic_bayes.surveys.method.catch_at_age.sources import Samples

if TYPE_CHECKING:
    from trophic_bayes.surveys.builder import Scope, Tensor
    from trophic_bayes.surveys.history.state import History

# The share of fish recorded in any class at random, so that one stray cannot steer the fit.
_STRAYS = 1e-3


def model(m: Scope, data: FollowedPopulation) -> None:
    """Write the likelihood."""
    history = m.history()
    assert history is not None
    _report(m, data, history)
    if len(data.harvest):
        _harvest(m, data, history)
    if len(data.index):
        _index(m, data, history)
    for kind, samples in data.samples.items():
        _composition(m, data, history, kind, samples)
    if len(data.sizes):
        _sizes(m, data)


def _report(m: Scope, data: FollowedPopulation, history: History) -> None:
    rates, numbers = history.rates, history.numbers
    biomass, fishing = numbers * rates.weight, rates.fishing.sum(axis=0)
    m.report("biomass", biomass.sum(axis=1), "kg", "Biomass as the year opens", "year")
    if data.knows_maturity:
        spawning = biomass * rates.mature * np.exp(-history.z * m.data(1.0 * rates.spawning_time))
        m.report("spawning_biomass", spawning.sum(axis=1), "kg", "Spawning biomass", "year")
    m.report("recruits", numbers[:, 0], "fish", f"Recruits at age {rates.ages[0]}", "year")
    if data.fleets:
        label = "Fishing mortality, fully selected"
        m.report("fishing_mortality", fishing.max(axis=1), "1/year", label, "year")
    m.report(
        "numbers", numbers, "fish", "Numbers as the year opens", ("year", "age"), summary=False
    )
    label, mean = "Selectivity, averaged over years", rates.selectivity.mean(axis=1)
    m.report("selectivity", mean, "1", label, ("source", "age"), summary=False)
    for name, values in {
        "fishing": fishing,
        "predation": history.predation,
        "mean": history.mean,
    }.items():
        m.keep(name, values)


def _counted(m: Scope, data: FollowedPopulation, years: np.ndarray) -> Tensor:
    return m.data(1.0 * (np.asarray(years) <= data.last_counted))


def _harvest(m: Scope, data: FollowedPopulation, history: History) -> None:
    rows, stock, rates = data.harvest, data.stock, history.rates
    fleet, year = m.data(rows["at"]), m.data(rows["year"] - stock.years[0])
    caught = rates.fishing[fleet, year] * history.mean[year]
    if rows["weighed"].any():
        stated = stock.weight if stock.catch_weight is None else stock.catch_weight
        weight = rates.mean_weight if stated is None else m.data(stated)
        caught *= 1 + m.data(1.0 * rows["weighed"])[:, None] * (weight[year] - 1)
    centre = m.keep("log_harvest", np.log(caught.sum(axis=1)))
    terms = likelihoods.normal(m.data(np.log(data.observed["harvest"])), centre, m.data(rows["sd"]))
    m.log_likelihood("harvest", terms * _counted(m, data, rows["year"]))


def _index(m: Scope, data: FollowedPopulation, history: History) -> None:
    import pymc as pm
    import pytensor.tensor as pt

    rows, value = data.index, data.observed["index"]
    seen = history.available(rows["at"], rows["year"], rows["time"])
    if rows["weighed"].any():
        weight = history.weight_at(rows["year"], rows["time"])
        seen *= 1 + m.data(1.0 * rows["weighed"])[:, None] * (weight - 1)
    own, names = m.axis("index", rows["source"]), rows["source"].unique()
    catchability = pt.stack([m.parameter(f"catchability_{name}") for name in names])
    centre = m.keep("log_index", np.log(catchability[own] * seen.sum(axis=1)))
    sd = m.keep("sd", np.sqrt(m.data(rows["sd"] ** 2) + m.parameter("index_sd", "index")[own] ** 2))
    logs = m.data(np.log(np.where(value > 0, value, rows["least"])))
    terms = likelihoods.normal(logs, centre, sd)
    if not value.all():
        terms = pt.where(
            m.data(1 * (value > 0)), terms, pm.logcdf(pm.Normal.dist(centre, sd), logs)
        )
    m.log_likelihood("index", terms * _counted(m, data, rows["year"]))


def _composition(
    m: Scope, data: FollowedPopulation, history: History, kind: str, samples: Samples
) -> None:
    fish = history.available(samples.source, samples.year, samples.time)
    if kind == "lengths":
        fish = (fish[:, :, None] * _lengths_at_age(m, data, samples)).sum(axis=1)
    elif readers := data.company.ageing:
        misread = ageing.matrix(m, readers, data.stock.ages, data.stock.ages, plus_group=True)
        fish = (fish[:, :, None] * misread).sum(axis=1)
    place = np.arange(len(samples.classes)) - samples.last[:, None]
    beyond = (fish * m.data(1.0 * (place >= 0))).sum(axis=1, keepdims=True)
    fish = fish * m.data(1.0 * (place < 0)) + beyond * m.data(1.0 * (place == 0))
    strays = _STRAYS * (place <= 0) / (samples.last[:, None] + 1) + 1e-100
    share = fish / fish.sum(axis=1, keepdims=True) * (1 - _STRAYS) + m.data(strays)
    gear = m.axis(f"{kind}_source", [data.sources[i].name for i in samples.source])
    alpha = m.keep(
        f"{kind}_alpha", share * m.parameter(f"{kind}_worth", f"{kind}_source")[gear][:, None]
    )
    terms = likelihoods.dirichlet_multinomial(m.data(1.0 * data.observed[kind]), alpha)
    m.log_likelihood(kind, terms * _counted(m, data, samples.year))


def _lengths_at_age(m: Scope, data: FollowedPopulation, samples: Samples) -> Tensor:
    """Give the chance of each class of length, by sample and age. Log lengths are logistic."""
    import pytensor.tensor as pt

    stock, year = data.stock, samples.year - data.stock.years[0]
    if data.curve:
        age = stock.ages + np.nan_to_num(samples.time, nan=0.5)[:, None]
        mean = curve_length(m, data, age, stock.year_class_of[year]) * m.data(data.company.to_mm)
    else:
        assert stock.length is not None
        mean = m.data(stock.length[year])
    edges = m.data(np.log(np.hstack([1e-30, samples.edges, 1e30])))
    below = pt.sigmoid(
        (edges - np.log(mean)[:, :, None]) * np.pi / np.sqrt(3) / m.parameter("length_cv")
    )
    return below[:, :, 1:] - below[:, :, :-1]


def _sizes(m: Scope, data: FollowedPopulation) -> None:
    rows = data.sizes
    length = curve_length(m, data, (rows["age"] + rows["time"]).to_numpy(), rows["year_class"])
    centre = m.keep("log_length", np.log(length * m.data(data.company.to_mm)))
    variance = (
        m.parameter("length_cv") ** 2 / m.data(rows["count"]) + m.parameter("discrepancy_sd") ** 2
    )
    sd = m.keep("length_sd", np.sqrt(variance))
    terms = likelihoods.normal(m.data(np.log(data.observed["mean_length"])), centre, sd)
    m.log_likelihood("mean_length", terms * _counted(m, data, rows["year"]))


def simulate(
    data: FollowedPopulation, draws: Arrays, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Draw the observations once for each draw of the model's quantities."""
    found = {}
    if len(data.harvest):
        found["harvest"] = rng.lognormal(draws["log_harvest"], data.harvest["sd"])
    if len(data.index):
        index = rng.lognormal(draws["log_index"], draws["sd"])
        found["index"] = np.where(index < data.index["least"].to_numpy(), 0, index)
    for kind, samples in data.samples.items():
        shares = checking.dirichlet(rng, draws[f"{kind}_alpha"])
        total = samples.counts.sum(axis=1)
        whole = np.ceil(total).astype(np.int64)
        found[kind] = checking.multinomial(rng, whole, shares) * (total / whole)[:, None]
    if len(data.sizes):
        found["mean_length"] = rng.lognormal(draws["log_length"], draws["length_sd"])
    return found
