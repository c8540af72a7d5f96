"""How a population moves through the years.

recruits = wild + stocked x their survival; a year class's strength scales wild and those odds
wild recruits are constant, or follow a curve of the spawners; strengths run in an autoregression
fishing mortality = the fleet's level x effort x an autoregression x selectivity
natural mortality = its level x the biology's pattern x process error
the first year's fish = year classes before it, thinned by a steady mortality
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from trophic_bayes.biology import length_at_age, mean_weight
from trophic_bayes.surveys import population
from trophic_bayes.surveys.base import SurveyData
from trophic_bayes.surveys.maturity import share_mature
from trophic_bayes.surveys.method.catch_at_age.sources import ESTIMATED, Gear, Samples
from trophic_bayes.surveys.method.catch_at_age.stock import StockBiology, a_year_on
from trophic_bayes.surveys.parameters import Owner
from trophic_bayes.tables import convert

if TYPE_CHECKING:
    import pandas as pd

    from trophic_bayes.surveys.builder import Scope, Tensor
    from trophic_bayes.surveys.method.catch_at_age.attached import Company

CURVES = {"beverton-holt": 1, "ricker": 2}
DRIFT_CORRELATION = 0.7
"""That of natural mortality, and of selectivity, among successive years. Data seldom tell it."""


class FollowedPopulation(SurveyData, Protocol):
    """The stock and its sources, of which the first are the `fleets`.

    `effort` runs by fleet and year, and is 0 where none fished. Data count up to `last_counted`.
    Where weights come from a growth `curve`, its units are those of the `company`.
    """

    name: str
    stock: StockBiology
    sources: list[Gear]
    fleets: list[str]
    effort: np.ndarray
    harvest: pd.DataFrame
    index: pd.DataFrame
    samples: dict[str, Samples]
    sizes: pd.DataFrame
    watching: dict[str, int]
    last_counted: int
    curve: str | None
    company: Company
    knows_maturity: bool


def process(m: Scope, data: FollowedPopulation) -> None:
    """Give the water this population's rates."""
    from trophic_bayes.surveys.history.state import Rates

    stock, options = data.stock, data.options
    m.axis("year", stock.years.tolist())
    m.axis("age", stock.ages.tolist())
    m.axis("year_class", stock.year_classes.tolist())
    weight, end_weight, length = _sizes(m, data)
    mature = m.keep("mature", _maturity(m, data, length))
    dying = m.keep("dying", mature * m.data(1.0 * options.spawning_deaths))
    usual = m.parameter("natural_mortality") * m.data(mortality_pattern(stock))
    selectivity = _selectivity(m, data, length, mature)
    fished = selectivity[0, 0] if data.fleets else 1.0
    before = usual[0] + m.parameter("initial_mortality") * fished
    m.water.rates[Owner("population", data.population)] = Rates(
        **_recruits(
            m, data, survivorship(m, stock, before, dying[0]), usual, mature * weight, dying
        ),
        dying=dying,
        weight=m.keep("weight", weight),
        end_weight=m.keep("end_weight", end_weight),
        mature=mature,
        natural=m.keep("natural", usual * _process_error(m, data)),
        fishing=_fishing(m, data, selectivity),
        selectivity=selectivity,
        availability_sd=m.parameter("availability_sd") if len(data.watching) > 1 else None,
        years=stock.years,
        ages=stock.ages,
        curve=CURVES.get(options.recruitment, 0),
        lag=lag(stock),
        spawning_time=options.spawning_time,
        survey_time=options.survey_time,
        area_ha=options.area_ha,
        watching=data.watching,
        catchability={
            name: m.parameter(f"catchability_{data.company.watching[name]}")
            for name in data.company.rates
        },
    )


def lag(stock: StockBiology) -> int:
    """Count the years from spawning to recruitment. Recruits of age 0 are of last year's eggs."""
    return max(int(stock.ages[0]), 1)


def mortality_pattern(stock: StockBiology) -> np.ndarray:
    """Give natural mortality by year and age, over its mean in the oldest fish."""
    table = stock.natural_mortality
    return np.ones(stock.shape) if table is None else table / table[:, -1].mean()


def survivorship(m: Scope, stock: StockBiology, z: Tensor, dying: Tensor) -> Tensor:
    """Give the fish of each age that one recruit a year maintains."""
    logs = np.log1p(-dying * (1 - 1e-9)) - z
    return np.exp(logs.cumsum() - logs) / (
        1 - m.data(1.0 * (stock.ages == stock.ages[-1])) * np.exp(logs)
    )


