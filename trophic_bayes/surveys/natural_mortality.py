"""Natural mortality from longevity or growth, with the spread that real stocks show about it."""

from __future__ import annotations

import numpy as np
import pandas as pd

from trophic_bayes.core.quantities import Prior, Quantity
from trophic_bayes.core.schema import validate
from trophic_bayes.surveys.parameters import Parameter, around


def natural_mortality_prior(
    max_age: float | None = None, *, k: float | None = None, linf_mm: float | None = None
) -> Prior:
    """Predict yearly natural mortality from the oldest age, or from a von Bertalanffy curve.

    With neither, the prior spans the rates of most fishes.

    Examples
    --------
    >>> natural_mortality_prior(12).scipy().ppf([0.025, 0.5, 0.975]).round(2).tolist()
    [0.19, 0.45, 1.05]
    """
    known = {"max_age": max_age, "k": k, "linf_mm": linf_mm}
    stated = {name: value for name, value in known.items() if value is not None}
    return (
        validate(Quantity, stated, source="natural mortality").prior if stated else around(0.3, 8)
    )


def natural_mortality_parameter(
    max_age: float | None = None, *, k: float | None = None, linf_mm: float | None = None
) -> Parameter:
    """Describe the population's natural mortality, for `Survey.parameters`."""
    prior = natural_mortality_prior(max_age, k=k, linf_mm=linf_mm)
    basis = f"that live {max_age:g} years" if max_age else "that grow alike" if k else "in general"
    name, why = "natural_mortality", f"as among stocks {basis}"
    return Parameter(name, prior, "1/year", "Natural mortality", why, topic=name)


def natural_mortality(
    max_age: float | None = None, *, k: float | None = None, linf_mm: float | None = None
) -> pd.DataFrame:
    """Tabulate natural mortality from a life history, with its 95% limits among stocks.

    Examples
    --------
    >>> natural_mortality(max_age=12).round(2)
                           median  lower  upper
    natural_mortality        0.45   0.19   1.05
    conditional_mortality    0.36   0.18   0.65
    survival                 0.64   0.35   0.82
    """
    rate = natural_mortality_prior(max_age, k=k, linf_mm=linf_mm).scipy().ppf([0.5, 0.025, 0.975])
    rows = {
        "natural_mortality": rate,
        "conditional_mortality": -np.expm1(-rate),
        "survival": np.exp(-rate[[0, 2, 1]]),
    }
    return pd.DataFrame(rows, ["median", "lower", "upper"]).T
