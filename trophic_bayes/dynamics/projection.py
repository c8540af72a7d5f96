"""Carry each draw forward from its own last state, under what a manager might do.

Arrays run by draw first. Each year steps through the same predation as the fit did.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr

from trophic_bayes.core.draws import Floats, stream
from trophic_bayes.dynamics.keys import BiomassLevel, Change, Trigger
from trophic_bayes.surveys.history.feeding import RECENT_YEARS, Rations
from trophic_bayes.surveys.method.catch_at_age import CatchAtAge
from trophic_bayes.surveys.method.catch_at_age.outputs import per_recruit
from trophic_bayes.surveys.method.catch_at_age.process import CURVES, DRIFT_CORRELATION, lag

MOST_REMOVAL = 2.0
"""The greatest fishing mortality that a removal may add: 86% of the fish, in a year."""

_USUAL_LENGTH_CV = 0.1
_MOST_GROWTH = 1.5


@dataclass(frozen=True)
class Fitted:
    """One population's model and draws, with a predator's `rations` and the `prey` that it eats."""

    model: CatchAtAge
    draws: Mapping[str, Floats]
    rations: Rations | None = None
    prey: tuple[str, ...] = ()

    def column(self, name: str, default: float = 0.0) -> Floats:
        """Give a parameter's draws, or its default if the model has none, as (draws, 1)."""
        count = len(self.draws["biomass"])
        return (
            self.draws.get(name, np.full(count, default))
            .reshape(count, -1)
            .mean(axis=1, keepdims=True)
        )

    def level_kg(self, level: BiomassLevel) -> Floats | float:
        """Give a level of biomass in kg, which may differ among draws."""
        return level.kg or (level.times_now or 0) * self.draws["biomass"][:, -RECENT_YEARS:].mean(
            axis=1
        )


@dataclass
class Path:
    """One population's future. Its lists gain an array each year.

    `biomass` has one year more than the rest: it ends as the last year closes.
    """

    numbers: list[Floats] = field(default_factory=list)
    weight: list[Floats] = field(default_factory=list)
    harvest_kg: list[Floats] = field(default_factory=list)
    consumption_kg: list[Floats] = field(default_factory=list)
    eaten_kg: list[Floats] = field(default_factory=list)
    fell_short: list[np.ndarray] = field(default_factory=list)

    def biomass(self, counted: np.ndarray | bool = True) -> Floats:
        """Give the biomass of the ages that are `counted`, by draw and year."""
        return (np.stack(self.numbers, 1) * np.stack(self.weight, 1) * counted).sum(axis=2)


def share_over(own: Fitted, mm: float | None, plumpness: Floats | float = 1.0) -> Floats | float:
    """Give the share of each age that is at least so long. Lighter fish are shorter too."""
    if mm is None:
        return 1.0
    length = own.draws["recent_length"] * plumpness ** (1 / 3)
    return ndtr(np.log(length / mm) / own.column("length_cv", _USUAL_LENGTH_CV))


def fishing_under(
    own: Fitted, change: Change, plumpness: Floats | float = 1.0
) -> tuple[Floats, Floats]:
    """Give the mortality of fish that are kept, and of those that die after release."""
    kept = share_over(own, change.minimum_length, plumpness)
    if change.slot:
        lower, upper = (max(mm, change.minimum_length or 0) for mm in change.slot)
        kept = kept - share_over(own, lower, plumpness) + share_over(own, upper, plumpness)
    caught = own.draws["recent_fishing"] * change.fishing_times
    return caught * kept, caught * (1 - kept) * change.release_mortality


def per_recruit_under(own: Fitted, change: Change) -> tuple[Floats, Floats]:
    """Give yield per recruit in kg, and the spawning potential ratio, at today's predation."""
    draws, when = own.draws, own.model.options.spawning_time
    kept, lost = fishing_under(own, change)
    other, eggs = (
        draws["recent_natural"] + draws["recent_predation"],
        draws["recent_mature"] * draws["recent_weight"],
    )
    spawning, alive = per_recruit(kept + lost, other, draws["recent_dying"], when)
    unfished, _ = per_recruit(0 * other, other, draws["recent_dying"], when)
    return (kept * alive * draws["recent_catch_weight"]).sum(axis=1), (spawning * eggs).sum(1) / (
        unfished * eggs
    ).sum(1)


