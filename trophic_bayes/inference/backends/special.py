"""Log-gamma and digamma in Numba, for the versions of PyTensor that have none of their own.

Those reach SciPy's digamma through an address that holds for one process only, so a kernel that
called it could not be kept on disk. Count likelihoods spend most of their time in these two
functions, and Stirling's series is also the faster way to both.
"""

from __future__ import annotations

import math
from functools import cache
from pathlib import Path
from typing import Any

from trophic_bayes.core import store

# From here on, the series below are exact to rounding.
_LARGE = 10.0


def log_gamma(x: float) -> float:
    """Compute the log of the gamma function.

    Examples
    --------
    >>> round(math.exp(log_gamma(5.0)), 9)
    24.0
    """
    if not 0 < x < math.inf:
        return math.lgamma(x)
    product = 1.0
    while x < _LARGE:
        product *= x
        x += 1
    r = 1 / (x * x)
    tail = 1 / 1680 - r * (1 / 1188 - r * 691 / 360360)
    series = (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * tail))) / x
    stirling = (x - 0.5) * math.log(x) - x + 0.5 * math.log(2 * math.pi) + series
    return stirling if product == 1 else stirling - math.log(product)


def digamma(x: float) -> float:
    """Compute the slope of `log_gamma`.

    Examples
    --------
    >>> round(digamma(1.0), 6)
    -0.577216
    """
    total = 0.0
    if x < 0:
        total, x = -math.pi / math.tan(math.pi * x), 1 - x
    numerator, denominator = 0.0, 1.0
    while x < _LARGE:
        numerator, denominator = numerator * x + denominator, denominator * x
        x += 1
    r = 1 / (x * x)
    tail = 1 / 240 - r * (1 / 132 - r * 691 / 32760)
    series = r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * tail)))
    return total + math.log(x) - 0.5 / x - series - numerator / denominator


@cache
def supply_to_pytensor() -> None:
    """Have PyTensor compile these functions, unless it has a digamma for Numba already."""
    import numba
    from pytensor.link.numba.dispatch import basic, scalar
    from pytensor.scalar.math import GammaLn, Psi

    def to_numba(op: Any, **_: Any) -> tuple[Any, str]:
        function = digamma if isinstance(op, Psi) else log_gamma
        compiled = numba.njit(numba.float64(numba.float64), error_model="numpy")(function)
        # Numba's cache holds the module's name, so a module that moves needs new keys.
        name = f"{__name__}.{function.__name__}"
        return compiled, store.digest(name, store.source_digest(Path(__file__)))

    if not hasattr(scalar, "Psi"):
        basic.register_funcify_and_cache_key(GammaLn)(to_numba)
        basic.register_funcify_and_cache_key(Psi)(to_numba)
