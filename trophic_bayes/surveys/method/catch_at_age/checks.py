"""Set each series of a catch-at-age model against its data."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from trophic_bayes.core.charts import Chart, Line, Panel, Points, Surface, spread
from trophic_bayes.core.findings import Check
from trophic_bayes.core.wording import plain, sentence
from trophic_bayes.surveys import checking
from trophic_bayes.surveys.base import Arrays, Classical
from trophic_bayes.surveys.method.catch_at_age.process import FollowedPopulation
from trophic_bayes.surveys.method.catch_at_age.sources import Samples

_FEWEST_FOR_RUNS = 6
_FINE = "{} looks like what the fitted model simulates."
_MISFITS = {
    "harvest": "{} cannot be matched within its `cv`. Check its units and its largest values.",
    "index": "{} runs above the model for years, and then below. It disagrees with the other data, "
    "or its catchability has changed. Give each period a source of its own.",
    "samples": "{} have too many fish of some classes in most years, and too few of others. Try "
    "another form of `selectivity`, such as domed, and check natural mortality.",
}


def residuals(data: FollowedPopulation, observed: Arrays, draws: Arrays) -> dict[str, np.ndarray]:
    """Standardise every observation, for each draw."""
    found = {}
    if len(data.harvest):
        found["harvest"] = (np.log(observed["harvest"]) - draws["log_harvest"]) / data.harvest[
            "sd"
        ].to_numpy()
    if len(data.index):
        index = np.maximum(observed["index"], data.index["least"].to_numpy() / 2)
        found["index"] = (np.log(index) - draws["log_index"]) / draws["sd"]
    for kind, samples in data.samples.items():
        alpha, total = draws[f"{kind}_alpha"], samples.counts.sum(axis=1, keepdims=True)
        worth = alpha.sum(axis=-1, keepdims=True)
        gap = np.sqrt(observed[kind] / total) - np.sqrt(alpha / worth)
        found[kind] = 2 * gap * np.sqrt(effective_size(total, worth))
    if len(data.sizes):
        found["mean_length"] = (np.log(observed["mean_length"]) - draws["log_length"]) / draws[
            "length_sd"
        ]
    return found


def effective_size(fish: Any, worth: Any) -> Any:
    """Give the size of a random sample that is as precise as a Dirichlet-multinomial one.

    Examples
    --------
    >>> round(effective_size(400, 49))
    45
    """
    return fish * (1 + worth) / (fish + worth)


def _series(data: FollowedPopulation) -> Iterator[tuple[str, str, np.ndarray, np.ndarray]]:
    """List each series' kind and title, its rows among those of its kind, and their years."""
    for kind, rows in (("harvest", data.harvest), ("index", data.index)):
        for name, own in rows.groupby("source").indices.items():
            yield kind, f"the {kind} of {plain(name)}", own, rows["year"].to_numpy()[own]
    for kind, samples in data.samples.items():
        for source in np.unique(samples.source):
            own = np.flatnonzero(samples.source == source)
            yield kind, f"the {kind} of {plain(data.sources[source].name)}", own, samples.year[own]


def panels(data: FollowedPopulation, replicates: Arrays) -> list[Panel]:
    """Show each series against its simulations. Samples are shown by their mean."""
    found = []
    for kind, title, own, years in _series(data):
        seen, simulated = data.observed[kind][own], replicates[kind][:, own]
        if samples := data.samples.get(kind):
            seen, simulated = (x @ samples.classes / seen.sum(axis=1) for x in (seen, simulated))
            label = "Mean age (years)" if kind == "ages" else "Mean length (mm)"
        else:
            weighed = getattr(data, kind)["weighed"].iloc[own].all()
            label = sentence(kind) + (" (kg)" if weighed else " (fish)") * (kind == "harvest")
        marks = [
            (Line if len(years) > 1 else Points)(x=years, **spread(simulated), label="Simulated"),
            Points(x=years, y=seen, label="Observed", role="data"),
        ]
        scale = not samples and bool(seen.all())
        found.append(
            Panel(
                marks=list(marks), title=sentence(title), x_label="Year", y_label=label, y_log=scale
            )
        )
    if len(rows := data.sizes):
        marks = [
            Points(x=rows["age"], **spread(replicates["mean_length"]), label="Simulated"),
            Points(x=rows["age"], y=data.observed["mean_length"], label="Observed", role="data"),
        ]
        found.append(Panel(marks=list(marks), x_label="Age (years)", y_label="Mean length (mm)"))
    return found


