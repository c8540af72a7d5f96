"""The summary table: one row for each quantity, named as ArviZ names it."""

from __future__ import annotations

import itertools
import warnings
from statistics import NormalDist

import numpy as np
import pandas as pd
import xarray as xr

from trophic_bayes.core.draws import INTERVAL, SAMPLE_DIMS, interval
from trophic_bayes.inference.convergence import ess_bulk, r_hat

COLUMNS = ["name", "unit", "mean", "sd", "median", "lower", "upper", "ess_bulk", "r_hat"]

_FEWEST_DRAWS_TO_DIAGNOSE = 8


def summarise(tree: xr.DataTree) -> pd.DataFrame:
    """Summarise the posterior, and then the figures that are one number for all draws.

    Those stand in other groups, marked `summary`. Their `sd` and limits are Monte Carlo error,
    where a companion `<name>_mcse` gives it. A cell that does not apply has no row.
    A group that is itself marked `summary` holds draws of its own, such as a forecast's.
    """
    parts = [
        _of_draws(str(name), draws)
        for name, draws in tree["posterior"].data_vars.items()
        if draws.attrs.get("summary", 1)
    ]
    for group, node in tree.children.items():
        if node.attrs.get("summary"):
            own = (item for item in node.data_vars.items() if item[1].attrs.get("summary"))
            parts += [_of_runs(str(name), runs) for name, runs in own]
            continue
        parts += [
            _of_figures(str(name), values, node.data_vars.get(f"{name}_mcse"))
            for name, values in node.data_vars.items()
            if group != "posterior" and values.attrs.get("summary") and "draw" not in values.dims
        ]
    table = pd.concat([pd.DataFrame(columns=COLUMNS), *parts][bool(parts) :], ignore_index=True)
    return table.reindex(columns=COLUMNS).dropna(subset="median").reset_index(drop=True)


def _label(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.12g}"
    return str(value)


def names_of(name: str, array: xr.DataArray) -> list[str]:
    """Name each cell of a variable, such as `demand[pike, perch]`, in C order."""
    dims = [dim for dim in array.dims if dim not in SAMPLE_DIMS]
    labels = [[_label(x) for x in array.get_index(dim).astype(object)] for dim in dims]
    return [f"{name}[{', '.join(cell)}]" if dims else name for cell in itertools.product(*labels)]


def _of_draws(name: str, draws: xr.DataArray) -> pd.DataFrame:
    draws = draws.transpose(*SAMPLE_DIMS, ...)
    values = draws.to_numpy().astype(float).reshape(*draws.shape[:2], -1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # cells that do not apply are all NaN
        lower, median, upper = interval(xr.DataArray(values, dims=(*SAMPLE_DIMS, "cell")))
        varies = np.ptp(values, axis=(0, 1)) > 0
        mean = np.where(np.ptp(values, axis=(0, 1)) == 0, median, np.nanmean(values, axis=(0, 1)))
        sd = np.where(mean == median, 0.0, np.nanstd(values, axis=(0, 1), ddof=1))
        sd[varies] = values[..., varies].std(axis=(0, 1), ddof=1)
    ess, mixing = np.full((2, values.shape[-1]), np.nan)
    if varies.any() and values.shape[1] >= _FEWEST_DRAWS_TO_DIAGNOSE:
        ess[varies], mixing[varies] = ess_bulk(values[..., varies]), r_hat(values[..., varies])
    columns = (names_of(name, draws), draws.attrs.get("units", ""), mean, sd, median, lower, upper)
    return pd.DataFrame(dict(zip(COLUMNS, (*columns, ess, mixing), strict=True)))


def _of_runs(name: str, runs: xr.DataArray) -> pd.DataFrame:
    """Summarise draws, pooling their simulated years. Those are no Markov chain to diagnose."""
    runs = runs.expand_dims([dim for dim in SAMPLE_DIMS if dim not in runs.dims])
    if "replicate" not in runs.dims:
        return _of_draws(name, runs)
    pooled = runs.stack(run=["draw", "replicate"], create_index=False).drop_vars(
        "draw", errors="ignore"
    )
    return _of_draws(name, pooled.rename(run="draw")).assign(ess_bulk=np.nan, r_hat=np.nan)


def _of_figures(name: str, values: xr.DataArray, error: xr.DataArray | None) -> pd.DataFrame:
    value = values.to_numpy().ravel()
    sd = np.nan if error is None else error.transpose(*values.dims).to_numpy().ravel()
    margin = NormalDist().inv_cdf(INTERVAL[1]) * sd
    columns = (names_of(name, values), values.attrs.get("units", ""), value, sd, value)
    return pd.DataFrame(
        dict(zip(COLUMNS, (*columns, value - margin, value + margin), strict=False))
    )
