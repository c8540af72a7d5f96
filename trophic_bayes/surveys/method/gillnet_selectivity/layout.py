"""Read a table of lengths by meshes."""

from __future__ import annotations

import re
from dataclasses import replace

from trophic_bayes.core.errors import InputError, Problem, warn
from trophic_bayes.surveys.columns_across import stacked
from trophic_bayes.tables.request import Request
from trophic_bayes.tables.unread import UnreadColumn

_MESH = re.compile(
    r"(?:mesh|m|x)?[ _.]*(?P<size>\d+(?:[.,]\d+)?)[ _.(-]*(?P<unit>mm|cm|in|\")?(?:ch|ches)?\)?"
    r"(?:[ _]mesh)?",
    re.IGNORECASE,
)


def by_row(request: Request, unit: str | None) -> Request:
    """Stack columns with headers such as `38 mm`. `unit` is that of headers which state none."""
    layout, source = request.layout, request.layout.body.source
    found = {i: m for i, header in enumerate(layout.headers) if (m := _MESH.fullmatch(header))}
    if len(found) < 2:
        return request
    units = {(m["unit"] or unit or "").lower().replace('"', "in") for m in found.values()}
    if "" in units or len(units | {unit or next(iter(units))}) > 1:
        fix = "Head each alike, as in `38 mm`, or give bare numbers and `mesh_unit`."
        raise InputError(Problem("The meshes in the headers need one unit.", fix, source))
    for position in list(found):
        column = UnreadColumn(layout, position)
        place, blank = f"column {column.header!r}", column.labels.isna()
        if blank.all():
            del found[position]
            warn(Problem("This mesh is blank, so it is taken as not fished.", "", source, place))
        elif blank.any():
            fix = "If a mesh was not always fished, give `effort`."
            warn(Problem("Blanks among a mesh's catches are read as 0.", fix, source))
    sizes = {position: float(m["size"].replace(",", ".")) for position, m in found.items()}
    layout = stacked(layout, sizes, f"mesh_{units.pop()}", "count", blank=0)
    return replace(request, layout=layout, tally=None)
