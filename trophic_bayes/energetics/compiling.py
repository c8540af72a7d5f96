"""Compile with Numba once, and keep the machine code in the user's cache."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.extending import register_jitable

from trophic_bayes.core.files import cache_folder

# Fused multiply-adds only: the other fast-math flags would reorder sums or assume away NaN.
_OPTIONS = {"fastmath": {"contract"}, "error_model": "numpy"}
_SOURCES = ("coefficients", "compiling", "equations", "lanes", "packs", "search")

inlined = register_jitable(forceinline=True, no_cfunc_wrapper=True, _nrt=False, **_OPTIONS)
helper = register_jitable(no_cfunc_wrapper=True, _nrt=False, **_OPTIONS)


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
