"""Turn stated quantities into draws, and remember each one for the report."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from trophic_bayes.core.draws import labelled, stream, unflatten
from trophic_bayes.core.errors import InputError
from trophic_bayes.core.findings import Assumption
from trophic_bayes.core.quantities import Quantity


@dataclass(frozen=True)
class Input:
    """Uncertain draws that a result rests on. Doubt is attributed to each `group` of them."""

    name: str
    group: str
    draws: xr.DataArray
    from_data: bool
    quantity: Quantity | None = None


def _no_surveys(name: str, quantity: Quantity) -> xr.DataArray:
    raise InputError(f"{name}: there is no survey {quantity.survey!r} to estimate it from.")


@dataclass
class Inputs:
    """The uncertain inputs of one run.

    Each name has its own random stream, so editing one quantity leaves the draws of the
    others as they were.

    Examples
    --------
    >>> inputs = Inputs(seed=1, sizes={"chain": 4, "draw": 1000})
    >>> inputs.draw("survival", Quantity.of({"between": [0.5, 0.7]}, "share")).shape
    (4, 1000)
    """

    seed: int
    sizes: Mapping[str, int]
    from_survey: Callable[[str, Quantity], xr.DataArray] = _no_surveys
    uncertain: dict[str, Input] = field(default_factory=dict)
    assumptions: dict[str, Assumption] = field(default_factory=dict)

    def draw(
        self, name: str, quantity: Quantity, *, group: str = "other", units: str = ""
    ) -> xr.DataArray:
        """Return a quantity's draws; a fixed number comes back without dimensions."""
        if name in self.uncertain:
            return self.uncertain[name].draws
        if quantity.survey is not None:
            return self.use(name, self.from_survey(name, quantity), group=group)
        self.assumptions[name] = Assumption(
            name=name,
            stated=str(quantity),
            why=quantity.why,
            units=units,
            kind="fixed" if quantity.is_fixed else "uncertain",
        )
        if quantity.is_fixed:
            return labelled(quantity.value, units, name)
        count = int(np.prod(list(self.sizes.values())))
        values = quantity.prior.scipy().rvs(count, random_state=stream(self.seed, "input", name))
        draws = labelled(unflatten(values, self.sizes), units, name)
        self.uncertain[name] = Input(name, group, draws, from_data=False, quantity=quantity)
        return draws

    def use(
        self, name: str, draws: xr.DataArray, *, group: str, from_data: bool = True
    ) -> xr.DataArray:
        """Record that a result rests on draws made elsewhere, and hand them back."""
        self.uncertain[name] = Input(name, group, draws, from_data)
        return draws
