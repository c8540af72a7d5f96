"""Quantities as people state them: a number, a range, a mean and SD, or a distribution."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from statistics import NormalDist
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    FiniteFloat,
    model_serializer,
    model_validator,
)

from trophic_bayes.core.errors import suggest
from trophic_bayes.core.schema import key

Domain = Literal["real", "positive", "share"]
"""Where a quantity lives. A fixed number may lie on the edge: zero, or a share of one."""

_BOUNDS: dict[Domain, tuple[float, float, str]] = {
    "real": (-math.inf, math.inf, "a number"),
    "positive": (0.0, math.inf, "zero or more"),
    "share": (0.0, 1.0, "between 0 and 1 (write 35% as 0.35)"),
}

# A named distribution may leave this much of its mass outside the quantity's domain.
_NEGLIGIBLE = 1e-9
_FROM_LIFE_HISTORY = ("natural_mortality", "z", "survival")


@dataclass(frozen=True)
class _Family:
    pymc: str
    parameters: tuple[str, ...]
    scipy: Callable[..., Any]


_FAMILIES = {
    "normal": _Family("Normal", ("mu", "sigma"), lambda s, mu, sigma: s.norm(mu, sigma)),
    "lognormal": _Family(
        "LogNormal", ("mu", "sigma"), lambda s, mu, sigma: s.lognorm(sigma, scale=math.exp(mu))
    ),
    "logit_normal": _Family(
        "LogitNormal", ("mu", "sigma"), lambda s, mu, sigma: s.johnsonsb(-mu / sigma, 1 / sigma)
    ),
    "half_normal": _Family("HalfNormal", ("sigma",), lambda s, sigma: s.halfnorm(scale=sigma)),
    "student_t": _Family(
        "StudentT", ("nu", "mu", "sigma"), lambda s, nu, mu, sigma: s.t(nu, mu, sigma)
    ),
    "exponential": _Family("Exponential", ("lam",), lambda s, lam: s.expon(scale=1 / lam)),
    "gamma": _Family(
        "Gamma", ("alpha", "beta"), lambda s, alpha, beta: s.gamma(alpha, scale=1 / beta)
    ),
    "inverse_gamma": _Family(
        "InverseGamma", ("alpha", "beta"), lambda s, alpha, beta: s.invgamma(alpha, scale=beta)
    ),
    "beta": _Family("Beta", ("alpha", "beta"), lambda s, alpha, beta: s.beta(alpha, beta)),
    "uniform": _Family(
        "Uniform", ("lower", "upper"), lambda s, lower, upper: s.uniform(lower, upper - lower)
    ),
    "triangular": _Family(
        "Triangular",
        ("lower", "c", "upper"),
        lambda s, lower, c, upper: s.triang((c - lower) / (upper - lower), lower, upper - lower),
    ),
}


@dataclass(frozen=True)
class Prior:
    """A distribution, with its parameters named as in PyMC.

    Examples
    --------
    >>> print(Prior("normal", {"mu": 3.0, "sigma": 0.25}))
    Normal(mu=3, sigma=0.25)
    """

    family: str
    parameters: Mapping[str, float]

    @property
    def pymc_name(self) -> str:
        """The name of the matching class in PyMC."""
        return _FAMILIES[self.family].pymc

    def scipy(self) -> Any:
        """Return the frozen SciPy distribution."""
        from scipy import stats

        return _FAMILIES[self.family].scipy(stats, **self.parameters)

    def __str__(self) -> str:
        listed = ", ".join(f"{name}={value:.4g}" for name, value in self.parameters.items())
        return f"{self.pymc_name}({listed})"


class Quantity(BaseModel):
    """A value that may be uncertain, stated in exactly one way.

    A range holds 95% of the probability unless `mass` says otherwise. Ranges, and means with
    an SD, take the shape that keeps them in their domain: normal for any number, lognormal
    for a positive one, and logit-normal or beta for a share. A range that reaches the edge of
    its domain is uniform. A life history (`max_age`, or `k` with `linf_mm`) stands for yearly
    natural mortality or, as a share, for the survival that this leaves.

    Examples
    --------
    >>> survival = Quantity.of({"between": [0.5, 0.7]}, "share")
    >>> survival.prior.scipy().ppf([0.025, 0.975]).round(3).tolist()
    [0.5, 0.7]
    """

    model_config = ConfigDict(extra="forbid", frozen=True)

    value: FiniteFloat | None = key("One exact value", "the key's", None)
    between: tuple[FiniteFloat, FiniteFloat] | None = key("A range", "the key's", None)
    mass: float = key("The probability within that range", "1", 0.95, gt=0, lt=1)
    mean: FiniteFloat | None = key("A mean, with `sd` or `cv`", "the key's", None)
    sd: FiniteFloat | None = key("Its standard deviation", "the key's", None, gt=0)
    cv: FiniteFloat | None = key("Or that as a share of the mean", "1", None, gt=0)
    distribution: str | None = key("The name of a distribution", "", None)
    parameters: dict[str, FiniteFloat] = key("Its parameters", "the distribution's", {})
    survey: str | None = key("The name of a survey that estimates it", "", None)
    variable: str | None = key("Which of that survey's results", "", None)
    max_age: FiniteFloat | None = key(
        "For natural mortality or survival: the oldest age reached", "yr", None, gt=0, le=500
    )
    k: FiniteFloat | None = key("Or von Bertalanffy's K, with `linf_mm`", "1/yr", None, gt=0, le=50)
    linf_mm: FiniteFloat | None = key("The asymptotic length", "mm", None, ge=5, le=20_000)
    why: str = key("The reason, for the report", "", "")
    domain: Domain = key("Where it can lie, which its key sets", "", "real")

    @classmethod
    def of(cls, stated: Quantity | float | Mapping[str, Any], domain: Domain = "real") -> Self:
        """Read a stated quantity and hold it to a domain."""
        return cls.model_validate(stated).within(domain)

    @model_validator(mode="before")
    @classmethod
    def _read_shorthand(cls, stated: Any) -> Any:
        if isinstance(stated, bool) or not isinstance(stated, int | float | Mapping):
            raise ValueError(
                f"{stated!r} is not a quantity. Write a number, {{ between = [low, high] }}, "
                '{ mean = m, sd = s }, { distribution = "name", ... } or { survey = "name" }.'
            )
        if not isinstance(stated, Mapping):
            return {"value": stated}
        if "distribution" not in stated or "parameters" in stated:
            return stated
        own = {key: stated[key] for key in ("distribution", "why", "domain") if key in stated}
        return own | {"parameters": {k: v for k, v in stated.items() if k not in own}}

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        forms = ("value", "between", "mean", "distribution", "survey", "max_age", "k")
        given = [form for form in forms if getattr(self, form) is not None]
        if len(given) != 1:
            raise ValueError(f"Give exactly one of {', '.join(forms)}.")
        companions = {"sd": "mean", "cv": "mean", "mass": "between", "variable": "survey"}
        for name, form in (companions | {"parameters": "distribution", "linf_mm": "k"}).items():
            if name in self.model_fields_set and form not in given:
                raise ValueError(f"'{name}' goes with '{form}', not '{given[0]}'.")
        if self.mean is not None and (self.sd is None) == (self.cv is None):
            raise ValueError("Give a mean with one of sd or cv.")
        if self.k is not None and self.linf_mm is None:
            raise ValueError("Give k with linf_mm, or give max_age.")
        if self.cv is not None and self.mean == 0:
            raise ValueError("A mean of zero has no cv. Give sd.")
        if self.between is not None and self.between[0] >= self.between[1]:
            raise ValueError("Write a range as [low, high], with low below high.")
        if self.distribution is not None:
            self._check_named(self.distribution)
        return self

    def _check_named(self, name: str) -> None:
        if name not in _FAMILIES:
            raise ValueError(f"There is no distribution {name!r}. {suggest(name, _FAMILIES)}")
        wanted = _FAMILIES[name].parameters
        if set(self.parameters) != set(wanted):
            raise ValueError(f"The {name} distribution takes {', '.join(wanted)}.")
        try:
            valid = math.isfinite(self.prior.scipy().median())
        except ArithmeticError:
            valid = False
        if not valid:
            raise ValueError(f"{self.prior} is not a valid distribution. Check its parameters.")

    @model_serializer
    def _as_stated(self) -> dict[str, Any]:
        keys = [key for key in type(self).model_fields if key in self.model_fields_set]
        return {key: getattr(self, key) for key in keys if key != "domain"}

    def within(self, domain: Domain) -> Self:
        """Return this quantity held to a domain, or raise ValueError if it cannot lie there."""
        lowest, highest, rule = _BOUNDS[domain]
        for number in (self.value, self.mean, *(self.between or ())):
            if number is not None and not lowest <= number <= highest:
                raise ValueError(f"{number:g} is impossible here: it must be {rule}.")
        if self.mean is not None:
            if self.mean in (lowest, highest):
                raise ValueError(f"A mean of {self.mean:g} leaves no room for an SD. Give a range.")
            if domain == "share" and self._sd**2 >= self.mean * (1 - self.mean):
                raise ValueError("This SD is too wide for a share. Give a smaller one, or a range.")
        if self.distribution is not None:
            frozen = self.prior.scipy()
            if frozen.cdf(lowest) + frozen.sf(highest) > _NEGLIGIBLE:
                raise ValueError(
                    f"{self.prior} allows impossible values: they must be {rule}. "
                    "Give a range, or a mean with an SD, to stay inside."
                )
        return self.model_copy(update={"domain": domain})

    def standing_for(self, name: str) -> Self:
        """Return this quantity, or raise ValueError if it cannot be what `name` is."""
        if self.is_life_history and name not in _FROM_LIFE_HISTORY:
            raise ValueError(
                f"A life history tells only of {', '.join(_FROM_LIFE_HISTORY)}, by the year. "
                "Give a number or a range."
            )
        return self

    @property
    def is_life_history(self) -> bool:
        """Whether this is predicted from longevity or growth."""
        return self.max_age is not None or self.k is not None

    @property
    def is_fixed(self) -> bool:
        """Whether this is one number."""
        return self.value is not None

    @property
    def median(self) -> float:
        """The number stated, or the median of the distribution."""
        return self.prior.scipy().median() if self.value is None else self.value

    @property
    def _sd(self) -> float:
        return self.sd or abs((self.cv or 0.0) * (self.mean or 0.0))

    @property
    def prior(self) -> Prior:
        """The distribution stated. A fixed number or a survey's estimate has none."""
        if self.distribution is not None:
            order = _FAMILIES[self.distribution].parameters
            return Prior(self.distribution, {name: self.parameters[name] for name in order})
        if self.between is not None:
            return _from_range(*self.between, self.mass, self.domain)
        if self.mean is not None:
            return _from_moments(self.mean, self._sd, self.domain)
        if self.max_age is not None:
            return _from_mortality(5.4 / self.max_age, 0.43, self.domain)
        if self.k is not None and self.linf_mm is not None:
            median = 4.118 * self.k**0.73 * (self.linf_mm / 10) ** -0.33
            return _from_mortality(median, 0.86, self.domain)
        raise ValueError(f"{self} is not a distribution. Give a range, or a mean with an SD.")

    def __str__(self) -> str:
        if self.value is not None:
            return f"{self.value:g}"
        if self.survey is not None:
            return f"estimated from the survey {self.survey}"
        if self.between is not None:
            held = "uniform" if self.prior.family == "uniform" else f"{100 * self.mass:g}%"
            return f"{self.between[0]:g} to {self.between[1]:g} ({held})"
        if self.mean is not None:
            return f"mean {self.mean:g}, SD {self._sd:.3g}"
        if self.is_life_history:
            low, high = self.prior.scipy().ppf([0.025, 0.975])
            basis = f"a greatest age of {self.max_age:g}" if self.max_age else "growth"
            return f"{low:.2g} to {high:.2g} (95%), from {basis}, with no fishing"
        return str(self.prior)


