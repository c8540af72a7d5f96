"""Counts out of a total whose chance varies from one trial to the next: the beta-binomial.

The variation is stated as an SD of the log odds, which means the same at any chance.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from trophic_bayes.surveys.builder import Tensor

# Beyond this concentration the counts are binomial, and log-gamma loses its last digits.
_LEAST_VARIANCE = 1e-6


def _shapes(chance: Any, sd: Any) -> tuple[Any, Any]:
    size = 1 / (chance * (1 - chance) * sd**2 + _LEAST_VARIANCE)
    return chance * size, (1 - chance) * size


def log_likelihood(count: Tensor, total: Tensor, chance: Tensor, sd: Tensor) -> Tensor:
    """Write the log-likelihood of each count, less the binomial coefficient."""
    from pytensor.tensor import gammaln

    a, b = _shapes(chance, sd)
    after = gammaln(a + count) + gammaln(b + total - count) - gammaln(a + b + total)
    return after - gammaln(a) - gammaln(b) + gammaln(a + b)


def simulate(rng: np.random.Generator, total: Any, chance: Any, sd: Any) -> np.ndarray:
    """Draw counts out of `total`."""
    return rng.binomial(total, rng.beta(*_shapes(np.clip(chance, 1e-12, 1 - 1e-12), sd)))
