"""A water's populations by year and age, as tensors: what drives them, and what follows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from trophic_bayes.surveys.parameters import Owner
from trophic_bayes.surveys.unknowns import Tensor, constant


@dataclass(frozen=True)
class Rates:
    """What drives one population. Tensors run by year and age, and weights are in kg.

    `recursion.forward` explains the first five. `selectivity` has a leading axis of sources and
    `fishing` one of fleets. `watching` gives each attached survey's place among the sources,
    and `catchability` that of each which is only an index.
    """

    entering: Tensor
    wild: Tensor
    eggs: Tensor
    dying: Tensor
    compensation: Tensor
    weight: Tensor
    end_weight: Tensor
    mature: Tensor
    natural: Tensor
    fishing: Tensor
    selectivity: Tensor
    typical_recruits: Tensor
    availability_sd: Tensor
    years: np.ndarray
    ages: np.ndarray
    curve: int
    lag: int
    spawning_time: float
    survey_time: float
    area_ha: float | None
    watching: Mapping[str, int]
    catchability: Mapping[str, Tensor]

    @cached_property
    def mortality(self) -> Tensor:
        """Deaths from all causes but the predators and spawning."""
        return self.natural + self.fishing.sum(axis=0)

    @cached_property
    def mean_weight(self) -> Tensor:
        """The weight at mid-year, which is taken as that of fish that die."""
        return np.sqrt(self.weight * self.end_weight)


@dataclass(frozen=True)
class History:
    """A population's `numbers` as each year opens, their `mean`, and its `predation` mortality."""

    rates: Rates
    numbers: Tensor
    predation: Tensor
    mean: Tensor

    @cached_property
    def z(self) -> Tensor:
        """Total mortality, bar deaths at spawning."""
        return self.rates.mortality + self.predation

    def available(self, source: Any, year: Any, time: Any) -> Tensor:
        """Give the fish of each age that sources would select, at times of some calendar years.

        A time of NaN stands for the whole year.
        """
        rates, times = self.rates, np.broadcast_to(time, np.shape(year)) * 1.0
        at, whole = (
            constant(np.asarray(year, int) - rates.years[0]),
            constant(1.0 * np.isnan(times))[:, None],
        )
        alive = self.numbers[at] * np.exp(-self.z[at] * constant(np.nan_to_num(times))[:, None])
        alive *= 1 - rates.dying[at] * constant(1.0 * (times > rates.spawning_time))[:, None]
        alive += whole * (self.mean[at] - alive)
        return alive * rates.selectivity[constant(np.broadcast_to(source, np.shape(year))), at]

    def weight_at(self, year: Any, time: Any) -> Tensor:
        """Give the weight of each age, at times of some calendar years."""
        rates, times = self.rates, np.broadcast_to(time, np.shape(year)) * 1.0
        at = constant(np.asarray(year, int) - rates.years[0])
        return (
            rates.weight[at] * (rates.end_weight[at] / rates.weight[at]) ** constant(times)[:, None]
        )


@dataclass
class Water:
    """The populations of one model, and who eats whom. Their histories are worked out together.

    `rations` are kg a year for each fish. `suitability[predator, prey]` runs by their ages.
    """

    rates: dict[Owner, Rates] = field(default_factory=dict)
    rations: dict[Owner, Tensor] = field(default_factory=dict)
    suitability: dict[tuple[Owner, Owner], Tensor] = field(default_factory=dict)

    @cached_property
    def histories(self) -> dict[Owner, History]:
        """Step all the populations through the years."""
        import pytensor.tensor as pt

        from trophic_bayes.surveys.history.op import Forward

        def joined(parts: list[Tensor]) -> Tensor:
            return pt.concatenate(parts, axis=-1) if len(parts) > 1 else parts[0]

        every, sizes = list(self.rates.values()), [len(own.ages) for own in self.rates.values()]
        ends = np.cumsum(sizes)
        classes = dict(zip(self.rates, map(np.arange, ends - sizes, ends), strict=True))
        names = ("entering", "wild", "eggs", "mortality", "dying", "mean_weight")
        cells = [joined([getattr(own, name) for own in every]) for name in names]
        none = {owner: np.zeros((len(r.years), len(r.ages))) for owner, r in self.rates.items()}
        rations = [self.rations.get(owner, constant(zero)) for owner, zero in none.items()]
        pairs = [np.meshgrid(classes[j], classes[k], indexing="ij") for j, k in self.suitability]
        layout = [ends - sizes, ends - 1, [r.lag for r in every], [r.curve for r in every]]
        numbers, predation, mean, _ = Forward()(
            *cells,
            joined(rations),
            joined([own.compensation * constant(np.ones(len(own.ages))) for own in every]),
            joined([own.ravel() for own in self.suitability.values()] or [constant([])]),
            constant(np.repeat([1.0 * own.spawning_time for own in every], sizes)),
            constant(np.repeat(layout, sizes, axis=1)),
            constant(np.hstack([np.zeros((2, 0), int), *(np.reshape(p, (2, -1)) for p in pairs)])),
        )
        found = {}
        for owner, own in classes.items():
            part = np.s_[:, constant(own[0]) : constant(own[-1] + 1)]
            arrays = [x[part] if len(every) > 1 else x for x in (numbers, predation, mean)]
            found[owner] = History(self.rates[owner], *arrays)
        return found
