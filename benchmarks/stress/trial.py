"""Simulate one survey, and fit it through the public interface as its owner would."""

from __future__ import annotations

import re
import tempfile
import warnings
import zlib
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import xarray as xr

import trophic_bayes as tb
from benchmarks.stress.sample import Sample
from benchmarks.stress.scenarios import Scenario


@dataclass(frozen=True)
class Outcome:
    """One fit: for each quantity its truth, lower limit, median and upper limit.

    `warned` is whether the cause was named. `trouble` is "refused", "crashed" or "not converged".
    """

    estimates: dict[str, tuple[float, ...]] = field(default_factory=dict)
    warned: bool = False
    trouble: str = ""
    message: str = ""


def simulated(scenario: Scenario, seed: int, number: int) -> Sample:
    """Simulate a survey whose numbers do not depend on which others are run."""
    name = zlib.crc32(f"{scenario.method}: {scenario.blemish}".encode())
    return scenario.simulate(np.random.default_rng([seed, name, number]))


def survey_of(scenario: Scenario, sample: Sample) -> Any:
    """Hand a sample to its method."""
    return _survey(scenario.method, sample.table, sample.options)


def _survey(method: str, table: Any, options: dict[str, Any]) -> Any:
    return getattr(tb, method.title().replace("-", ""))(table, **options)


def study_of(sample: Sample) -> tb.Study:
    """Write a lake's tables out, and read its study. One chain keeps the many fits quick."""
    with tempfile.TemporaryDirectory() as folder:
        for name, table in sample.options["tables"].items():
            table.to_csv(Path(folder, f"{name}.csv"), index=False)
        return tb.Study.from_dict(sample.options["study"] | {"sampling": {"chains": 1}}, folder)


def draws_of(posterior: xr.Dataset, quantity: str) -> np.ndarray:
    """Pick the draws of one number, named as in `diet[bass, fish]`."""
    name, _, labels = quantity.removesuffix("]").partition("[")
    draws = posterior[name].transpose("chain", "draw", ...)
    for dim, label in zip(draws.dims[2:], labels.split(", ") if labels else [], strict=False):
        draws = draws.isel({dim: [str(own) for own in draws[dim].to_numpy()].index(label)})
    return draws.to_numpy().reshape(draws.sizes["chain"] * draws.sizes["draw"])


def quick_trial(task: tuple[Scenario, int, int]) -> Outcome:
    """Make a trial with one chain and no second try, which is enough to measure coverage."""
    from trophic_bayes.inference import estimation

    with patch.object(estimation, "sample", partial(estimation.sample, retry=False)):
        outcome = trial(task, chains=1)
    return replace(outcome, trouble="with one chain") if outcome.estimates else outcome


def trial(task: tuple[Scenario, int, int], chains: int = 4) -> Outcome:
    """Fit a scenario's survey of a given seed and number. Whatever goes wrong is an outcome too."""
    scenario, seed, number = task
    sample, cause = simulated(*task), re.compile(scenario.cause, re.IGNORECASE)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            how = {"seed": seed + number, "draws": 500, "cores": 1}
            if "study" in sample.options:
                fit = study_of(sample).run(**how)
            else:
                others = [_survey(*other) for other in sample.others]
                fit = tb.fit(
                    survey_of(scenario, sample), *others, **how, chains=chains, simulated=True
                )
        estimates = {
            name: (
                sample.truth[name],
                *np.quantile(draws_of(fit.posterior, name), [0.025, 0.5, 0.975]),
            )
            for name in scenario.quantities
        }
    except tb.TrophicError as error:
        return Outcome({}, bool(cause.search(str(error))), "refused", str(error))
    except Exception as error:
        return Outcome({}, False, "crashed", repr(error))
    said = [*fit.warnings, *fit.check().query("not passed")["verdict"]]
    trouble = "" if fit.converged or "study" in sample.options else "not converged"
    return Outcome(estimates, any(map(cause.search, said)), trouble)
