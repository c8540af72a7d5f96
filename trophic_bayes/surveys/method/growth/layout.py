"""Read a table that has a column of radii for each annulus."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from trophic_bayes.surveys.columns_across import stacked
from trophic_bayes.tables.request import Request

_RADIUS = re.compile(r"(?:radius|rad|r|annulus|anu|ann)[ _.]?(\d\d?)", re.IGNORECASE)
_ROW = "row of the fish"


def by_annulus(request: Request) -> Request:
    """Give each annulus a row. Ids get reused, so each row of the file is taken as one fish."""
    layout, rows = request.layout, request.layout.body.numbers
    radii = {i: float(m[1]) for i, h in enumerate(layout.headers) if (m := _RADIUS.fullmatch(h))}
    if len(radii) < 2:
        return request
    layout = layout.with_column(_ROW, rows.astype(str).tolist(), np.arange(len(rows)))
    mapping = {**request.mapping, "fish": _ROW, "annulus": "annulus"}
    return replace(request, layout=stacked(layout, radii, "annulus", "radius"), mapping=mapping)
