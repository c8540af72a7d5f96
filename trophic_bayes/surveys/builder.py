"""Write surveys into one PyMC model. This module imports PyMC, so import it late.

Every number that comes from a table or a prior enters as a shared variable, and every length
is symbolic. The graph then depends on the method alone, and is compiled once for all data.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any, Protocol

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from trophic_bayes.core.quantities import Prior, Quantity
from trophic_bayes.surveys import unknowns
from trophic_bayes.surveys.history.state import History, Water
from trophic_bayes.surveys.parameters import Owner, Parameter, clear_of_zero
from trophic_bayes.surveys.unknowns import Site, Tensor, Unknown, Variable, constant

Dims = str | tuple[str, ...]

# Groups follow Student's t. Long tails let one that is plainly unlike the rest keep its own
# answer. A nuisance, which the data often bound on one side only, is all but normal.
_DF_OF_ANSWERS, _DF_OF_NUISANCES = 4.0, 100.0


class Modelled(Protocol):
    """What building a model asks of a survey. `Survey` documents each member."""

    population: str | None
    group: str | None
    observed: dict[str, np.ndarray]
    multimodal: bool

    @property
    def pools(self) -> bool: ...
    def process(self, m: Scope) -> None: ...
    def model(self, m: Scope) -> None: ...
    def owner(self, parameter: Parameter | None = None) -> Owner: ...
    def parameter(self, name: str, population: str | None = None) -> Parameter: ...


class Builder:
    """A PyMC model under construction, with what the sampler and the report need to know of it.

    `stated` holds the user's priors by owner (without a group) and name.
    """

    def __init__(self, stated: Mapping[tuple[Owner, str], Quantity], title: str) -> None:
        self.title = title
        self.multimodal = False
        self.model = pm.Model(model=None)
        self.stated = dict(stated)
        self.water = Water()
        self.variables: dict[Owner, dict[str, Variable]] = {}
        self.axes: dict[tuple[Owner, str], list[Hashable]] = {}
        self.unknowns: dict[Tensor, Unknown] = {}
        self.likelihoods: dict[Owner, list[Tensor]] = {}
        self.parameters: dict[tuple[Owner, str], Parameter] = {}
        self.information: dict[tuple[Owner, str], tuple[Tensor, Owner, Any, dict[Any, float]]] = {}
        self._names: dict[tuple[Owner, str, str], str] = {}
        self._group_priors: dict[tuple[Owner, str], list[Prior]] = {}

    def begin(self, survey: Modelled) -> None:
        """Add a survey's process. All surveys are begun before any is added."""
        with self.model:
            survey.process(Scope(self, survey, survey.owner()))

    def add(self, survey: Modelled) -> None:
        """Add a survey's likelihood, and those of its parameters that are not there yet."""
        self.multimodal |= survey.multimodal
        with self.model:
            survey.model(Scope(self, survey, survey.owner()))
        for precision, owner, dim, by_label in self.information.values():
            if by_label:
                precision.set_value([float(by_label.get(k, 0)) for k in self.axes[owner, dim]])

    def name(self, owner: Owner, name: str, role: str = "variable") -> str:
        """Choose the name in the PyMC model: the plain one if it is free."""
        key = (owner, name, role)
        if key not in self._names:
            taken = set(self._names.values())
            parts = [part for part in (owner.name, owner.group) if part]
            prefixed = ".".join([*parts, name]).replace("/", "_").replace(":", "_")
            choices = (name, prefixed, f"{prefixed}_{role}", f"{name}_{len(taken)}")
            self._names[key] = next(choice for choice in choices if choice not in taken)
        return self._names[key]


