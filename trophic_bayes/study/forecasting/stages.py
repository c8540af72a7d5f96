"""What the four simulators' tables share: their experiments, and how results are joined."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from trophic_bayes.core.findings import Findings
from trophic_bayes.forecasts import Forecast
from trophic_bayes.forecasts.charts import cells_of
from trophic_bayes.forecasts.simulator import Simulator
from trophic_bayes.study.forecasting.experiments import Planned
from trophic_bayes.study.forecasting.keeping import kept
from trophic_bayes.study.forecasting.telling import told
from trophic_bayes.study.stage import Context, Outcome


def joined(outcomes: Iterable[Outcome]) -> Outcome:
    """Put several outcomes together, in order."""
    parts = list(outcomes)
    return Outcome(
        {name: draws for part in parts for name, draws in part.draws.items()},
        sum((part.findings for part in parts), Findings()),
        {name: group for part in parts for name, group in part.extras.items()},
    )


def run_experiments(
    model: Simulator, experiments: Sequence[Planned], key: str, context: Context
) -> tuple[Outcome, list[Forecast]]:
    """Run a simulator's experiments, and say what each found."""
    outcomes, forecasts = [], []
    for planned in experiments:
        found = planned.run(model, context)
        cells, group = cells_of(found, planned.show), f"forecast_{planned.name or key}"
        outcomes.append(kept(found, cells, planned.name, group, context.inputs.sizes))
        outcomes.append(Outcome(findings=told(found, cells, planned, group)))
        forecasts.append(found)
    return joined(outcomes), forecasts
