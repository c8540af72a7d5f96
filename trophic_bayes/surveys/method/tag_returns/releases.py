"""Turn a triangle of returns, or a list of tags, into releases and their returns by year."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from trophic_bayes.core.errors import InputError
from trophic_bayes.tables import Column, Table, Tally
from trophic_bayes.tables.columns import Kind
from trophic_bayes.tables.request import Request

_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_MOST_YEARS = 60
# Until returns show the fishing season, it is taken as even. This many returns weigh as much.
_EVEN_SEASON = 5


def _optional(role: str, kind: Kind, names: str, about: str, blank: bool = False) -> Column:
    column = Column(role, kind, aliases=names.split(), required=False, description=about)
    return replace(column, missing="keep") if blank else column


def _times(event: str, stems: str, about: str, blank: bool = False) -> list[Column]:
    kinds: dict[str, Kind] = {"year": "count", "date": "date"}
    return [
        _optional(
            f"{event}_{time}",
            kind,
            " ".join(f"{stem}_{time} {time}_{stem}" for stem in stems.split())
            + f" {time}" * (not blank),
            about if time == "year" else "Or its date",
            blank,
        )
        for time, kind in kinds.items()
    ]


COLUMNS = (
    *_times("release", "released tag tagged tagging", "The year of tagging"),
    _optional(
        "released", "count", "tagged marked releases number_tagged count n", "Fish in the row"
    ),
    *_times("return", "returned recapture recaptured recovery", "Blank if never returned", True),
    _optional("reward", "flag", "high_reward reward_tag", "Whether the tags bore a high reward"),
    _optional("double_tagged", "flag", "double", "Whether the fish bore two tags"),
    _optional("tags_returned", "count", "tags_left", "How many of them came back", True),
    _optional("kept", "flag", "harvested", "Whether the angler kept the fish", True),
)
_RETURNED = Column("returned", "count", missing="keep")


@dataclass(frozen=True)
class TagBatches:
    """Batches of like tags, by year.

    A batch was out for the share `lived` of a year, met the share `fished` of its fishing, and
    met that after a mean `wait`.
    """

    years: np.ndarray
    first: np.ndarray
    released: np.ndarray
    reward: np.ndarray
    double: np.ndarray
    lived: np.ndarray
    fished: np.ndarray
    wait: np.ndarray

    @property
    def at_large(self) -> np.ndarray:
        """The years since release, in the middle of each year's fishing."""
        return self.lived.cumsum(axis=1) - self.lived + self.wait


def arrange(request: Request) -> Request:
    """Read a column for each year of return, unless a column says when each tag came back."""
    if any(request.find(column) for column in COLUMNS if column.role.startswith("return_")):
        return replace(request, tally=Tally("released", []))
    years = ",".join(header for header in request.layout.headers if _YEAR.search(header))
    if not years:
        return request
    columns = [replace(c, required=True) if c.role == "released" else c for c in request.columns]
    mapping = {"returned": years, **request.mapping}
    return replace(request, columns=columns, rest=_RETURNED, mapping=mapping)