def _from_range(low: float, high: float, mass: float, domain: Domain) -> Prior:
    lowest, highest, _ = _BOUNDS[domain]
    if low == lowest or high == highest:
        return Prior("uniform", {"lower": low, "upper": high})
    family = "normal"
    if domain == "positive":
        family, low, high = "lognormal", math.log(low), math.log(high)
    elif domain == "share":
        family, low, high = "logit_normal", math.log(low / (1 - low)), math.log(high / (1 - high))
    z = NormalDist().inv_cdf((1 + mass) / 2)
    return Prior(family, {"mu": (low + high) / 2, "sigma": (high - low) / (2 * z)})


def _from_mortality(median: float, log_sd: float, domain: Domain) -> Prior:
    """Give a lognormal mortality or, for a share, the survival with the same 95% limits.

    The callers' medians are those of Hamel and Cope (2022) and of Then and others (2015). Each SD
    is the root mean square error of that formula, in logs, over the latter's stocks.
    """
    if domain != "share":
        return Prior("lognormal", {"mu": math.log(median), "sigma": log_sd})
    z = NormalDist().inv_cdf(0.975)
    rates = (median * math.exp(side * z * log_sd) for side in (1, -1))
    low, high = (-rate - math.log(-math.expm1(-rate)) for rate in rates)
    return Prior("logit_normal", {"mu": (low + high) / 2, "sigma": (high - low) / (2 * z)})


def _from_moments(mean: float, sd: float, domain: Domain) -> Prior:
    if domain == "positive":
        variance = math.log1p((sd / mean) ** 2)
        return Prior("lognormal", {"mu": math.log(mean) - variance / 2, "sigma": variance**0.5})
    if domain == "share":
        size = mean * (1 - mean) / sd**2 - 1
        return Prior("beta", {"alpha": mean * size, "beta": (1 - mean) * size})
    return Prior("normal", {"mu": mean, "sigma": sd})


# Field types for pydantic models.
Real = Quantity
Positive = Annotated[Quantity, AfterValidator(partial(Quantity.within, domain="positive"))]
Share = Annotated[Quantity, AfterValidator(partial(Quantity.within, domain="share"))]
