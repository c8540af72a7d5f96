"""The unknowns of a catch-at-age model, and their default priors."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from trophic_bayes.biology import length_at_age
from trophic_bayes.surveys import population
from trophic_bayes.surveys.base import read_prior
from trophic_bayes.surveys.method.catch_at_age.process import (
    CURVES,
    FollowedPopulation,
    drifting_fleets,
    mortality_pattern,
)
from trophic_bayes.surveys.natural_mortality import natural_mortality_parameter
from trophic_bayes.surveys.parameters import Parameter, around, beta, clear_of_zero, normal

SCALED = "scaled to the data"
_TYPICAL_FISHING = 0.2


def _nuisance(name: str, prior: Any, label: str, why: str, units: str = "1") -> Parameter:
    return Parameter(name, prior, units, label, why, summary=False, pooled=False)


def parameters(
    data: FollowedPopulation, numbers: np.ndarray, weight: np.ndarray
) -> list[Parameter]:
    """List the unknowns, scaled by the guesses of `per_recruit`."""
    recruits = _guess_recruits(data, numbers, weight)
    return [
        *_recruitment(data, recruits),
        *_mortality(data),
        *_selectivity(data),
        *_growth(data),
        *_observation(data, recruits * numbers, weight),
    ]


def natural_mortality(data: FollowedPopulation) -> Parameter:
    """Describe the natural mortality of the oldest fish, which scales that of all ages."""
    if (table := data.stock.natural_mortality) is None:
        return natural_mortality_parameter()
    why = "within 50% of the biology table's, as it is seldom measured"
    return replace(natural_mortality_parameter(), prior=around(table[:, -1].mean(), 1.5), why=why)


def per_recruit(
    data: FollowedPopulation, stated: Mapping[str, Any]
) -> tuple[np.ndarray, np.ndarray]:
    """Guess the fish of each age that one recruit a year maintains, and their weights in kg."""
    stock, middle = data.stock, {}
    for p in (*_growth(data), natural_mortality(data)):
        prior = (
            read_prior(stated[p.name], p, data.name, f"priors.{p.name}")
            if p.name in stated
            else None
        )
        middle[p.name] = prior.median if prior else p.prior.scipy().median()
    z = middle["natural_mortality"] * mortality_pattern(stock).mean(axis=0)
    numbers = np.exp(-np.cumsum(z + _TYPICAL_FISHING) + z + _TYPICAL_FISHING)
    if stock.weight is not None:
        return numbers, stock.weight.mean(axis=0)
    length = length_at_age(stock.ages + data.options.curve_offset + 0.5, middle, data.curve or "")
    return numbers, data.company.to_kg * middle["a"] * length.clip(middle["linf"] / 20) ** middle[
        "b"
    ]


def _guess_recruits(data: FollowedPopulation, numbers: np.ndarray, weight: np.ndarray) -> float:
    """Guess the yearly recruits from whatever tells most of the stock's size."""
    if data.company.kg or data.company.fish:
        return (data.company.kg or 0) / (numbers @ weight) or (
            data.company.fish or 0
        ) / numbers.sum()
    if not len(rows := data.harvest):
        seen = data.index["value"] / np.where(
            data.index["weighed"], numbers @ weight, numbers.sum()
        )
        stocked = 0 if data.stock.stocked is None else data.stock.stocked.mean() / 10
        return float(max(*seen.groupby(data.index["source"]).mean(), stocked, 1.0))
    fish = rows["value"] / np.where(rows["weighed"], np.average(weight, weights=numbers), 1)
    return float(fish.groupby(rows["year"]).sum().mean() / (_TYPICAL_FISHING * numbers[1:].sum()))


def _recruitment(data: FollowedPopulation, recruits: float) -> list[Parameter]:
    form, why = data.options.recruitment, "year classes commonly differ a few-fold"
    found = [
        Parameter("recruitment_sd", around(0.55, 2.2), "1", "SD of log year-class strength", why)
    ]
    if form != "mean":
        label, why = "Correlation of one year class with the next", "good years often come in runs"
        found.append(_nuisance("recruitment_correlation", beta(2, 2.5), label, why))
    if form != "none":
        label = "Median wild recruits" + ", with no fishing" * (form in CURVES)
        found.append(Parameter("wild_recruits", around(recruits, 50), "fish", label, SCALED))
    if form in CURVES:
        label, why = "Compensation ratio, less 1", "a steepness of about 0.3 to 0.9"
        found.append(_nuisance("resilience", around(5, 6), label, why))
        label, why = "Recruits before the first year, over those with no fishing", "wide"
        found.append(_nuisance("initial_share", around(0.5, 8), label, why))
    if data.stock.stocked is not None:
        label, why = "Median recruits for each fish stocked", "from fry to catchable fish"
        found.append(Parameter("stocking_survival", beta(1, 2), "1", label, why))
    return found


