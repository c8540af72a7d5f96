"""The population's other surveys, which keep their own likelihoods in a catch-at-age model.

Yearly totals, catch rates and tag returns take their yearly quantities from the model. A creel's
harvest and a count of the population are estimated as they are alone, and tied to the model's.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from trophic_bayes.core.errors import InputError, Problem, collect_warnings, unheard, warn
from trophic_bayes.surveys import likelihoods
from trophic_bayes.surveys.base import Survey
from trophic_bayes.surveys.parameters import Parameter
from trophic_bayes.tables import convert, label

if TYPE_CHECKING:
    from trophic_bayes.surveys.builder import Scope

# The selectivity that each method has by default.
_FORMS = {"cove": "all", "acoustic-profile": "all", "totals": "all", "cpue": "logistic"}
_FISHERIES = ("creel", "tag-returns")
_SHARED = ("growth", "length-weight")
_TIE = 0.1
"""The SD of a survey's log quantity about the model's, since their fish differ a little."""


@dataclass(frozen=True)
class Company:
    """What the other surveys bring, which is nothing until they have been `met`.

    `watching` names each attached survey's source, and `fish` and `kg` are their rough totals.
    `rates` has the typical value of each that is only an index, and whether it is of weight.
    """

    met: bool = False
    watching: Mapping[str, str] = field(default_factory=dict)
    forms: Mapping[str, str] = field(default_factory=dict)
    rates: Mapping[str, tuple[float, bool]] = field(default_factory=dict)
    fleets: Sequence[str] = ()
    years: Sequence[int] = ()
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    to_mm: float = 1.0
    to_kg: float = 1e-3
    measured_already: bool = False
    fish: float | None = None
    kg: float | None = None
    creel: Any = field(default=None, repr=False)
    count: Any = field(default=None, repr=False)
    maturity: Any = field(default=None, repr=False)
    ageing: Any = field(default=None, repr=False)

    @property
    def curve(self) -> str | None:
        """The form of the growth survey's curve."""
        return self.parameters["linf"].form if "linf" in self.parameters else None


def source_of(survey: Survey) -> str:
    """Name a survey as the tables would: by its name, less its population's."""
    return label(survey.name.removeprefix(f"{survey.population}."))


def years_of(survey: Any) -> np.ndarray:
    """List the years of a survey that can attach to a model, or none if it cannot."""
    if survey.by or survey.method not in (*_FORMS, *_FISHERIES):
        return np.array([], int)
    if survey.method == "creel" and not survey.has_harvest:
        return np.array([], int)
    own = getattr(survey, "releases", survey)
    return np.unique(own.years if hasattr(own, "years") else own.year)


def counts_fish(survey: Survey) -> bool:
    """Tell whether a survey estimates the number of fish in the whole population, once."""
    return not survey.by and any(
        p.topic == "abundance" and p.units == "fish" for p in survey.declared
    )


def join(own: Any, others: Sequence[Survey]) -> Survey:
    """Read a model's tables again in the company of the population's other surveys."""
    with collect_warnings() as warnings:
        warnings.extend(own.warnings)
        dated = [survey for survey in others if len(years_of(survey))]
        company = _company(own, [survey for survey in others if survey.group is None], dated)
        joined = own.changed(company=company)
        _refuse_gaps(joined)
    joined.warnings = warnings
    joined.takes_from = [*dated, *filter(None, [company.count])]
    joined.leans_on = list(filter(None, [company.maturity, company.ageing]))
    return joined


def _company(own: Any, others: Sequence[Survey], dated: Sequence[Any]) -> Company:
    def first(method: str) -> Any:
        return next((survey for survey in others if survey.method == method), None)

    count = next(filter(counts_fish, others), None)
    if count and own.options.abundance_year is None:
        fix = "To use it, set `abundance_year`."
        warn(Problem(f"{count.name} has no year, and is left out of this model.", fix, own.name))
        count = None
    elif not count and own.options.abundance_year is not None:
        message = "This population has no mark-recapture or removal survey of its whole number."
        raise InputError(Problem(message, "Remove this key.", own.name, "abundance_year"))
    watchers = [*dated, *filter(None, [count])]
    creel = next((s for s in dated if s.method == "creel"), None)
    fleets = [source_of(creel)] if creel else []
    if not (creel or len(own.harvest)) and first("tag-returns"):
        fleets = ["anglers"]
    seen = {
        source_of(s): _FORMS.get(s.method, "all") for s in watchers if s.method not in _FISHERIES
    }
    company = Company(
        met=True,
        watching={survey.name: source_of(survey) for survey in watchers},
        forms=seen,
        rates={s.name: (s.assumed("index"), not s.counted) for s in dated if s.method == "cpue"},
        fleets=fleets,
        years=[int(y) for s in dated for y in years_of(s)]
        + [own.options.abundance_year] * bool(count),
        creel=creel,
        count=count,
        maturity=first("maturity") if own.stock.mature is None else None,
        ageing=first("ageing-error") if "ages" in own.samples else None,
    )
    for survey in watchers:
        for p in (p for p in survey.declared if p.population in (None, own.population)):
            if p.name in ("abundance", "long_run_abundance"):
                company = replace(company, fish=p.prior.scipy().median())
            elif p.name == "biomass":
                if own.options.area_ha is None:
                    message = f"{survey.name} is in kg/ha, and the model counts the whole water."
                    raise InputError(Problem(message, "Give `area_ha`.", own.name))
                company = replace(company, kg=p.prior.scipy().median() * own.options.area_ha)
    if creel and not (company.fish or company.kg):
        company = replace(company, fish=5 * _rough_harvest(creel))
    for survey in reversed(others) if own.curve else ():
        shared = {p.name: p for p in survey.declared if p.topic in _SHARED}
        company = replace(company, parameters={**company.parameters, **shared})
        if "t0" in shared:
            again = company.measured_already or survey.table.sha256 == own.table.sha256
            company = replace(
                company, to_mm=convert(1.0, survey.unit("mm"), "mm"), measured_already=again
            )
        if "a" in shared:
            each = convert(1.0, survey.unit("mm"), "mm")
            company = replace(company, to_kg=convert(1.0, survey.unit("g"), "kg"), to_mm=each)
    return company


