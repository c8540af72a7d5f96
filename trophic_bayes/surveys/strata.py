"""Strata of a water, such as habitats or basins, and their areas."""

from __future__ import annotations

import numpy as np
import pandas as pd

from trophic_bayes.core.errors import InputError
from trophic_bayes.tables import Column, Rule, Table

_MOST_STRATA = 200


def _another_area(rows: pd.DataFrame) -> pd.Series:
    keys = [rows.get(role, np.zeros(len(rows))) for role in ("stratum", "by")]
    return rows["stratum_area"] != rows["stratum_area"].groupby(keys).transform("first")


STRATUM = Column(
    "stratum",
    "label",
    aliases=["habitat", "basin", "position"],
    required=False,
    description="Habitat or part of the water",
)
COLUMNS = (
    STRATUM,
    Column(
        "stratum_area",
        "positive",
        unit="ha",
        aliases=["habitat_area", "basin_area"],
        required=False,
        description="Whole area of that stratum",
    ),
)
RULES = (Rule("stratum_area", _another_area, "An earlier row gives this stratum another area."),)


def read(table: Table) -> tuple[np.ndarray, list[str], np.ndarray | None]:
    """Give the stratum of each row, the strata's names, and their hectares if these are known."""
    stratum, names = pd.factorize(table.frame.get("stratum", pd.Series(["all"] * len(table))))
    if len(names) > _MOST_STRATA:
        message = f"This is past the limit of {_MOST_STRATA} strata."
        raise InputError(table.problem(None, "stratum", message))
    if "stratum_area" in table:
        return stratum, list(names), table.frame["stratum_area"].groupby(stratum).first().to_numpy()
    if len(names) > 1:
        message, header = "Strata cannot be added up without their areas.", table.headers["stratum"]
        fix = (
            f'Add a `stratum_area_ha` column, or compare the strata with --by "{header}". If they '
            f'were sampled in proportion to their areas, use --ignore "{header}".'
        )
        raise InputError(table.problem(None, "stratum", message, fix))
    return stratum, list(names), None
