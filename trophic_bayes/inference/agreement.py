"""Set a survey's posterior beside its plain estimates, and test any gap between them.

A model that is wrong for its data can still converge and simulate something like them. It
seldom also agrees with the raw share, the design-based mean or the classical formula.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from trophic_bayes.core.draws import interval
from trophic_bayes.core.findings import Check
from trophic_bayes.core.wording import estimate, number
from trophic_bayes.surveys.base import Classical, Survey

HEADER = ["Quantity", "Unit", "Posterior median (95%)", "Classical", "Method", "Agree"]
STATISTIC = "gap between the posterior and the plain estimate"

_MOST_GAPS_NAMED = 3
# Rounding and grouping into classes cause gaps of this relative size.
_NEGLIGIBLE = 0.01
# A wide posterior can excuse any gap, but not one of this ratio to a well-measured mean.
_FAR_FROM_A_MEAN = 1.5


@dataclass(frozen=True)
class EstimatePair:
    """One quantity's draws, and its plain estimate."""

    name: str
    draws: xr.DataArray
    plain: Classical

    @property
    def gap(self) -> float:
        """The distance between the two, in units of what their 95% intervals would explain."""
        lower, median, upper = (float(limit) for limit in interval(self.draws))
        plain = self.plain.estimate
        gap = abs(median - plain)
        if not self.plain.tested or gap <= max(_NEGLIGIBLE * abs(plain), self.plain.slack):
            return 0.0
        ours = median - lower if plain < median else upper - median
        low, high = self.plain.limits
        theirs = high - plain if plain < median else plain - low
        theirs = ours if np.isnan(theirs) else theirs
        ratio = max(median, plain) / max(min(median, plain), 1e-300)
        if self.plain.design_based and ratio > _FAR_FROM_A_MEAN:
            ours = min(ours, theirs)
        return float(gap / max(np.hypot(ours, theirs), 1e-300))

    @property
    def row(self) -> list[str]:
        """The cells under `HEADER`."""
        unit = self.draws.attrs["units"]
        agree = "not tested" if not self.plain.tested else "NO" if self.gap > 1 else "yes"
        shown = estimate(self.draws), _written(self.plain), self.plain.method
        return [self.name, "" if unit == "1" else unit, *shown, agree]


def compare(survey: Survey, results: Mapping[str, xr.DataArray]) -> list[EstimatePair]:
    """Pair each plain estimate with the draws of the same quantity."""
    pairs = []
    for plain in survey.classical():
        if plain.name not in results or not np.isfinite(plain.estimate):
            continue
        draws, name = results[plain.name], plain.name
        if plain.at is not None:
            at = plain.at if isinstance(plain.at, tuple) else (plain.at,)
            draws = draws.sel(dict(zip(draws.dims[-len(at) :], at, strict=True)))
            name = f"{name}[{', '.join(map(str, at))}]"
        name += "" if survey.group is None else f" ({survey.group})"
        if survey.leans_on:  # The plain estimate keeps the bias that the model removes.
            plain = replace(plain, method=f"{plain.method}, uncorrected", tested=False)
        pairs.append(EstimatePair(name, draws, plain))
    return pairs


def check(survey: Survey, pairs: list[EstimatePair]) -> list[Check]:
    """Fail if any posterior lies further from its plain estimate than their errors explain."""
    if not any(pair.plain.tested for pair in pairs):
        return []
    gaps = sorted((pair for pair in pairs if pair.gap > 1), key=lambda pair: -pair.gap)
    verdict = "The estimates agree with the plain ones, within their uncertainty."
    if gaps:
        named = [
            f"{pair.name} is {estimate(pair.draws)}, against {_written(pair.plain)} "
            f"[{pair.plain.method}]"
            for pair in gaps[:_MOST_GAPS_NAMED]
        ]
        named += [f"{len(gaps) - len(named)} more differ"] * (len(gaps) > len(named))
        verdict = (
            f"The model and plain arithmetic differ by more than their uncertainty explains: "
            f"{'; '.join(named)}. Unless a prior, another group or another survey accounts for "
            "this, the model does not suit these data."
        )
    return [
        Check(
            subject=survey.title,
            verdict=verdict,
            passed=not gaps,
            statistic=STATISTIC,
            serious=True,
        )
    ]


def _written(plain: Classical) -> str:
    if plain.interval is not None:
        low, high = map(number, plain.interval)
        return f"{number(plain.estimate)} ({low} to {high})"
    known = plain.se is not None and np.isfinite(plain.se)
    return number(plain.estimate) + (f" (SE {number(plain.se or 0)})" if known else "")
