"""Coverage, bias and warnings of every method, on simulated field data with ordinary blemishes.

Run as `python -m benchmarks.stress [METHOD ...]`. It rewrites those methods' rows of the table in
docs/stress.md. The exit status is 1 if any row misses the goal.
"""

from __future__ import annotations

import argparse
import sys
from collections import Counter, defaultdict
from pathlib import Path

from benchmarks.stress.scenarios import SCENARIOS, Scenario
from benchmarks.stress.table import HEADER, recorded, rewrite, row
from benchmarks.stress.trial import Outcome, quick_trial, trial
from trophic_bayes import TrophicError
from trophic_bayes.core.workers import Lost, as_finished

PAGE = Path(__file__).parents[2] / "docs" / "stress.md"
SURVEYS, SEED = 60, 1


def run(
    scenarios: list[Scenario], surveys: int, seed: int, workers: int | None, quick: bool = False
) -> bool:
    """Print each scenario's rows as it finishes, and tell whether all meet the goal."""
    tasks = [(scenario, seed, number) for scenario in scenarios for number in range(surveys)]
    finished = as_finished(quick_trial if quick else trial, tasks, workers=workers)
    print(f"All data are simulated.\n\n{HEADER}", end="", flush=True)
    outcomes: dict[Scenario, list[Outcome]] = defaultdict(list)
    sound = True
    for index, outcome in finished:
        scenario = tasks[index][0]
        own = outcomes[scenario]
        lost = isinstance(outcome, Lost)
        own.append(Outcome(trouble="crashed", message=outcome.reason) if lost else outcome)
        if len(own) < surveys:
            continue
        rows, met = zip(*(row(scenario, name, own) for name in scenario.quantities), strict=True)
        sound &= all(met)
        print(*rows, sep="", end="", flush=True)
        for message, count in Counter(o.message for o in own if o.message).items():
            print(f"{scenario.method}, {count} of {surveys}: {message}", file=sys.stderr)
        if seed == SEED and ((surveys >= SURVEYS and not quick) or not recorded(PAGE, scenario)):
            rewrite(PAGE, scenario, rows)
    return sound


def main() -> None:
    """Try the methods named on the command line, or all of them."""
    known = list(dict.fromkeys(scenario.method for scenario in SCENARIOS))
    parser = argparse.ArgumentParser(prog="python -m benchmarks.stress", description=__doc__)
    parser.add_argument("methods", nargs="*", metavar="METHOD", help=", ".join(known))
    parser.add_argument(
        "--surveys", type=int, default=SURVEYS, help="fewer do not replace a recorded row"
    )
    parser.add_argument("--seed", type=int, default=SEED, help="another is printed, not recorded")
    parser.add_argument("--workers", type=int, help="local processes; by default one a core")
    parser.add_argument("--quick", action="store_true", help="one chain, and no second try")
    parser.add_argument("--missing", action="store_true", help="only scenarios that have no row")
    options = parser.parse_args()
    if unknown := set(options.methods) - set(known):
        parser.error(f"no such method: {', '.join(sorted(unknown))}")
    if options.surveys < 1 or options.seed < 0:
        parser.error("--surveys must be 1 or more, and --seed cannot be negative")
    names = dict.fromkeys(options.methods or known)
    chosen = [scenario for name in names for scenario in SCENARIOS if scenario.method == name]
    chosen = [own for own in chosen if not (options.missing and recorded(PAGE, own))]
    try:
        sound = run(chosen, options.surveys, options.seed, options.workers, options.quick)
    except TrophicError as error:
        parser.error(str(error))
    sys.exit(0 if sound else 1)


if __name__ == "__main__":
    main()
