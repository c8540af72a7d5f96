"""The parameters of the Wisconsin model, under the names that the field knows them by."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from trophic_bayes.core.draws import Floats, flatten
from trophic_bayes.core.errors import InputError, Problem, suggest, warn

Value = float | Floats | xr.DataArray | None

EQUATIONS: dict[str, dict[int, str]] = {
    "CEQ": {
        1: "CA CB CQ",
        2: "CA CB CQ CTO CTM",
        3: "CA CB CQ CTO CTM CTL CK1 CK4",
        4: "CA CB CQ CK1 CK4",
    },
    "REQ": {1: "RA RB RQ RTO RTL RK1 RK4 RK5 ACT BACT SDA", 2: "RA RB RQ RTO RTM ACT SDA"},
    "EGEQ": {1: "FA", 2: "FA FB FG", 3: "FA FB FG", 4: "FA FB"},
    "EXEQ": {1: "UA", 2: "UA UB UG", 3: "UA UB UG", 4: "UA UB"},
    "PREDEDEQ": {1: "ED", 2: "Alpha1 Beta1 Cutoff Alpha2 Beta2", 3: "Alpha1 Beta1"},
}
"""The parameters that each option of each equation reads."""


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Physiology:
    """How one kind of fish eats, breathes and stores energy.

    Names and equation numbers are those of Fish Bioenergetics 4. Any parameter but an equation
    number may be draws: a labelled array for `grow`, or a one-dimensional array for `solve`.

    Examples
    --------
    >>> fish = Physiology(CEQ=1, CA=0.3, CB=-0.3, CQ=0.06, REQ=2, RA=0.01, RB=-0.2, RQ=2.1,
    ...                   RTO=28, RTM=33, ACT=1, SDA=0.15, FA=0.1, UA=0.07, ED=4200)
    >>> fish.override(ACT=1.5).ACT
    1.5
    """

    name: str = "unnamed"
    scientific_name: str = ""
    source: str = ""
    note: str = ""

    CEQ: int
    CA: Value = None
    CB: Value = None
    CQ: Value = None
    CTO: Value = None
    CTM: Value = None
    CTL: Value = None
    CK1: Value = None
    CK4: Value = None

    REQ: int
    RA: Value = None
    RB: Value = None
    RQ: Value = None
    RTO: Value = None
    RTM: Value = None
    RTL: Value = None
    RK1: Value = None
    RK4: Value = None
    RK5: Value = None
    ACT: Value = None
    BACT: Value = None
    SDA: Value = None

    EGEQ: int = 1
    FA: Value = None
    FB: Value = None
    FG: Value = None
    EXEQ: int = 1
    UA: Value = None
    UB: Value = None
    UG: Value = None

    PREDEDEQ: int = 1
    ED: Value = None
    Alpha1: Value = None
    Beta1: Value = None
    Cutoff: Value = None
    Alpha2: Value = None
    Beta2: Value = None

    def __post_init__(self) -> None:
        for name in (*EQUATIONS, *PARAMETERS):
            value = getattr(self, name)
            if isinstance(value, np.ndarray | xr.DataArray) and value.ndim == 0:
                object.__setattr__(self, name, value.item())
        # Each check relies on those before it.
        for check in (self._unknown_options, self._not_numbers, self._missing, self._impossible):
            if found := list(check()):
                place = f"physiology {self.name!r}"
                raise InputError(*(Problem(*problem, place=place) for problem in found))

    def __repr__(self) -> str:
        options = [f"{name}={getattr(self, name)}" for name in EQUATIONS]
        values = [
            f"{name}={float(value):g}" if np.ndim(value) == 0 else f"{name}=<draws>"
            for name, value in self.parameters.items()
        ]
        return f"Physiology(name={self.name!r}, {', '.join(options + values)})"

    @property
    def parameters(self) -> dict[str, Any]:
        """The parameters that the chosen equations read and that have a value."""
        values = {name: getattr(self, name) for name in self._read()}
        return {name: value for name, value in values.items() if value is not None}

    def override(self, **changes: Any) -> Physiology:
        """Return a copy with other values, and warn about any that its equations do not read."""
        known = {field.name.lower(): field.name for field in fields(self)}
        if unknown := [name for name in changes if name not in known.values()]:
            raise InputError(*(_unknown_parameter(name, known) for name in unknown))
        changed = replace(self, **changes)
        for name in changes:
            if name in PARAMETERS and name not in changed._read():
                warn(f"{name} has no effect: the equations of {self.name!r} do not use it.")
        return changed

    def flat(self, sizes: Mapping[str, int]) -> Physiology:
        """Lay labelled draws out along one axis, as `solve` takes them."""
        drawn: dict[str, Any] = {
            name: flatten(value, sizes) for name, value in self.parameters.items() if np.ndim(value)
        }
        return replace(self, **drawn) if drawn else self

    def take(self, block: slice) -> Physiology:
        """Keep one block of the draws of a `flat` physiology."""
        drawn = {name: value[block] for name, value in self.parameters.items() if np.ndim(value)}
        return replace(self, **drawn) if drawn else self

    def possible(self) -> NDArray[np.bool_]:
        """Mark the draws of a `flat` physiology in which every parameter is in its range."""
        allowed = np.array(True)
        for holds, _ in self._rules():
            allowed = allowed & np.asarray(holds)
        return allowed

    def _read(self) -> list[str]:
        chosen = (options[getattr(self, name)] for name, options in EQUATIONS.items())
        return " ".join(chosen).split()

    def _unknown_options(self) -> Iterator[tuple[str, str]]:
        for name, options in EQUATIONS.items():
            option = getattr(self, name)
            if not np.isscalar(option) or option not in options:
                stated = "missing" if option is None else repr(option)
                yield f"{name} is {stated}.", f"Use one of {', '.join(map(str, options))}."

    def _not_numbers(self) -> Iterator[tuple[str, str]]:
        for name, value in self.parameters.items():
            is_array = isinstance(value, np.ndarray | xr.DataArray)
            if np.asarray(value).dtype.kind not in "fiu" or not (is_array or np.isscalar(value)):
                yield f"{name} is {value!r}.", "Give a number or an array of draws."

    def _missing(self) -> Iterator[tuple[str, str]]:
        optional = {"ED", "RK5"}
        # Swimming below the cutoff temperature needs no parameters if the cutoff is freezing.
        if self.REQ == 1 and self.RTL is not None and np.all(np.asarray(self.RTL) <= 0):
            optional |= {"ACT", "BACT"}
        for equation, options in EQUATIONS.items():
            option = getattr(self, equation)
            for name in options[option].split():
                if getattr(self, name) is None and name not in optional:
                    yield f"{name} is missing.", f"{equation} {option} needs it."

    def _impossible(self) -> Iterator[tuple[str, str]]:
        # A rule that only some draws break is left to `possible`: those draws are flagged.
        for holds, rule in self._rules():
            if not np.any(holds):
                yield f"{rule}.", ""

    def _rules(self) -> Iterator[tuple[Any, str]]:
        given = {
            name: value.variable if isinstance(value, xr.DataArray) else value
            for name, value in self.parameters.items()
        }
        for name, value in given.items():
            yield np.isfinite(value), f"{name} must be a finite number"
            if name in ("CA", "ED", "Alpha1", "Cutoff"):
                yield value > 0, f"{name} must be above 0"
            elif name in ("SDA", "FA", "UA"):
                yield (value >= 0) & (value < 1), f"{name} must be a share, from 0 to below 1"
            elif name in ("RA", "ACT"):
                yield value >= 0, f"{name} must not be negative"
        for option, (q10, best, limit) in (
            (self.CEQ, ("CQ", "CTO", "CTM")),
            (self.REQ, ("RQ", "RTO", "RTM")),
        ):
            if option == 2:
                yield given[q10] > 1, f"{q10} is a Q10 in equation 2, and must be above 1"
                yield given[limit] > given[best], f"{limit} must be above {best}"
        if self.CEQ == 3:
            yield given["CTO"] > given["CQ"], "CTO must be above CQ, a temperature in equation 3"
            yield given["CTL"] > given["CTM"], "CTL must be above CTM"
            for name in ("CK1", "CK4"):
                yield (given[name] > 0) & (given[name] < 1), f"{name} must be between 0 and 1"
        if self.REQ == 1:
            yield (
                given["RQ"] < 1,
                "RQ is a rate per degree in equation 1, not a Q10: keep it below 1",
            )


PARAMETERS = tuple(
    field.name for field in fields(Physiology) if field.name[0].isupper() and field.default is None
)


def _unknown_parameter(name: str, known: Mapping[str, str]) -> Problem:
    spelt = known.get(name.lower())
    fix = f"Did you mean {spelt!r}?" if spelt else suggest(name, [*EQUATIONS, *PARAMETERS])
    return Problem(f"{name!r} is not a parameter of the bioenergetics model.", fix)
