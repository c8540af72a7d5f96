"""Compile with Numba once, and keep the machine code in the user's cache."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.extending import register_jitable

from trophic_bayes.core.numba_cache import CheckedCache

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
    dispatcher = numba.njit(function, nogil=True, **_OPTIONS)
    if not numba.config.DISABLE_JIT:
        source = Path(function.__code__.co_filename)
        written = source.stat().st_mtime_ns, function.__code__.co_firstlineno
        dispatcher._cache = CheckedCache(function, str(source), written, _fingerprint())
    return dispatcher
