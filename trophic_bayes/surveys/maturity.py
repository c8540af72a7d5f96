"""The share of a population that is mature: what others use of a `maturity` survey."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from trophic_bayes.surveys.histograms import SCORES, WEIGHTS

if TYPE_CHECKING:
    from trophic_bayes.surveys.builder import Scope, Tensor


def log_odds(m: Scope, survey: Any, size: Tensor) -> Tensor:
    """Give the log odds of being mature at some lengths or ages, as `survey.against` says."""
    own = m.of(survey)
    middle, spread = own.parameter(f"{survey.against}_50"), own.parameter("maturity_spread")
    return np.log(19) * (size - middle) / spread


def share_mature(m: Scope, survey: Any, size: Tensor, sd: Tensor = None) -> Tensor:
    """Give the share mature at some lengths or ages, or in normal groups with these means."""
    import pytensor.tensor as pt

    if sd is None:
        return pt.sigmoid(log_odds(m, survey, size))
    return (share_mature(m, survey, size[..., None] + sd[..., None] * SCORES) * WEIGHTS).sum(-1)
