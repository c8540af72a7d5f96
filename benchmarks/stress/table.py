"""Score a scenario's outcomes, and keep its rows in the page of results."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path

import numpy as np

from benchmarks.stress.scenarios import SCENARIOS, Scenario
from benchmarks.stress.trial import Outcome

HEADER = """\
| Method | Blemish | Quantity | Surveys | 95% coverage | Median bias | Misses warned | All warned \
| Goal met |
|---|---|---|---:|---:|---:|---:|---:|---|
"""
LEAST_COVERAGE, LEAST_WARNED = 0.88, 0.8
# No interval of a share reaches zero itself, so one that rounds to 0% holds a true zero.
ROUNDS_TO_ZERO = 0.005


def _covers(truth: float, lower: float, _: float, upper: float) -> bool:
    return lower <= truth <= upper if truth else lower < ROUNDS_TO_ZERO


def _bias(estimates: Sequence[tuple[float, ...]]) -> str:
    if not estimates:
        return "none"
    truth, _, median, _ = np.transpose(estimates)
    if not truth.any():
        return f"{100 * np.median(median):+.1f} points"
    return f"{np.median(median / truth - 1):+.1%}"


def row(scenario: Scenario, quantity: str, outcomes: Sequence[Outcome]) -> tuple[str, bool]:
    """Write one line, and tell whether it meets the goal. A survey with no answer is a miss."""
    misses = [o for o in outcomes if not (o.estimates and _covers(*o.estimates[quantity]))]
    coverage = (len(outcomes) - len(misses)) / len(outcomes)
    warned = sum(o.warned for o in misses)
    covered = coverage >= LEAST_COVERAGE
    met = covered or warned / len(misses) >= LEAST_WARNED
    troubles = Counter(o.trouble for o in outcomes if o.trouble)
    noted = ", ".join(f"{count} {trouble}" for trouble, count in sorted(troubles.items()))
    cells = [
        f"`{quantity}`",
        f"{len(outcomes)} ({noted})" if noted else f"{len(outcomes)}",
        f"{coverage:.0%}",
        _bias([o.estimates[quantity] for o in outcomes if o.estimates]),
        f"{warned / len(misses):.0%} of {len(misses)}" if misses else "no misses",
        f"{np.mean([o.warned for o in outcomes]):.0%}",
        "yes" if covered else "by warning" if met else "**no**",
    ]
    return f"{_opening(scenario)}{' | '.join(cells)} |\n", met


def _opening(scenario: Scenario) -> str:
    return f"| {scenario.method} | {scenario.blemish} | "


def recorded(page: Path, scenario: Scenario) -> bool:
    """Tell whether the page has a row for a scenario."""
    return _opening(scenario) in page.read_text(encoding="utf-8")


def rewrite(page: Path, scenario: Scenario, rows: Sequence[str]) -> None:
    """Replace one scenario's rows in the page's table, which follows the order of the scenarios."""
    before, header, rest = page.read_text(encoding="utf-8").partition(HEADER)
    if not header:
        raise ValueError(f"{page} has lost the header of its table.")
    old = list(takewhile(lambda line: line.startswith("|"), rest.splitlines(keepends=True)))
    table = [
        line
        for each in SCENARIOS
        for line in (rows if each == scenario else old)
        if line.startswith(_opening(each))
    ]
    page.write_text(before + HEADER + "".join(table) + rest[len("".join(old)) :], encoding="utf-8")
