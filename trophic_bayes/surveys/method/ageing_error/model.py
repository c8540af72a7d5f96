"""Repeat readings of the same fish.

readings of a fish ~ independent given its true age, which is summed out unless it is known
true ages ~ free shares
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

import numpy as np

from trophic_bayes.surveys import ageing
from trophic_bayes.surveys.base import Arrays, SurveyData
from trophic_bayes.surveys.parameters import Parameter, around, normal

if TYPE_CHECKING:
    from trophic_bayes.surveys.builder import Scope

_IMPOSSIBLE = -1e30


class Readings(SurveyData, ageing.Readers, Protocol):
    """The ages that fish may have, each one's known age or NaN, and who read it."""

    age: np.ndarray
    known: np.ndarray
    was_read: np.ndarray


def model(m: Scope, data: Readings) -> None:
    """Write the likelihood. Fish with the same readings are counted together."""
    centre, scale = ageing.errors(m, data, data.age)
    m.keep("centre", centre)
    m.keep("scale", scale)
    rows = np.nan_to_num(np.column_stack([data.known, data.observed["reading"]]), nan=-1)
    rows, fish = np.unique(rows, axis=0, return_counts=True)
    known, read = rows[:, :1], rows[:, 1:]

    # Work out each reader's each reading once, and look those up for every fish.
    readers = len(data.readers)
    codes, which = np.unique(read * readers + np.arange(readers), return_inverse=True)
    reader = m.data((codes % readers).astype(int))
    value = np.outer(codes // readers, np.ones(len(data.age)))
    each = ageing.log_chance(m, centre[reader], scale[reader], value, data.youngest)
    logs = (each * m.data(1.0 * (value >= 0)))[m.data(which.ravel())]
    logs = logs.reshape((m.data(len(fish)), -1, logs.shape[1])).sum(axis=1)

    m.axis("age", data.age.tolist())
    logs += m.data(1.0 * (known[:, 0] < 0))[:, None] * np.log(
        m.simplex("true_share", "age") + 1e-300
    )
    logs += m.data(np.where((known < 0) | (known == data.age), 0, _IMPOSSIBLE))
    most = logs.max(axis=1)
    summed = most + np.log(np.exp(logs - most[:, None]).sum(axis=1))
    m.log_likelihood("reading", m.data(1.0 * fish) * summed)


def parameters(data: Readings) -> list[Parameter]:
    """List the unknowns, with their default priors."""
    size = data.typical_age + 1
    rows = [
        ("shift", normal(0, size / 4), "year", "Shift of readings at the typical age"),
        ("slope", normal(0, 0.25), "1", "Rise in that shift with each year of age"),
        ("relative_sd", around(1, 2), "1", "A reader's SD over the common one"),
        ("sd_power", normal(0.75, 0.4), "1", "Power of age + 1 that the SD follows"),
    ]
    label, why = "SD of readings at the typical age, before rounding", "about a tenth of the age"
    return [
        Parameter("reading_sd", around(size / 10, 4), "year", label, why),
        *(Parameter(*row, "wide for any structure", summary=False) for row in rows),
    ]


def simulate(data: Readings, draws: Arrays, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Draw the observations once for each draw of the model's quantities."""
    chance, known = rng.random((len(draws["true_share"]), len(data.known))), np.isfinite(data.known)
    true = np.stack([*map(np.searchsorted, draws["true_share"].cumsum(axis=1)[:, :-1], chance)])
    true[:, known] = np.searchsorted(data.age, data.known[known])
    centre, scale = (np.take_along_axis(draws[k], true[:, None], 2) for k in ("centre", "scale"))
    read = rng.logistic(centre, scale).round().clip(data.youngest).swapaxes(1, 2)
    return {"reading": np.where(data.was_read, read, np.nan).astype(np.float32)}


def expected_readings(data: Readings, draws: Arrays) -> np.ndarray:
    """Give the mean of the rounded readings, as (samples, readers, ages)."""
    from scipy.special import expit

    limits = np.arange(data.youngest, 2 * data.age[-1] + 5) + 0.5
    above = (expit((draws["centre"] - limit) / draws["scale"]) for limit in limits)
    return sum(above, np.full(draws["centre"].shape, float(data.youngest)))
