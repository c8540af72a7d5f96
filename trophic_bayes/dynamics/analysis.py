"""Check a study's `[year_by_year]` table, fit its one model, and project it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import cast

import numpy as np

from trophic_bayes.analyses.base import Analysis, Outcome, Stage, joined
from trophic_bayes.core.draws import flatten
from trophic_bayes.core.errors import InputError, Minor, suggest, warn
from trophic_bayes.core.findings import Findings
from trophic_bayes.core.wording import listing, plain
from trophic_bayes.dynamics import future, past, populations, rations
from trophic_bayes.dynamics.keys import Change, YearByYearKeys
from trophic_bayes.dynamics.projection import Fitted
from trophic_bayes.ecosystem.keys.population import PopulationSpec
from trophic_bayes.ecosystem.readers.context import Context, Preparation
from trophic_bayes.inference import Fit, fit_surveys, joining
from trophic_bayes.surveys import Survey
from trophic_bayes.surveys.history.feeding import FeedingModel, Rations
from trophic_bayes.surveys.method.catch_at_age import CatchAtAge

PLACE = "year_by_year"


class YearByYearSpec(Analysis, YearByYearKeys):
    """Predators and prey followed by age through the years, in one model, and projected."""

    def prepare(self, study: Preparation) -> Stage | None:
        known = dict.fromkeys(self.population, PopulationSpec()) | study.spec.population
        study.spec = study.spec.model_copy(update={"population": known})
        company = {name: populations.companions(study, self, name) for name in self.population}
        seen = [
            y
            for name, own in company.items()
            for y in populations.years_seen(study, self, name, own)
        ]
        if not seen:
            raise InputError("No table or survey has years. Give `ages`, `harvest` or `index`.")
        first, last = self.first_year or min(seen), self.last_year or max(seen)
        others, models, solvers = (
            list(dict.fromkeys(s for own in company.values() for s in own)),
            {},
            {},
        )
        for name in self.population:
            with study.gathering(f"{PLACE}.population.{name}"):
                model = populations.followed(study, self, name, first, last)
                models[name] = cast(CatchAtAge, joining.acquainted([model, *others])[0])
                study.sources += [models[name].table.record()] * bool(self.population[name].ages)
        if len(models) < len(self.population):
            return None
        for name, model in models.items():
            own, place = self.population[name], f"{PLACE}.population.{name}"
            if known[name].is_modelled:
                with study.gathering(f"population.{name}"):
                    foods, solvers[name] = rations.prepare_rations(study, model, self.year_starts)
                    for food in set(foods) & set(study.spec.prey_names) - set(models):
                        study.honour(food, "production_to_biomass")
                    self._check_prey(
                        study, name, [food for food in foods if food in models], first, last
                    )
            elif known[name].is_predator:
                study.refuse(
                    place,
                    "A predator that is followed by age needs a `physiology`.",
                    "Give it one.",
                )
            elif (
                own.diet_years
                or "hunger" in own.model_fields_set
                or any(p.startswith(populations.FEEDING_PRIORS) for p in own.priors)
            ):
                study.refuse(
                    place, "It has keys of a predator, but no `physiology`.", "Remove them."
                )
        self._check_plans(study, models)
        study.deferred |= {name for model in models.values() for name in model.watching}
        return _YearByYear(self, models, others, solvers)

    def _check_prey(
        self, study: Preparation, name: str, prey: list[str], first: int, last: int
    ) -> None:
        spec, years = study.spec.population[name], self.population[name].diet_years
        study.honour(name, "gape")
        place = f"{PLACE}.population.{name}"
        known = ["ration_factor", "ration_sd", *(f"attack_{own}" for own in prey)]
        for prior in self.population[name].priors:
            if prior.startswith(populations.FEEDING_PRIORS) and prior not in known:
                study.refuse(
                    f"{place}.priors.{prior}",
                    "This model has no such parameter.",
                    suggest(prior, known),
                )
        if years and not all(first <= year <= last for year in years):
            study.refuse(
                f"{place}.diet_years",
                f"The model runs from {first} to {last}.",
                "Keep within that.",
            )
        if prey and not years:
            warn(
                study.problem(
                    place,
                    "Its diet is taken as the mean of all the years.",
                    "If it was sampled in a few, list them in `diet_years`.",
                )
            )
        if lacking := [plain(own) for own in prey if own not in spec.gape]:
            message = (
                f"It is taken to swallow {listing(lacking)} of up to {rations.USUAL_GAPE:.0%} of "
                "its length."
            )
            warn(Minor(study.problem(place, message, "Its `gape` sets another limit.")))

    def _check_plans(self, study: Preparation, models: Mapping[str, CatchAtAge]) -> None:
        def check(place: str, name: str, change: Change | None = None) -> None:
            place = f"{PLACE}.{place}"
            if name not in models:
                study.refuse(
                    place, f"{name!r} is not followed year by year.", suggest(name, models)
                )
                return
            model, change = models[name], change or Change()
            limited = change.minimum_length or change.slot
            if (
                change.stocked is not None or change.stocked_times != 1
            ) and model.stock.stocking is None:
                study.refuse(
                    place,
                    f"No {plain(name)} have been stocked, so their survival is unknown.",
                    "Give a `stocking` table.",
                )
            if (limited or change.fishing_times != 1) and not model.fleets:
                study.refuse(
                    place,
                    f"The model has no fishery for {plain(name)}.",
                    "Give a `harvest` table, or use `removed`.",
                )
            if (limited or change.over) and not model.curve and model.stock.length is None:
                study.refuse(
                    place,
                    f"The lengths of {plain(name)} are unknown.",
                    "Give its biology a `length_mm` column.",
                )
            if change.over and not change.removed:
                study.refuse(place, "`over` applies only to fish removed.", "Remove it.")

        for i, scenario in enumerate(self.scenario, 1):
            for name, change in scenario.change.items():
                check(f"scenario[{i}].change", name, change)
            if scenario.when:
                check(f"scenario[{i}].when", scenario.when.population)
        for i, goal in enumerate(self.goal, 1):
            action = {"removed" if goal.by == "removing" else "stocked": 1.0, "over": goal.over}
            check(f"goal[{i}]", goal.of, Change().model_copy(update=action))
            check(f"goal[{i}].reach", goal.reach.population)
        for role in ("predator", "prey") if self.ratio else ():
            check(f"ratio.{role}", getattr(self.ratio, role))
        for kind, names in (
            ("scenario", [future.BASELINE, *(s.name for s in self.scenario)]),
            ("goal", [g.name for g in self.goal]),
        ):
            if len(set(names)) < len(names):
                study.refuse(f"{PLACE}.{kind}", "Two have the same name.", "Rename one.")


@dataclass(frozen=True)
class _YearByYear:
    keys: YearByYearSpec
    models: Mapping[str, CatchAtAge]
    others: list[Survey]
    solvers: Mapping[str, Callable[[Context], Rations]]

    def __call__(self, context: Context) -> Outcome:
        feeding = {name: self._feeding(context, name) for name in self.solvers}
        surveys, sizes = (
            [*self.models.values(), *self.others, *feeding.values()],
            context.inputs.sizes,
        )
        shared = {
            (owner.name, name) for survey in surveys for owner, name in joining.shared(survey)
        }
        fit = fit_surveys(
            surveys,
            seed=context.inputs.seed,
            draws=sizes["draw"],
            chains=sizes["chain"],
            priors={
                n: {k: q for k, q in p.priors.items() if (n, k) in shared}
                for n, p in context.spec.population.items()
            },
            cores=context.workers,
            progress=context.progress,
        )
        fitted = {name: self._fitted(context, fit, name, feeding.get(name)) for name in self.models}
        told = past.outcome(context, self.keys, fitted)
        return joined(
            [told, future.outcome(context, self.keys, fitted), self._of_the_fit(context, fit)]
        )

    def _feeding(self, context: Context, name: str) -> FeedingModel:
        model, own, solved = (
            self.models[name],
            self.keys.population[name],
            self.solvers[name](context),
        )
        eaten = [
            food
            for food, share in zip(solved.foods, solved.diet.sum(axis=(0, 1)), strict=True)
            if share and food in self.models
        ]
        edible = {food: rations.edible(context, model, self.models[food]) for food in eaten}
        priors = {k: v for k, v in own.priors.items() if k.startswith(populations.FEEDING_PRIORS)}
        years = np.array(own.diet_years or model.stock.years)
        return FeedingModel(
            model, [self.models[food] for food in eaten], solved, edible, years, priors
        )

    def _fitted(
        self, context: Context, fit: Fit, name: str, feeding: FeedingModel | None
    ) -> Fitted:
        model, spec, sizes = self.models[name], context.spec.population[name], context.inputs.sizes
        found = {**(fit.survey(feeding.name) if feeding else {}), **fit.survey(model.name)}
        if feeding and feeding.prey:
            found["hunger"] = context.draw(self.keys.population[name].hunger, "hunger")
        taken = [*populations.stated_growth(spec).values()] * bool(model.curve)
        context.note(
            *taken,
            spec.stocked,
            *((spec.spawning and spec.spawning.dies) or ()),
            context.spec.area_ha,
        )
        draws = {
            str(k): flatten(v, sizes, *(str(d) for d in v.dims if d not in sizes))
            for k, v in found.items()
        }
        return Fitted(
            model,
            draws,
            feeding.rations if feeding else None,
            tuple(feeding.prey) if feeding else (),
        )

    def _of_the_fit(self, context: Context, fit: Fit) -> Outcome:
        """Keep the model's own parameters and checks, less those of surveys also fitted apart."""
        findings, apart = fit.findings, set(context.surveys)
        posterior = fit.tree["posterior"].to_dataset()
        draws = {
            f"{PLACE}.{name}": values
            for name, values in posterior.items()
            if not any(str(dim).endswith("year") for dim in values.dims)
            or str(name).endswith("numbers")
        }
        kept = {
            "checks": [check for check in findings.checks if check.subject not in apart],
            "sections": [
                s
                for s in findings.sections
                if not any(own.heading in s.title for own in context.surveys.values())
            ],
            "sources": [source for source in findings.sources if "DataFrame" not in source.name],
        }
        return Outcome(
            draws, findings.model_copy(update=kept) + Findings(citations=[past.CITATION])
        )
