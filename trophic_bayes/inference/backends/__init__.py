"""The two routes from a PyMC model to its draws. Each is imported only when it is used.

`cached` compiles each term once and keeps it on disk, through private names of Numba and nutpie
(`kernels`, `special` and `nuts`). `public` is slower, and asks only for what PyMC documents.
"""

from __future__ import annotations

import os
from contextlib import suppress
from typing import TYPE_CHECKING

from trophic_bayes.core.errors import InputError, Problem

if TYPE_CHECKING:
    from trophic_bayes.inference.density import LogDensity
    from trophic_bayes.surveys.builder import Builder

VARIABLE = "TROPHIC_BAYES_BACKEND"
KERNELS, PYMC = "kernels", "pymc"
# Whose No-U-Turn sampler each one runs.
SAMPLERS = {KERNELS: "nutpie", PYMC: "PyMC"}


def chosen() -> str:
    """Name the backend that the environment asks for."""
    given = os.environ.get(VARIABLE, "")
    name = given.strip().lower() or KERNELS
    if name not in SAMPLERS:
        fix = f"Set it to {PYMC!r} or {KERNELS!r}, or leave it unset."
        raise InputError(Problem(f"There is no backend {given!r}.", fix, place=VARIABLE))
    return name


def compiled(builder: Builder, backend: str) -> LogDensity:
    """Compile a model's log density."""
    # PyMC's own route must also work where Numba is missing, or its private names have changed.
    with suppress(ImportError, AttributeError):
        from trophic_bayes.core.numba_cache import serve_pytensor

        serve_pytensor()
    if backend == PYMC:
        from trophic_bayes.inference.backends.public import PymcDensity

        return PymcDensity(builder)
    from trophic_bayes.inference.backends.cached import CachedDensity

    return CachedDensity(builder)
