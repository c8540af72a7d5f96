"""How ages are misread: the part of an `ageing-error` survey that other surveys use.

reading = true age + the reader's shift + slope x (age - typical age) + logistic noise, rounded
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from trophic_bayes.surveys import likelihoods

if TYPE_CHECKING:
    from trophic_bayes.surveys.builder import Scope, Tensor

_FAR = 1e6


class Readers(Protocol):
    """The readers, those whose bias is estimated, and the one who aged the other surveys' fish.

    No reading is below `youngest`. `line` is the plain regression of that one's readings on age.
    """

    readers: list[str]
    compared: list[str]
    main: int
    typical_age: float
    youngest: int
    line: np.polynomial.Polynomial


def errors(m: Scope, data: Readers, true_age: np.ndarray) -> tuple[Tensor, Tensor]:
    """Give the centre and the logistic scale of readings before rounding, as (readers, ages)."""
    import pytensor.tensor as pt

    m.axis("reader", data.compared)
    m.axis("reading", data.readers)
    own = m.data(np.arange(len(data.readers)) + 1 + len(data.compared) - len(data.readers))
    shift, slope = (
        pt.concatenate([pt.zeros(1), m.parameter(name, "reader", pool=True)])[own][:, None]
        for name in ("shift", "slope")
    )
    centre = m.data(1.0 * true_age) + shift + slope * m.data(true_age - data.typical_age)
    common, relative = m.parameter("reading_sd"), m.parameter("relative_sd", "reading", pool=True)
    m.sample_relative(relative, -np.log(common))  # Data fix each reader's own SD.
    sd = common * relative
    older = m.data(np.log((true_age + 1) / (data.typical_age + 1)))
    return centre, np.sqrt(3) / np.pi * sd[:, None] * np.exp(m.parameter("sd_power") * older)


def log_chance(
    m: Scope, centre: Tensor, scale: Tensor, read: np.ndarray, youngest: int, plus: Any = False
) -> Tensor:
    """Give the log chance of readings, which broadcast with their centres. `plus` marks `8+`."""
    import pytensor.tensor as pt

    lower, upper = np.where(read > youngest, read - 0.5, -_FAR), np.where(plus, _FAR, read + 0.5)
    tails = pt.softplus((centre - m.data(upper)) / scale)
    tails += pt.softplus((m.data(lower) - centre) / scale)
    return likelihoods.log_some(m.data(upper - lower) / scale) - tails


def matrix(
    m: Scope, survey: Any, true_age: np.ndarray, read_age: np.ndarray, plus_group: bool = False
) -> Tensor:
    """Give E[true, read], the chance of each reading at each age, by an `ageing-error` survey.

    With `plus_group`, the last reading includes all above it. Readings outside `read_age` are
    lost, so rows may add up to less than 1. A fraction of a year is never misread.
    """
    centre, scale = errors(m.of(survey), survey, np.floor(true_age))
    main, youngest = m.data(survey.main), min(survey.youngest, read_age.min())
    plus = plus_group & (read_age == read_age.max())
    logs = log_chance(
        m, centre[main][:, None], scale[main][:, None], np.floor(read_age), youngest, plus
    )
    same_season = (_season(true_age)[:, None] == _season(read_age)) | plus
    return np.exp(logs) * m.data(1.0 * same_season)


def true_ages(survey: Readers | None, read_age: np.ndarray) -> np.ndarray:
    """List the ages that fish with these readings may really have, by any such survey."""
    if survey is None:
        return read_age
    first, last = (np.floor(end) for end in (read_age.min(), read_age.max()))
    below = max(round(survey.line(first) - first), 0)
    above = np.ceil(np.clip(last / max(survey.line(last), 1), 1, 2) * last - last + last / 10)
    ages = np.unique((read_age[:, None] + np.arange(-below, above + 1)).round(6))
    return ages[ages >= min(survey.youngest, first)].astype(read_age.dtype)


def _season(age: np.ndarray) -> np.ndarray:
    return np.round(age % 1, 4)
