"""Run a function of draws a block at a time, so that memory does not grow with their number."""

from __future__ import annotations

import dataclasses
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from trophic_bayes.core.draws import blocks, sample_sizes
from trophic_bayes.core.memory import release_freed
from trophic_bayes.core.workers import usable_cores

T = TypeVar("T")

SAMPLES_PER_BLOCK = 2000
# More threads would hold more memory, and wait on one another in xarray.
_BLOCKS_AT_ONCE = 2


def _arrays(nest: Any) -> Iterator[xr.DataArray | xr.Dataset]:
    if isinstance(nest, xr.DataArray | xr.Dataset):
        yield nest
    elif dataclasses.is_dataclass(nest) and not isinstance(nest, type):
        yield from _arrays([getattr(nest, field.name) for field in dataclasses.fields(nest)])
    elif isinstance(nest, Mapping | list | tuple):
        for item in nest.values() if isinstance(nest, Mapping) else nest:
            yield from _arrays(item)


def sizes_of(*nests: Any) -> dict[str, int]:
    """Find the numbers of chains and draws anywhere in dataclasses, mappings and sequences."""
    return sample_sizes(*_arrays(nests))


def take(nest: Any, draws: slice) -> Any:
    """Cut every array in a nest down to some of its draws."""
    if isinstance(nest, xr.DataArray | xr.Dataset):
        return nest.isel(draw=draws, missing_dims="ignore").drop_vars("draw", errors="ignore")
    if not any(True for _ in _arrays(nest)):
        return nest
    if isinstance(nest, Mapping):
        return {key: take(item, draws) for key, item in nest.items()}
    if isinstance(nest, list | tuple):
        return type(nest)(take(item, draws) for item in nest)
    fields = [field.name for field in dataclasses.fields(nest) if field.init]
    return dataclasses.replace(nest, **{name: take(getattr(nest, name), draws) for name in fields})


def in_blocks(
    function: Callable[[T], xr.Dataset], nest: T, done: Callable[[float], None] = lambda _: None
) -> xr.Dataset:
    """Apply a function to the draws in `nest` block by block, and join what it returns."""
    sizes = sizes_of(nest)
    if "draw" not in sizes:
        return function(nest)
    cuts = list(blocks(sizes["draw"], max(1, SAMPLES_PER_BLOCK // sizes.get("chain", 1))))
    joined: xr.Dataset | None = None
    pool = ThreadPoolExecutor(min(usable_cores(), _BLOCKS_AT_ONCE))
    try:
        # The context carries the collectors of warnings, and NumPy's handling of errors.
        running = deque(pool.submit(copy_context().run, function, take(nest, cut)) for cut in cuts)
        for cut in cuts:
            part = running.popleft().result().drop_vars("draw", errors="ignore")
            if "draw" not in part.dims:
                return part
            if joined is None:  # room for all the draws, so that no block need be kept
                joined = part.isel(draw=np.zeros(sizes["draw"], int))
            for name, values in part.data_vars.items():
                if "draw" in values.dims:
                    joined.variables[name][{"draw": cut}] = values.variable
            done(cut.stop / sizes["draw"])
    finally:
        pool.shutdown(cancel_futures=True)
    release_freed()
    assert joined is not None
    return joined.assign_coords(draw=range(sizes["draw"]))