def _mortality(data: FollowedPopulation) -> list[Parameter]:
    label = "Mortality from fishing and predators before the first year"
    found = [
        natural_mortality(data),
        _nuisance("initial_mortality", around(0.2, 8), label, "wide", "1/year"),
    ]
    if data.options.process_error != "none":
        label, why = "SD of log natural mortality among years", "some years are harder"
        found.append(_nuisance("mortality_sd", around(0.2, 2.5), label, why))
    if data.fleets:
        level, why = around(_TYPICAL_FISHING / len(data.fleets), 15), "from light to very heavy"
        found += [
            _nuisance("fishing_level", level, "Median fishing mortality", why, "1/year"),
            _nuisance("fishing_sd", around(0.5, 2.5), "SD of log fishing mortality", "wide"),
            _nuisance(
                "fishing_correlation",
                beta(5, 2),
                "Correlation of fishing among years",
                "effort changes slowly",
            ),
        ]
    return found


def _selectivity(data: FollowedPopulation) -> list[Parameter]:
    ages, aged = data.stock.ages, data.samples.get("ages")
    span, forms = len(ages) - 1, {source.form for source in data.sources}
    peak = ages[0] + span / 4
    if aged:
        peak = ages[
            (aged.counts / aged.counts.sum(axis=1, keepdims=True)).sum(axis=0)[:-1].argmax()
        ]
    found = []
    if forms & {"logistic", "domed", "length"}:
        middle, spread = normal(peak - 0.5, max(1.0, span / 5)), around(max(1.2, span / 6), 3)
        found += [
            _nuisance("age_50", middle, "Age at 50% selection", "near the peak catch", "year"),
            _nuisance("age_spread", spread, "Years from 50% to 95% selection", "wide", "year"),
        ]
        if drifting_fleets(data):
            label, why = "SD among years of the age at 50% selection", "gear and growth change"
            found.append(
                _nuisance("selectivity_sd", around(max(span / 40, 0.2), 2.5), label, why, "year")
            )
    if "domed" in forms:
        label = "Fall in log selectivity with each year past the peak"
        found.append(
            _nuisance("selectivity_decline", around(1.5 / span, 6), label, "wide", "1/year")
        )
    return found


def _growth(data: FollowedPopulation) -> list[Parameter]:
    found = []
    if data.curve or "lengths" in data.samples:
        label, why = "CV of length at age", "about a tenth"
        found.append(_nuisance("length_cv", around(0.1, 1.7), label, why))
    if len(data.sizes):
        label, why = "SD of log length among year classes", "some grow faster"
        found.append(_nuisance("growth_sd", clear_of_zero(0.04), label, why))
        found.append(replace(population.discrepancy_parameter(), summary=False))
    if data.curve:
        longest = data.sizes["length"].max() if len(data.sizes) else 500
        found += population.growth_parameters(data.curve, longest, data.stock.ages[-1], "mm")
        found += [
            Parameter("a", around(1e-5, 3), "g/mm^b", "Coefficient", "", "length-weight"),
            Parameter("b", normal(3, 0.2), "1", "Exponent", "", "length-weight"),
        ]
    return [data.company.parameters.get(p.name, p) for p in found]


def _observation(
    data: FollowedPopulation, numbers: np.ndarray, weight: np.ndarray
) -> list[Parameter]:
    found = []
    for name, rows in data.index.groupby("source"):
        present = (numbers * (weight if rows["weighed"].any() else 1)).sum() / 2
        prior, label = around(rows["value"].mean() / present, 1000), f"Catchability of {name}"
        found.append(_nuisance(f"catchability_{name}", prior, label, SCALED))
    for name, (rate, weighed) in data.company.rates.items():
        source, present = (
            data.company.watching[name],
            (numbers * (weight if weighed else 1)).sum() / 2,
        )
        label = f"Catchability of {source}"
        found.append(
            _nuisance(f"catchability_{source}", around(rate / present, 1000), label, SCALED)
        )
    if len(data.index):
        label, why = "SD of the log index beyond its own error", "catchability varies among years"
        found.append(_nuisance("index_sd", around(0.2, 3), label, why))
    for kind in data.samples:
        label, why = f"Most that a sample of {kind} can be worth", "fish caught together are alike"
        found.append(_nuisance(f"{kind}_worth", around(80, 15), label, why, "fish"))
    if len(data.watching) > 1:
        label, why = "SD of log availability to surveys among years", "fish move"
        found.append(_nuisance("availability_sd", clear_of_zero(0.15), label, why))
    return found
