"""Run a function of draws a block at a time, so that memory does not grow with their number."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeVar

import xarray as xr

from trophic_bayes.core.draws import blocks, sample_sizes

T = TypeVar("T")

SAMPLES_PER_BLOCK = 2000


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
    parts = []
    for block in blocks(sizes["draw"], max(1, SAMPLES_PER_BLOCK // sizes.get("chain", 1))):
        parts.append(function(take(nest, block)).drop_vars("draw", errors="ignore"))
        done(block.stop / sizes["draw"])
    if "draw" not in parts[0].dims:
        return parts[0]
    joined = xr.concat(parts, "draw", data_vars="minimal", coords="minimal", compat="override")
    return joined.assign_coords(draw=range(sizes["draw"]))
