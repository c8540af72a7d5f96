"""Coverage of 50% and 95% intervals for every method and the joint model, on simulated data.

Run as `python -m benchmarks.calibrate [METHOD ...]`. It rewrites those methods' rows of the table
in docs/calibration.md. Finished forms are kept in the cache, so a rerun does only what is missing
or has changed. The exit status is 1 if any 95% coverage lies outside 91-99%.
"""

from __future__ import annotations

import argparse
import sys
from collections.abc import Iterator
from functools import partial
from itertools import takewhile
from pathlib import Path

import numpy as np
import pandas as pd

from trophic_bayes.core.errors import TrophicError
from trophic_bayes.core.workers import Lost, as_finished
from trophic_bayes.inference.calibration import Calibration, calibrate
from trophic_bayes.surveys import Survey, methods

PAGE = Path(__file__).parents[1] / "docs" / "calibration.md"
SETS, SEED = 200, 1
HEADER = """\
| Method | Form | Data sets | 50% coverage | 95% coverage | Lowest 95% | With divergences |
|---|---|---:|---:|---:|---|---:|
"""


def designs(names: list[str]) -> Iterator[tuple[str, str, list[Survey]]]:
    """List what to calibrate: each form of each method, then a joint model and pooled groups."""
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
        growth = kinds["growth"](fish.drop(columns="lake"))
        yield "joint", "five surveys of one population", [growth, lengths, *firsts]
        pooled = kinds["growth"](fish, by="lake", priors={"t0": {"between": [-1, 0]}})
        yield "joint", "growth pooled over three lakes", [pooled]


def row(method: str, form: str, result: Calibration) -> str:
    """Write one line of the table, with Monte Carlo errors."""
    half, most = (result.coverage(mass) for mass in (0.5, 0.95))
    by_name = pd.Series(result.covered(0.95).mean(axis=0)).groupby(result.names).mean()
    sets = f"{len(result.ranks)}" + (f" (+{result.failed} failed)" if result.failed else "")
    return (
        f"| {method} | {form} | {sets} | {100 * half[0]:.1f} ± {100 * half[1]:.1f} "
        f"| {100 * most[0]:.1f} ± {100 * most[1]:.1f} "
        f"| {100 * by_name.min():.1f} (`{by_name.idxmin()}`) | {result.diverged} |\n"
    )


def recorded(method: str, form: str) -> bool:
    """Tell whether the page has a row for a form."""
    return f"| {method} | {form} |" in PAGE.read_text(encoding="utf-8")


def rewrite(page: Path, method: str, form: str, new: str) -> None:
    """Replace one form's row in the page's table, and keep the joint model last."""
    before, _, rest = page.read_text(encoding="utf-8").partition(HEADER)
    old = list(takewhile(lambda line: line.startswith("|"), rest.splitlines(keepends=True)))
    kept = [line for line in old if not line.startswith(f"| {method} | {form} |")]
    table = sorted([*kept, new], key=lambda line: (line.startswith("| joint"), line.split()[1]))
    page.write_text(before + HEADER + "".join(table) + rest[len("".join(old)) :], encoding="utf-8")


def run(
    planned: list[tuple[str, str, list[Survey]]],
    sets: int,
    seed: int,
    workers: int | None,
    scheduler: str | None,
) -> bool:
    """Print the table, and tell whether every coverage is in bounds."""
    work = partial(calibrate, sets=sets, seed=seed)
    tasks = [surveys for _, _, surveys in planned]
    print(HEADER, end="", flush=True)
    sound = True
    for index, result in as_finished(work, tasks, workers=workers, scheduler=scheduler):
        method, form, _ = planned[index]
        if isinstance(result, Lost):
            raise TrophicError(f"{method}, {form}: {result.reason}")
        print(line := row(method, form, result), end="", flush=True)
        sound &= 0.91 <= result.coverage(0.95)[0] <= 0.99 and not result.failed
        if seed == SEED and (sets >= SETS or not recorded(method, form)):
            rewrite(PAGE, method, form, line)
    return sound


def main() -> None:
    """Calibrate the methods named on the command line, or all of them."""
    known = [*methods(), "joint"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", metavar="METHOD", help=", ".join(known))
    parser.add_argument(
        "--sets", type=int, default=SETS, help="fewer do not replace a recorded row"
    )
    parser.add_argument("--seed", type=int, default=SEED, help="another is printed, not recorded")
    parser.add_argument("--workers", type=int, help="local processes; by default one a core")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler to use instead")
    parser.add_argument("--missing", action="store_true", help="only forms that have no row")
    options = parser.parse_args()
    if unknown := set(options.methods) - set(known):
        parser.error(f"no such method: {', '.join(sorted(unknown))}")
    if options.sets < 2 or options.seed < 0:
        parser.error("--sets must be 2 or more, and --seed cannot be negative")
    names = list(dict.fromkeys(options.methods)) or known
    planned = [own for own in designs(names) if not (options.missing and recorded(*own[:2]))]
    try:
        sound = run(planned, options.sets, options.seed, options.workers, options.scheduler)
    except TrophicError as error:
        parser.error(str(error))
    sys.exit(0 if sound else 1)


if __name__ == "__main__":
    main()
