"""The keys of what a population loses to spawning and to anglers."""

from __future__ import annotations

from typing import ClassVar, Self

from pydantic import model_validator

from trophic_bayes.core.quantities import Positive, Quantity, Share
from trophic_bayes.core.schema import key
from trophic_bayes.ecosystem.keys.fields import Date, OneOrMore, TableRef
from trophic_bayes.ecosystem.keys.lengths import Threshold


class SpawningSpec(Threshold):
    """What spawning costs the mature fish. Their `survival` is that between spawnings.

    With neither `from_age` nor `from_length`, a maturity survey gives the share that is mature.
    """

    may_be_surveyed: ClassVar[bool] = True

    date: Date = key("When they spawn", "date")
    weight_loss: Share | None = key("A predator's share of weight shed, over all fish", "1", None)
    dies: OneOrMore[Share] | None = key(
        "The share that dies then, for each age from the first; the last holds on", "1", None
    )

    @model_validator(mode="after")
    def _costs_something(self) -> Self:
        if self.weight_loss is None and self.dies is None:
            raise ValueError("Give weight_loss, dies or both.")
        if self.weight_loss and self.weight_loss.value == 1:
            raise ValueError("A fish cannot shed all its weight. For death, write dies = 1.")
        return self

    @property
    def by_ogive(self) -> bool:
        """Whether it leaves the share mature to a survey."""
        return "from_age" not in self.model_fields_set and self.from_length is None

    def dies_at(self, age: int) -> Quantity | None:
        """Look up the share of an age that dies on spawning."""
        if not self.dies or age < self.from_age:
            return None
        return self.dies[min(age - self.from_age, len(self.dies) - 1)]


class HarvestSpec(Threshold):
    """A prey's harvest. It is part of the deaths that `survival` implies, and is not supply."""

    fish: Positive | None = key("The number kept in the whole water", "fish/yr", None)
    table: TableRef | None = key("Or each `year` and its `harvest`, to be averaged", "", None)

    @model_validator(mode="after")
    def _has_one_amount(self) -> Self:
        if (self.fish is None) == (self.table is None):
            raise ValueError("Give one of fish and table.")
        return self