def removal_rate(wanted: Floats, numbers: Floats, share: Floats | float, z: Floats) -> Floats:
    """Solve Baranov's equation for the mortality that takes so many of the fish exposed to it."""
    rate = np.zeros((len(numbers), 1))
    for _ in range(12):  # The catch is concave in the rate, so Newton's steps never overshoot.
        total = z + rate * share
        alive = -np.expm1(-total) / total
        slope = share * numbers * (alive + rate * share * (np.exp(-total) - alive) / total)
        short = wanted - rate * (share * numbers * alive).sum(axis=1, keepdims=True)
        rate = np.minimum(
            rate + short / slope.sum(axis=1, keepdims=True).clip(1e-300), MOST_REMOVAL
        )
    return rate


class _Population:
    """A population on its way. Its luck depends on the seed and its name alone."""

    def __init__(self, name: str, own: Fitted, seed: int) -> None:
        self.own, self.draws, self.path = own, own.draws, Path()
        self.rng, stock = stream(seed, "project", name), own.model.stock
        self.strength, self.luck = own.draws["strength"][:, -1:], own.draws["last_mortality_effect"]
        self.effort = 0 * self.strength
        self.spawners = list(own.draws.get("spawning_biomass", own.draws["biomass"]).T)
        self.survivors, self.stunting = own.draws["survivors"], 0 * own.draws["survivors"]
        self.year_class = int(stock.year_classes[-1])
        known = {} if stock.stocking is None else stock.stocking.to_dict()
        # Fish stocked in the years fitted are on their way, whatever is done next.
        self.stocked = {k: v for k, v in known.items() if k + stock.stocking_age <= stock.years[-1]}
        self.usual_stocking = float(np.mean(list(self.stocked.values())[-RECENT_YEARS:] or [0]))

    def _wander(self, last: Floats, sd: Floats, rho: Floats | float, width: int = 1) -> Floats:
        return rho * last + sd * np.sqrt(1 - rho**2) * self.rng.normal(size=(len(last), width))

    def open_year(self, year: int, change: Change, acting: Floats) -> None:
        """Age the survivors, stock, and add the recruits."""
        from trophic_bayes.surveys.history.recursion import recruitment_curve

        own, stock, options = self.own, self.own.model.stock, self.own.model.options
        planned = (
            self.usual_stocking * change.stocked_times if change.stocked is None else change.stocked
        )
        self.stocked[year - stock.stocking_age] = np.where(acting, planned, self.usual_stocking)
        self.year_class += 1
        self.strength = self._wander(
            self.strength, own.column("recruitment_sd"), own.column("recruitment_correlation")
        )
        parents = self.spawners[-min(lag(stock), len(self.spawners))][:, None] / own.column(
            "unfished_spawning_biomass", 1
        )
        curve = recruitment_curve(
            CURVES.get(options.recruitment, 0), parents, own.column("compensation_ratio")
        )
        survival, strength = own.column("stocking_survival"), np.exp(self.strength)
        survival = survival * strength / (1 - survival + survival * strength)
        recruits = own.column("wild_recruits") * curve * strength
        recruits = recruits + self.stocked.get(self.year_class, self.usual_stocking) * survival
        self.numbers = np.hstack([recruits, self.survivors[:, :-1]])
        self.numbers[:, -1] += self.survivors[:, -1]
        lost = self.stunting * self.survivors
        lost = np.hstack([0 * recruits, lost[:, :-2], lost[:, -2:].sum(axis=1, keepdims=True)])
        self.stunting = (lost / self.numbers.clip(1e-300)).clip(
            max=0.9 * self.draws["recent_weight"]
        )
        self.path.numbers.append(self.numbers)
        self.path.weight.append(self.draws["recent_weight"] - self.stunting)

    def rates(self, change: Change, acting: Floats) -> list[Floats]:
        """Give this year's numbers, mortality, spawning deaths, mean weight and ration."""
        own, draws, weight = self.own, self.draws, self.path.weight[-1]
        by_age = own.model.options.process_error == "year-and-age"
        self.luck = self._wander(
            self.luck,
            own.column("mortality_sd"),
            DRIFT_CORRELATION,
            weight.shape[1] if by_age else 1,
        )
        self.effort = self._wander(
            self.effort, own.column("fishing_sd"), own.column("fishing_correlation")
        )
        end = draws["recent_end_weight"] - self.stunting
        self.mean_weight = np.sqrt(weight * end)
        plumpness = self.mean_weight / np.sqrt(draws["recent_weight"] * draws["recent_end_weight"])
        kept, lost = fishing_under(own, change, plumpness)
        self.kept = np.where(acting, kept, draws["recent_fishing"]) * np.exp(self.effort)
        self.catch_weight = draws["recent_catch_weight"] * plumpness
        self.mortality = (
            draws["usual_natural"] * np.exp(self.luck)
            + self.kept
            + acting * lost * np.exp(self.effort)
        )
        rate = 0 * self.effort
        if change.removed:
            share = share_over(own, change.over, plumpness)
            rate = removal_rate(
                change.removed * acting,
                self.numbers,
                share,
                self.mortality + draws["recent_predation"],
            )
            self.mortality = self.mortality + rate * share
        self.path.fell_short.append(rate[:, 0] >= MOST_REMOVAL)
        self.ration = 0 * weight
        if rations := own.rations:
            size = (weight / draws["recent_weight"]) ** rations.by_start * (
                end / draws["recent_end_weight"]
            ) ** rations.by_end
            self.ration = (
                draws["recent_ration"]
                * size
                * np.exp(self._wander(self.effort, own.column("ration_sd"), 0))
            )
        return [self.numbers, self.mortality, draws["recent_dying"], self.mean_weight, self.ration]

    def close_year(self, predation: Floats, mean: Floats, odds: Floats | float) -> None:
        """Count what was caught and eaten. Predators that found less than usual grow less."""
        own, draws, path, z = self.own, self.draws, self.path, self.mortality + predation
        spawning = self.numbers * np.exp(-z * own.model.options.spawning_time)
        self.spawners.append((spawning * draws["recent_mature"] * path.weight[-1]).sum(axis=1))
        self.survivors = self.numbers * np.exp(-z) * (1 - draws["recent_dying"])
        path.harvest_kg.append((self.kept * mean * self.catch_weight).sum(axis=1))
        path.eaten_kg.append((predation * mean * self.mean_weight).sum(axis=1))
        fed: Floats | float = 1.0
        if own.rations and own.prey:
            usual = sum(draws[f"recent_share_{name}"] for name in own.prey)
            fed = 1 - own.column("hunger") * (usual - odds / (1 + odds))
            gain = draws["recent_end_weight"] - draws["recent_weight"]
            missed = draws["recent_end_weight"] * (1 - fed ** (1 / own.rations.by_end))
            self.stunting = self.stunting + missed.clip(
                (1 - _MOST_GROWTH) * gain.clip(0), gain.clip(0)
            )
        path.consumption_kg.append((mean * self.ration * fed).sum(axis=1))


