"""What every simulator provides."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from trophic_bayes.core.draws import Floats


@dataclass(frozen=True)
class Measure:
    """One outcome of a simulator. A `detail` is averaged over replicates, and is not compared."""

    units: str
    label: str
    dims: tuple[str, ...] = ()
    detail: bool = False


class Simulator:
    """A frozen dataclass of parameters that `forecast` can run.

    Its methods are called on a copy in which every parameter is an array whose first axis is the
    sample.
    """

    MEASURES: ClassVar[Mapping[str, Measure]]
    DRAWS: ClassVar[int]
    """The most draws that are run, unless more are asked for."""
    BLOCK: ClassVar[int]
    """The samples that are run at once, from one random stream."""
    REPLICATES: ClassVar[tuple[int, int] | None] = None
    """The usual replicates for point values and for each draw; None if nothing is random."""

    @property
    def measures(self) -> Mapping[str, Measure]:
        """The outcomes, with their units."""
        return self.MEASURES

    def labels(self) -> dict[str, Sequence[Any]]:
        """Label the axes that outcomes have beyond sample and replicate."""
        return {}

    def faults(self) -> dict[str, NDArray[np.bool_]]:
        """Mark the samples that cannot be run although each parameter is in range, by reason."""
        return {}

    def simulate(self, rng: np.random.Generator, replicates: int) -> dict[str, Floats]:
        """Return each outcome as (samples, simulated years, ...); a detail has no years."""
        raise NotImplementedError