def of_each_series(
    data: FollowedPopulation, subject: str, draws: Arrays, replicates: Arrays
) -> list[Check]:
    """Test each series for the fault that its own fitted error cannot absorb."""
    actual, simulated = (residuals(data, given, draws) for given in (data.observed, replicates))
    checks = []
    for kind, title, own, _ in _series(data):
        if kind == "index" and len(own) < _FEWEST_FOR_RUNS:
            continue
        samples, pair = data.samples.get(kind), [r[kind][:, own] for r in (simulated, actual)]
        if samples:
            statistic, scores = (
                "residuals summed over years",
                [(r.sum(1) ** 2).sum(1) for r in pair],
            )
        elif kind == "index":
            statistic = "correlation of successive residuals"
            scores = [(r[:, 1:] * r[:, :-1]).sum(1) / (r**2).sum(1) for r in pair]
        else:
            statistic, scores = "sum of squared residuals", [(r**2).sum(1) for r in pair]
        charts = []
        if samples and len(own) > 1:
            alpha = np.median(draws[f"{kind}_alpha"][:, own], axis=0)
            charts = [_residual_chart(subject, title, kind, samples, own, alpha)]
        checks.append(
            checking.judge(
                subject,
                f"{statistic}, of {title}",
                checking.tail_probability(*scores),
                _FINE.format(sentence(title)).replace("looks", "look" if samples else "looks"),
                _MISFITS["samples" if samples else kind].format(sentence(title)),
                charts=charts,
            )
        )
    return checks


def one_step_ahead(counts: np.ndarray, alpha: np.ndarray) -> np.ndarray:
    """Give normal residuals of Dirichlet-multinomial counts, each class given those before it.

    They are independent if the model is right, as Pearson's are not. The last class has none.
    """
    from scipy.stats import beta, betabinom, norm

    counts = np.rint(counts)
    left, beyond = (x[:, ::-1].cumsum(axis=1)[:, ::-1] for x in (counts, alpha))
    count, left, own, rest = counts[:, :-1], left[:, :-1], alpha[:, :-1], beyond[:, 1:]
    many = left > 10_000  # Their share is then beta, and summing the counts would take long.
    few = betabinom(np.where(many, 1, left).astype(int), own, rest)
    middle = few.cdf(count * ~many) - few.pmf(count * ~many) / 2
    middle = np.where(many, beta.cdf((count + 0.5) / (left + 1), own, rest), middle)
    return norm.ppf(middle.clip(1e-6, 1 - 1e-6)) * (left > 0) * (rest > 1e-50)


def _residual_chart(
    subject: str, title: str, kind: str, samples: Samples, own: np.ndarray, alpha: np.ndarray
) -> Chart:
    years = np.arange(samples.year[own].min(), samples.year[own].max() + 1)
    grid = np.full((len(samples.classes) - 1, len(years)), np.nan)
    grid[:, samples.year[own] - years[0]] = one_step_ahead(samples.counts[own], alpha).T
    surface = Surface(x=years, y=samples.classes[:-1], z=grid, label="Residual", diverging=True)
    label = "Age (years)" if kind == "ages" else "Length (mm)"
    return Chart(
        name=f"{subject}-{title.removeprefix('the ').replace(' ', '-')}-residuals",
        title=f"Residuals of {title}",
        alt=f"Residuals of {title}, by year and class.",
        caption=(
            "These are one-step-ahead residuals. Red is more fish than expected, and the last "
            "class has none. Blocks or stripes of one colour show a misfit."
        ),
        panels=[Panel(marks=[surface], x_label="Year", y_label=label)],
    )


def followed_cohorts(data: FollowedPopulation) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
    """Follow the well-caught ages from each year to the next, in the longest series that can be.

    Return the places of those years and ages, and the plain estimate of Z in each year.
    """
    aged, stock, best = data.samples.get("ages"), data.stock, None
    if aged is None:
        return None
    for rows in (data.index, data.harvest):
        for source, totals in rows[rows["value"] > 0].groupby("at"):
            own = (aged.source == source) & np.isin(aged.year, totals["year"])
            unweighed = stock.weight is None and totals["weighed"].any()
            if not own.any() or unweighed or data.sources[source].form in ("domed", "spawners"):
                continue
            year, totals = (
                aged.year[own] - stock.years[0],
                totals.set_index("year").loc[aged.year[own]],
            )
            each = np.where(
                totals[["weighed"]], 1 if stock.weight is None else stock.weight[year], 1
            )
            fish = (
                aged.counts[own]
                * (totals["value"].to_numpy() / (aged.counts[own] * each).sum(1))[:, None]
            )
            ages = np.arange(fish.sum(axis=0)[:-1].argmax() + 1, aged.last[own][0] - 1)
            now, later = fish[:-1, ages].sum(axis=1), fish[1:, ages + 1].sum(axis=1)
            pairs = (np.diff(year) == 1) & (now * later > 0)
            if pairs.sum() > (2 if best is None else len(best[0])):
                best = year[:-1][pairs], ages, np.log(now[pairs] / later[pairs])
    return best


def classical(data: FollowedPopulation) -> list[Classical]:
    """Give the mortality that the decline of year classes shows."""
    if (followed := followed_cohorts(data)) is None:
        return []
    _, ages, z = followed
    first, last = data.stock.ages[ages[[0, -1]]]
    method = f"Decline of year classes at ages {first} to {last + 1}"
    se = z.std(ddof=1) / np.sqrt(len(z))
    return [
        Classical("total_mortality", method, z.mean(), se, df=len(z) - 1, slack=abs(z.mean()) / 4)
    ]
