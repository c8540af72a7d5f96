"""The `[balance]` analysis: it runs whenever a study has prey and predators."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import xarray as xr

from trophic_bayes.analyses.balance import (
    accounts,
    cautions,
    condition,
    decisions,
    predator_report,
    report,
)
from trophic_bayes.analyses.balance.assess import assess
from trophic_bayes.analyses.balance.capacity_report import Today
from trophic_bayes.analyses.balance.community import (
    Community,
    EdiblePrey,
    Predator,
    prepare_edible_prey,
    prepare_predator_limits,
)
from trophic_bayes.analyses.balance.demand import SEASONAL, demand_of
from trophic_bayes.analyses.balance.methods import describe
from trophic_bayes.analyses.balance.report import Pair
from trophic_bayes.analyses.balance.steady import if_steady
from trophic_bayes.analyses.balance.steady_report import overeating
from trophic_bayes.analyses.base import Analysis, Outcome, Stage
from trophic_bayes.analyses.uncertainty.planned_surveys import ProposalSpec, Simulation
from trophic_bayes.core.blocks import in_blocks
from trophic_bayes.core.draws import SAMPLE_DIMS
from trophic_bayes.core.errors import InputError, Minor, suggest, warn
from trophic_bayes.core.findings import Findings
from trophic_bayes.core.schema import key
from trophic_bayes.ecosystem.cohort import Cohort
from trophic_bayes.ecosystem.consumption import warn_of_unsolved
from trophic_bayes.ecosystem.keys.fields import Name
from trophic_bayes.ecosystem.keys.water import Conventions
from trophic_bayes.ecosystem.readers.cohort_tables import read_schedule
from trophic_bayes.ecosystem.readers.context import Context, Preparation, populations_of
from trophic_bayes.ecosystem.readers.predator import CheckedPredator

_NONE_EATEN = (
    "The predator asked about eats none of the prey asked about. Check that the diets name the "
    "prey as the study file does."
)


class BalanceSpec(Analysis, Conventions):
    """Supply against demand. It runs whenever a study has prey and predators."""

    predator: Name | None = key("The predator that the answer leads with", "", None)
    prey: Name | None = key("The prey that it leads with; by default, the tightest pair", "", None)
    risk: float = key("The chance of a shortfall that capacity allows", "1", 0.2, gt=0, lt=1)
    proposal: list[ProposalSpec] = key("Surveys to value", "", [])

    def prepare(self, study: Preparation) -> Stage | None:
        populations, prey = study.spec.population, study.spec.prey_names
        eaters = [name for name, population in populations.items() if population.is_predator]
        if not prey and self.model_dump() == type(self)().model_dump():
            return None
        if not prey or not eaters:
            raise InputError(
                "A balance needs a prey and a predator. Give a population `prey = true`, "
                "`first_year` or `production_to_biomass` (or `length_mm`, if it is a prey of "
                "[fates]), and another `physiology` or `consumption_to_biomass`."
            )
        for role, known in (("predator", eaters), ("prey", prey)):
            if (name := getattr(self, role)) and name not in known:
                message = f"{name!r} is not a {role} here."
                study.refuse(f"balance.{role}", message, suggest(name, known))
        forage, predators, schedules = {}, {}, {}
        for name in prey:
            with study.gathering(f"population.{name}"):
                forage[name] = prepare_edible_prey(study, name)
        for name in eaters:
            with study.gathering(f"population.{name}"):
                predators[name] = prepare_predator_limits(study, name, prey)
                if populations[name].is_modelled and (table := populations[name].compare_schedule):
                    schedules[name] = read_schedule(study, table, populations[name].birthday)
        asked = [own for name, own in predators.items() if self.predator in (None, name)]
        eaten = {food for own in asked for food in own.foods if self.prey in (None, food)}
        if not study.problems and not eaten & set(prey):
            study.refuse("balance", _NONE_EATEN)
        proposals: dict[str, Simulation] = {}
        for number, proposal in enumerate(self.proposal, start=1):
            with study.gathering(f"balance.proposal[{number}]"):
                if proposal.name in proposals:
                    raise InputError("An earlier proposal has this name. Rename one.")
                proposals[proposal.name] = proposal.prepare(study)
        return _Balance(self, forage, predators, schedules, proposals)


@dataclass(frozen=True)
class _Balance:
    spec: BalanceSpec
    prey: Mapping[str, Callable[[Context], EdiblePrey]]
    predators: Mapping[str, CheckedPredator[Predator]]
    schedules: Mapping[str, list[Cohort]]
    proposals: Mapping[str, Simulation]

    def __call__(self, context: Context) -> Outcome:
        area = context.spec.area_ha
        community = Community(
            {name: draw(context) for name, draw in self.prey.items()},
            {name: own.draw(context) for name, own in self.predators.items()},
            context.draw(area, "area") if area else None,
        )
        progress = partial(context.progress, "Working out [balance]")
        eating = in_blocks(demand_of, community, lambda done: progress(done / 2))
        found = assess(community, eating, lambda done: progress((1 + done) / 2))
        modelled, everyone = community.modelled, list(community.predators)
        main = [name for name in everyone if name in (*modelled, self.spec.predator)] or everyone
        pairs = self._ranked(found, report.pairs_of(found, main))
        others = report.pairs_of(found, [name for name in everyone if name not in main])
        if modelled:
            warn_of_unsolved(xr.Dataset({name: found[f"season_{name}"] for name in SEASONAL}))
        cautions.warn_of_exhausted(found, pairs)
        cautions.warn_of_unsampled(found, pairs)
        adults = [name for name, own in community.predators.items() if own.adult_age is not None]
        conflicts = cautions.gape_conflicts(found, [*pairs, *others], adults)

        lead, advice = pairs[0], self._advice(context, community, eating, found, pairs)
        overeaten = found["overeaten"].sel(prey=lead.prey, drop=True)
        readings = overeating(
            lead.prey, overeaten, context.inputs.uncertain, _yearly(context, lead.prey)
        )
        sections = [
            report.share_eaten(found, pairs),
            *readings.sections,
            report.supply_and_demand(found, pairs, others),
            *condition.sections(context, found, [*pairs, *others]),
            accounts.availability(found, pairs),
            *advice.findings.sections,
            report.by_month(found, pairs),
            accounts.flows(found),
            *([predator_report.section(found, modelled, [*pairs, *others])] if modelled else []),
        ]
        checks = [
            predator_report.growth_against_schedule(name, modelled[name].cohorts, cohorts)
            for name, cohorts in self.schedules.items()
        ]
        findings = Findings(
            answers=[
                report.lead(found, pairs),
                *conflicts,
                *readings.answers,
                report.answer(found, lead),
                *advice.findings.answers,
            ],
            sections=sections,
            checks=checks,
        )
        uncertain = report.is_uncertain(found)
        findings += describe(community, self.spec.weight_update, uncertain=uncertain)
        return Outcome(found.data_vars, findings + advice.findings, advice.extras)

    def _advice(
        self,
        context: Context,
        community: Community,
        eating: xr.Dataset,
        found: xr.Dataset,
        pairs: list[Pair],
    ) -> Outcome:
        if not report.is_uncertain(found):
            if self.proposals:
                warn(Minor("The proposed surveys were not valued: nothing here is uncertain."))
            return Outcome()
        name, steady = pairs[0].predator, {}
        for pair in (pair for pair in pairs if pair.predator == name):
            linked = {pair.prey}.union(*map(populations_of, context.surveys_of(pair.prey)))
            apart = not linked & set(community.predators)
            steady[pair] = if_steady(found, pair, community, eating, independent=apart)
        stocked = context.spec.population[name].stocked
        counted = community.modelled[name].counted if name in community.modelled else None
        today = Today(
            float(context.draw(stocked, "predator abundance").median()) if stocked else None,
            None if counted is None else float(np.median(counted)),
        )
        return decisions.advise(context, found, steady, today, self.spec.risk, self.proposals)

    def _ranked(self, found: xr.Dataset, pairs: list[Pair]) -> list[Pair]:
        """Put first the pair that the study names or, of those it allows, the tightest."""
        allowed = [
            pair
            for pair in pairs
            if self.spec.predator in (None, pair.predator) and self.spec.prey in (None, pair.prey)
        ]
        if not allowed:
            raise InputError(_NONE_EATEN)
        ratio = {pair: float(pair.of(found["supply_demand_ratio"]).median()) for pair in allowed}
        first = min(allowed, key=lambda pair: (pair.predator == pair.prey, ratio[pair]))
        return sorted(pairs, key=lambda pair: (pair != first, pair.predator != first.predator))


def _yearly(context: Context, prey: str) -> xr.DataArray | None:
    """Give the median of a prey's biomass, or else its numbers, in each `year` surveyed."""
    if context.fit is None or not context.surveys_of(prey):
        return None
    fitted = context.fit.population(prey)
    series = fitted.get("biomass_by_year", fitted.get("abundance_by_year"))
    if series is None or series.ndim != len(SAMPLE_DIMS) + 1:
        return None
    return series.median(SAMPLE_DIMS).rename({series.dims[-1]: "year"})
