"""The predators' condition, set beside the balance as independent evidence of hunger."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import xarray as xr

from trophic_bayes.analyses.balance.report import Pair
from trophic_bayes.core.draws import SAMPLE_DIMS
from trophic_bayes.core.findings import Section, TextTable
from trophic_bayes.core.wording import chance, estimate, plain, sentence
from trophic_bayes.ecosystem.readers.context import Context

# The standard is a 75th percentile, so ordinary fish lie somewhat below 100.
_THIN = 90
_LIKELY = 0.8
_READINGS = {
    (True, True): "Both point to hunger.",
    (False, False): "Neither points to hunger.",
    (True, False): "The fish are not thin. They may have other food, or there is more prey.",
    (False, True): "The fish are thin. Prey may be out of reach, or the fish had just spawned.",
}


def sections(context: Context, found: xr.Dataset, pairs: Sequence[Pair]) -> list[Section]:
    """Compare each weighed predator's relative weight with the first of its `pairs`."""
    rows = []
    for pair in {pair.predator: pair for pair in reversed(pairs)}.values():
        short = float((pair.of(found["supply_demand_ratio"]) < 1).mean())
        for name, condition in _relative_weights(context, pair.predator):
            thin = float((condition < _THIN).mean())
            reading = "One or both are too uncertain to compare."
            if all(max(p, 1 - p) >= _LIKELY for p in (short, thin)):
                reading = _READINGS[short > 0.5, thin > 0.5]
            shortfall = f"{chance(short)} ({plain(pair.prey)})"
            rows.append([name, estimate(condition), chance(thin), shortfall, reading])
    if not rows:
        return []
    header = ["Predator", "Relative weight (95%)", f"Chance it is under {_THIN}"]
    table = TextTable(
        title="Condition beside the balance",
        header=[*header, "Chance of a shortfall", "Reading"],
        rows=sorted(rows),
    )
    text = (
        "Relative weight is a fish's weight as a percentage of the standard for its length. It "
        "is not used by the balance, so it is a separate sign of hunger. It changes with "
        f"the season, and {_THIN} is only a rule of thumb for thin fish."
    )
    return [Section(title="Condition of the predators", text=[text], tables=[table])]


def _relative_weights(context: Context, predator: str) -> Iterator[tuple[str, xr.DataArray]]:
    """Yield the draws from each of a predator's size-structure surveys, and each group in it."""
    for survey in context.surveys_of(predator):
        if survey.method != "size-structure" or context.fit is None:
            continue
        if (draws := context.fit.survey(survey.name).get("relative_weight")) is None:
            continue
        name = sentence(plain(predator))
        if groups := [dim for dim in draws.dims if dim not in SAMPLE_DIMS]:
            yield from (
                (f"{name}, {x}", draws.sel({groups[0]: x})) for x in draws[groups[0]].values
            )
        else:
            yield name, draws
