"""Rows of a user's own FB4 parameter table."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from trophic_bayes.core.errors import InputError, Problem, suggest
from trophic_bayes.energetics.fb4.sheets import Row, read_named
from trophic_bayes.energetics.physiology import EQUATIONS, Physiology
from trophic_bayes.tables import label
from trophic_bayes.tables.numerals import is_number

# One row of FB4's own table is like this. It runs as it does in FB4, and the user is warned.
_BREATHLESS = dict.fromkeys(("RA", "RQ", "RTO", "RTL", "RK1", "RK4"), 0.0) | {
    "REQ": 1,
    "note": "Its row has REQ 2 with RTM and ACT of 0, which FB4 too runs with no respiration. "
    "The values look meant for REQ 1.",
}


class ParameterTable:
    """A file in the layout of Parameters_official.csv. A row is checked only when it is used."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        sheet = read_named(Path(path), ["Species", "CEQ", "REQ"], "An FB4 parameter table")
        self.source = sheet.source
        self.rows = list(sheet.rows())

    def find(self, name: str) -> int | None:
        """Return the number of the first row with this name."""
        names = [label(row.text("Species")) for row in self.rows]
        return names.index(label(name)) + 1 if label(name) in names else None

    def physiology(self, which: int | str) -> Physiology:
        """Load a row, by its name or by its number counting from 1 below the header."""
        number = self.find(which) if isinstance(which, str) else which
        if number is None:
            fix = suggest(str(which), [row.text("Species") for row in self.rows])
            raise InputError(Problem(f"There is no species {which!r}.", fix, self.source))
        if not 1 <= number <= len(self.rows):
            fix = f"The species are numbered from 1 to {len(self.rows)}."
            raise InputError(Problem(f"There is no species {number}.", fix, self.source))
        return _physiology(self.rows[number - 1])


def stated_values(row: Row, names: Any) -> dict[str, Any]:
    """Read those of the named parameters that a row fills in."""
    values = {name: row.optional(name) for name in names}
    return {
        name: int(value) if name in EQUATIONS and value.is_integer() else value
        for name, value in values.items()
        if value is not None
    }


def _physiology(row: Row) -> Physiology:
    options = dict.fromkeys(EQUATIONS) | stated_values(row, EQUATIONS)
    used = " ".join(EQUATIONS[name].get(option or 0, "") for name, option in options.items())
    # FB4 never reads ED, and its own table has remarks there.
    names = [name for name in used.split() if name != "ED" or is_number(row.text(name))]
    described = {"scientific_name": "Sci_Name", "source": "Source", "note": "Notes"}
    values: dict[str, Any] = {field: row.text(column) for field, column in described.items()}
    values |= options | stated_values(row, names)
    if [values.get(name) for name in ("REQ", "RTM", "ACT")] == [2, 0, 0]:
        values |= _BREATHLESS
    try:
        return Physiology(name=row.text("Species") or "unnamed", **values)
    except InputError as error:
        where = {"source": row.sheet.source, "place": f"line {row.line} ({row.text('Species')})"}
        raise InputError(*(replace(problem, **where) for problem in error.problems)) from None


def read_physiology(path: str | os.PathLike[str], which: int | str) -> Physiology:
    """Load one species of an FB4 parameter table, by its name or its `Species_Num`.

    Examples
    --------
    >>> path = getfixture("tmp_path") / "Parameters_official.csv"
    >>> _ = path.write_text(
    ...     "Species,CEQ,CA,CB,CQ,REQ,RA,RB,RQ,RTO,RTM,ACT,SDA,EGEQ,FA,EXEQ,UA,PREDEDEQ\\n"
    ...     "Made-up fish,1,0.3,-0.3,0.06,2,0.01,-0.2,2.1,28,33,1,0.15,1,0.1,1,0.07,1\\n")
    >>> read_physiology(path, "made-up fish").RTM
    33.0
    """
    return ParameterTable(path).physiology(which)
