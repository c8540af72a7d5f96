"""Coverage of 50% and 95% intervals for every method and the joint model, on simulated data.

Run as `python -m benchmarks.calibrate [METHOD ...]`. The exit status is 1 if any 95% coverage
lies outside 91-99%.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from multiprocessing import get_context
from typing import Any

import numpy as np
import pandas as pd

from trophic_bayes.inference.calibration import Calibration, calibrate
from trophic_bayes.surveys import Survey, methods

HEADER = """\
| Method | Form | Data sets | 50% coverage | 95% coverage | Lowest 95% | With divergences |
|---|---|---|---|---|---|---|"""


def designs(names: list[str]) -> Iterator[tuple[str, str, list[Survey]]]:
    """List what to calibrate: each form of each method, then pooled groups and a joint model."""
    kinds = methods()
    for name in names:
        if name in kinds:
            yield from ((name, form, [survey]) for form, survey in kinds[name].examples().items())
    if "joint" in names:
        firsts = [
            next(iter(kinds[name].examples().values()))
            for name in ("length-weight", "catch-curve", "mark-recapture")
        ]
        lengths = kinds["length-frequency"].examples()["on a growth curve"]
        fish = pd.DataFrame({"age": np.repeat([1, 2, 3, 4, 5], 6), "lake": list("ABC") * 10})
        fish["length_mm"] = 300 * (1 - np.exp(-0.4 * fish["age"])) + np.arange(30) % 7
        yield "joint", "five surveys of one population", [kinds["growth"](fish), lengths, *firsts]
        priors = {"t0": {"between": [-1, 0]}}
        yield (
            "joint",
            "growth pooled over three lakes",
            [kinds["growth"](fish, by="lake", priors=priors)],
        )


def row(method: str, form: str, result: Calibration) -> str:
    """Write one line of the table, with Monte Carlo errors."""
    half, most = (result.coverage(mass) for mass in (0.5, 0.95))
    by_name = pd.Series(result.covered(0.95).mean(axis=0)).groupby(result.names).mean()
    sets = f"{len(result.ranks)}" + (f" ({result.failed} failed)" if result.failed else "")
    return (
        f"| {method} | {form} | {sets} | {100 * half[0]:.1f} ± {100 * half[1]:.1f} "
        f"| {100 * most[0]:.1f} ± {100 * most[1]:.1f} "
        f"| {100 * by_name.min():.1f} (`{by_name.idxmin()}`) | {result.diverged} |"
    )


def run(names: list[str], sets: int, seed: int, mapper: Callable[..., Iterable[Any]] = map) -> bool:
    """Print the table, and tell whether every coverage is in bounds."""
    print(HEADER)
    sound = True
    for method, form, surveys in designs(names):
        result = calibrate(surveys, sets, seed=seed, mapper=mapper)
        print(row(method, form, result), flush=True)
        sound &= 0.91 <= result.coverage(0.95)[0] <= 0.99
    return sound


def main() -> None:
    known = [*methods(), "joint"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", metavar="METHOD", help=", ".join(known))
    parser.add_argument("--sets", type=int, default=200, help="simulated data sets for each form")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--processes", type=int, default=1)
    options = parser.parse_args()
    if unknown := set(options.methods) - set(known):
        parser.error(f"no such method: {', '.join(sorted(unknown))}")
    with ExitStack() as stack:
        mapper: Callable[..., Iterable[Any]] = map
        if options.processes > 1:
            pool = ProcessPoolExecutor(options.processes, get_context("spawn"))
            mapper = stack.enter_context(pool).map
        sys.exit(0 if run(options.methods or known, options.sets, options.seed, mapper) else 1)


if __name__ == "__main__":
    main()
