import warnings

import numpy as np
import pandas as pd
import pytest

from trophic_bayes import TrophicWarning
from trophic_bayes.biology import von_bertalanffy
from trophic_bayes.inference import fit_surveys


@pytest.fixture(scope="session")
def fit():
    """Fit surveys afresh, leaving their warnings in the findings."""

    def run(*surveys, seed=1, cache=False, **settings):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", TrophicWarning)
            return fit_surveys(surveys, seed=seed, cache=cache, **settings)

    return run


@pytest.fixture(scope="session")
def aged():
    """Simulate fish on a von Bertalanffy curve, with their ages, lengths and weights."""

    def simulate(age=tuple(range(1, 9)) * 8, linf=420, seed=1):
        rng, age = np.random.default_rng(seed), np.asarray(age)
        length = von_bertalanffy(age, linf, 0.3, -0.4) * rng.normal(1, 0.08, len(age))
        weight = 1e-5 * length**3.05 * rng.lognormal(0, 0.1, len(age))
        return pd.DataFrame({"age": age, "length_mm": length.round(), "weight_g": weight})

    return simulate
