"""What follows from a fitted catch-at-age model: its budget, its last state, and its figure."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from trophic_bayes.core.charts import Chart, Line, Panel, spread
from trophic_bayes.core.errors import Serious
from trophic_bayes.core.findings import Section, TextTable
from trophic_bayes.core.wording import estimate, listing, number, plain
from trophic_bayes.surveys.base import Arrays, Derived
from trophic_bayes.surveys.history.feeding import RECENT_YEARS
from trophic_bayes.surveys.method.catch_at_age.checks import effective_size, followed_cohorts
from trophic_bayes.surveys.method.catch_at_age.process import FollowedPopulation, mortality_pattern

_WIDE_SCALE, _WIDE_SWING, _YEARS_LISTED = 6, 2.5, 5
SHOWN = {
    "biomass": "Biomass (kg)",
    "spawning_biomass": "Spawning biomass (kg)",
    "recruits": "Recruits (fish)",
    "fishing_mortality": "Fishing mortality (per year)",
    "natural_mortality_by_year": "Natural mortality (per year)",
    "predation_mortality": "Predation mortality (per year)",
}


def per_recruit(
    fishing: np.ndarray, other: np.ndarray, dying: np.ndarray, spawning_time: float
) -> tuple[np.ndarray, np.ndarray]:
    """Follow one recruit. Give the fish of each age alive at spawning, and their yearly mean.

    Examples
    --------
    >>> spawning, mean = per_recruit(np.zeros(2), np.full(2, np.log(2)), np.zeros(2), 0.0)
    >>> spawning.round(9).tolist()  # 1, and then 1/2 + 1/4 + ...
    [1.0, 1.0]
    """
    z = fishing + other
    survival, at_spawning = np.exp(-z) * (1 - dying), np.exp(-z * spawning_time)
    alive = np.concatenate([np.ones_like(z[..., :1]), survival[..., :-1].cumprod(axis=-1)], axis=-1)
    alive[..., -1] /= 1 - survival[..., -1]
    return alive * at_spawning, alive * (1 - survival - dying * at_spawning) / z


def derive(data: FollowedPopulation, draws: Arrays) -> list[Derived]:
    """Work out the yearly budget, the results per recruit, and the state that projections need."""
    stock, when = data.stock, data.options.spawning_time
    years, ages = {"year": stock.years}, {"age": stock.ages}
    numbers, weight, mean = draws["numbers"], draws["weight"], draws["mean"]
    z, middle = (
        draws["natural"] + draws["fishing"] + draws["predation"],
        np.sqrt(weight * draws["end_weight"]),
    )
    survivors = numbers * np.exp(-z) * (1 - draws["dying"])
    growth = survivors * draws["end_weight"] + (numbers - survivors) * middle - numbers * weight
    found = [
        ("abundance", numbers.sum(axis=2), "fish", "Fish as the year opens", years),
        ("production", growth.sum(axis=2), "kg", "Growth of the fish present", years),
        ("recruit_biomass", (numbers * weight)[:, :, 0], "kg", "Biomass of the recruits", years),
        ("biomass_at_age", numbers * weight, "kg", "Biomass as the year opens", years | ages),
        ("survivors", survivors[:, -1], "fish", "Fish alive as the last year closes", ages),
        (
            "strength",
            draws["strength"],
            "1",
            "Log year-class strength",
            {"year_class": stock.year_classes},
        ),
    ]
    if draws["predation"].any():
        eaten = (draws["predation"] * mean * middle).sum(axis=2)
        label = "Predation mortality, weighted by biomass"
        found += [
            ("eaten", eaten, "kg", "Biomass eaten by the predators", years),
            ("predation_mortality", eaten / (mean * middle).sum(axis=2), "1/year", label, years),
        ]
    usual = draws["natural_mortality"][:, None, None] * mortality_pattern(stock)
    found.append(
        (
            "last_mortality_effect",
            np.log(draws["natural"] / usual)[:, -1],
            "1",
            "Log process error in the last year",
            ages,
        )
    )
    label, recent = "Natural mortality at age, without its process error", {}
    found.append(("usual_natural", usual[:, -RECENT_YEARS:].mean(axis=1), "1/year", label, ages))
    label = "Natural mortality of the oldest fish"
    found.append(("natural_mortality_by_year", draws["natural"][:, :, -1], "1/year", label, years))
    for name in (
        "natural",
        "weight",
        "end_weight",
        "length",
        "mature",
        "dying",
        "fishing",
        "predation",
    ):
        if name in draws:
            recent[name] = draws[name][:, -RECENT_YEARS:].mean(axis=1)
    caught = stock.weight if stock.catch_weight is None else stock.catch_weight
    recent["catch_weight"] = (middle if caught is None else caught + 0 * middle)[
        :, -RECENT_YEARS:
    ].mean(axis=1)
    units = {
        "catch_weight": "kg",
        "weight": "kg",
        "end_weight": "kg",
        "length": "mm",
        "mature": "1",
        "dying": "1",
    }
    for name, values in recent.items():
        label = f"{plain(name).capitalize()} at age, in the last {RECENT_YEARS} years"
        found.append((f"recent_{name}", values, units.get(name, "1/year"), label, ages))
    if "unfished" in draws:
        found.append(
            ("unfished_spawning_biomass", draws["unfished"], "kg", "Unfished spawning biomass", {})
        )
    derived = [Derived(*row, summary=False) for row in found]

    if data.fleets:
        other, eggs = recent["natural"] + recent["predation"], recent["mature"] * recent["weight"]
        spawning, alive = per_recruit(recent["fishing"], other, recent["dying"], when)
        caught = (recent["fishing"] * alive * recent["catch_weight"]).sum(axis=1)
        derived.append(
            Derived("yield_per_recruit", caught, "kg", "Yield per recruit, in recent years")
        )
        if data.knows_maturity:
            unfished = per_recruit(0 * other, other, recent["dying"], when)[0]
            ratio, label = (
                (spawning * eggs).sum(1) / (unfished * eggs).sum(1),
                "Spawning potential ratio, in recent years",
            )
            derived.append(Derived("spawning_potential_ratio", ratio, "1", label))
    if followed := followed_cohorts(data):
        cells = np.s_[:, followed[0][:, None], followed[1]]
        total = -np.log(survivors[cells].sum(axis=2) / numbers[cells].sum(axis=2)).mean(axis=1)
        derived.append(
            Derived(
                "total_mortality", total, "1/year", "Mean total mortality of the well-caught ages"
            )
        )
    for kind, samples in data.samples.items():
        size = effective_size(samples.counts.sum(axis=1), draws[f"{kind}_alpha"].sum(axis=2))
        sources = np.unique(samples.source)
        means = np.stack([size[:, samples.source == own].mean(axis=1) for own in sources], axis=1)
        label, names = (
            f"Mean effective size of a sample of {kind}",
            [data.sources[i].name for i in sources],
        )
        name = "effective_sample_size" + "_of_lengths" * (kind == "lengths")
        derived.append(Derived(name, means, "fish", label, {f"{kind}_source": names}))
    return derived


def yearly_panels(
    years: Sequence[int] | np.ndarray, draws: Arrays, shown: Mapping[str, str]
) -> list[Panel]:
    """Draw those of some yearly results that there are, each with its 95% band."""
    return [
        Panel(
            marks=[Line(x=years, **spread(draws[name]))],
            x_label="Year",
            y_label=label,
            y_limits=(0, None),
        )
        for name, label in shown.items()
        if name in draws
    ]


def section(data: FollowedPopulation, title: str, draws: Arrays) -> Section:
    """Show the population through the years, and what each source selects."""
    lines = [
        Line(x=data.stock.ages, **spread(draws["selectivity"][:, i]), label=plain(source.name))
        for i, source in enumerate(data.sources)
        if source.form != "all"
    ]
    panels = yearly_panels(data.stock.years, draws, SHOWN)
    if lines:
        panels.append(
            Panel(
                marks=list(lines), x_label="Age (years)", y_label="Selectivity", y_limits=(0, 1.05)
            )
        )
    chart = Chart(
        name=f"{data.name}-by-year",
        title=title,
        alt=f"{title}: biomass, recruits and mortality, and the selectivity of each source.",
        caption="Lines are medians, and bands hold 95%.",
        panels=panels,
    )
    shown = [name for name in SHOWN if name in draws]
    rows = [
        [
            str(data.stock.years[i]),
            *(estimate(xr.DataArray(draws[n][:, i], dims="draw")) for n in shown),
        ]
        for i in range(len(data.stock.years))[::-1][:_YEARS_LISTED]
    ]
    table = TextTable(
        title=f"{title}: the last years", header=["Year", *(SHOWN[n] for n in shown)], rows=rows
    )
    return Section(title=title, tables=[table], charts=[chart], headline=data.population is None)


def cautions(data: FollowedPopulation, draws: Arrays) -> list[str]:
    """Say where the data leave the answer to the priors."""
    found: list[str] = []
    low, high = np.quantile(draws["biomass"].mean(axis=1), [0.025, 0.975])
    if high > _WIDE_SCALE * low:
        found.append(
            f"The data hardly fix the size of the stock: its mean biomass is from {number(low)} to "
            f"{number(high)} kg, and that range leans on the priors. Trends are better known. An "
            "absolute survey or a tagging study would narrow it."
        )
    usual = draws["natural_mortality"][:, None] * mortality_pattern(data.stock).mean(axis=1)
    swing = np.median(draws["natural"].mean(axis=2) / usual, axis=0)
    if swing.max() > _WIDE_SWING * swing.min():
        worst, best = data.stock.years[[swing.argmax(), swing.argmin()]]
        found.append(
            Serious(
                f"To fit these data, natural mortality in {worst} has to be "
                f"{swing.max() / swing.min():.1f} times that in {best}. That may be real, or may "
                "stand in for unreported harvest or a changing survey. Fit again with "
                "`process_error` set to none, and treat any difference in biomass as further "
                "uncertainty."
            )
        )
    sampled = {int(i) for samples in data.samples.values() for i in samples.source}
    blind = [
        s.name for i, s in enumerate(data.sources) if i not in sampled and s.form == "logistic"
    ]
    if blind:
        found.append(
            f"No ages or lengths tell what {', '.join(blind)} selects, so that rests on the "
            "priors. "
            f'If you know, say so in `selectivity`, as in "{blind[0]}={data.stock.ages[1]}+".'
        )
    return found


def describe(data: FollowedPopulation) -> str:
    """Write the sentences of a methods section."""
    stock, stated = data.stock, data.options
    recruits = {
        "autocorrelated": "Recruits were lognormal and autocorrelated",
        "mean": "Recruits were lognormal about one median",
        "none": "All recruits were stocked, with lognormal and autocorrelated survival",
    }.get(
        stated.recruitment,
        f"Recruits were lognormal and autocorrelated about a {stated.recruitment.title()} curve",
    )
    if stock.stocked is not None and stated.recruitment != "none":
        recruits += ", with the survivors of stocking added"
    forms = listing(f"{plain(source.name)} ({source.form})" for source in data.sources)
    varied = {"none": "", "year": " and varied among years"}.get(
        stated.process_error, " and varied by year and age"
    )
    weights = f"a {data.curve} growth curve" if data.curve else "the biology table"
    return (
        f"Ages {stock.ages[0]} to {stock.ages[-1]}+ were followed from {stock.years[0]} to "
        f"{stock.years[-1]} in a statistical catch-at-age model (Fournier and Archibald 1982). "
        f"{recruits}. Natural mortality was estimated under a prior{varied}. Weights came from "
        f"{weights}. Selectivity was by source: {forms}. Harvests and indices were lognormal, and "
        "samples of ages and lengths Dirichlet-multinomial, with their effective sizes estimated."
    )