def tags_of(table: Table) -> pd.DataFrame:
    """List the `fish` by the times they went `out` and came `back`, in years, and their tags."""
    rows = table.frame.assign(fish=table.frame.get("released", 1))
    for role in ("reward", "double_tagged"):
        rows[role] = rows.get(role, False)
    for time, event in (("out", "release"), ("back", "return")):
        if f"{event}_date" in table:
            date = rows[f"{event}_date"].dt
            rows[time] = date.year + (date.day_of_year - 1) / 366
        if f"{event}_year" in table:
            rows[time] = rows.get(time, rows[f"{event}_year"]).fillna(rows[f"{event}_year"])
    if "out" not in rows:
        raise InputError(table.absent(COLUMNS[0]))
    if table.rest:
        return _unfolded(table, rows)
    if "back" not in rows:
        fix = "Add a column for each year, such as returned_2021, or a return_date for each tag."
        raise InputError(table.problem(None, None, "There are no returns.", fix))
    early = rows["back"] < (rows["out"] if "return_date" in table else rows["out"] // 1)
    _refuse(table, early, None, "This tag came back before it was released.", "Check its dates.")
    return rows


def _unfolded(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """Give each cell of a triangle a row, and the tags that never came back another."""
    cells, left = [], rows["fish"] - rows[list(table.rest)].sum(axis=1)
    _refuse(table, left < 0, "released", "More tags came back than this.", "Check the row.")
    for role in table.rest:
        if not (year := _YEAR.search(table.headers[role])):
            raise InputError(table.problem(None, role, "This header has no year.", "Add it."))
        out, back = rows["out"] // 1 <= int(year[0]), rows[role]
        message = "These tags came back before they were released."
        _refuse(table, ~out & (back > 0), role, message, "Leave the cell blank.")
        _refuse(table, out & back.isna(), role, "There is no value.", "Write 0 if none came back.")
        cells.append(rows.assign(fish=back, back=float(year[0]))[out])
    tags = pd.concat([*cells, rows.assign(fish=left)])
    if lacking := {*range(int(rows["out"].min()), int(tags["back"].max()))} - {*tags["back"]}:
        message = f"There is no column for the returns of {min(lacking)}."
        raise InputError(table.problem(None, None, message, "Add it, with 0 if none came back."))
    return tags


def _refuse(table: Table, broken: pd.Series, role: str | None, message: str, fix: str) -> None:
    if broken.any():
        raise InputError(table.problem(broken.idxmax(), role, message, fix))


def batched(table: Table, tags: pd.DataFrame, last: int) -> tuple[TagBatches, np.ndarray]:
    """Gather the tags of each month and kind, and count their returns in each year to `last`."""
    years = np.arange(int(tags["out"].min()), last + 1)
    if len(years) > _MOST_YEARS:
        message = f"The years run from {years[0]} to {last}, past the limit of {_MOST_YEARS}."
        raise InputError(table.problem(None, None, message, "Check them for a slip."))
    kinds = tags.assign(month=tags["out"] * 12 // 1).groupby(["month", "reward", "double_tagged"])
    batch, fish = kinds.ngroup().to_numpy(), tags["fish"].to_numpy(int)
    released, own = np.bincount(batch, fish).astype(int), kinds.size().index.to_frame()
    start = np.bincount(batch, fish * (tags["out"] - years[0])) / released
    returned = np.zeros((len(released), len(years)), int)
    back = tags["back"].notna().to_numpy()
    np.add.at(returned, (batch[back], tags["back"][back].to_numpy(int) - years[0]), fish[back])

    lived = (np.arange(len(years)) + 1 - start[:, None]).clip(0, 1)
    reward, double = (own[role].to_numpy(bool) for role in ("reward", "double_tagged"))
    season = _rest_of_season(tags if "return_date" in table else tags[:0], 1 - lived)
    return TagBatches(years, start.astype(int), released, reward, double, lived, *season), returned


def _rest_of_season(dated: pd.DataFrame, since: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Give the share of a year's fishing that follows each time of year, and its mean wait.

    The returns of tags that were out as the year began show when the fishing is.
    """
    whole = dated[dated["back"] // 1 >= dated["out"]]
    weeks, edges = np.histogram(whole["back"] % 1, 52, (0, 1), weights=whole["fish"])
    share = (weeks + _EVEN_SEASON / 52) / (weeks.sum() + _EVEN_SEASON)
    start, end = (np.maximum(edge, since[..., None]) for edge in (edges[:-1], edges[1:]))
    left = share * 52 * (end - start)
    waits = (left * ((start + end) / 2 - since[..., None])).sum(axis=-1)
    return left.sum(axis=-1), waits / left.sum(axis=-1).clip(1e-12)
