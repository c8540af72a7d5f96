"""A maturity ogive.

mature ~ binomial, with log odds = log(19) x (length - length_50) / spread, or the same in age
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

import numpy as np

from trophic_bayes.surveys import checking, maturity
from trophic_bayes.surveys.base import Arrays, SurveyData
from trophic_bayes.surveys.parameters import Parameter, around

if TYPE_CHECKING:
    from trophic_bayes.surveys.builder import Scope


class Staged(SurveyData, Protocol):
    """The lengths or ages (`size`), the fish examined at each, and how many count as one."""

    against: str
    size: np.ndarray
    size_unit: str
    examined: np.ndarray
    design_effect: float


def model(m: Scope, data: Staged) -> None:
    """Write the likelihood."""
    import pytensor.tensor as pt

    odds, mature = maturity.log_odds(m, data, m.data(data.size)), data.observed["mature"]
    m.keep("chance", pt.sigmoid(odds))
    terms = m.data(1.0 * mature) * pt.softplus(-odds)
    terms += m.data(1.0 * data.examined - mature) * pt.softplus(odds)
    m.log_likelihood("mature", -terms / m.data(data.design_effect))
    nearly_all = m.parameter(f"{data.against}_50") + m.parameter("maturity_spread")
    label = f"{data.against.capitalize()} at 95% maturity"
    m.population().report(f"{data.against}_95", nearly_all, data.size_unit, label)


def parameters(data: Staged) -> list[Parameter]:
    """List the unknowns, with their default priors."""
    typical, name = max(np.average(data.size, weights=data.examined), 0.5), data.against
    rows = [
        (f"{name}_50", around(typical, 4), f"{name.capitalize()} at 50% maturity"),
        ("maturity_spread", around(typical / 4, 6), f"Rise in {name} from 50% to 95% maturity"),
    ]
    return [
        Parameter(own, prior, data.size_unit, label, "scaled to the data", "maturity", form=name)
        for own, prior, label in rows
    ]


def simulate(data: Staged, draws: Arrays, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Draw the observations once for each draw of the model's quantities."""
    shares = np.stack([draws["chance"], 1 - draws["chance"]], axis=-1)
    return {"mature": checking.clustered(rng, data.examined, shares, data.design_effect)[..., 0]}
