"""Project the scenarios, solve the goals, and say what came of them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np
import xarray as xr

from trophic_bayes.analyses.base import Outcome
from trophic_bayes.core.charts import Chart, Line, Mark, spread
from trophic_bayes.core.draws import Floats, labelled
from trophic_bayes.core.errors import warn
from trophic_bayes.core.findings import Answer, Findings, Section, TextTable
from trophic_bayes.core.wording import chance, plain, sentence
from trophic_bayes.dynamics import goals
from trophic_bayes.dynamics.keys import Change, Scenario, YearByYearKeys
from trophic_bayes.dynamics.past import as_percent, by_year, stacked, written
from trophic_bayes.dynamics.projection import Fitted, Path, per_recruit_under, project
from trophic_bayes.ecosystem.readers.context import Context

BASELINE = "as now"
_METHOD = (
    "Each draw was projected from its own last state, with fresh and autocorrelated variation in "
    "recruits, natural mortality and fishing that all scenarios shared. Stocking, fishing and "
    "growth started from their means in the last three years. A predator whose prey fell made up "
    "part of the loss from other food, and grew less by the rest."
)


@dataclass(frozen=True)
class _Future:
    """One population under one scenario. Each of `_OUTCOMES` is a property: draws, or None."""

    own: Fitted
    path: Path
    change: Change
    collapses_below: float

    @property
    def projected_biomass(self) -> Floats:
        return self.path.biomass()

    @property
    def projected_harvest(self) -> Floats | None:
        return np.mean(self.path.harvest_kg, axis=0) if self.own.model.fleets else None

    @property
    def projected_consumption(self) -> Floats | None:
        return np.mean(self.path.consumption_kg, axis=0) if self.own.rations else None

    @property
    def projected_weight(self) -> Floats | None:
        usual = (self.path.numbers[-1] * self.own.draws["recent_weight"]).sum(axis=1)
        return self.projected_biomass[:, -1] / usual if self.own.prey else None

    @property
    def collapse(self) -> Floats | None:
        limit = self.collapses_below * np.median(self.own.draws["biomass"], axis=1)
        fell = self.projected_biomass.min(axis=1) < limit
        return 1.0 * fell if "eaten" in self.own.draws else None

    @property
    def yield_per_recruit(self) -> Floats | None:
        return per_recruit_under(self.own, self.change)[0] if self.own.model.fleets else None

    @property
    def spawning_potential_ratio(self) -> Floats | None:
        known = self.own.model.fleets and self.own.model.knows_maturity
        return per_recruit_under(self.own, self.change)[1] if known else None


# The unit and the label of each outcome, and how its table writes it.
_OUTCOMES: dict[str, tuple[str, str, Callable[[Floats], str]]] = {
    "projected_biomass": ("kg", "Biomass", lambda values: written(values[:, -1])),
    "projected_harvest": ("kg", "Mean yearly harvest, without removals", written),
    "projected_consumption": ("kg", "Mean yearly food", written),
    "projected_weight": ("1", "Weight at age, over today's", as_percent),
    "collapse": ("1", "Chance of collapse", lambda values: chance(values.mean())),
    "yield_per_recruit": ("kg", "Yield per recruit", written),
    "spawning_potential_ratio": ("1", "Spawning potential ratio", as_percent),
}
Futures = Mapping[str, Mapping[str, _Future]]
"""By scenario, and then by population."""


def outcome(context: Context, keys: YearByYearKeys, fitted: Mapping[str, Fitted]) -> Outcome:
    """Run the scenarios beside a baseline of no change, and then the goals."""
    seed, futures = context.inputs.seed, {}
    for done, scenario in enumerate([Scenario(name=BASELINE, change={}), *keys.scenario]):
        context.progress("Projecting", done / (1 + len(keys.scenario) + len(keys.goal)))
        futures[scenario.name] = _follow(scenario, keys, fitted, seed)
    solved = [goals.solve(fitted, goal, seed) for goal in keys.goal]
    context.progress("Projecting", 1.0)

    last = next(iter(fitted.values())).model.stock.years[-1]
    years = np.arange(last + 1, last + keys.years_ahead + 2)
    draws = _draws(context, futures, years)
    if ratio := keys.ratio:
        ratios = {
            name: np.divide(
                *(
                    own[n].path.biomass(own[n].own.model.stock.ages >= ratio.from_age)
                    for n in (ratio.predator, ratio.prey)
                )
            )
            for name, own in futures.items()
        }
        values = stacked(context, "scenario", ratios, projected_year=years)
        draws["projected_ratio"] = labelled(values, "1", "Predator-prey ratio")
    if solved:
        fish = [np.nan if own.fish is None else own.fish for own in solved]
        values = xr.DataArray(fish, {"goal": [own.goal.name for own in solved]})
        draws["fish_a_year"] = labelled(values, "fish", "Fish removed or stocked to meet the goal")

    title = f"The next {keys.years_ahead} years"
    tables = [_table(f"{title}: {name}", own, years[-1]) for name, own in futures.items()]
    section = Section(
        title=title, text=_limits(fitted), tables=tables, charts=[_chart(title, futures, years)]
    )
    answers = [*map(goals.answer, solved), *_answers(futures, years[-1])]
    return Outcome(draws, Findings(answers=answers, sections=[section], methods=[_METHOD]))


def _follow(
    scenario: Scenario, keys: YearByYearKeys, fitted: Mapping[str, Fitted], seed: int
) -> dict[str, _Future]:
    found = {}
    for name, path in project(
        fitted, scenario.change, keys.years_ahead, seed, scenario.when
    ).items():
        found[name] = _Future(
            fitted[name], path, scenario.change.get(name, Change()), keys.collapse
        )
        if short := np.any(path.fell_short, axis=0).mean():
            warn(
                f"Scenario {scenario.name!r}: in {chance(short)} of draws there are years with too "
                f"few {plain(name)} left to remove that many, and fewer are removed."
            )
    return found


def _draws(context: Context, futures: Futures, years: np.ndarray) -> dict[str, xr.DataArray]:
    draws = {}
    for key, (units, label, _) in _OUTCOMES.items():
        if names := [n for n, own in futures[BASELINE].items() if getattr(own, key) is not None]:
            values = {
                s: np.stack([getattr(own[n], key) for n in names], 1) for s, own in futures.items()
            }
            yearly = {"projected_year": years} if values[BASELINE].ndim > 2 else {}
            draws[key] = labelled(
                stacked(context, "scenario", values, population=names, **yearly), units, label
            )
    return draws


def _table(title: str, futures: Mapping[str, _Future], last_year: int) -> TextTable:
    rows = [
        [sentence(plain(name)), label + f" ({units})" * (units != "1"), write(values)]
        for name, own in futures.items()
        for key, (units, label, write) in _OUTCOMES.items()
        if (values := getattr(own, key)) is not None
    ]
    note = f"Biomass and weight are those as {last_year} opens."
    if prey := [own for own in futures.values() if own.collapse is not None]:
        note += (
            f" A prey collapses if it ever falls below {prey[0].collapses_below:.0%} of its median "
            "in the years fitted."
        )
    return TextTable(
        title=title, header=["Population", "Outcome", "Median (95%)"], rows=rows, note=note
    )


def _limits(fitted: Mapping[str, Fitted]) -> list[str]:
    return [
        f"The recruits of {plain(name)} do not depend on their spawners here, so the "
        + ("chance of a lasting collapse" if "eaten" in own.draws else "effect of removing adults")
        + ' may be understated. Try recruitment = "beverton-holt".'
        for name, own in fitted.items()
        if own.model.options.recruitment in ("mean", "autocorrelated")
    ]


def _answers(futures: Futures, year: int) -> list[Answer]:
    """Say where each scenario leaves the prey, or every population if none is eaten."""
    usual, found = futures[BASELINE], []
    names = [name for name, own in usual.items() if own.collapse is not None] or list(usual)
    for scenario, name in product(futures, names):
        own = futures[scenario][name]
        end = own.projected_biomass[:, -1]
        text = f"{sentence(scenario)}: {plain(name)} in {year} would be {written(end)} kg"
        if scenario != BASELINE:
            share = as_percent(end / usual[name].projected_biomass[:, -1])
            text += f", or {share} of what they would be with no change"
        risk = "" if own.collapse is None else chance(own.collapse.mean())
        found.append(
            Answer(text=f"{text}.", detail=risk and f"The chance of a collapse by then is {risk}.")
        )
    return found


def _chart(title: str, futures: Futures, years: np.ndarray) -> Chart:
    panels = []
    for name, usual in futures[BASELINE].items():
        past, fitted_years = usual.own.draws["biomass"], usual.own.model.stock.years
        marks: list[Mark] = [Line(x=fitted_years, **spread(past), label="Fitted", role="data")]
        for scenario, own in futures.items():
            band = spread(np.hstack([past[:, -1:], own[name].projected_biomass]))
            shown = band if scenario == BASELINE else {"y": band["y"]}
            marks.append(Line(x=[fitted_years[-1], *years], **shown, label=scenario))
        panels.append(by_year(marks, "Biomass (kg)", sentence(plain(name))))
    return Chart(
        name="year-by-year-projections",
        title=title,
        alt=f"{title}: biomass under each scenario.",
        caption="Lines are medians. Bands hold 95%, for the years fitted and for no change.",
        panels=panels,
    )
