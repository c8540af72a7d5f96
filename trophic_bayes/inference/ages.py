"""Numbers and biomass at age, from what a population's surveys have estimated together."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from trophic_bayes.biology import length_at_age, mean_weight, survivors
from trophic_bayes.core.charts import Bars, Chart, Panel, spread
from trophic_bayes.core.draws import flatten, labelled, sample_sizes
from trophic_bayes.core.findings import Section, TextTable
from trophic_bayes.core.wording import estimate, plain
from trophic_bayes.inference.results import Fit, Owned
from trophic_bayes.surveys.base import Survey
from trophic_bayes.surveys.parameters import Owner
from trophic_bayes.tables import convert

Arrays = Mapping[str, xr.DataArray]


def add_age_structure(owned: Owned, parts: Sequence[Survey], total: str) -> list[Section]:
    """Add to each population whatever its surveys, together, can tell of its ages.

    `total` names the form of abundance to scale to, where the surveys give it.
    """
    sections = []
    for owner in [owner for owner in owned if owner.kind == "population"]:
        own = [p for p in parts if (p.population, p.group) == (owner.name, owner.group)]
        # Latents that were not split into groups hold for every group.
        shared = owned.get(Owner("population", owner.name), {}) | owned[owner]
        if total in shared:
            shared["abundance"] = shared[total]
        for part in own:
            results = owned[part.owner()]
            if {"mean_length", "sd_length"} <= results.keys() and "mean_weight" not in results:
                cv = results["sd_length"] / results["mean_length"]
                if (weight := _weight(results["mean_length"], cv, shared)) is not None:
                    unit, shown = _weight_unit(shared), results["mean_length"].attrs["summary"]
                    results["mean_weight"] = labelled(weight, unit, "Mean weight", summary=shown)
        # A catch curve counts ages directly, so its range is preferred to a histogram's.
        aged = sorted((p for p in own if p.ages() is not None), key=lambda p: p.multimodal)
        if aged:
            cvs = [
                owned[p.owner()]["cv"]
                for p in own
                if any(q.topic == "growth" for q in p.declared) and "cv" in owned[p.owner()]
            ]
            found = _at_age(aged[0], shared, owned[aged[0].owner()], cvs[0] if cvs else 0.0)
            owned[owner] |= found
            if "numbers_at_age" in found:
                first, *_, last = found["numbers_at_age"]["age"].values
                note = (
                    f"The total is taken to cover ages {first} to {last}, as {aged[0].name} does."
                )
                note += " The last age includes all older fish." * aged[0].counts_older
                sections.append(_section(owner, found, note))
    return sections


def with_numbers_at_age(fit: Fit, resolved: Mapping[str, xr.DataArray]) -> Fit:
    """Have a fit show the numbers at age that a study's analyses use, for the ages it has."""
    changed: Owned = {}
    sections = []
    for name, numbers in resolved.items():
        fitted, owner = fit.population(name), Owner("population", name)
        if "numbers_at_age" not in fitted or fitted["numbers_at_age"].attrs["units"] != "fish":
            continue
        fitted = fitted[[key for key in ("numbers_at_age", "biomass_at_age") if key in fitted]]
        fitted = fitted.rename({fitted["numbers_at_age"].dims[-1]: "age"})
        before = fitted["numbers_at_age"]
        kg = fitted["biomass_at_age"] / before if "biomass_at_age" in fitted else None
        changed[owner] = _totals(0 * before + numbers.reindex_like(before, fill_value=0.0), kg, "")
        note = (
            "These are the study's numbers on its survey date, in the year of the aged sample. Its "
            "analyses use the same, with average year classes, and with the other ages too."
        )
        sections.append(_section(owner, changed[owner], note))
    return fit.with_draws(changed, sections) if changed else fit


def _weight_unit(shared: Arrays) -> str:
    return shared["a"].attrs["units"].split("/")[0]


def _weight(length: xr.DataArray, cv: xr.DataArray | float, shared: Arrays) -> xr.DataArray | None:
    return mean_weight(length, cv, shared["a_mean"], shared["b"]) if "a_mean" in shared else None


def _at_age(
    survey: Survey, shared: Arrays, own: Arrays, cv: xr.DataArray | float
) -> dict[str, xr.DataArray]:
    year, ages = survey.ages() or (0, np.array([]))
    age = xr.DataArray(ages, {"age": ages})
    strength = shared["recruitment"].sel(year_class=year - age).drop_vars("year_class")
    numbers = survivors(age - ages[0], shared["z"]) * np.exp(strength)
    if survey.counts_older:
        numbers = numbers.where(age < ages[-1], numbers / (1 - survivors(1, shared["z"])))

    found, kg = {}, None
    if "t0" in shared:
        length = length_at_age(age, shared, shared["linf"].attrs["form"]).clip(0)
        if (weight := _weight(length, cv, shared)) is not None:
            unit = _weight_unit(shared)
            found["weight_at_age"] = labelled(weight, unit, "Mean weight at age", summary=False)
            kg = convert(weight, unit, "kg")
    if "abundance" in shared and shared["abundance"].ndim == 2:
        # Marks and removals count only the fish that the gear can catch.
        catchable = (numbers * own.get("selectivity", 1.0)).sum("age")
        numbers, per = numbers * shared["abundance"] / catchable, ""
    elif "biomass" in shared and kg is not None:
        numbers, per = numbers * _biomass(shared, year) / (numbers * kg).sum("age"), "/ha"
    else:
        return found
    return found | _totals(numbers, kg, per)


def _totals(numbers: xr.DataArray, kg: xr.DataArray | None, per: str) -> dict[str, xr.DataArray]:
    found = {"numbers_at_age": labelled(numbers, f"fish{per}", "Numbers at age")}
    if kg is not None:
        found["biomass_at_age"] = labelled(numbers * kg, f"kg{per}", "Biomass at age")
        found["total_biomass"] = labelled(
            (numbers * kg).sum("age"), f"kg{per}", "Biomass of those ages"
        )
    return found


def _biomass(shared: Arrays, year: int) -> xr.DataArray:
    """Take the biomass of the year in which fish were aged if it is known, or else the mean."""
    yearly = shared.get("biomass_by_year")
    if yearly is not None and year in yearly["year"].to_numpy().tolist():
        return yearly.sel(year=year, drop=True)
    return shared["biomass"]


def _section(owner: Owner, found: Arrays, note: str) -> Section:
    shown = [found[name] for name in ("numbers_at_age", "biomass_at_age") if name in found]
    ages = shown[0]["age"].to_numpy()
    labels = [f"{array.attrs['long_name']} ({array.attrs['units']})" for array in shown]
    who = " ".join(filter(None, (owner.name, owner.group)))
    title = "Numbers at age" + (f": {plain(who)}" if who else "")
    rows = [[str(age), *(estimate(array.sel(age=age)) for array in shown)] for age in ages]
    panels = [
        Panel(
            marks=[Bars(x=ages, **spread(flatten(array, sample_sizes(array), "age")))],
            x_label="Age (years)",
            y_label=label,
        )
        for array, label in zip(shown, labels, strict=True)
    ]
    name = "-".join(filter(None, (owner.name, owner.group, "at-age")))
    return Section(
        title=title,
        tables=[TextTable(title=title, header=["Age", *labels], rows=rows, note=note)],
        charts=[Chart(name=name, title=title, alt=f"{title}, with 95% intervals.", panels=panels)],
    )
