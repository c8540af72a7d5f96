"""A state-space Schaefer model.

next biomass ~ lognormal about biomass + r x biomass x (1 - biomass / K) - catch
index ~ lognormal about q x biomass
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from trophic_bayes.surveys import likelihoods
from trophic_bayes.surveys.base import Arrays, Survey, SurveyData
from trophic_bayes.surveys.parameters import Parameter, around, clear_of_zero

if TYPE_CHECKING:
    from trophic_bayes.surveys.builder import Scope, Tensor

# The share of unfished biomass below which a stock bends away from zero.
_REMNANT = 0.01
# The first year's log biomass lies this close to that of `initial`.
_FIRST_YEAR_SD = 0.05


class CreelHarvest(NamedTuple):
    """A creel survey, its `plain` yearly totals, and the matrix that `places` them as catches."""

    survey: Survey
    plain: np.ndarray
    places: np.ndarray


class CatchHistory(SurveyData, Protocol):
    """Each year's catch, in units of `mass`, and whether the year has an index.

    `catch` includes the plain totals of the `creels`. The points of the series in `netted` are the
    plain rates of `cpue` surveys, with a `noise` variance. They guide the sampler and the checks.
    """

    year: np.ndarray
    catch: np.ndarray
    indexed: np.ndarray
    mass: str
    names: list[str]
    series: np.ndarray
    scale: np.ndarray
    creels: list[CreelHarvest]
    netted: list[int]
    noise: np.ndarray


def schaefer(share: Any, r: Any, taken: Any) -> Any:
    """Give next year's biomass from this year's and its catch, all as shares of K.

    Examples
    --------
    >>> round(schaefer(0.5, r=0.4, taken=0.1), 3)
    0.5
    """
    left = share + r * share * (1 - share) - taken
    # This is (left + sqrt(left**2 + remnant**2)) / 2, without subtracting nearly equal numbers.
    return (left + abs(left) + _REMNANT**2 / (abs(left) + (left**2 + _REMNANT**2) ** 0.5)) / 2


def removals(m: Scope, data: CatchHistory) -> Tensor:
    """Give each year's catch, with the harvest of any creel survey in place of its plain total."""
    catch = m.data(data.catch)
    for creel in data.creels:
        gap = m.result(creel.survey, "yearly_harvest") - m.data(creel.plain)
        catch += (m.data(creel.places) * gap).sum(axis=1)
    return catch


def observe_indices(m: Scope, data: CatchHistory, fitted: Tensor, sd: Tensor) -> None:
    """State that each index is lognormal. That of a `cpue` survey is left for its sets to see."""
    values = m.data(data.observed["log_index"])
    terms, checked = likelihoods.normal(values, fitted, sd), fitted
    for i in data.netted:
        name, own = data.names[i], np.flatnonzero(data.series == i)
        m.axis(f"{name}_year", range(len(own)))
        at, spread = m.data(own), sd[m.data(own[0])] if sd.ndim else sd
        luck = m.effects(f"{name}_luck", f"{name}_year", sd=spread, information=1 / data.noise[own])
        m.keep(f"log_index_of_{name}", fitted[at] + m.data(np.log(data.scale[i])) + luck)
        terms, checked = terms[at].set(0.0), checked[at].set(values[at] - luck)
    m.keep("fitted", checked)
    m.log_likelihood("log_index", terms)


def model(m: Scope, data: CatchHistory) -> None:
    """Write the likelihood."""
    m.axis("series_year", data.year.tolist())
    r, capacity = m.parameter("r"), m.parameter("capacity")
    highest = np.exp(data.observed["log_index"].max())
    q = m.parameter("q", start=highest / (10 * data.catch.max()))
    # Data fix yield and the unfished index far better than their factors, so sample those.
    m.sample_relative(capacity, -np.log(r))
    m.sample_relative(q, -np.log(capacity))
    taken, unfished = removals(m, data) / capacity, np.log(q * capacity)
    *_, sd = map(m.parameter, ("initial", "process_sd", "index_sd"))
    logs = log_shares(m, data, r, taken, unfished, data.observed["log_index"], sd)
    observe_indices(m, data, (logs + unfished)[m.data(np.flatnonzero(data.indexed))], sd)
    report_reference_points(m, data.mass, np.exp(logs), taken)


def report_reference_points(m: Scope, mass: str, share: Tensor, taken: Tensor) -> None:
    """Report MSY and the state of the stock."""
    r, capacity = m.parameter("r"), m.parameter("capacity")
    m.report("msy", r * capacity / 4, f"{mass}/year", "Maximum sustainable yield")
    m.report("b_msy", capacity / 2, mass, "Biomass that gives MSY")
    m.report("depletion", share[-1], "1", "Biomass over K in the last year")
    pressure = taken[-1] / share[-1] / (r / 2)
    m.report("harvest_over_msy", pressure, "1", "Last harvest rate over that at MSY")
    m.report("stock", share * capacity, mass, "Biomass", "series_year", summary=False)


