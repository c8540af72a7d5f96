"""The blemishes that each method is tried under: the `SCENARIOS` of every module here.

Their sizes are those of ordinary agency data, and were set before any was fitted. Mend a model
that fails one; do not soften the scenario.
"""

import importlib
import pkgutil

from benchmarks.stress.scenario import LAKES, Scenario

SCENARIOS: list[Scenario] = sorted(
    (
        scenario
        for module in pkgutil.iter_modules(__path__)
        for scenario in importlib.import_module(f"{__name__}.{module.name}").SCENARIOS
    ),
    key=lambda scenario: (scenario.method == LAKES, scenario.method),
)

__all__ = ["LAKES", "SCENARIOS", "Scenario"]
