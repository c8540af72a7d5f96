"""The tables within `[year_by_year]`."""

from __future__ import annotations

from typing import Any, ClassVar, Literal, Self

from pydantic import model_validator

from trophic_bayes.core.quantities import Share
from trophic_bayes.core.schema import Settings, key
from trophic_bayes.ecosystem.keys.fields import Age, Date, Name, OneOrMore, TableRef
from trophic_bayes.ecosystem.keys.lengths import WITH_UNIT, Length
from trophic_bayes.surveys.method.catch_at_age.options import Structure


class FollowedSpec(Structure):
    """A population that is followed by age. Its tables are those of `catch-at-age`."""

    yielding: ClassVar = {"hunger"}

    ages: TableRef | None = key("Fish aged: `year`, `source`, `age`, any `count`", "", None)
    lengths: TableRef | None = key("Fish measured: `year`, `source`, `length`", "", None)
    harvest: TableRef | None = key("The harvest by `year` and `source`", "", None)
    index: TableRef | None = key("Indices of abundance by `year` and `source`", "", None)
    biology: TableRef | None = key("Weight, maturity and natural mortality by `age`", "", None)
    stocking: TableRef | None = key(
        "Fish stocked by `year`, or else its `stocking_table`", "", None
    )
    priors: dict[str, Any] = key("Other priors; a number fixes a parameter", "the parameter's", {})
    diet_years: OneOrMore[int] | None = key("A predator's: when its diet was sampled", "year", None)
    hunger: Share = key(
        "A predator's: the share of a loss of prey that other food does not make up",
        "1",
        {"between": [0.1, 0.9], "why": "default: predators switch foods, but seldom fully"},
    )


class BiomassLevel(Settings):
    """A population's biomass as a year opens."""

    population: Name = key("The population")
    kg: float | None = key("Its biomass", "kg", None, gt=0)
    times_now: float | None = key(
        "Or a multiple of its mean in the last three years", "1", None, gt=0
    )

    @model_validator(mode="after")
    def _has_one_amount(self) -> Self:
        if (self.kg is None) == (self.times_now is None):
            raise ValueError("Give one of kg and times_now.")
        return self


class Trigger(BiomassLevel):
    """A rule: the changes hold only in years after a survey puts a population past this level."""

    falls: bool = key("Whether that is below the level, and not above it", "", True)
    cv: float = key("The survey's CV", "1", 0.25, ge=0)


class Change(Settings):
    """What is done to one population, every year."""

    stocked: float | None = key("Fish stocked", "fish/yr", None, ge=0)
    stocked_times: float = key("Or a multiple of recent stocking", "1", 1, ge=0)
    fishing_times: float = key("A multiple of recent fishing mortality", "1", 1, ge=0)
    removed: float = key("Fish removed, beyond today's fishing", "fish/yr", 0, ge=0)
    over: Length | None = key("The shortest fish removed", WITH_UNIT, None)
    minimum_length: Length | None = key("Shorter fish must be released", WITH_UNIT, None)
    slot: tuple[Length, Length] | None = key("Fish between these are released", WITH_UNIT, None)
    release_mortality: float = key("The share of released fish that die", "1", 0.1, ge=0, le=1)

    @model_validator(mode="after")
    def _is_coherent(self) -> Self:
        if self.stocked is not None and self.stocked_times != 1:
            raise ValueError("Give one of stocked and stocked_times.")
        if self.slot and self.slot[0] >= self.slot[1]:
            raise ValueError("Give the slot's shorter length first.")
        if self.release_mortality != 0.1 and not (self.slot or self.minimum_length):
            raise ValueError("release_mortality needs a minimum_length or a slot.")
        return self


class Scenario(Settings):
    """Something to try. All scenarios meet the same draws and the same luck."""

    name: str = key("Its name")
    change: dict[Name, Change] = key("What is done to each population")
    when: Trigger | None = key("The rule that turns it on, if it does not always hold", "", None)


class Goal(Settings):
    """A level to be reached, and the one action that is solved for."""

    name: str = key("Its name")
    reach: BiomassLevel = key("The least biomass wanted at the end")
    chance: float = key("The chance wanted", "1", 0.8, gt=0, lt=1)
    years: int = key("The years allowed", "years", 10, ge=1, le=50)
    by: Literal["removing", "stocking"] = key("The action")
    of: Name = key("The population that is removed or stocked")
    over: Length | None = key("The shortest fish removed", WITH_UNIT, None)


class RatioSpec(Settings):
    """A predator's biomass over its prey's, as each year opens."""

    predator: Name = key("The predator")
    prey: Name = key("The prey")
    from_age: Age = key("The first age counted, of both", "yr", 1)
    thresholds: list[float] = key("The levels whose chance of being passed is wanted", "1", [])


class YearByYearKeys(Settings):
    """Populations followed by age through the years, in one model."""

    population: dict[Name, FollowedSpec] = key("The populations followed", min_length=1)
    year_starts: Date = key("The date on which each year opens", "date", "01-01")
    first_year: int | None = key("The first year, or else the first with data", "year", None)
    last_year: int | None = key("The last year, or else the last with data", "year", None)
    peels: int = key("The years to peel off in the retrospective check", "years", 5, ge=0, le=10)
    ratio: RatioSpec | None = key("The predator-prey ratio", "", None)
    years_ahead: int = key("The years to project", "years", 10, ge=1, le=50)
    collapse: float = key(
        "A prey has collapsed below this share of its median", "1", 0.2, gt=0, lt=1
    )
    scenario: list[Scenario] = key("What to try", "", [])
    goal: list[Goal] = key("What to solve for", "", [])
