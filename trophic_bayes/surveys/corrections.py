"""Let surveys of lengths and ages lean on those that measure their nets and their readers."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any, ClassVar, Literal, Protocol

import numpy as np

from trophic_bayes.core.errors import InputError, Minor, Problem, Serious, warn
from trophic_bayes.core.schema import key
from trophic_bayes.surveys.base import Arrays, Survey, SurveyData, SurveyOptions

_SELDOM = 0.05


class GearOptions(SurveyOptions):
    """The options of a survey that nets may have biased."""

    gear: Literal["gillnet", "other"] | None = key(
        "Whether the fish came from the nets of the population's gillnet-selectivity survey.",
        "",
        None,
    )


class Corrected(SurveyData, Protocol):
    """What a model is given of its corrections. Each is a survey, or None."""

    nets: Any
    ageing: Any

    @property
    def share_label(self) -> str:
        """What the shares at age are shares of."""


class Correctable(Survey):
    """A survey that is corrected by its population's `nets` and `ageing`, if there are any."""

    has_ages: ClassVar[bool] = True
    nets: Any = None
    ageing: Any = None

    def beyond_correction(self) -> str:
        """Say why this table cannot be corrected, and what to do, if that is so."""
        return ""

    def corrected(self, others: Sequence[Survey]) -> Survey:
        """Read the table again, now that `nets` or `ageing` is set."""
        return self.changed()

    def joined(self, others: Sequence[Survey]) -> Survey:
        gear = self.options.gear
        nets = self.sibling(
            [s for s in others if s.method == "gillnet-selectivity"] * (gear == "gillnet")
        )
        if gear == "gillnet" and not nets:
            message = "`gear` is gillnet, but this population has no gillnet-selectivity survey."
            fix = "Fit one with it, in a study file or from Python, or remove `gear`."
            raise InputError(Problem(message, fix, self.name))
        ageing = self.sibling([s for s in others if s.method == "ageing-error" and self.has_ages])
        own = copy.copy(self)
        own.warnings = list(self.warnings)
        if not gear and any(s.method == "gillnet-selectivity" for s in others):
            fix = 'If its fish came from those nets, set gear = "gillnet". If not, gear = "other".'
            own.say(Serious, f"It is not corrected for the nets' selectivity. {fix}")
        if not (nets or ageing):
            return own
        if why := self.beyond_correction():
            own.say(Serious, f"It is not corrected for selectivity or ageing error. {why}")
            return own
        if ageing:
            reader = ageing.readers[ageing.main]
            own.say(Minor, f"Its ages are taken to err as {reader}'s do in {ageing.name}.")
        own.nets, own.ageing, own.leans_on = nets, ageing, [s for s in (nets, ageing) if s]
        return own.corrected(others)

    def sibling(self, found: Sequence[Survey]) -> Any:
        """Take the one survey found, if any. Refuse several."""
        if len(found) > 1:
            message = f"It could be corrected by {found[0].title} or by {found[1].title}."
            fix = "Keep one such survey for each population, with no `by` or with the same."
            raise InputError(Problem(message, fix, self.name))
        return found[0] if found else None

    def say(self, rank: type[str], text: str) -> None:
        """Warn, and keep the warning for the report."""
        self.warnings.append(rank(f"{self.name}: {text}"))
        warn(self.warnings[-1])

    def in_form(self, form: type[Survey]) -> Survey:
        """Read the same table as another form of the method."""
        other = object.__new__(form)
        vars(other).update(vars(self))
        return other.changed()

    @property
    def share_label(self) -> str:
        """What the shares at age are shares of."""
        return f"Share of the {'population' if self.nets else 'catch'}"

    def seldom_caught(self, draws: Arrays, fish: Any = 1) -> list[str]:
        """Warn if the nets all but miss a class with `fish`, by what was kept as `caught`."""
        caught = np.median(draws["caught"], axis=0) if self.nets else np.ones(1)
        if not (self.nets and np.any((caught < _SELDOM * caught.max()) * fish)):
            return []
        return [
            "The nets all but miss some of these fish, so their share of the population is rough, "
            "and any that are never caught are not counted."
        ]

    def corrections(self) -> str:
        """Write a sentence of the methods on the corrections, if there are any."""
        made = ["the selectivity of the nets"] * bool(self.nets)
        made += ["ageing error"] * bool(self.ageing)
        return f" The model allowed for {' and '.join(made)}, as estimated jointly." * bool(made)