def curve_length(
    m: Scope, data: FollowedPopulation, age: np.ndarray, year_class: np.ndarray
) -> Tensor:
    """Give the mean length of fish of some ages and year classes, in the unit of the curve."""
    assert data.curve is not None
    age = age + data.options.curve_offset
    start = population.first_guess(data.curve, data.stock.ages[0] + data.options.curve_offset)
    names = ("k", "t0", *(("amplitude", "peak") if data.curve == "seasonal" else ()), "linf")
    growth = {name: m.parameter(name, start=start.get(name)) for name in names}
    length = length_at_age(m.data(age), growth, data.curve)
    length = (length + np.sqrt(length**2 + (growth["linf"] / 100) ** 2)) / 2
    if len(data.sizes):
        seen = dict(100.0 * (data.sizes["year"] - data.sizes["age"]).value_counts())
        effect = m.effects(
            "growth_effect", "year_class", sd=m.parameter("growth_sd"), information=seen
        )
        length *= np.exp(effect[m.data(year_class)])
    return length


def _sizes(m: Scope, data: FollowedPopulation) -> tuple[Tensor, Tensor, Tensor | None]:
    """Give weight as each year opens and closes, and length at mid-year if it is known."""
    stock = data.stock
    if stock.weight is not None:
        length = None if stock.length is None else m.keep("length", m.data(stock.length))
        return m.data(stock.weight), m.data(a_year_on(stock.weight)), length
    age = np.broadcast_to(1.0 * stock.ages, stock.shape)
    first, last = (curve_length(m, data, age + gone, stock.year_class_of) for gone in (0, 1))
    b, a, cv = (
        m.parameter("b"),
        m.parameter("a") * m.data(data.company.to_kg),
        m.parameter("length_cv"),
    )
    middle = m.keep("length", (first + last) / 2 * m.data(data.company.to_mm))
    return mean_weight(first, cv, a, b), mean_weight(last, cv, a, b), middle


def _maturity(m: Scope, data: FollowedPopulation, length: Tensor | None) -> Tensor:
    """Give the share mature: from the table, or from a survey's ogive. If neither tells, 1."""
    stock, survey = data.stock, data.company.maturity
    if survey is None:
        return m.data(np.ones(stock.shape) if stock.mature is None else stock.mature)
    if survey.against == "age" or length is None:
        return share_mature(m, survey, m.data(np.broadcast_to(1.0 * stock.ages, stock.shape)))
    size = length * m.data(convert(1.0, "mm", survey.unit("mm")))
    return share_mature(m, survey, size, size * (m.parameter("length_cv") if data.curve else 0.1))


def _selectivity(
    m: Scope, data: FollowedPopulation, length: Tensor | None, mature: Tensor
) -> Tensor:
    """Give the share of each age that each source takes, by source, year and age."""
    import pytensor.tensor as pt

    stock, forms = data.stock, np.array([source.form for source in data.sources])
    m.axis("source", [source.name for source in data.sources])

    def of_form(*wanted: str) -> Tensor:
        return m.data(1.0 * np.isin(forms, wanted))[:, None, None]

    def by_source(name: str, dim: str, *wanted: str) -> Tensor:
        own = np.isin(forms, wanted)
        m.axis(dim, [source.name for source in data.sources if source.form in wanted])
        return m.parameter(name, dim)[m.data((own.cumsum() - 1).clip(0))][:, None, None]

    reach = np.stack([np.broadcast_to(source.reaches, stock.shape) for source in data.sources])
    share = m.data(1.0 * reach)
    if np.isin(forms, ESTIMATED).any():
        size = m.data(1.0 * stock.ages)
        if "length" in forms and length is not None:  # Lengths are put on the scale of ages.
            least, most = length[:, 0].mean(), length[:, -1].mean()
            scaled = size[0] + (size[-1] - size[0]) * (length - least) / (most - least)
            size += of_form("length") * (scaled - size)
        middle, spread = (by_source(n, "gear", *ESTIMATED) for n in ("age_50", "age_spread"))
        beyond = size - middle
        if drifting := drifting_fleets(data):
            own = np.isin(np.arange(len(forms)), drifting)
            drift = _drift(m, data, drifting)[m.data((own.cumsum() - 1).clip(0))]
            beyond -= (drift * m.data(1.0 * own)[:, None])[:, :, None]
        logs = -pt.softplus(-np.log(19) * beyond / spread)
        if "domed" in forms:
            decline = by_source("selectivity_decline", "domed_gear", "domed") * of_form("domed")
            logs -= decline * pt.softplus(beyond - spread)
        share *= np.exp(logs * of_form(*ESTIMATED))
    if "spawners" in forms:
        share *= 1 + of_form("spawners") * (mature - 1)
    return share


def drifting_fleets(data: FollowedPopulation) -> list[int]:
    """Find the fleets whose samples can show a drift in selectivity. Surveys keep to one gear."""
    sampled = {int(source) for samples in data.samples.values() for source in samples.source}
    return [
        i for i in sorted(sampled) if i < len(data.fleets) and data.sources[i].form in ESTIMATED
    ]


def _sampled(data: FollowedPopulation) -> np.ndarray:
    """Count the samples of ages and lengths, by source and year."""
    seen = np.zeros((len(data.sources), len(data.stock.years)))
    for own in data.samples.values():
        seen[own.source, own.year - data.stock.years[0]] += own.year <= data.last_counted
    return seen


