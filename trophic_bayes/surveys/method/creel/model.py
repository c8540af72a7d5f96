"""A creel survey, in which days are the samples and each month has two strata of them.

a day's effort ~ zero, or else gamma, about the mean of its stratum
the catch of those interviewed ~ negative binomial, rising as a power of the day's effort
the fish that they kept ~ beta-binomial
a season's total = each stratum's daily mean x its days, added up
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from trophic_bayes.surveys import checking, likelihoods
from trophic_bayes.surveys.base import Arrays, SurveyData
from trophic_bayes.surveys.parameters import Parameter, around, beta, clear_of_zero

if TYPE_CHECKING:
    import pandas as pd

    from trophic_bayes.surveys.builder import Scope, Tensor


class SampledDays(SurveyData, Protocol):
    """Each day's stratum (`at`) and the share of its effort that was `met` in interviews.

    `strata` has the `days` of each, whether they are `weekend` days, and their `season`, which is a
    position in `years`.
    """

    at: np.ndarray
    met: np.ndarray
    strata: pd.DataFrame
    years: np.ndarray
    caught: str


def yearly_total(m: Scope, data: SampledDays, name: str, daily: Tensor) -> Tensor:
    """Report `effort`, `catch` or `harvest` in each of `data.years`, and keep it as `yearly_*`."""
    days = np.eye(len(data.years))[data.strata["season"]].T * data.strata["days"].to_numpy()
    total = m.keep(f"yearly_{name}", (m.data(days) * daily).sum(axis=1))
    units, several = "h" if name == "effort" else "fish", len(data.years) > 1
    label = f"{name.capitalize()} in the season"
    m.report(name, total if several else total[0], units, label, "creel_year" if several else ())
    if several:
        m.report(f"mean_{name}", total.mean(), units, f"{label}, mean of the years")
    return total


def model(m: Scope, data: SampledDays) -> None:
    """Write the likelihood."""
    import pytensor.tensor as pt

    m.axis("creel_year", data.years.tolist())
    m.axis("stratum", data.strata.index)
    at, effort, catch = m.data(data.at), data.observed["effort"], data.observed["catch"]

    weekend = m.parameter("weekend") ** m.data(data.strata["weekend"].to_numpy() - 0.5)
    hours = _by_stratum(m, data, "daily_effort", 2.0 * (effort > 0)) * weekend
    shape, parties = m.keep("shape", m.parameter("cv") ** -2), hours / m.parameter("party_effort")
    likelihoods.observe_amounts(m, "effort", effort, m.keep("hours", hours[at]), parties[at], shape)
    yearly_total(m, data, "effort", hours)

    # Good fishing draws a crowd, or a crowd spoils it. Dividing by the mean of effort to this
    # power keeps `fish` as the mean catch of all days.
    fish = hours * _by_stratum(m, data, "catch_rate", catch / (1 + catch))
    power, some = m.parameter("catch_power"), likelihoods.log_some(parties)
    moment = pt.gammaln(shape + power) - pt.gammaln(shape) + some
    moment += power * (np.log(hours / shape) - some)
    level = m.keep("level", (np.log(fish) - moment)[at])
    asked = effort * data.met > 0
    log_mean = level + power * m.data(np.log(np.where(asked, effort, 1)))
    log_mean += m.data(np.log(np.where(asked, data.met, 1)))
    terms = likelihoods.negative_binomial(
        m.data(1.0 * catch), log_mean, m.parameter("catch_cv") ** -2
    )
    m.log_likelihood("catch", terms * m.data(1.0 * asked))
    yearly_total(m, data, data.caught, fish)

    if "kept" in data.observed:
        yearly_total(m, data, "harvest", fish * _kept(m, data))


def _by_stratum(m: Scope, data: SampledDays, name: str, information: np.ndarray) -> Tensor:
    """Let each stratum depart from the level of its year."""
    measured = np.bincount(data.at, information, len(data.strata))
    cv = m.parameter(f"{name}_cv")
    effects = m.gamma_effects(f"{name}_effect", "stratum", cv=cv, information=measured)
    level = m.parameter(name, "creel_year")[m.data(data.strata["season"])]
    return level * (np.exp(effects) + 1e-100)


def _kept(m: Scope, data: SampledDays) -> Tensor:
    """Give the share of the catch that is kept in each stratum. Each fish has equal weight."""
    import pytensor.tensor as pt

    catch, kept = data.observed["catch"], data.observed["kept"]
    measured = np.bincount(data.at, catch / 12, len(data.strata))
    usual = m.parameter("share_kept", "creel_year")[m.data(data.strata["season"])]
    odds = np.log(usual / (1 - usual)) + m.effects(
        "kept_effect", "stratum", sd=m.parameter("kept_sd"), information=measured
    )
    shares = pt.sigmoid(odds[m.data(data.at)][:, None] * m.data([1.0, -1.0]))
    size = likelihoods.concentration(m.data(catch + 1.0), m.parameter("overdispersion"))
    counts = m.data(1.0 * np.column_stack([kept, catch - kept]))
    alpha = m.keep("kept_shares", shares) * size[:, None] + 1e-200
    m.log_likelihood("kept", likelihoods.dirichlet_multinomial(counts, alpha))
    return pt.sigmoid(odds)


def parameters(data: SampledDays) -> list[Parameter]:
    """List the unknowns, with their default priors."""
    effort, scaled = data.observed["effort"], "scaled to the data"
    rate = (data.observed["catch"].sum() + 0.5) / (effort @ data.met)
    rows: list[tuple[Any, ...]] = [
        ("daily_effort", around(effort.mean(), 10), "h", "Effort on a typical day", scaled),
        ("catch_rate", around(rate, 10), "fish/h", "Typical catch per hour", scaled),
        ("weekend", around(1.5, 3), "1", "Effort at weekends over weekdays", "more have time"),
        ("daily_effort_cv", clear_of_zero(0.4), "1", "CV of effort among strata", "seasons differ"),
        (
            "catch_rate_cv",
            clear_of_zero(0.4),
            "1",
            "CV of catch rate among strata",
            "seasons differ",
        ),
        ("cv", around(0.6, 2.5), "1", "CV of effort among like days", "weather varies"),
        ("catch_cv", around(0.6, 3), "1", "CV of catch rate among like days", "luck varies"),
        (
            "party_effort",
            around(0.2 * effort.mean(), 30),
            "h",
            "Mean effort at which 37% of days are empty",
            scaled,
        ),
        ("catch_power", around(1, 1.7), "1", "Power of effort in a day's catch", "near proportion"),
    ]
    if "kept" in data.observed:
        rows += [
            ("share_kept", beta(), "1", "Typical share of the catch that is kept", "any"),
            ("kept_sd", clear_of_zero(0.4), "1", "SD of its log odds among strata", "sizes change"),
            (
                "overdispersion",
                around(1, 10),
                "1",
                "Extra variance of the fish kept",
                "habits differ",
            ),
        ]
    return [Parameter(*row, summary=False) for row in rows]  # type: ignore[misc]


def simulate(data: SampledDays, draws: Arrays, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Draw the observations once for each draw of the model's quantities."""
    effort = checking.delta_gamma(rng, draws["clumps"], draws["shape"][:, None], draws["scale"])
    catch = checking.poisson(
        rng, expected_catch(data, draws, effort), draws["catch_cv"][:, None] ** -2
    )
    if "kept" not in data.observed:
        return {"effort": effort, "catch": catch}
    size = likelihoods.concentration(catch + 1.0, draws["overdispersion"][:, None])
    kept = checking.dirichlet_multinomial(rng, catch, draws["kept_shares"] * size[..., None])
    return {"effort": effort, "catch": catch, "kept": kept[..., 0]}


def expected_catch(data: SampledDays, draws: Arrays, effort: np.ndarray) -> np.ndarray:
    """Give the catch that each day's interviews should find, given that day's effort."""
    return data.met * np.exp(draws["level"]) * effort ** draws["catch_power"][:, None]
