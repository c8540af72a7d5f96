"""A predator and its prey followed fish by fish, month by month, with an agency's tables of them.

The toolkit's model has yearly cohorts that always get their ration. Here each trout has its own
size, eats what balances its own budget, turns to fish as it grows and as they abound, and grows
less when they are scarce. Gear selects by length, and the fish of one net are alike.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit

from benchmarks.stress import lives
from benchmarks.stress.sample import Sample, factors, year_classes

FIRST_YEAR, MONTHS, SURVEY_MONTH, AHEAD = 2001, 12, 7, 5
TROUT_AGES, PREY_AGES = np.arange(2, 13), np.arange(1, 6)
PREY_J_G, OTHER_J_G = 6500, 3400
# What the owner can state only as a range is drawn from that range.
BREATHING, SONAR = (0.8, 1.25), (0.75, 1.3)
_SCHOOLS, _HAULS, _BURN_IN = 12, 8, 14


@dataclass
class Fish:
    """Single trout, or schools of `number` like prey. Lengths are in mm."""

    number: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    age: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    length: np.ndarray = field(default_factory=lambda: np.zeros(0))
    greatest: np.ndarray = field(default_factory=lambda: np.zeros(0))
    plumpness: np.ndarray = field(default_factory=lambda: np.zeros(0))

    @property
    def grams(self) -> np.ndarray:
        """The weight of one fish."""
        return self.plumpness * (self.length / 100) ** 3.1

    def hatch(self, rng: Generator, number: np.ndarray, age: int, mm: float, most: float) -> None:
        """Drop the dead, age the living, and add recruits."""
        size = factors(rng, 0.08, len(number))
        new = number, np.full(len(number), age - 1), mm * size, most * size
        for name, values in zip(
            vars(self), (*new, 7.5 * factors(rng, 0.07, len(number))), strict=True
        ):
            vars(self)[name] = np.append(vars(self)[name], values)
        alive = self.number > 0
        vars(self).update({name: values[alive] for name, values in vars(self).items()})
        self.age += 1

    def sample(self, rng: Generator, chance: np.ndarray, fish: int, oldest: int) -> np.ndarray:
        """Read the ages of fish from hauls that each favour some size, and miss a few rings."""
        ages = []
        for lean in rng.normal(0, 1.0, _HAULS):
            odds = self.number * chance * (self.length / self.length.mean()) ** lean + 1e-300
            ages.append(rng.choice(self.age, fish // _HAULS, p=odds / odds.sum()))
        read = np.concatenate(ages)
        read = read + rng.choice([-1, 0, 1], len(read), p=[0.03, 0.94, 0.03]) * (read > 3)
        return np.bincount(read.clip(max=oldest), minlength=oldest + 1)


def _between(rng: Generator, limits: tuple[float, float]) -> float:
    low, high = np.log(limits)
    return float(np.exp(rng.normal((low + high) / 2, (high - low) / 3.92)))


def simulate(rng: Generator, years: int = 20, invading: bool = False) -> dict[str, pd.DataFrame]:
    """Give the tables of `years`, with the `truth` of those and of five more.

    An `invading` predator starts scarce, and netting is stepped up against it.
    """
    total = _BURN_IN + years + AHEAD + 1
    trout_luck, prey_luck, hardship, drift, effort = (
        year_classes(rng, total, cv, memory)
        for cv, memory in ((0.5, 0.3), (0.6, 0.3), (0.2, 0.5), (0.05, 0.6), (0.25, 0.6))
    )
    trend = np.interp(
        np.arange(total) - _BURN_IN, [0, years - 4], [0.08, 0.15] if invading else [0.12, 0.3]
    )
    trout_m, prey_m = 0.2 * _between(rng, (0.75, 1.33)), 0.4 * _between(rng, (0.75, 1.33))
    breathing, sonar = _between(rng, BREATHING), _between(rng, SONAR)
    trout, prey, eggs = Fish(), Fish(), [25.0 if invading else 2500.0] * 2
    rows: dict[str, list[Any]] = {
        name: [] for name in ("truth", "ages", "harvest", "index", "sizes", "stomachs")
    }
    for step in range(total):
        year = FIRST_YEAR + step - _BURN_IN
        spawners = eggs[-2] if step > (_BURN_IN - 3 if invading else _BURN_IN) else eggs[0]
        recruits = 1500 * -np.expm1(-spawners / 400) * trout_luck[step]
        trout.hatch(rng, np.ones(rng.poisson(recruits), int), TROUT_AGES[0], 230, 850)
        prey.hatch(
            rng, rng.poisson(1.0e5 * prey_luck[step] / _SCHOOLS, _SCHOOLS), PREY_AGES[0], 115, 330
        )
        eggs.append(trout.grams @ expit((trout.length - 480) / 30) / 1000)
        truth = {
            "year": year,
            "trout_kg": trout.grams.sum() / 1000,
            "prey_kg": prey.number @ prey.grams / 1000,
            "eaten_kg": 0.0,
        }
        seen, caught = FIRST_YEAR <= year < FIRST_YEAR + years, np.zeros(len(trout.age), int)
        for name, fish in (("trout", trout), ("prey", prey)) if seen else ():
            picked = rng.choice(len(fish.age), 150, p=fish.number / fish.number.sum())
            rows["sizes"] += zip(
                [name] * 150, fish.age[picked], fish.length[picked], fish.grams[picked], strict=True
            )
        for month in range(MONTHS):
            if month == SURVEY_MONTH and seen:
                _survey(rng, rows, year, trout, prey, sonar)
            degrees = lives.water_c(np.array((month + 0.5) * 52 / MONTHS - 17), 4, 9)
            pace = degrees / 6.5 / MONTHS
            fits = expit((0.42 * trout.length[:, None] / prey.length - 1) / 0.08).astype(np.float32)
            within = fits @ (prey.number * prey.grams) / 1000
            share = 0.85 * within / (within + 4000)
            before = trout.grams
            trout.length += (trout.greatest - trout.length) * 0.16 * pace * (0.7 + 0.5 * share)
            prey.length += (prey.greatest - prey.length) * 0.35 * pace
            food = share * PREY_J_G + (1 - share) * OTHER_J_G
            days = 365 / MONTHS
            grams = (
                days
                * lives.lake_trout(before, (trout.grams - before) / days, degrees, food, breathing)
                * trout.number
            )
            hunted = (grams * share / 1000 / (within + 1e-9)) @ fits
            hazard = hunted + prey_m * hardship[step] / MONTHS
            dead = rng.binomial(prey.number, -np.expm1(-hazard))
            prey.number -= dead
            truth["eaten_kg"] += (dead * hunted / hazard) @ prey.grams / 1000
            if FIRST_YEAR + years - 3 <= year < FIRST_YEAR + years:
                group = np.digitize(trout.age, [4, 7])
                rows["stomachs"] += zip(
                    range(3),
                    np.bincount(group, grams * share, 3),
                    np.bincount(group, grams, 3),
                    strict=True,
                )
            netted = (
                trend[step] * effort[step] * expit((trout.length - 380 * drift[step]) / 30) / MONTHS
            )
            natural = trout_m * hardship[::-1][step] * (trout.length / 500) ** -0.3 / MONTHS
            fate = rng.random(len(netted)) / -np.expm1(-netted - natural)
            caught += trout.number * (fate < netted / (netted + natural))
            trout.number = trout.number * (fate >= 1)
        rows["truth"].append(truth)
        if seen:
            rows["harvest"].append(
                (year, "netting", round(caught.sum() * factors(rng, 0.08)), 0.08)
            )
            landed = Fish(caught, trout.age, trout.length)
            counts = landed.sample(
                rng, np.ones(len(caught)), min(160, max(caught.sum(), 16)), TROUT_AGES[-1]
            )
            rows["ages"] += [("trout", year, "netting", age, counts[age]) for age in TROUT_AGES]
    return _tables(rng, rows)


def _survey(
    rng: Generator, rows: dict[str, list[Any]], year: int, trout: Fish, prey: Fish, sonar: float
) -> None:
    time, gillnet = SURVEY_MONTH / MONTHS, expit((trout.length - 300) / 30)
    rate = 0.004 * trout.number @ gillnet * factors(rng, 0.25)
    rows["index"].append(("trout", year, "gillnets", round(rate, 2), 0.15, round(time, 2)))
    rows["index"].append(
        (
            "prey",
            year,
            "sonar",
            round(sonar * prey.number.sum() * factors(rng, 0.2)),
            0.15,
            round(time, 2),
        )
    )
    if year % 4 != 2:  # Some years' fish were never aged.
        counts = trout.sample(rng, gillnet, 120, TROUT_AGES[-1])
        rows["ages"] += [("trout", year, "gillnets", age, counts[age]) for age in TROUT_AGES]
        counts = prey.sample(rng, np.ones(len(prey.age)), 160, PREY_AGES[-1])
        rows["ages"] += [("prey", year, "sonar", age, counts[age]) for age in PREY_AGES]


def _tables(rng: Generator, rows: dict[str, list[Any]]) -> dict[str, pd.DataFrame]:
    sizes = pd.DataFrame(rows["sizes"], columns=["species", "age", "length_mm", "weight_kg"])
    oldest = sizes["species"].map({"trout": TROUT_AGES[-1], "prey": PREY_AGES[-1]})
    sizes = sizes.assign(age=sizes["age"].clip(upper=oldest), weight_kg=sizes["weight_kg"] / 1000)
    sizes["mature"] = expit(
        (sizes["length_mm"] - sizes["species"].map({"trout": 480, "prey": 200})) / 30
    )
    biology = (
        sizes.groupby(["species", "age"], as_index=False)
        .mean()
        .round({"length_mm": 0, "weight_kg": 4, "mature": 2})
    )
    biology["natural_mortality"] = biology["species"].map({"trout": 0.2, "prey": 0.4})
    eaten = pd.DataFrame(rows["stomachs"]).groupby(0).sum()
    odds = eaten[1] / (eaten[2] - eaten[1]) * factors(rng, 0.2, 3)
    share = (odds / (1 + odds)).round(3).to_numpy()
    diet = {
        "group": [2, 4, 7] * 2,
        "prey": ["prey"] * 3 + ["invertebrates"] * 3,
        "proportion": np.append(share, 1 - share).round(3),
    }
    weeks = np.arange(0, 52, 4)
    dates = (pd.Timestamp("2023-05-01") + pd.to_timedelta(7 * weeks, "D")).strftime("%m-%d")
    return {
        "truth": pd.DataFrame(rows["truth"]).query(f"year >= {FIRST_YEAR}").round().astype(int),
        "ages": pd.DataFrame(rows["ages"], columns=["species", "year", "source", "age", "count"]),
        "harvest": pd.DataFrame(rows["harvest"], columns=["year", "source", "harvest_fish", "cv"]),
        "index": pd.DataFrame(
            rows["index"], columns=["species", "year", "source", "index", "cv", "time_of_year"]
        ),
        "biology": biology,
        "diet": pd.DataFrame(diet),
        "temperature": pd.DataFrame(
            {"date": dates, "water_c": lives.water_c(weeks, 4, 9).round(1)}
        ),
    }


def _of(tables: dict[str, pd.DataFrame], name: str, species: str) -> pd.DataFrame:
    return tables[name].query(f"species == {species!r}").drop(columns="species")


def fishery(rng: Generator) -> Sample:
    """Give the trout's tables alone."""
    tables = simulate(rng)
    biomass = tables["truth"].set_index("year")["trout_kg"]
    options = {name: _of(tables, name, "trout") for name in ("index", "biology")}
    truth = {f"biomass[{year}]": biomass[year] for year in (2003, 2011, 2020)}
    return Sample(
        _of(tables, "ages", "trout"), truth, options | {"harvest": tables["harvest"], "peels": 0}
    )


