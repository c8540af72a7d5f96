"""Judge a catch-at-age model by what it would have said in earlier years."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from trophic_bayes.core.charts import Chart, Line, Panel, Points, spread
from trophic_bayes.core.findings import Check, Findings, TextTable
from trophic_bayes.core.wording import listing, percent, plain, sentence
from trophic_bayes.surveys.base import Arrays
from trophic_bayes.surveys.method.catch_at_age.outputs import SHOWN
from trophic_bayes.surveys.method.catch_at_age.process import FollowedPopulation

_JUDGED = ("biomass", "spawning_biomass", "fishing_mortality", "recruits")
_USUAL_RHO = (-0.15, 0.20)  # Hurtado-Ferro and others (2015)
_BEYOND_CHANCE = 1.5
_CITATIONS = [
    "Mohn, R. 1999. The retrospective problem in sequential population analysis: an investigation "
    "using cod fishery and simulated data. ICES Journal of Marine Science 56:473-488.",
    "Hurtado-Ferro, F., and others. 2015. Looking in the rear-view mirror: bias and retrospective "
    "patterns in integrated, age-structured stock assessment models. ICES Journal of Marine "
    "Science 72:99-110.",
]


def mohns_rho(full: np.ndarray, peeled: Mapping[int, np.ndarray]) -> float:
    """Average the relative error of each peel in its own last year, given as a place in `full`.

    Examples
    --------
    >>> peels = {1: np.array([11, 26]), 0: np.array([9])}  # 30% high, and 10% low
    >>> round(mohns_rho(np.array([10, 20, 40]), peels), 9)
    0.1
    """
    return float(np.mean([own[last] / full[last] - 1 for last, own in peeled.items()]))


def review(
    data: FollowedPopulation,
    subject: str,
    draws: Arrays,
    peeled: Mapping[int, Arrays],
    rng: np.random.Generator,
) -> Findings:
    """Check for a retrospective pattern, and for skill in foretelling each index."""
    checks = [_pattern(data, subject, draws, peeled), *_hindcast(data, subject, peeled, rng)]
    return Findings(checks=checks, citations=_CITATIONS)


def _pattern(
    data: FollowedPopulation, subject: str, draws: Arrays, peeled: Mapping[int, Arrays]
) -> Check:
    years, rows, panels, drifting = data.stock.years, [], [], []
    for name in (name for name in _JUDGED if name in draws and draws[name].all()):
        own = {year - years[0]: peel[name] for year, peel in peeled.items()}
        rho = mohns_rho(
            np.median(draws[name], axis=0), {i: np.median(v, axis=0) for i, v in own.items()}
        )
        # Later data are expected to revise an estimate by the SD that they remove from it.
        logs = [(np.log(values[:, i]), np.log(draws[name][:, i])) for i, values in own.items()]
        revision = np.mean(
            [(a.mean() - b.mean()) / np.sqrt(max(a.var() - b.var(), a.var() / 4)) for a, b in logs]
        )
        rows.append([sentence(plain(name)), f"{rho:+.2f}", f"{revision:+.1f}"])
        if not _USUAL_RHO[0] <= rho <= _USUAL_RHO[1] and abs(revision) > _BEYOND_CHANCE:
            drifting.append(f"{plain(name)} {percent(abs(rho))} too {'high' if rho > 0 else 'low'}")
        marks = [Line(x=years, **spread(draws[name]), label="All years")]
        marks += [
            Line(x=years[: i + 1], y=np.median(v[:, : i + 1], axis=0), label="Peels", role="data")
            for i, v in own.items()
        ]
        ends = [np.median(values[:, i]) for i, values in own.items()]
        tips = Points(x=list(peeled), y=ends, label="Peels", role="data")
        panels.append(
            Panel(marks=[*marks, tips], x_label="Year", y_label=SHOWN[name], y_limits=(0, None))
        )
    title = f"Fits that end in {min(peeled)} to {max(peeled)}, against the fit to all years"
    note = "A revision of over 1.5 SDs, with a rho outside -0.15 to 0.20, fails the check."
    verdict = "Later years did not revise the estimates by more than their uncertainty allowed."
    if drifting:
        verdict = (
            f"Earlier fits put {listing(drifting)} in their last year, so this one probably does "
            "too. Natural mortality, catchability or the reporting of harvest may have changed."
        )
    return Check(
        subject=subject,
        verdict=verdict,
        passed=not drifting,
        statistic="Mohn's rho",
        serious=True,
        tables=[
            TextTable(
                title=title,
                header=["Quantity", "Mohn's rho", "Mean revision (SDs)"],
                rows=rows,
                note=note,
            )
        ],
        charts=[
            Chart(name=f"{data.name}-retrospective", title=title, alt=f"{title}.", panels=panels)
        ],
    )


def _hindcast(
    data: FollowedPopulation, subject: str, peeled: Mapping[int, Arrays], rng: np.random.Generator
) -> list[Check]:
    """Foretell each index's next value from each peel, and compare with repeating its last."""
    rows, missed, tried = [], 0, 0
    index = data.index.reset_index(drop=True)
    for source, own in index[index["value"] > 0].groupby("source"):
        errors, inside = [], []
        for year, peel in peeled.items():
            earlier, following = own[own["year"] <= year], own[own["year"] == year + 1]
            if len(earlier) and len(following):
                row, seen = following.index[0], np.log(following["value"].iloc[0])
                foretold = rng.normal(peel["log_index"][:, row], peel["sd"][:, row])
                errors.append(
                    [
                        np.median(peel["log_index"][:, row]) - seen,
                        np.log(earlier["value"].iloc[-1]) - seen,
                    ]
                )
                inside.append(0.025 <= np.mean(foretold < seen) <= 0.975)
        if errors:
            ours, naive = np.abs(errors).mean(axis=0)
            rows.append([plain(source), f"{ours / naive:.2f}", f"{sum(inside)} of {len(inside)}"])
            missed, tried = missed + inside.count(False), tried + len(inside)
    if not rows:
        return []
    from scipy.stats import binom

    p, better = float(binom.sf(missed - 1, tried, 0.05)), sum(float(row[1]) < 1 for row in rows)
    verdict = (
        f"Forecasts one year ahead held {tried - missed} of {tried} index values in their 95% "
        f"intervals, and beat repeating the last value for {better} of {len(rows)} series."
    )
    note = "MASE is the mean absolute log error over that of repeating the last value."
    header = ["Index", "MASE (below 1 is skill)", "Within the 95% interval"]
    return [
        Check(
            subject=subject,
            verdict=verdict + " Projections are too sure." * (p < 0.05),
            passed=p >= 0.05,
            statistic="hindcast skill",
            p_value=p,
            serious=True,
            tables=[TextTable(title="Hindcast skill", header=header, rows=rows, note=note)],
        )
    ]
