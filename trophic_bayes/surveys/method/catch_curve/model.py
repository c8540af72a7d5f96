"""Catch at age.

share at age = selectivity x exp(-z x age) x the strength of the year class
catch ~ multinomial, overdispersed among years, given that its oldest age has a fish
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from trophic_bayes.biology import length_at_age
from trophic_bayes.surveys import ageing, checking, gillnets, likelihoods, population
from trophic_bayes.surveys.base import Arrays, Pointwise
from trophic_bayes.surveys.corrections import Corrected
from trophic_bayes.surveys.parameters import Parameter, around, normal

if TYPE_CHECKING:
    from trophic_bayes.surveys.builder import Scope, Tensor

_REDRAWS = 30


class AgedCatch(Corrected, Protocol):
    """The ages and years, the fish of each year, and how many of them count as one.

    Nets need a `growth` survey. With any correction, ages below `first_age` are free.
    """

    age: np.ndarray
    first_age: int
    growth: Any
    years: np.ndarray
    totals: np.ndarray
    counts_older: bool
    design_effect: float


def model(m: Scope, data: AgedCatch) -> None:
    """Write the likelihood."""
    logs = _as_caught_and_read(m, data) if data.nets or data.ageing else _log_shares(m, data)
    terms = _composition(m, data, logs) - _log_chance_of_the_oldest(m, data, logs[:, -1])
    m.log_likelihood("catch", terms / m.data(data.design_effect))


def _log_shares(m: Scope, data: AgedCatch) -> Tensor:
    catch = data.observed["catch"]
    decline = _decline_with_age(m, data, population.mortality(m))
    if data.options.selectivity:
        decline += _log_selectivity(m, data.age)
    hatched = data.years[:, None] - data.age
    strength = population.year_classes(m, hatched, catch / data.design_effect)
    return likelihoods.log_shares(m.keep("decline", decline) + strength)


def _as_caught_and_read(m: Scope, data: AgedCatch) -> Tensor:
    """Give the log shares of the ages read, from those of the true ages in the water."""
    age = ageing.true_ages(data.ageing, data.age)
    rough = np.stack([np.interp(age, data.age, own, 0, 0) for own in data.observed["catch"]])
    cells = np.broadcast_to(age, rough.shape), data.first_age, rough / data.design_effect
    endless = data.counts_older or bool(data.ageing)
    share = population.age_shares(m, data.years[:, None], *cells, open_ended=endless)
    if data.options.selectivity:
        share *= np.exp(_log_selectivity(m, age))
    if data.nets:
        share *= m.keep("caught", gillnets.of_ages(m, data.nets, *_lengths(m, data.growth, age)))
    if data.ageing:
        share @= ageing.matrix(m, data.ageing, age, data.age, data.counts_older)
    return likelihoods.log_shares(np.log(share + 1e-200))


def _lengths(m: Scope, growth: Any, age: np.ndarray) -> tuple[Tensor, Tensor]:
    """Give the mean and SD of length at each age, by a survey of growth."""
    own, form = m.of(growth), growth.parameter("linf").form
    curve = population.growth(own, form, growth.age.mean(), growth.age.min())
    mean = length_at_age(m.data(age + _season(growth.age)), curve, form)
    return mean, population.scatter(own, mean, growth.typical_length)


def _season(age: np.ndarray) -> float:
    return float(np.median(age % 1))


def _decline_with_age(m: Scope, data: AgedCatch, z: Tensor) -> Tensor:
    """Give the log of the survivors at each age. A plus group holds all who live longer."""
    plus_group = m.data(1.0 * data.counts_older * (data.age == data.age[-1]))
    return -z * m.data(1.0 * data.age - data.age[0]) - plus_group * likelihoods.log_some(z)


def _log_selectivity(m: Scope, age: np.ndarray) -> Tensor:
    import pytensor.tensor as pt

    m.axis("age", age.tolist())
    odds = np.log(19) * (m.data(1.0 * age) - m.parameter("age_50")) / m.parameter("age_spread")
    m.report("selectivity", pt.sigmoid(odds), "1", "Selectivity", "age", summary=False)
    return -pt.softplus(-odds)


def _composition(m: Scope, data: AgedCatch, logs: Tensor) -> Tensor:
    catch, share = m.data(1.0 * data.observed["catch"]), m.keep("share", np.exp(logs))
    if len(data.years) == 1:
        return (catch * logs).sum()
    size = likelihoods.concentration(
        m.data(1.0 * data.totals)[:, None], m.parameter("overdispersion")
    )
    return likelihoods.dirichlet_multinomial(catch, m.keep("alpha", share * size) + 1e-200).sum()


def _log_chance_of_the_oldest(m: Scope, data: AgedCatch, log_share: Tensor) -> Tensor:
    """Give the log chance that the last age has a fish, which is why the table ends there.

    To condition on that is right whether older fish were absent by chance or left out.
    """
    import pytensor.tensor as pt

    fish = m.data(1.0 * data.totals)
    if len(data.years) > 1:  # Overdispersed fish come in fewer, larger clumps.
        extra = m.parameter("overdispersion") + 1e-6
        fish = fish * pt.log1p(extra) / extra
    odds = log_share.clip(-600, 0) - likelihoods.log_some(1e-12 - log_share)
    some = likelihoods.log_some((fish * pt.softplus(odds)).sum())
    return m.data(float(not data.counts_older)) * some


def parameters(data: AgedCatch) -> list[Parameter]:
    """List the unknowns, with their default priors."""
    found = population.mortality_parameters(data.age[-1])
    if data.options.selectivity:
        peak = data.age[data.observed["catch"].sum(axis=0).argmax()]
        middle = normal(peak - 0.5, max(1.0, (peak - data.age[0]) / 2))
        found += [
            Parameter("age_50", middle, "year", "Age at 50% selection", "near the peak catch"),
            Parameter("age_spread", around(1.5, 3), "year", "Years from 50% to 95% selection"),
        ]
    if len(data.years) > 1:
        label = "Extra variance of catch at age, as a multiple of the multinomial's"
        found.append(Parameter("overdispersion", around(0.5, 20), "1", label, summary=False))
    return found


def simulate(data: AgedCatch, draws: Arrays, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Draw the observations once for each draw of the model's quantities."""

    def once() -> np.ndarray:
        share = checking.dirichlet(rng, draws["alpha"]) if "alpha" in draws else draws["share"]
        return checking.clustered(rng, data.totals, share, data.design_effect)

    catch = once()
    if not data.counts_older:  # The table ends at its oldest fish, so the last age has one.
        for _ in range(_REDRAWS):
            if (has_one := catch[:, :, -1].sum(axis=1) > 0).all():
                break
            catch = np.where(has_one[:, None, None], catch, once())
        lacking = np.flatnonzero(~catch[:, :, -1].any(axis=1))
        catch[lacking, 0, catch[lacking, 0].argmax(axis=1)] -= 1
        catch[lacking, 0, -1] += 1
    return {"catch": catch}


def pointwise(data: AgedCatch, draws: Arrays) -> Pointwise | None:
    """Give the log-likelihood of each fish's age, where fish are independent."""
    if len(data.years) > 1 or data.design_effect > 1:
        return None
    catch = data.observed["catch"][0]
    return np.log(draws["share"][:, 0, catch > 0]), catch[catch > 0]