def lake(rng: Generator) -> Sample:
    """Give both species' tables, with the study file of their owner."""
    tables = simulate(rng)
    known = tables.pop("truth").set_index("year")

    def own(species: str) -> dict[str, Any]:
        return {
            name: {"file": f"{name}.csv", "where": {"species": species}}
            for name in ("ages", "index", "biology")
        }

    trout = own("trout") | {
        "harvest": {"file": "harvest.csv"},
        "recruitment": "beverton-holt",
        "diet_years": [2018, 2019, 2020],
    }
    prey = own("prey") | {
        "selectivity": "all",
        "priors": {"catchability_sonar": {"between": SONAR}},
    }
    feeding = {
        "physiology": "lake_trout",
        "diet_table": {"file": "diet.csv"},
        "respiration_factor": {"between": BREATHING},
    }
    study = {
        "format": 1,
        "simulated": True,
        "temperature": {"file": "temperature.csv"},
        "prey_energy": {"j_per_g": {"prey": PREY_J_G, "invertebrates": OTHER_J_G}},
        "population": {"trout": feeding},
        "year_by_year": {
            "population": {"trout": trout, "prey": prey},
            "peels": 0,
            "years_ahead": AHEAD,
        },
    }
    truth = {
        f"yearly_consumption[trout, prey, {year}]": known["eaten_kg"][year] for year in (2005, 2020)
    }
    for name in ("trout", "prey"):
        truth |= {
            f"yearly_biomass[{name}, {year}]": known[f"{name}_kg"][year] for year in (2005, 2020)
        }
        truth[f"projected_biomass[as now, {name}, 2025]"] = known[f"{name}_kg"][2025]
    return Sample(tables["ages"], truth, {"study": study, "tables": tables})