def _rough_harvest(creel: Any) -> float:
    return float(np.mean([c.estimate for c in creel.classical() if c.name == "harvest"]))


def _refuse_gaps(own: Any) -> None:
    """Refuse a model that nothing gives its scale or its weights, or that a survey outruns."""
    stated, company, faults = {name for _, name in own.priors}, own.company, []
    scaled = any(
        n.startswith("catchability_") or n in ("wild_recruits", "stocking_survival") for n in stated
    )
    if not (scaled or len(own.harvest) or company.fish or company.kg):
        ways = [f"catchability_{name}=0.7..1.3" for name in own.index["source"].unique()[:1]]
        ways += ["stocking_survival=0.1..0.4"] * (own.stock.stocked is not None)
        ways += ["wild_recruits=20000..200000"] * (own.options.recruitment != "none")
        message = "Nothing sets the size of the stock: there is no harvest, and no absolute survey."
        faults.append((message, f"Give a `harvest` table, or a prior such as {' or '.join(ways)}."))
    told = stated | set(company.parameters) | ({"linf", "k", "t0"} if len(own.sizes) else set())
    if own.curve and (lacking := [n for n in ("linf", "k", "t0", "a", "b") if n not in told]):
        fix = (
            "Give a `biology` table with `weight_kg`, or surveys or priors for "
            f"{', '.join(lacking)}."
        )
        faults.append(("The model needs the weight at each age.", fix))
    if not own.knows_maturity and (
        own.options.spawning_deaths or own.options.recruitment in ("beverton-holt", "ricker")
    ):
        faults.append(
            (
                "The model needs to know which fish spawn.",
                "Give the biology a `mature` column, or set `mature_age`.",
            )
        )
    if not set(company.years) <= set(own.stock.years):
        message = (
            f"Its surveys run from {min(company.years)} to {max(company.years)}, beyond the years "
            "modelled."
        )
        faults.append(
            (message, "Widen `first_year` and `last_year`, or narrow those surveys with `where`.")
        )
    if faults:
        raise InputError(*(Problem(*fault, own.name) for fault in faults))


def link(m: Scope, own: Any) -> None:
    """Tie a creel's harvest, and a count of the population, to the model's."""
    history, company = m.history(), own.company
    assert history is not None
    if creel := company.creel:
        year = m.data(creel.years - own.stock.years[0])
        caught = history.rates.fishing[m.data(own.watching[creel.name])] * history.mean
        logs = np.log(m.result(creel, "yearly_harvest")), np.log(caught[year].sum(axis=1))
        m.log_likelihood(
            "creel",
            likelihoods.normal(*logs, _TIE) * m.data(1.0 * (creel.years <= own.last_counted)),
        )
    if count := company.count:
        year = own.options.abundance_year
        present = history.available(own.watching[count.name], [year], own.options.survey_time).sum()
        found = m.of(count).parameter("abundance")
        if any(p.name == "uneven_catchability" for p in count.declared):
            found = found * m.of(count).parameter("uneven_catchability")
        terms = likelihoods.normal(np.log(found), np.log(present), _TIE)
        m.log_likelihood("abundance", terms * m.data(1.0 * (year <= own.last_counted)))


def until(survey: Survey, year: int) -> list[Survey]:
    """Cut an attached survey off after a year. If too little is left, leave it out."""
    if survey.method == "creel" or years_of(survey).max(initial=year) <= year:
        return [survey]
    if survey.method == "tag-returns" or "year" not in survey.table:
        return []
    try:
        with unheard():
            return [survey.changed(table=survey.table.subset(survey.table["year"] <= year))]
    except InputError:
        return []
