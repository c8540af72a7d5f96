"""The fleets and surveys of a catch-at-age model, and their samples of ages and lengths."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from trophic_bayes.core.errors import InputError, Minor, Problem, suggest, warn
from trophic_bayes.surveys.method.catch_at_age.stock import StockBiology
from trophic_bayes.tables import Table, label

ESTIMATED = ("logistic", "domed", "length")
_FORMS = (*ESTIMATED, "all", "spawners")
_MOST_LENGTH_CLASSES = 20
_FEWEST_FISH = 1.5


@dataclass(frozen=True)
class Gear:
    """A fleet or a survey. It selects by its `form`, among the ages that it `reaches`."""

    name: str
    form: str
    reaches: np.ndarray


@dataclass(frozen=True)
class Samples:
    """Counts by sample and class, with each sample's source and year.

    `last` is the sample's last class, which holds all beyond it. `edges` part classes of length.
    """

    source: np.ndarray
    year: np.ndarray
    time: np.ndarray
    counts: np.ndarray
    last: np.ndarray
    classes: np.ndarray
    edges: np.ndarray


def read_sources(
    defaults: Mapping[str, str],
    stated: str | None,
    ages: np.ndarray,
    place: str,
    more: bool = False,
) -> list[Gear]:
    """Give each source its selectivity: as stated, or else its default form.

    If there may be `more` sources to come, a name that is not known is passed over.

    Examples
    --------
    >>> (seine,) = read_sources({"seine": "logistic"}, "seine=0-1", np.arange(4), "")
    >>> seine.form, seine.reaches.tolist()
    ('all', [True, True, False, False])
    """
    forms = dict(defaults)
    for part in filter(str.strip, (stated or "").split(",")):
        name, _, form = part.rpartition("=")
        if name and label(name) not in forms:
            if more:
                continue
            message = f"There is no source {name.strip()!r}."
            raise InputError(Problem(message, suggest(name, forms), place, "selectivity"))
        forms |= {label(name): form} if name else dict.fromkeys(forms, form)
    sources = []
    for name, text in forms.items():
        found = re.fullmatch(r"\s*([a-z]*)\s*(?:(\d+)(\+|-\d+)?)?\s*", text.lower())
        form, first, rest = found.groups() if found else (text, None, None)
        last = np.inf if first is None or rest == "+" else int((rest or first).lstrip("-"))
        reaches = (ages >= int(first or 0)) & (ages <= last)
        if (form or "all") not in _FORMS or not reaches.any():
            message = f"{text.strip()!r} is not a selectivity for ages {ages[0]} to {ages[-1]}."
            fix = f"Write one of {', '.join(_FORMS)}, or ages as in 1-3 or 2+, or both."
            raise InputError(Problem(message, fix, place, "selectivity"))
        sources.append(Gear(name, form or "all", reaches))
    return sources


def age_samples(
    table: Table, rows: pd.DataFrame, sources: list[Gear], ages: np.ndarray, times: pd.Series
) -> Samples:
    """Tally fish by age. A source's oldest age is its plus group, unless it reaches no older."""
    rows = rows.assign(cell=rows["age"].clip(upper=ages[-1]).astype(int) - ages[0])
    last = {}
    for source in (source for source in sources if source.name in set(rows["source"])):
        own = rows[rows["source"] == source.name]
        if (stray := (own["count"] > 0) & ~source.reaches[own["cell"]]).any():
            message = f"By its selectivity, {source.name} takes no fish of this age."
            fix = "Widen its ages, or leave these fish out."
            raise InputError(table.problem(own.index[stray][0], "age", message, fix))
        last[source.name] = oldest = own["cell"].max()
        if source.reaches[oldest + 1 :].any():
            age = ages[oldest]
            message = f"Age {age} of {source.name} is taken to include all older fish."
            fix = (
                f'If those were left out, set `selectivity` to "{source.name}={source.form} '
                f'0-{age}".'
            )
            warn(Minor(table.problem(None, "age", message, fix)))
    return _tally(table, rows, sources, ages, np.array([]), times, last)


def length_samples(
    table: Table, rows: pd.DataFrame, sources: list[Gear], times: pd.Series
) -> Samples:
    """Tally fish by classes of length, which never part those that were recorded alike."""
    seen = np.unique(rows["length"])
    if len(seen) < 2:
        raise InputError(table.problem(None, "length", "Every fish has the same length."))
    wanted = np.linspace(seen[0], seen[-1], _MOST_LENGTH_CLASSES + 1)[1:-1]
    above = np.unique(np.searchsorted(seen, wanted, side="right"))
    edges = (seen[above - 1] + seen[above]) / 2
    limits = np.array([seen[0], *edges, seen[-1]])
    rows = rows.assign(cell=np.searchsorted(edges, rows["length"]))
    return _tally(table, rows, sources, (limits[1:] + limits[:-1]) / 2, edges, times, {})


def mean_lengths(rows: pd.DataFrame, stock: StockBiology, times: pd.Series) -> pd.DataFrame:
    """Give the `count` and mean `length` by year, of each age below the plus group."""
    rows = rows[rows["length"].notna() & (rows["count"] > 0) & (rows["age"] < stock.ages[-1])]
    rows = rows.assign(age=rows["age"].astype(int), logs=np.log(rows["length"]) * rows["count"])
    cells = rows.groupby(["source", "year", "age"], as_index=False)[["count", "logs"]].sum()
    return cells.assign(
        length=np.exp(cells["logs"] / cells["count"]),
        time=cells["source"].map(times).fillna(0.5),
        year_class=cells["year"] - cells["age"] - stock.year_classes[0],
    )


def _tally(
    table: Table,
    rows: pd.DataFrame,
    sources: list[Gear],
    classes: np.ndarray,
    edges: np.ndarray,
    times: pd.Series,
    last: Mapping[str, int],
) -> Samples:
    counts = rows.groupby(["source", "year", "cell"])["count"].sum().unstack(fill_value=0)
    counts = counts.reindex(columns=range(len(classes)), fill_value=0)[counts.sum(axis=1) > 0]
    if not len(counts) or (counts.sum(axis=1) < _FEWEST_FISH).all():
        message = "No sample has more than one fish, so these may be shares."
        raise InputError(table.problem(None, "count", message, "Multiply by the number sampled."))
    names, years = (counts.index.get_level_values(level) for level in ("source", "year"))
    return Samples(
        source=pd.Index([source.name for source in sources]).get_indexer(names),
        year=years.to_numpy(int),
        time=times.reindex(names).to_numpy(float),
        counts=counts.to_numpy(float),
        last=np.array([last.get(name, len(classes) - 1) for name in names]),
        classes=classes,
        edges=edges,
    )
