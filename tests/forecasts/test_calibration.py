from dataclasses import dataclass
from typing import Any

import pytest
import xarray as xr

from trophic_bayes.core.errors import InputError
from trophic_bayes.forecasts import calibrate
from trophic_bayes.forecasts.parameters import parameter
from trophic_bayes.forecasts.simulator import Measure, Simulator

PRIOR = {"mean": 0, "sd": 1}


@dataclass(frozen=True, eq=False)
class Noisy(Simulator):
    level: Any = parameter(0.0, range="real")  # noqa: RUF009
    idle: Any = parameter(0.5, range="share")  # noqa: RUF009

    MEASURES = {"seen": Measure("1", "Seen")}

    def simulate(self, rng, replicates):
        return {"seen": self.level[:, None] + 0.3 * rng.standard_normal((1, replicates))}


def test_it_finds_the_conjugate_posterior_and_repeats_with_its_seed():
    """Run noise of 0.3 and a kernel of 0.4 make an SD of 0.5: the posterior is N(1.6, 0.2)."""
    priors = {"level": PRIOR, "idle": {"between": [0, 0.5]}}
    first, again = (
        calibrate(Noisy(), priors, {"seen": (2, 0.4)}, particles=600, chains=1) for _ in range(2)
    )
    assert float(first["level"].mean()) == pytest.approx(1.6, abs=0.09)
    assert float(first["level"].std()) == pytest.approx(0.2**0.5, abs=0.06)
    assert first["idle"].quantile([0.1, 0.9]).values == pytest.approx([0.05, 0.45], abs=0.03)
    xr.testing.assert_identical(first, again)


@pytest.mark.parametrize(
    ("priors", "observed", "message"),
    [
        ({"levle": PRIOR}, {"seen": (1, 1)}, "Did you mean 'level'"),
        ({"level": 3}, {"seen": (1, 1)}, "level: 3 is not a distribution"),
        ({"idle": {"between": [0, 2]}}, {"seen": (1, 1)}, "idle: 2 is impossible"),
        ({"level": PRIOR}, {"sene": (1, 1)}, "Did you mean 'seen'"),
        ({"level": PRIOR}, {"seen": (1, 0)}, "an SD above zero"),
        ({}, {"seen": (1, 1)}, "nothing to calibrate"),
    ],
)
def test_mistakes_are_refused(priors, observed, message):
    with pytest.raises(InputError, match=message):
        calibrate(Noisy(), priors, observed)
