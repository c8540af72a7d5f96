"""A state-space Schaefer model with several indices of one stock.

each index ~ lognormal about its own q x biomass, with an error of its own
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

import numpy as np

from trophic_bayes.surveys.base import Arrays
from trophic_bayes.surveys.method.biomass_dynamics import model as single
from trophic_bayes.surveys.parameters import Parameter, around

if TYPE_CHECKING:
    from trophic_bayes.surveys.builder import Scope


class Indices(single.CatchHistory, Protocol):
    """The year (`at`) of each point. Each `series` was divided by its `scale`."""

    at: np.ndarray


def model(m: Scope, data: Indices) -> None:
    """Write the likelihood."""
    import pytensor.tensor as pt

    m.axis("series_year", data.year.tolist())
    m.axis("index", data.names)
    m.axis("other_index", data.names[1:])
    r, capacity = m.parameter("r"), m.parameter("capacity")
    values = data.observed["log_index"]
    q = m.parameter("q", start=np.exp(values.max()) / (10 * data.catch.max()))
    m.sample_relative(capacity, -np.log(r))
    m.sample_relative(q, -np.log(capacity))
    relative = pt.concatenate([pt.zeros(1), np.log(m.parameter("relative_q", "other_index"))])
    sd, series = m.parameter("index_sd", "index"), m.data(data.series)
    taken, unfished = single.removals(m, data) / capacity, np.log(q * capacity)

    # The sampler follows the yearly mean of the indices, as it does the one index of a plain fit.
    mean = (
        np.bincount(data.at, values)[np.unique(data.at)] / np.unique(data.at, return_counts=True)[1]
    )
    precision = (1 / sd[series] ** 2).sum() / m.data(1.0 * data.indexed.sum())
    level = unfished + relative[series].mean()
    logs = single.log_shares(m, data, r, taken, level, mean, precision**-0.5)

    fitted = logs[m.data(data.at)] + unfished + relative[series]
    single.observe_indices(m, data, fitted, m.keep("point_sd", sd[series]))
    each = q * np.exp(relative) * m.data(data.scale)
    m.report("index_q", each, "1", "Each index per unit of biomass", "index", summary=False)
    single.report_reference_points(m, data.mass, np.exp(logs), taken)


def parameters(data: Indices) -> list[Parameter]:
    """List the unknowns, with their default priors. `q` is that of the first index."""
    label = "Another index's q over that which the ratio of the indices implies"
    relative = Parameter(
        "relative_q", around(1, 30), "1", label, "any", summary=False, pooled=False
    )
    return [*single.parameters(data), relative]


def simulate(data: Indices, draws: Arrays, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Draw the observations once for each draw of the model's quantities."""
    return {"log_index": rng.normal(draws["fitted"], draws["point_sd"])}
