"""Project the scenarios, solve the goals, and say what came of them."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np
import xarray as xr

from trophic_bayes.analyses.base import Outcome
from trophic_bayes.core.charts import Chart, Line, Panel, spread
from trophic_bayes.core.draws import Floats, labelled
from trophic_bayes.core.errors import warn
from trophic_bayes.core.findings import Answer, Findings, Section, TextTable
from trophic_bayes.core.wording import chance, plain, sentence
from trophic_bayes.dynamics import goals
from trophic_bayes.dynamics.keys import Change, Scenario, YearByYearKeys
from trophic_bayes.dynamics.past import as_percent, stacked, written
from trophic_bayes.dynamics.projection import Fitted, Path, per_recruit_under, project
from trophic_bayes.ecosystem.readers.context import Context

BASELINE = "as now"
_METHOD = (
    "Each draw was projected from its own last state, with fresh and autocorrelated variation in "
    "recruits, natural mortality and fishing that all scenarios shared. Stocking, fishing and "
    "growth started from their means in the last three years. A predator whose prey fell made up "
    "part of the loss from other food, and grew less by the rest."
)
Paths = Mapping[str, Mapping[str, Path]]


def outcome(context: Context, keys: YearByYearKeys, fitted: Mapping[str, Fitted]) -> Outcome:
    """Run the scenarios beside a baseline of no change, and then the goals."""
    seed, scenarios = context.inputs.seed, [Scenario(name=BASELINE, change={}), *keys.scenario]
    paths = {}
    for done, own in enumerate(scenarios):
        context.progress("Projecting", done / (len(scenarios) + len(keys.goal)))
        paths[own.name] = project(fitted, own.change, keys.years_ahead, seed, own.when)
        for name, path in paths[own.name].items():
            if short := np.any(path.fell_short, axis=0).mean():
                warn(
                    f"Scenario {own.name!r}: in {chance(short)} of draws there are years with too "
                    f"few {plain(name)} left to remove that many, and fewer are removed."
                )
    solved = [goals.solve(fitted, goal, seed) for goal in keys.goal]
    context.progress("Projecting", 1.0)

    last = next(iter(fitted.values())).model.stock.years[-1]
    years = np.arange(last + 1, last + keys.years_ahead + 2)
    prey = [name for name, own in fitted.items() if "eaten" in own.draws]
    fished = [name for name, own in fitted.items() if own.model.fleets]
    predators = [name for name, own in fitted.items() if own.rations]
    changes = {own.name: own.change for own in scenarios}

    def collapsed(path: Path, name: str) -> Floats:
        usual = np.median(fitted[name].draws["biomass"], axis=1)
        return 1.0 * (path.biomass().min(axis=1) < keys.collapse * usual)

    def per_recruit(which: int) -> Callable[[str, str], Floats]:
        return lambda s, n: per_recruit_under(fitted[n], changes[s].get(n, Change()))[which]

    def growth(path: Path, name: str) -> Floats:
        return (path.numbers[-1] * path.weight[-1]).sum(1) / (
            path.numbers[-1] * fitted[name].draws["recent_weight"]
        ).sum(1)

    spawning = [name for name in fished if "spawning_biomass" in fitted[name].draws]
    wanted: list[tuple[str, list[str], Callable[[str, str], Floats], str, str]] = [
        (
            "projected_biomass",
            list(fitted),
            lambda s, n: paths[s][n].biomass(),
            "kg",
            "Biomass as the year opens",
        ),
        (
            "projected_harvest",
            fished,
            lambda s, n: np.mean(paths[s][n].harvest_kg, axis=0),
            "kg",
            "Mean yearly harvest, without removals",
        ),
        (
            "projected_consumption",
            predators,
            lambda s, n: np.mean(paths[s][n].consumption_kg, axis=0),
            "kg",
            "Mean yearly food",
        ),
        (
            "projected_weight",
            [n for n in predators if fitted[n].prey],
            lambda s, n: growth(paths[s][n], n),
            "1",
            "Weight at age at the end, over today's",
        ),
        ("collapse", prey, lambda s, n: collapsed(paths[s][n], n), "1", "Chance of collapse"),
        ("yield_per_recruit", fished, per_recruit(0), "kg", "Yield per recruit"),
        ("spawning_potential_ratio", spawning, per_recruit(1), "1", "Spawning potential ratio"),
    ]
    draws, values = {}, {}
    for key, names, find, units, label in (row for row in wanted if row[1]):
        values[key] = {s: np.stack([find(s, name) for name in names], axis=1) for s in paths}
        axes = {"population": names} | (
            {"projected_year": years} if key == "projected_biomass" else {}
        )
        draws[key] = labelled(stacked(context, "scenario", values[key], **axes), units, label)
    if keys.ratio:
        ratio = keys.ratio
        places = {
            n: int(np.searchsorted(fitted[n].model.stock.ages, ratio.from_age))
            for n in (ratio.predator, ratio.prey)
        }
        both = {
            s: np.divide(*(own[n].biomass(places[n]) for n in (ratio.predator, ratio.prey)))
            for s, own in paths.items()
        }
        draws["projected_ratio"] = labelled(
            stacked(context, "scenario", both, projected_year=years), "1", "Predator-prey ratio"
        )
    if solved:
        fish = xr.DataArray(
            [np.nan if s.fish is None else s.fish for s in solved],
            {"goal": [s.goal.name for s in solved]},
        )
        draws["fish_a_year"] = labelled(fish, "fish", "Fish removed or stocked to meet the goal")

    rows = []
    for key, names, _, units, label in (row for row in wanted if row[1]):
        for i, name in enumerate(names):
            cells = [own[:, i, -1] if own.ndim == 3 else own[:, i] for own in values[key].values()]
            write = (
                (lambda x: chance(x.mean()))
                if key == "collapse"
                else as_percent
                if units == "1"
                else written
            )
            what = f"Biomass in {years[-1]}" if key == "projected_biomass" else label
            rows.append(
                [sentence(plain(name)), what + f" ({units})" * (units != "1"), *map(write, cells)]
            )
    title = f"The next {keys.years_ahead} years"
    note = (
        f"A prey collapses if its biomass ever falls below {keys.collapse:.0%} of its median in "
        "the years fitted."
    )
    tables = [
        TextTable(
            title=f"{title}: {scenario}",
            header=["Population", "Outcome", "Median (95%)"],
            rows=[[*row[:2], row[2 + i]] for row in rows],
            note=note * bool(prey),
        )
        for i, scenario in enumerate(paths)
    ]
    section = Section(
        title=title,
        text=_limits(fitted, prey),
        tables=tables,
        charts=[_chart(title, fitted, paths, years)],
    )
    answers = [
        *map(goals.answer, solved),
        *_answers(fitted, paths, prey or list(fitted), years[-1], collapsed if prey else None),
    ]
    return Outcome(draws, Findings(answers=answers, sections=[section], methods=[_METHOD]))


def _limits(fitted: Mapping[str, Fitted], prey: list[str]) -> list[str]:
    unlinked = [
        n
        for n, own in fitted.items()
        if own.model.options.recruitment in ("mean", "autocorrelated")
    ]
    return [
        f"The recruits of {plain(name)} do not depend on their spawners here, so "
        + ("the chance of a lasting collapse" if name in prey else "the effect of removing adults")
        + ' may be understated. Try recruitment = "beverton-holt".'
        for name in unlinked
    ]


def _answers(
    fitted: Mapping[str, Fitted],
    paths: Paths,
    names: list[str],
    year: int,
    collapsed: Callable[[Path, str], Floats] | None,
) -> list[Answer]:
    found = []
    for scenario, own in paths.items():
        for name in names:
            end, usual = own[name].biomass()[:, -1], paths[BASELINE][name].biomass()[:, -1]
            text = f"{sentence(scenario)}: {plain(name)} in {year} would be {written(end)} kg"
            detail = (
                f"The chance of a collapse by then is {chance(collapsed(own[name], name).mean())}."
                if collapsed
                else ""
            )
            if scenario != BASELINE:
                text += f", or {as_percent(end / usual)} of what they would be with no change"
            found.append(Answer(text=f"{text}.", detail=detail))
    return found


def _chart(title: str, fitted: Mapping[str, Fitted], paths: Paths, years: np.ndarray) -> Chart:
    panels = []
    for name, own in fitted.items():
        past, lines = own.draws["biomass"], []
        for scenario, each in paths.items():
            band = spread(np.hstack([past[:, -1:], each[name].biomass()]))
            lines.append(
                Line(
                    x=[years[0] - 1, *years],
                    **(band if scenario == BASELINE else {"y": band["y"]}),
                    label=scenario,
                )
            )
        marks = [Line(x=own.model.stock.years, **spread(past), label="Fitted", role="data"), *lines]
        panels.append(
            Panel(
                marks=list(marks),
                title=sentence(plain(name)),
                x_label="Year",
                y_label="Biomass (kg)",
                y_limits=(0, None),
            )
        )
    caption = (
        "Lines are medians. Bands hold 95%, and are drawn only for the years fitted and for no "
        "change."
    )
    return Chart(
        name="year-by-year-projections",
        title=title,
        alt=f"{title}: biomass under each scenario.",
        caption=caption,
        panels=panels,
    )
