"""Compile with Numba once, and give it an `exp` and a `log` that can use vector instructions.

A call into the C library stops LLVM from vectorising a loop. These two are plain arithmetic
on the bits of a double, good to a few units in the last place.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic, register_jitable

from trophic_bayes.core.files import cache_folder

# Fused multiply-adds only: the other fast-math flags would reorder sums or assume away NaN.
_OPTIONS = {"fastmath": {"contract"}, "error_model": "numpy"}
_SOURCES = ("coefficients", "compiling", "equations", "kernel", "lanes", "search", "stepping")

inlined = register_jitable(forceinline=True, no_cfunc_wrapper=True, **_OPTIONS)
stage = register_jitable(no_cfunc_wrapper=True, _nrt=False, **_OPTIONS)


@cache
def _fingerprint() -> str:
    # Numba watches only the file of a cached function, not the files of those it calls.
    texts = (Path(__file__).with_name(f"{name}.py").read_bytes() for name in _SOURCES)
    return hashlib.sha256(b"".join(texts)).hexdigest()[:16]


def compiled(function: Callable[..., Any]) -> Any:
    """Compile on first call, without the GIL, and keep the machine code in the user's cache."""
    elsewhere = numba.config.CACHE_DIR
    try:
        numba.config.CACHE_DIR = str(cache_folder("kernels", _fingerprint()))
        return numba.njit(function, cache=True, nogil=True, **_OPTIONS)
    except (OSError, RuntimeError):  # Nowhere to write: compile in each process instead.
        return numba.njit(function, nogil=True, **_OPTIONS)
    finally:
        numba.config.CACHE_DIR = elsewhere


def _reinterpret(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


@intrinsic
def _to_bits(typing_context: Any, value: Any) -> Any:
    return numba.uint64(numba.float64), _reinterpret


@intrinsic
def _from_bits(typing_context: Any, bits: Any) -> Any:
    return numba.float64(numba.uint64), _reinterpret


_LN2 = math.log(2)
_LN2_HIGH = 0.693145751953125  # Few bits, so that a whole multiple of it is exact.
_LN2_LOW = 1.4286068203094173e-06
_ROUND = 1.5 * 2.0**52  # Adding this leaves the nearest integer in the low bits.
_MANTISSA_BITS = np.uint64(52)
_MANTISSA = np.uint64(2**52 - 1)
_ONE = np.float64(1).view(np.uint64)
_ROOT_HALF = np.float64(math.sqrt(0.5)).view(np.uint64)
_TWO_TO_52 = np.float64(2.0**52).view(np.uint64)


@inlined
def exp(x: float) -> float:
    """Return e to the x, as 2^k times a Taylor series. It saturates beyond |x| = 700."""
    x = -700.0 if x < -700.0 else x
    x = 700.0 if x > 700.0 else x
    rounded = x * (1 / _LN2) + _ROUND
    k = rounded - _ROUND
    r = x - k * _LN2_HIGH - k * _LN2_LOW
    r2 = r * r
    r4 = r2 * r2
    # Grouped in fours (Estrin's scheme), so that the multiplications need not wait in line.
    low = 1 + r + r2 * (1 / 2 + r * (1 / 6))
    middle = 1 / 24 + r * (1 / 120) + r2 * (1 / 720 + r * (1 / 5040))
    high = 1 / 40320 + r * (1 / 362880) + r2 * (1 / 3628800 + r * (1 / 39916800))
    series = low + r4 * (middle + r4 * (high + r4 * (1 / 479001600)))
    return series * _from_bits((_to_bits(rounded) << _MANTISSA_BITS) + _ONE)


@inlined
def log(x: float) -> float:
    """Return the natural logarithm of a positive x, as k ln 2 plus a series in artanh."""
    shifted = _to_bits(x) + (_ONE - _ROOT_HALF)
    k = _from_bits((shifted >> _MANTISSA_BITS) | _TWO_TO_52) - (2.0**52 + 1023)
    mantissa = _from_bits((shifted & _MANTISSA) + _ROOT_HALF)
    s = (mantissa - 1) / (mantissa + 1)
    s2 = s * s
    s4 = s2 * s2
    s8 = s4 * s4
    low = 2 + s2 * (2 / 3) + s4 * (2 / 5 + s2 * (2 / 7))
    high = 2 / 9 + s2 * (2 / 11) + s4 * (2 / 13 + s2 * (2 / 15))
    return k * _LN2 + s * (low + s8 * (high + s8 * (2 / 17)))
