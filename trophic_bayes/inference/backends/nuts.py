"""Hand a sum of kernels to nutpie, beneath its public interface."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import nutpie
import pyarrow
from nutpie import _lib

from trophic_bayes.core.draws import Floats
from trophic_bayes.inference.backends import kernels
from trophic_bayes.inference.density import LogDensity, Report, Start, Statistics, Tuning

# nutpie's name for each statistic, and ArviZ's.
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}
_PROGRESS_MS = 200


@dataclass(frozen=True)
class _Target:
    """What `nutpie.sample` asks of a compiled model."""

    density: LogDensity
    directory: np.ndarray
    start: Start
    on_draws: Callable[[str], None] | None

    @property
    def n_dim(self) -> int:
        return self.density.size

    def _make_sampler(self, settings: Any, _: Any, cores: int, progress: Any, *rest: Any) -> Any:
        density, size = self.density, self.density.size
        directory = self.directory.ctypes.data
        add_up, store = kernels.driver()
        sizes = {"coordinate": size}
        model = _lib.PyMcModel(
            _lib.LogpFunc(add_up, directory, density),
            _lib.ExpandFunc(size, size, store, directory, density),
            _lib.PyVariable.new_variables(
                ["point"], ["float64"], [(size,)], sizes, {"point": ("coordinate",)}
            ),
            size,
            sizes,
            {},
            self.start,
            None,
        )
        if self.on_draws is not None:
            progress = _lib.ProgressType.template_callback(
                _PROGRESS_MS, "{{ total_finished_draws }}", cores, self.on_draws
            )
        return _lib.PySampler.from_pymc(settings, cores, model, progress, *rest)


def run_nuts(
    density: LogDensity,
    directory: np.ndarray,
    start: Start,
    tuning: Tuning,
    *,
    seed: int,
    draws: int,
    chains: int,
    cores: int | None = None,
    report: Report | None = None,
) -> tuple[Floats, Statistics]:
    """Sample the kernels that `directory` lists, whose data `density` keeps alive."""
    if "adaptation" in inspect.signature(nutpie.sample).parameters:
        adaptation: dict[str, Any] = {"adaptation": "low_rank" if tuning.low_rank else "diag"}
        if tuning.low_rank and not tuning.window:
            # With less, these versions fit noise once unknowns outnumber the draws in a window:
            # a diet of 472 unknowns took 19 times as long, for a tenth of the effective draws.
            adaptation["mass_matrix_gamma"] = 0.01
    else:
        adaptation = {"low_rank_modified_mass_matrix": tuning.low_rank}
    if tuning.window:
        adaptation |= {
            "mass_matrix_switch_freq": tuning.window,
            "early_window_switch_freq": tuning.window // 8,
        }
    finished = ["0"]
    sampler = nutpie.sample(
        _Target(density, directory, start, finished.append if report else None),
        draws=draws * tuning.thin,
        tune=tuning.tune,
        chains=chains,
        cores=cores,
        seed=seed,
        target_accept=tuning.target_accept,
        maxdepth=tuning.max_depth,
        progress_bar=False,
        return_raw_trace=True,
        blocking=False,
        **adaptation,
    )
    try:
        while True:
            try:
                trace = sampler.wait(timeout=_PROGRESS_MS / 1000)
                break
            except TimeoutError:
                if report:
                    report(int(finished[-1]) / (chains * (tuning.tune + draws * tuning.thin)))
    except KeyboardInterrupt:
        sampler.cancel()
        raise

    def after_tuning(batches: list[Any], name: str) -> np.ndarray:
        columns = [pyarrow.array(batch.column(name))[tuning.tune :] for batch in batches]
        flat = [column.flatten() if name == "point" else column for column in columns]
        return np.stack([column.to_numpy(zero_copy_only=False) for column in flat])

    points, statistics = trace.get_arrow_trace()
    named = {new: after_tuning(statistics, old) for old, new in _STATISTICS.items()}
    return after_tuning(points, "point").reshape(chains, -1, density.size), named
