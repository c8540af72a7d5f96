"""A predator's consumption, as part of the mortality of prey that are followed year by year.

ration = the Wisconsin model's for that year and age x its error x the year's luck
suitability = the attack rate x the odds of that prey in the diet at that age x what fits its gape
the diet that was sampled ~ lognormal, as odds against other food, about that of the model
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from trophic_bayes.core.errors import Serious
from trophic_bayes.core.wording import listing, percent, plain
from trophic_bayes.surveys import likelihoods
from trophic_bayes.surveys.base import Arrays, Derived, Survey
from trophic_bayes.surveys.parameters import Owner, Parameter, around
from trophic_bayes.tables import Column, Table

if TYPE_CHECKING:
    from trophic_bayes.surveys.builder import Scope, Tensor

RECENT_YEARS = 3
# However well its inputs are known, a bioenergetics model has errors of its own, and so has a diet.
_LEAST_RATION_SD, _LEAST_DIET_SD = 0.15, 0.15
_LEAST_OTHER_FOOD = 0.02
_STRAINED_SDS = 1.5


@dataclass(frozen=True)
class Rations:
    """What one fish eats, in kg by year and age, to grow from weight `start` to weight `end`.

    `by_start` and `by_end` are each age's elasticities to those, and `log_sd` is the error of
    all. `diet` has draws of the shares by age and food. `importance` is each age's share of
    the population's food.
    """

    kg: np.ndarray
    start: np.ndarray
    end: np.ndarray
    by_start: np.ndarray
    by_end: np.ndarray
    log_sd: float
    foods: list[str]
    diet: np.ndarray
    importance: np.ndarray


class FeedingModel(Survey):
    """The rations of a `predator`, and its hold on each `prey`, which are catch-at-age models.

    For each prey, `edible` is the share of each of its ages that each of the predator's can
    swallow, and `typical` is the biomass at age that one recruit a year roughly maintains.
    """

    columns = (Column("year", "count"),)

    def __init__(
        self,
        predator: Any,
        prey: Sequence[Any],
        rations: Rations,
        edible: Mapping[str, np.ndarray],
        diet_years: np.ndarray,
        priors: Mapping[str, Any],
    ) -> None:
        self.stock, self.rations, self.edible = predator.stock, rations, edible
        self.takes_from, self.prey = [predator, *prey], {own.population: own for own in prey}
        table, name = pd.DataFrame({"year": diet_years}), f"{predator.population}.feeding"
        vars(self)["method"] = "feeding"  # On the class, this would make it a command.
        super().__init__(table, predator.population, name, priors=priors)

    def read(self, table: Table) -> None:
        rations, self.observed = self.rations, {}
        self.sampled = np.isin(self.stock.years, table["year"])
        self.places = [rations.foods.index(name) for name in self.prey]
        shares = rations.diet[:, :, self.places] * (1 - _LEAST_OTHER_FOOD)
        mean, pooled = shares.mean(axis=0), rations.importance @ shares
        self.odds = mean / (1 - mean.sum(axis=1, keepdims=True))
        logs = np.log(pooled.clip(1e-9) / (1 - pooled.sum(axis=1, keepdims=True)))
        self.diet, self.diet_sd = (
            np.median(logs, axis=0),
            np.hypot(logs.std(axis=0), _LEAST_DIET_SD),
        )
        # The frame is what tells one fit from another, so it has to hold all of these.
        numbers = [
            rations.kg,
            rations.start,
            rations.end,
            rations.by_start,
            rations.by_end,
            rations.importance,
        ]
        numbers += [self.odds, self.diet, self.diet_sd, self.sampled, *self.edible.values()]
        self.table = replace(
            table, frame=pd.DataFrame({"value": np.hstack([*map(np.ravel, numbers)])})
        )

    def parameters(self) -> list[Parameter]:
        sd = np.hypot(self.rations.log_sd, _LEAST_RATION_SD)
        rows = [
            (
                "ration_factor",
                around(1, np.exp(1.96 * sd)),
                "True ration over the Wisconsin model's",
                "from its uncertain inputs, and 15% of its own",
            ),
            (
                "ration_sd",
                around(0.1, 2),
                "SD of the log ration among years",
                "temperatures and foods vary",
            ),
            *(
                (
                    f"attack_{name}",
                    around(1, 30),
                    f"Relative attack rate on {plain(name)}",
                    "left to the diet",
                )
                for name in self.prey
            ),
        ]
        return [
            Parameter(name, prior, "1", label, why, summary=False)
            for name, prior, label, why in rows
        ]

    def process(self, m: Scope) -> None:
        own, rations = Owner("population", self.population), self.rations
        rates = m.water.rates[own]
        m.axis("year", self.stock.years.tolist())
        logs = m.data(rations.by_start) * np.log(rates.weight / m.data(rations.start))
        logs += m.data(rations.by_end) * np.log(rates.end_weight / m.data(rations.end))
        usual = m.keep("usual", m.data(rations.kg) * np.exp(logs) * m.parameter("ration_factor"))
        luck = m.effects("ration_effect", "year", sd=m.parameter("ration_sd"))
        ration = m.keep("ration", usual * np.exp(luck)[:, None])
        if self.prey:
            m.water.rations[own] = ration
        for odds, (name, prey) in zip(self.odds.T, self.prey.items(), strict=True):
            other, edible = Owner("population", name), self.edible[name]
            liking = odds[:, None] * edible / (edible @ prey.biomass_per_recruit)[:, None]
            attack = m.parameter(f"attack_{name}") / m.water.rates[other].typical_recruits
            m.water.suitability[own, other] = m.keep(f"suitability_{name}", attack * m.data(liking))

    def model(self, m: Scope) -> None:
        own = Owner("population", self.population)
        m.keep("mean", m.water.histories[own].mean)
        odds: dict[str, Tensor] = {}
        for name in self.prey:
            prey = m.water.histories[Owner("population", name)]
            suitability = m.water.suitability[own, Owner("population", name)]
            odds[name] = ((prey.mean * prey.rates.mean_weight)[:, None, :] * suitability).sum(
                axis=2
            )
        food = 1 + sum(odds.values())
        weights = m.data(np.outer(self.sampled, self.rations.importance))
        for name, seen, sd in zip(self.prey, self.diet, self.diet_sd, strict=True):
            share = m.keep(f"share_{name}", odds[name] / food)
            expected = m.keep(
                f"diet_{name}", np.log((share * weights).sum() / (weights / food).sum())
            )
            m.log_likelihood(name, likelihoods.normal(m.data(seen), expected, m.data(sd)))

    def simulate(self, draws: Arrays, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return {}

    def derive(self, draws: Arrays, rng: np.random.Generator) -> list[Derived]:
        rations, recent, ages = self.rations, np.s_[:, -RECENT_YEARS:], {"age": self.stock.ages}
        eaten, shares = (
            draws["mean"] * draws["ration"],
            [draws[f"share_{name}"] for name in self.prey],
        )
        # Other foods share the rest as they do in the sampled diet.
        others = rations.diet[np.arange(len(eaten)) % len(rations.diet)] + 1e-12
        others[:, :, self.places] = 0
        rest = eaten * (1 - sum(shares))
        consumption = rest @ (others / others.sum(axis=2, keepdims=True).clip(1e-300))
        found = [
            ("recent_ration", draws["usual"][recent].mean(axis=1), "kg", "Yearly ration", ages)
        ]
        for place, (name, prey), share in zip(self.places, self.prey.items(), shares, strict=True):
            consumption[:, :, place] = (eaten * share).sum(axis=2)
            pairs = ages | {f"{name}_age": prey.stock.ages}
            found += [
                (
                    f"suitability_of_{name}",
                    draws[f"suitability_{name}"],
                    "1/kg",
                    "Suitability",
                    pairs,
                ),
                (
                    f"recent_share_{name}",
                    share[recent].mean(axis=1),
                    "1",
                    "Share of the diet",
                    ages,
                ),
            ]
        axes = {"year": self.stock.years, "food": rations.foods}
        found.append(("consumption", consumption, "kg", "Food eaten", axes))
        return [Derived(*row, summary=False) for row in found]

    def cautions(self, draws: Arrays) -> list[str]:
        sd = np.hypot(self.rations.log_sd, _LEAST_RATION_SD)
        found: list[str] = []
        factor = np.median(draws["ration_factor"])
        for name, seen, error in zip(self.prey, self.diet, self.diet_sd, strict=True):
            shortfall = np.log(factor) + np.median(draws[f"diet_{name}"]) - seen
            if shortfall < -_STRAINED_SDS * np.hypot(sd, error):
                found.append(
                    Serious(
                        f"The surveys leave too few {plain(name)} for this predator's ration and "
                        "diet, so "
                        f"the fit cut them by about {percent(1 - np.exp(shortfall))}. The surveys "
                        "may miss "
                        "prey, or the diet or the predator's numbers may be too high."
                    )
                )
        return found

    def describe(self) -> str:
        text = "The ration of each age in each year came from the Wisconsin model."
        return text + bool(self.prey) * (
            f" What was eaten of {listing(map(plain, self.prey))} was part of their mortality, by "
            "suitabilities as in Holsman and others (2016), and the diet shifted with their "
            "biomass."
        )