class Scope:
    """What a survey's `model` method writes with. Names are local to the survey.

    Pass every number that depends on the data through `data`: a plain array or float in the
    graph is right, but is compiled again whenever it changes.
    """

    def __init__(self, builder: Builder, survey: Modelled, owner: Owner) -> None:
        self._builder = builder
        self._survey = survey
        self._owner = owner
        self._variables = builder.variables.setdefault(owner, {})

    def population(self, name: str | None = None) -> Scope:
        """Write to a population. What another survey has already defined there is reused."""
        owner = Owner("population", name or self._survey.population, self._survey.group)
        return Scope(self._builder, self._survey, owner)

    def of(self, survey: Modelled) -> Scope:
        """Write as a survey that this one `leans_on`, to use its parameters."""
        return Scope(self._builder, survey, survey.owner())

    @property
    def water(self) -> Water:
        """The populations that are followed year by year."""
        return self._builder.water

    @property
    def survey_name(self) -> str:
        """The name of the survey that is writing."""
        return self._survey.owner().name or ""

    def history(self, population: str | None = None) -> History | None:
        """Give a population's numbers by year and age, if the survey is attached to them."""
        owner = self.population(population)._owner
        rates = self.water.rates.get(owner)
        return self.water.histories[owner] if rates and self.survey_name in rates.watching else None

    def data(self, values: Any) -> Tensor:
        """Bring numbers in: integers stay integers, for indexing, and the rest become floats."""
        return constant(values)

    def axis(self, name: str, labels: Iterable[Hashable]) -> Tensor:
        """Declare a dimension by its labels, and return the position of each label given.

        Labels may repeat. On a population's axis, those of all its surveys are joined.
        """
        builder, given = self._builder, list(labels)
        known = builder.axes.get((self._owner, name), [])
        joined = builder.axes[self._owner, name] = list(dict.fromkeys([*known, *given]))
        dim = builder.name(self._owner, name, "axis")
        if dim in builder.model.coords:
            builder.model.set_dim(dim, len(joined), joined)
        else:
            builder.model.add_coord(dim, joined)
        position = {label: index for index, label in enumerate(joined)}
        return constant(np.array([position[label] for label in given], dtype=np.int64))

    def parameter(
        self,
        name: str,
        dims: Dims = (),
        *,
        above: Any = None,
        start: Any = None,
        pool: bool = False,
    ) -> Tensor:
        """Use one of the survey's `parameters`, under the prior that holds for it.

        `above` is a floor that the likelihood implies, such as the number of fish seen.
        `start` is a rough guess, for when the prior's median is a poor place to begin. Groups
        pool a parameter with `dims` only if `pool` vouches that all have the same labels.
        """
        wanted = self._owner.name if self._owner.kind == "population" else None
        parameter = self._survey.parameter(name, wanted)
        scope = Scope(self._builder, self._survey, self._survey.owner(parameter))
        if name not in scope._variables:
            scope._declare(parameter, _tuple(dims), above, start, pool or not dims)
        elif above is not None:
            unknown = self._builder.unknowns.get(scope._variables[name].tensor)
            if unknown is not None and unknown.floor is not None:
                unknown.floor.set_value(np.maximum(unknown.floor.get_value(), above))
                unknown.start = np.maximum(unknown.start, 1.1 * np.asarray(above))
        return scope._variables[name].tensor

    def effects(
        self,
        name: str,
        dims: Dims,
        *,
        mean: Tensor = 0.0,
        sd: Tensor = 1.0,
        information: Any = None,
    ) -> Tensor:
        """Add normal random effects.

        `information` is roughly the precision with which its own data measure each effect (a
        count, or 1 / SE**2): an array, or on a population's axis a mapping from its labels. It
        changes only how the sampler moves: well-measured effects are centred, the rest are not.
        """
        if name not in self._variables:
            if information is None:
                effects = mean + sd * self._normal(f"{name}_raw", _tuple(dims), 1.0)
            else:
                widening = self._widening(name, dims, sd)
                effects = mean + sd / widening * self._normal(f"{name}_raw", _tuple(dims), widening)
            self._variables[name] = Variable(effects, "1", _words(name), _tuple(dims))
        return self._informed(name, information)

    def gamma_effects(self, name: str, dims: Dims, *, cv: Tensor, information: Any) -> Tensor:
        """Add the logs of gamma factors with a mean of 1. `information` is as for `effects`.

        Use these where the mean of the factors is the answer. A few very small ones widen a
        lognormal's SD, and so inflate its mean; a gamma's stays near the plain mean.
        """
        if name not in self._variables:
            cv = pt.sqrt(cv**2 + 1e-8)  # A user may fix it at zero.
            unit = cv / self._widening(name, dims, cv)
            site = self._site(f"{name}_raw", _tuple(dims))
            logs = unit * self._register(unknowns.log_gamma(site, cv, unit)).tensor
            self._variables[name] = Variable(logs, "1", _words(name), _tuple(dims))
        return self._informed(name, information)

    def _widening(self, name: str, dims: Dims, sd: Tensor) -> Tensor:
        """Give the ratio of an effect's SD before and after its own data are seen."""
        precision = constant(np.zeros(self._shape(_tuple(dims))()))
        owner = self._axis_owner(_tuple(dims)[0])
        self._builder.information[self._owner, name] = precision, owner, dims, {}
        return pt.sqrt(1 + precision * sd**2)

    def _informed(self, name: str, information: Any) -> Tensor:
        builder, key = self._builder, (self._owner, name)
        if key in builder.information:
            precision, _, _, by_label = builder.information[key]
            if isinstance(information, Mapping):
                by_label.update({k: by_label.get(k, 0) + v for k, v in information.items()})
            elif information is not None:
                precision.set_value(precision.get_value() + information)
        return self._variables[name].tensor

    def latent(
        self, name: str, dims: Dims, draw: Callable[..., Any], parents: tuple[Tensor, ...]
    ) -> Tensor:
        """Add unknowns of about unit scale, whose density the survey gives to `log_likelihood`.

        `draw(rng, size, *parents)` draws them from that density, in NumPy.
        """
        tensor = self._normal(name, _tuple(dims), 1.0)
        unknown = self._builder.unknowns[tensor]
        unknown.draw, unknown.parents = draw, parents
        self.log_likelihood(f"{name}_raw", tensor**2 / 2)
        return tensor

    def autoregression(
        self, name: str, dims: Dims, *, sd: Tensor, correlation: Tensor, information: Any = 0.0
    ) -> Tensor:
        """Add normal effects with this SD, each correlated with the one before along the last axis.

        `information` is as for `effects`.
        """
        rho = pt.as_tensor(correlation) * (1 - 1e-4)
        precision = constant(np.broadcast_to(information, self._shape(_tuple(dims))()) * 1.0)
        widening = pt.sqrt(1 + precision * sd**2)

        def draw(rng: np.random.Generator, size: Any, rho: Any, widening: Any) -> Any:
            unit, rho = rng.normal(size=size), rho[..., 0]
            for i in range(1, size[-1]):
                unit[..., i] = rho * unit[..., i - 1] + np.sqrt(1 - rho**2) * unit[..., i]
            return unit * widening

        unit = self.latent(name, dims, draw, (rho, widening)) / widening
        steps = (unit[..., 1:] - rho * unit[..., :-1]) ** 2 / (1 - rho**2) + pt.log1p(-(rho**2))
        squares = (unit[..., 0] ** 2).sum() + steps.sum()
        self.log_likelihood(name, -squares / 2 - pt.log(widening).sum())
        return sd * unit

    def simplex(self, name: str, dims: Dims, concentration: Any = 1.0, start: Any = None) -> Tensor:
        """Add shares that sum to one along the last of `dims`, with a Dirichlet prior."""
        if name not in self._variables:
            site = self._site(name, _tuple(dims))
            shares = self._register(unknowns.dirichlet(site, concentration, start)).tensor
            self._variables[name] = Variable(shares, "1", _words(name), _tuple(dims))
        return self._variables[name].tensor

    def sample_relative(self, parameter: Tensor, shift: Tensor) -> None:
        """Have the sampler move a parameter, on its unbounded scale, relative to `shift`.

        This straightens a curved ridge and leaves the model as it is. The shift may depend only
        on unknowns declared before the parameter.
        """
        unknown = self._builder.unknowns.get(parameter)
        if unknown is not None and unknown.shift is None:
            unknown.shift = shift

    def report(
        self,
        name: str,
        value: Tensor,
        units: str,
        label: str,
        dims: Dims = (),
        *,
        summary: bool = True,
    ) -> Tensor:
        """Put a quantity in the results, or give units and a label to effects or a simplex."""
        if name in self._variables:
            value = self._variables[name].tensor
        if self._name(name) not in self._builder.model.named_vars:
            pm.Deterministic(self._name(name), pt.as_tensor(value), dims=self._dims(dims))
        self._variables[name] = Variable(pt.as_tensor(value), units, label, _tuple(dims), summary)
        return value

    def keep(self, name: str, value: Tensor) -> Tensor:
        """Hand a quantity to `simulate` and the checks, without storing it in the results."""
        self._variables[name] = Variable(pt.as_tensor(value), stored=False)
        return value

    def result(self, survey: Modelled, name: str) -> Tensor:
        """Use a quantity that one of the surveys in `takes_from` has reported or kept."""
        return self._builder.variables[survey.owner()][name].tensor

    def observe(self, name: str, distribution: Any, values: Any = None, **given: Tensor) -> None:
        """State the PyMC distribution of `survey.observed[name]`, or of other `values`."""
        observed = constant(self._survey.observed[name] if values is None else values)
        label = self._builder.name(self._owner, name, "observed")
        self._term(distribution(label, **given, observed=observed))

    def log_likelihood(self, name: str, terms: Tensor) -> None:
        """Add log-likelihood terms written by hand, as for sufficient statistics."""
        self._term(pm.Potential(self._builder.name(self._owner, name, "observed"), terms))

    def _term(self, term: Tensor) -> None:
        self._builder.likelihoods.setdefault(self._survey.owner(), []).append(term)

    def _name(self, name: str) -> str:
        return self._builder.name(self._owner, name)

    def _axis_owner(self, dim: str) -> Owner:
        return axis_owner(self._builder, self._owner, dim)

    def _dims(self, dims: Dims) -> tuple[str, ...] | None:
        names = (self._builder.name(self._axis_owner(dim), dim, "axis") for dim in _tuple(dims))
        return tuple(names) or None

    def _shape(self, dims: tuple[str, ...]) -> Callable[[], tuple[int, ...]]:
        keys = [(self._axis_owner(dim), dim) for dim in dims]
        return lambda: tuple(len(self._builder.axes[key]) for key in keys)

    def _site(self, name: str, dims: tuple[str, ...]) -> Site:
        return Site(self._owner, name, self._name(name), self._dims(dims), self._shape(dims))

    def _register(self, unknown: Unknown) -> Unknown:
        self._builder.unknowns[unknown.tensor] = unknown
        return unknown

    def _normal(self, name: str, dims: tuple[str, ...], sd: Tensor) -> Tensor:
        return self._register(unknowns.centred_normal(self._site(name, dims), sd)).tensor

    def _declare(
        self, parameter: Parameter, dims: tuple[str, ...], above: Any, start: Any, pool: bool
    ) -> None:
        builder, name = self._builder, parameter.name
        whole = replace(self._owner, group=None)
        stated = builder.stated.get((whole, name))
        builder.parameters[self._owner, name] = parameter
        if stated is not None and stated.is_fixed:
            tensor = constant(float(stated.value or 0))
            if dims:
                lengths = builder.model.dim_lengths
                tensor = pt.alloc(tensor, *(lengths[dim] for dim in self._dims(dims) or ()))
        else:
            prior = parameter.prior if stated is None else stated.prior
            floor = None if above is None else constant(np.asarray(above, dtype=float))
            if self._survey.pools and parameter.pooled and pool:
                unknown = self._from_group_mean(parameter, prior, dims, floor)
            else:
                unknown = self._from_prior(name, prior, dims, floor)
            lowest, highest = prior.scipy().support()
            if start is not None and np.all((lowest < start) & (start < highest)):
                unknown.start = start
            if above is not None:
                lifted = np.minimum(1.1 * np.asarray(above) + 0.1, (above + highest) / 2)
                unknown.start = np.maximum(unknown.start, lifted)
            tensor = unknown.tensor
        self._variables[name] = Variable(
            tensor, parameter.units, parameter.label, dims, parameter.summary
        )

    def _from_prior(
        self, name: str, prior: Prior, dims: tuple[str, ...] = (), floor: Tensor | None = None
    ) -> Unknown:
        return self._register(unknowns.from_prior(self._site(name, dims), prior, floor))

    def _from_group_mean(
        self, parameter: Parameter, prior: Prior, dims: tuple[str, ...], floor: Tensor | None
    ) -> Unknown:
        """Draw one group's value about a typical value that has the parameter's prior."""
        name, domain = parameter.name, parameter.domain
        whole = Scope(self._builder, self._survey, replace(self._owner, group=None))
        if f"{name}_typical" not in whole._variables:
            for dim in dims:
                whole.axis(dim, self._builder.axes[self._axis_owner(dim), dim])
            between = clear_of_zero(0.3 * unknowns.link_sd(parameter.prior, domain))
            for suffix, belief, units, label in (
                ("typical", prior, parameter.units, f"{parameter.label}, typical of groups"),
                ("between", between, "1", f"{parameter.label}, spread among groups (link scale)"),
            ):
                along = dims if suffix == "typical" else ()
                tensor = whole._from_prior(f"{name}_{suffix}", belief, along).tensor
                whole._variables[f"{name}_{suffix}"] = Variable(tensor, units, label, along)
        typical = whole._variables[f"{name}_typical"].tensor
        sd = whole._variables[f"{name}_between"].tensor

        # Default priors scale with each group's data, so the typical value takes their average.
        priors = self._builder._group_priors.setdefault((whole._owner, name), [])
        priors.append(prior)
        shared = self._builder.unknowns[typical]
        average = {k: float(np.mean([p.parameters[k] for p in priors])) for k in prior.parameters}
        shared.prior = Prior(prior.family, average)
        for key, value in average.items():
            shared.hyperparameters[key].set_value(value)

        df = _DF_OF_ANSWERS if parameter.summary else _DF_OF_NUISANCES
        unknown = unknowns.about(self._site(name, dims), domain, typical, sd, df, floor)
        unknown.start, unknown.jitter = prior.scipy().median(), shared.jitter
        return self._register(unknown)


def axis_owner(builder: Builder, owner: Owner, dim: str) -> Owner:
    """Find who declared an axis: the variable's owner, or else another owner of its group."""
    if (owner, dim) in builder.axes:
        return owner
    for other, name in reversed(builder.axes):
        if name == dim and other.group == owner.group and other.kind != owner.kind:
            return other
    raise KeyError(f"Declare the axis {dim!r} before using it.")


def _tuple(dims: Dims) -> tuple[str, ...]:
    return (dims,) if isinstance(dims, str) else tuple(dims)


def _words(name: str) -> str:
    return name.replace("_", " ").capitalize()