def _drift(m: Scope, data: FollowedPopulation, fleets: list[int]) -> Tensor:
    """Give the change in the age at 50% selection, by fleet and year."""
    m.axis("drifting_fleet", [data.fleets[i] for i in fleets])
    return m.autoregression(
        "drift",
        ("drifting_fleet", "year"),
        sd=m.parameter("selectivity_sd"),
        correlation=DRIFT_CORRELATION,
        information=300 / len(data.stock.ages) * _sampled(data)[fleets],
    )


def _fishing(m: Scope, data: FollowedPopulation, selectivity: Tensor) -> Tensor:
    """Give fishing mortality by fleet, year and age."""
    if not data.fleets:
        return m.data(np.zeros((1, *data.stock.shape)))
    m.axis("fleet", data.fleets)
    rows, measured = data.harvest, np.zeros(data.effort.shape)
    counted = rows["year"] <= data.last_counted
    measured[rows["at"], rows["year"] - data.stock.years[0]] = counted / (rows["sd"] ** 2 + 0.002)
    runs = m.autoregression(
        "fishing_effect",
        ("fleet", "year"),
        sd=m.parameter("fishing_sd", "fleet")[:, None],
        correlation=m.parameter("fishing_correlation"),
        information=measured,
    )
    full = m.parameter("fishing_level", "fleet")[:, None] * m.data(data.effort) * np.exp(runs)
    return full[:, :, None] * selectivity[: m.data(len(data.fleets))]


def _process_error(m: Scope, data: FollowedPopulation) -> Any:
    if data.options.process_error == "none":
        return 1.0
    dims = ("year",) if data.options.process_error == "year" else ("age", "year")
    sd = m.parameter("mortality_sd")
    # Each sample of ages measures survival to within about a tenth.
    rate = 0.3 if data.stock.natural_mortality is None else data.stock.natural_mortality.mean()
    seen = _sampled(data).sum(axis=0) * (rate / 0.1) ** 2 / len(data.stock.ages) ** (len(dims) - 1)
    logs = m.autoregression(
        "mortality_effect", dims, sd=sd, correlation=DRIFT_CORRELATION, information=seen
    )
    return np.exp(logs[:, None] if len(dims) == 1 else logs.T)


def _recruits(
    m: Scope, data: FollowedPopulation, before: Tensor, natural: Tensor, eggs: Tensor, dying: Tensor
) -> dict[str, Tensor]:
    """Give the fish that enter: all ages in the first year, and the first age in every year."""
    stock, form = data.stock, data.options.recruitment
    year, age = np.indices(stock.shape)
    edge, none = (year == 0) | (age == 0), m.data(np.zeros(stock.shape))
    deviation = m.autoregression(
        "recruitment",
        "year_class",
        sd=m.parameter("recruitment_sd"),
        correlation=m.data(0.0) if form == "mean" else m.parameter("recruitment_correlation"),
        information=_seen_of_year_classes(data),
    )
    strength = np.exp(m.keep("strength", deviation))[m.data(stock.year_class_of)]
    level: Any = 0.0 if form == "none" else m.parameter("wild_recruits")
    found = {"wild": none, "eggs": none, "compensation": m.data(1.0)}
    early, share = edge, 1.0
    if form in CURVES:
        early, share = edge & (year < lag(stock)), m.parameter("initial_share")
        z, when = natural.mean(axis=0), m.data(1.0 * data.options.spawning_time)
        spawning = survivorship(m, stock, z, dying.mean(axis=0)) * np.exp(-z * when)
        unfished = m.keep("unfished", level * (spawning * eggs.mean(axis=0)).sum())
        ratio = m.report(
            "compensation_ratio", 1 + m.parameter("resilience"), "1", "Compensation ratio"
        )
        wild = m.data(1.0 * (edge & ~early)) * level * strength
        found = {"wild": wild, "eggs": eggs / unfished, "compensation": ratio}
    entering, typical = m.data(1.0 * early) * level * share, level * share
    if stock.stocked is not None:
        survival = m.parameter("stocking_survival")
        # Strength acts on the odds of survival, so that no more recruit than were stocked.
        each = survival / (1 - survival + survival * strength)
        entering += m.data(edge * stock.stocked[stock.year_class_of]) * each
        typical += m.data(stock.stocked.mean()) * survival
    return found | {"entering": entering * strength * before, "typical_recruits": typical}


def _seen_of_year_classes(data: FollowedPopulation) -> np.ndarray:
    """Give roughly the precision with which the data measure each year class."""
    stock, seen = data.stock, np.zeros(len(data.stock.year_classes))
    if aged := data.samples.get("ages"):
        fish = aged.counts * np.minimum(50 / aged.counts.sum(axis=1, keepdims=True), 1)
        fish = fish * (aged.year <= data.last_counted)[:, None] * (stock.ages < stock.ages[-1])
        np.add.at(seen, stock.year_class_of[aged.year - stock.years[0]], fish)
    surveyed = np.array([*data.index["year"], *data.company.years], int)
    surveyed = surveyed[surveyed <= data.last_counted]
    np.add.at(seen, stock.year_class_of[surveyed - stock.years[0], 0], 2.0)
    return seen