def log_shares(
    m: Scope,
    data: CatchHistory,
    r: Tensor,
    taken: Tensor,
    unfished: Tensor,
    log_index: np.ndarray,
    index_sd: Tensor,
) -> Tensor:
    """Give log biomass over K in each year, and state the density of its path.

    The sampler moves departures from the path that linearised dynamics would take through the
    index. A cosine basis makes those nearly independent, whichever of the two errors is the
    larger, so that neither makes a funnel. The model is unchanged by this.
    """
    import pytensor.tensor as pt

    initial, process_sd = map(m.parameter, ("initial", "process_sd"))
    if data.netted:
        index_sd = np.sqrt(index_sd**2 + m.data(data.noise.mean()))
    count = len(data.year)
    steps = np.diff(np.eye(count), axis=0)
    roughness, basis = np.linalg.eigh(steps.T @ steps)
    filled = np.interp(data.year, data.year[data.indexed], log_index)
    smooth = basis @ (basis.T @ filled / (1 + 4 * roughness))

    # Near the smoothed index, a year's growth is a drift plus a slope times the departure.
    guess = np.exp(m.data(smooth) - unfished)
    drift, slope = r * (1 - guess) - taken / guess, (taken / guess - r * guess).mean()
    drift, slope = (x / pt.sqrt(1 + x**2) for x in (drift, slope))
    gap = (drift[:-1] - m.data(np.diff(smooth)))[:, None]
    pull = (gap * (m.data(steps @ basis) - slope * m.data(basis[:-1]))).sum(axis=0)
    weight = m.data(data.indexed.mean()) / index_sd**2
    precision = weight + ((1 + slope) * m.data(roughness.clip(0)) + slope**2) / process_sd**2
    pull = weight * m.data((filled - smooth) @ basis) + pull / process_sd**2
    centre, scale = m.data(smooth @ basis) + pull / precision, precision**-0.5

    def draw(rng: np.random.Generator, size: tuple[int, ...], *parents: Any) -> Any:
        r, taken, unfished, initial, sd, centre, scale = parents
        logs = rng.normal(0, sd, size)
        logs[:, :1] = rng.normal(np.log(initial), _FIRST_YEAR_SD)
        for t in range(1, count):
            logs[:, t] += np.log(schaefer(np.exp(logs[:, t - 1]), r[:, 0], taken[:, t - 1]))
        return ((logs + unfished) @ basis - centre) / scale

    parents = (r, taken, unfished, initial, process_sd, centre, scale)
    path = centre + scale * m.latent("path", "series_year", draw, parents)
    logs = (m.data(basis) * path).sum(axis=1) - unfished
    expected = np.log(schaefer(np.exp(logs[:-1]), r, taken[:-1]))
    errors = ((logs[1:] - expected) / process_sd) ** 2 / 2 + np.log(process_sd)
    first = ((logs[0] - np.log(initial)) / _FIRST_YEAR_SD) ** 2 / 2
    m.log_likelihood("path", np.log(scale).sum() - errors.sum() - first)
    return logs


def parameters(data: CatchHistory) -> list[Parameter]:
    """List the unknowns, with their default priors."""
    capacity, highest = 10 * data.catch.max(), np.exp(data.observed["log_index"].max())
    return [
        Parameter("r", around(0.3, 4), "1/year", "Intrinsic rate of increase", "most fish"),
        Parameter(
            "capacity",
            around(capacity, 8),
            data.mass,
            "Unfished biomass (K)",
            "scaled to the largest catch",
            pooled=False,
        ),
        Parameter(
            "q",
            around(highest / capacity, 1000),
            "1",
            "Index per unit of biomass",
            "any",
            pooled=False,
        ),
        Parameter(
            "initial",
            around(0.8, 2),
            "1",
            "Biomass over K in the first year",
            "from unfished to fully fished",
            summary=False,
        ),
        *(
            Parameter(name, prior, "1", label, why, summary=False)
            for name, prior, label, why in (
                ("process_sd", clear_of_zero(0.07), "SD of log biomass", "good and bad years"),
                ("index_sd", around(0.15, 3), "SD of the log index", "usual for catch rates"),
            )
        ),
    ]


def simulate(data: CatchHistory, draws: Arrays, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Draw the observations once for each draw of the model's quantities."""
    return {"log_index": rng.normal(draws["fitted"], draws["index_sd"][:, None])}