def project(
    fitted: Mapping[str, Fitted],
    changes: Mapping[str, Change],
    years: int,
    seed: int,
    when: Trigger | None = None,
) -> dict[str, Path]:
    """Follow all the populations for some years, under changes that a rule may turn on and off."""
    from trophic_bayes.surveys.history.recursion import one_year  # It imports Numba.

    living = {name: _Population(name, own, seed) for name, own in fitted.items()}
    sizes = np.array([len(own.model.stock.ages) for own in fitted.values()])
    classes = dict(zip(fitted, map(np.arange, sizes.cumsum() - sizes, sizes.cumsum()), strict=True))
    some = next(iter(fitted.values()))
    count, last = len(some.draws["biomass"]), int(some.model.stock.years[-1])
    pairs = [(name, prey) for name, own in fitted.items() for prey in own.prey]
    links = np.hstack(
        [
            np.zeros((2, 0), int),
            *(
                np.reshape(np.meshgrid(classes[j], classes[k], indexing="ij"), (2, -1))
                for j, k in pairs
            ),
        ]
    )
    suitability = np.hstack(
        [
            np.zeros((count, 0)),
            *(fitted[j].draws[f"suitability_of_{k}"].reshape(count, -1) for j, k in pairs),
        ]
    )
    spawning_time = np.repeat(
        [1.0 * own.model.options.spawning_time for own in fitted.values()], sizes
    )
    acting, survey = np.ones((count, 1), bool), stream(seed, "project", "survey")
    for year in range(last + 1, last + years + 2):
        if when:  # Managers act on last year's estimate, and not on the truth.
            watched, path = fitted[when.population], living[when.population].path
            biomass = path.biomass()[:, -1] if path.numbers else watched.draws["biomass"][:, -1]
            estimate = biomass * survey.lognormal(0, np.sqrt(np.log1p(when.cv**2)), count)
            acting = ((estimate < watched.level_kg(when)) == when.falls)[:, None]
        for name, own in living.items():
            own.open_year(year, changes.get(name, Change()), acting)
        if year > last + years:
            break
        rates = [own.rates(changes.get(name, Change()), acting) for name, own in living.items()]
        predation, mean = one_year(
            *map(np.hstack, zip(*rates, strict=True)), spawning_time, suitability, links
        )
        for name, own in living.items():
            odds = sum(
                (
                    own.draws[f"suitability_of_{prey}"]
                    @ (mean[:, classes[prey]] * living[prey].mean_weight)[:, :, None]
                )[:, :, 0]
                for prey in own.own.prey
            )
            own.close_year(predation[:, classes[name]], mean[:, classes[name]], odds)
    return {name: own.path for name, own in living.items()}
