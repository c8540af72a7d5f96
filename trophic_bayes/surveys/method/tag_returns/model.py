"""Tags that anglers return, with fishing and natural deaths as competing rates.

chance of return in a year = survives tagging x survives to that year x is caught in it
                             x still has a tag x is reported
the returns of each release, and the tags never seen ~ Dirichlet-multinomial
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from trophic_bayes.surveys import checking, likelihoods, population
from trophic_bayes.surveys.base import Arrays, SurveyData
from trophic_bayes.surveys.history.attaching import mortality_of_the_caught
from trophic_bayes.surveys.method.tag_returns.releases import TagBatches
from trophic_bayes.surveys.natural_mortality import natural_mortality_parameter
from trophic_bayes.surveys.parameters import Parameter, around, beta, clear_of_zero

if TYPE_CHECKING:
    from trophic_bayes.surveys.builder import Scope, Tensor


class Tagging(SurveyData, Protocol):
    """The releases, and the trials that measure tag loss and the keeping of fish.

    `doubles` gives the years at large and the number of the double-tagged fish that came back.
    `fates` counts the returns of which it is known whether the fish was kept.
    """

    releases: TagBatches
    doubles: tuple[np.ndarray, np.ndarray]
    fates: int
    some_let_go: bool
    shares_z: bool


def mortality_rates(m: Scope, data: Tagging) -> tuple[Tensor, Tensor]:
    """Give fishing mortality in each of `data.releases.years`, and natural mortality."""
    if (history := m.history()) is not None:
        return mortality_of_the_caught(m, history, data.releases.years)
    natural = m.parameter("natural_mortality")
    if data.shares_z:
        gap = population.mortality(m) - natural
        usual = (gap + np.sqrt(gap**2 + 1e-6)) / 2  # The returns rule out a gap below zero.
    else:
        # Data fix the rate of return far better than its factors, so sample that.
        told = m.parameter("reward_reporting" if data.releases.reward.any() else "reporting")
        told *= m.parameter("tagging_survival")
        usual = m.parameter("f")
        m.sample_relative(usual, -np.log(told))
        m.report("z", usual + natural, "1/year", "Total mortality")
        m.report("survival", np.exp(-usual - natural), "1", "Annual survival")
    m.report("f", usual, "1/year", "Fishing mortality, mean of the years")
    seen = data.observed["returned"].sum(axis=0)
    swing = np.exp(
        m.effects("year_effect", "tag_year", sd=m.parameter("f_sd"), information=seen / 2)
    )
    return usual * swing / swing.mean(), natural


def model(m: Scope, data: Tagging) -> None:
    """Write the likelihood."""
    import pytensor.tensor as pt

    tags = data.releases
    m.axis("tag_year", tags.years.tolist())
    fishing, natural = mortality_rates(m, data)
    _report_years(m, fishing, natural)

    # A fish that is let go lives on, but its tag does not.
    catching = fishing / (m.parameter("kept") if data.some_let_go else 1) * m.data(tags.fished)
    hazard = catching + natural * m.data(tags.lived)
    racing = catching + natural * m.data(2 * tags.wait) + 1e-12
    caught = np.exp(hazard - hazard.cumsum(axis=1)) * -pt.expm1(-racing) * catching / racing
    held = _retained(m, tags.at_large)
    tagged = held * (1 + (1 - held) * m.data(1.0 * tags.double)[:, None])
    reporting = m.parameter("reporting")
    if tags.reward.any():
        reporting += (m.parameter("reward_reporting") - reporting) * m.data(1.0 * tags.reward)[
            :, None
        ]
    chance = m.keep("chance", m.parameter("tagging_survival") * caught * tagged * reporting)

    returned = data.observed["returned"]
    counts = m.data(1.0 * np.column_stack([returned, tags.released - returned.sum(axis=1)]))
    shares = pt.concatenate([chance, 1 - chance.sum(axis=1, keepdims=True)], axis=1)
    size = likelihoods.concentration(m.data(1.0 * tags.released), m.parameter("overdispersion"))
    alpha = m.keep("alpha", shares * size[:, None] + 1e-100)
    m.log_likelihood("returned", likelihoods.dirichlet_multinomial(counts, alpha))

    if "two_tags" in data.observed:
        held = _retained(m, data.doubles[0])
        _trials(m, data, "two_tags", data.doubles[1], held / (2 - held))
    if "fish_kept" in data.observed:
        _trials(m, data, "fish_kept", np.array([data.fates]), m.parameter("kept")[None])


def _report_years(m: Scope, fishing: Tensor, natural: Tensor) -> None:
    total = fishing + natural
    taken = fishing / total * (1 - np.exp(-total))
    m.report("exploitation", taken.mean(), "1", "Share harvested in a year, mean of the years")
    m.report("fishing_mortality", fishing, "1/year", "Fishing mortality", "tag_year")
    for name, value in (("exploitation", taken), ("survival", np.exp(-total))):
        label = f"{name.capitalize()} in each year"
        m.report(f"{name}_by_year", value, "1", label, "tag_year", summary=False)


def _retained(m: Scope, years: np.ndarray) -> Tensor:
    """Give the chance that one tag is still on after so many years."""
    return m.parameter("retention") * np.exp(-m.parameter("shedding") * m.data(years))


def _trials(m: Scope, data: Tagging, name: str, trials: np.ndarray, chance: Tensor) -> None:
    hits, chance = data.observed[name], m.keep(f"{name}_chance", chance.clip(1e-12, 1 - 1e-9))
    terms = m.data(1.0 * hits) * np.log(chance) + m.data(1.0 * trials - hits) * np.log1p(-chance)
    m.log_likelihood(name, terms)


def parameters(data: Tagging) -> list[Parameter]:
    """List the unknowns, with their default priors."""
    measured = "two_tags" in data.observed
    small = "any, but seldom much" if measured else "taken to be small"
    retention, shedding = (beta(5, 1), around(0.08, 8)) if measured else (beta(19), around(0.03, 5))
    rows: list[tuple[Any, ...]] = [
        ("retention", retention, "1", "Share of tags that stay on at first", small),
        ("shedding", shedding, "1/year", "Later rate of tag loss", small),
        ("tagging_survival", beta(19), "1", "Share that survive tagging", "few fish die of it"),
        ("f_sd", clear_of_zero(0.25), "1", "SD of log F among years", "effort and weather vary"),
        ("overdispersion", around(0.5, 10), "1", "Extra variance of returns", "tagged fish shoal"),
    ]
    if data.releases.reward.any():
        rows.append(("reward_reporting", beta(19), "1", "Reward tags reported", "nearly all"))
    if data.some_let_go:
        rows.append(("kept", beta(), "1", "Share of the fish caught that are kept", "any"))
    shown = {"kept", *["retention", "shedding"] * measured}
    fishing = Parameter("f", around(0.25, 10), "1/year", "Fishing mortality", "most fisheries")
    return [
        population.mortality_parameters()[0] if data.shares_z else fishing,
        natural_mortality_parameter(data.options.max_age),
        Parameter(
            "reporting", beta(1.5, 1.5), "1", "Share of ordinary tags reported", "almost any"
        ),
        *(Parameter(*row, summary=row[0] in shown) for row in rows),  # type: ignore[misc]
    ]


def simulate(data: Tagging, draws: Arrays, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Draw the observations once for each draw of the model's quantities."""
    fates = checking.dirichlet_multinomial(rng, data.releases.released, draws["alpha"])
    trials: dict[str, Any] = {"two_tags": data.doubles[1], "fish_kept": data.fates}
    return {"returned": fates[..., :-1]} | {
        name: rng.binomial(count, draws[f"{name}_chance"])
        for name, count in trials.items()
        if name in data.observed
    }
