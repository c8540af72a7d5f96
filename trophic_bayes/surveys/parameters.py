"""The unknowns of a survey, and the few words in which their default priors are written."""

from __future__ import annotations

import math
from dataclasses import dataclass

from trophic_bayes.core.quantities import Domain, Prior

_DOMAINS: dict[str, Domain] = {
    "normal": "real",
    "student_t": "real",
    "beta": "share",
    "logit_normal": "share",
}


@dataclass(frozen=True)
class Owner:
    """Whom a variable belongs to: a survey or a population, or one group of either."""

    kind: str
    name: str | None
    group: str | None = None


@dataclass(frozen=True)
class Parameter:
    """An unknown with a default prior that the user may replace or fix.

    One with a `topic` belongs to the population, not the survey: every survey of that
    population which lists the topic is fitted in the same model. `population` is needed only by
    a survey of several. `summary=False` marks a nuisance, and `pooled=False` keeps groups from
    borrowing strength on it. Surveys that share a parameter must agree on its `form`.

    Examples
    --------
    >>> Parameter("z", around(0.5, 10), "1/year", "Total mortality", topic="mortality").domain
    'positive'
    """

    name: str
    prior: Prior
    units: str
    label: str
    why: str = ""
    topic: str | None = None
    population: str | None = None
    summary: bool = True
    pooled: bool = True
    form: str = ""

    @property
    def domain(self) -> Domain:
        """Where the parameter lives, which the family of its default prior tells."""
        if self.prior.family == "uniform":
            lower, upper = self.prior.parameters["lower"], self.prior.parameters["upper"]
            return "real" if lower < 0 else "share" if (lower, upper) == (0, 1) else "positive"
        return _DOMAINS.get(self.prior.family, "positive")


def around(median: float, factor: float) -> Prior:
    """State that a positive number is, with 95% probability, within a factor of its median."""
    return Prior("lognormal", {"mu": math.log(median), "sigma": math.log(factor) / 1.96})


def normal(mean: float, sd: float) -> Prior:
    """State a normal prior."""
    return Prior("normal", {"mu": float(mean), "sigma": float(sd)})


def half_normal(sd: float) -> Prior:
    """State that a positive number may be zero and is seldom more than twice `sd`."""
    return Prior("half_normal", {"sigma": float(sd)})


def clear_of_zero(median: float) -> Prior:
    """State that an SD is, with 95% probability, from 0.37 to 4.3 times its median.

    Few data cannot tell a small SD from none. A prior that rules out none spares the sampler the
    funnel that would follow, and its long tail leaves room for a large one.
    """
    return Prior("inverse_gamma", {"alpha": 3.0, "beta": 2.674 * median})


def beta(successes: float = 1, failures: float = 1) -> Prior:
    """State a prior for a share; the default is flat."""
    return Prior("beta", {"alpha": float(successes), "beta": float(failures)})
