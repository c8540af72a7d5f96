"""The wait for the compiler: a second fit against nutpie's, and a command against PyMC's import.

Every figure comes from a new process. The cache starts empty, and the data are simulated.
"""

from __future__ import annotations

import json
import sys
import tempfile
from dataclasses import asdict
from functools import partial
from pathlib import Path

import trophic_bayes as tb
from benchmarks.timing import Seconds, aged_fish, python, timed

METHODS = ("Growth", "CatchCurve")
REPEATS = 2


def in_this_process(count: int, oldest: int) -> None:
    """Print the times of a whole fit of each method, and of nutpie's compiling of its model."""
    import nutpie
    import pymc  # noqa: F401

    fish = aged_fish(count, oldest, seed=count)
    fits = {name: timed(lambda n=name: tb.fit(getattr(tb, n)(fish))) for name in METHODS}
    times = {
        name: [asdict(took), asdict(timed(partial(nutpie.compile_pymc_model, fit.model))[0])]
        for name, (took, fit) in fits.items()
    }
    print(json.dumps(times))


def second_fits(cache: str) -> None:
    """Fit and compile twice, so that nutpie too has whatever it keeps on disk."""
    first, second = (
        json.loads(python("-m", "benchmarks.compiling", *size, TROPHIC_BAYES_CACHE=cache))
        for size in ((400, 10), (650, 13))
    )
    print("| Method | First fit, s | Second fit, s | `compile_pymc_model`, s | Ratio | By CPU |")
    print("|---|---:|---:|---:|---:|---:|")
    for name in METHODS:
        ours, theirs = (Seconds(**took) for took in second[name])
        print(
            f"| {getattr(tb, name).method} | {first[name][0]['wall']:.1f} | {ours.wall:.2f} "
            f"| {theirs.wall:.1f} | {ours.wall / theirs.wall:.2f} | {ours.cpu / theirs.cpu:.2f} |"
        )


def whole_commands(cache: str) -> None:
    """Time `fit growth` from start to report, with a new seed each time and with the same."""
    table, out = Path(cache, "fish.csv"), Path(cache, "out")
    aged_fish(500).to_csv(table, index=False)
    fit = ["-m", "trophic_bayes", "fit", "growth", table, "--simulated", "--out", out, "--seed"]
    runs: dict[str, list[Seconds]] = {}
    for seed in range(REPEATS):
        for label, arguments in {
            '`python -c "import pymc"`': ["-c", "import pymc"],
            "`fit growth`, new seed": [*fit, seed],
            "`fit growth`, unchanged": [*fit, seed],
        }.items():
            took, _ = timed(partial(python, *arguments, TROPHIC_BAYES_CACHE=cache))
            runs.setdefault(label, []).append(took)
    best = {k: Seconds(min(t.wall for t in v), min(t.cpu for t in v)) for k, v in runs.items()}
    base = next(iter(best.values()))
    print("| Command | Seconds | Ratio | By CPU |\n|---|---:|---:|---:|")
    for label, took in best.items():
        ratios = f"{took.wall / base.wall:.2f} | {took.cpu / base.cpu:.2f}"
        print(f"| {label} | {took.wall:.1f} | {ratios} |")


def main() -> None:
    """Print both tables."""
    with tempfile.TemporaryDirectory() as cache:
        second_fits(cache)
        print()
        whole_commands(cache)


if __name__ == "__main__":
    if sys.argv[1:]:
        in_this_process(*map(int, sys.argv[1:]))
    else:
        main()
