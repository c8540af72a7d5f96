"""Gangs of gill nets, readers of rings, tags and gonads, all tried on the lake of single fish."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.random import Generator

from benchmarks.stress.fish import SCHOOLS, lake
from benchmarks.stress.sample import Sample, factors

MESHES = (38, 51, 64, 76, 89)


def _held(rng: Generator, length: np.ndarray, mesh: np.ndarray, tangled: float) -> np.ndarray:
    """Hold the fish whose head goes through a mesh and whose body does not, and tangle a few."""
    girth, opening = 0.58 * length * factors(rng, 0.07, len(length)), 2 * mesh
    head = 0.74 * girth * factors(rng, 0.06, len(length))
    return (girth > opening) & ((head < opening) | (rng.random(len(length)) < tangled))


def gill_net(
    rng: Generator,
    fish: pd.DataFrame,
    count: int,
    meshes: tuple[int, ...] = MESHES,
    tangled: float = 0.03,
    panel_cv: float = 0.0,
) -> pd.DataFrame:
    """Let each fish meet one panel, and keep some of those that stick."""
    met = factors(rng, panel_cv, len(meshes))
    mesh = rng.choice(meshes, len(fish), p=met / met.sum())
    stuck = fish.assign(mesh_mm=mesh)[_held(rng, fish["length_mm"].to_numpy(), mesh, tangled)]
    return stuck.sample(count, random_state=rng).round({"length_mm": 0}).reset_index(drop=True)


def read(rng: Generator, age: np.ndarray, missed: float, false: float) -> np.ndarray:
    """Count rings. Each after the first is passed over, or seen twice, with these chances."""
    return age + rng.binomial(age - 1, false) - rng.binomial(age - 1, missed)


def selectivity(
    rng: Generator, *, count: int = 800, tangling: bool = False, **net: float
) -> Sample:
    """Net a lake. The best-caught length is found by trying very many fish of each on one mesh."""
    caught = gill_net(rng, lake(rng, oldest=12, z=0.3).fish, count, MESHES, **net)
    ratio = np.linspace(3, 5, 41)
    held = _held(rng, ratio.repeat(5000), np.ones(1), net.get("tangled", 0.03))
    chance = held.reshape(len(ratio), -1).mean(axis=1)
    top = chance > 0.8 * chance.max()
    bend, slope, _ = np.polyfit(ratio[top], chance[top], 2)
    truth = {"length_to_mesh": -slope / bend / 2}
    return Sample(caught[["length_mm", "mesh_mm"]], truth, {"tangling": tangling})


def readings(rng: Generator, *, count: int = 150, hard_cv: float = 0.0) -> Sample:
    """Have a fair reader and one who misses rings age a catch, in which some fish are hard."""
    age = lake(rng, oldest=15, z=0.3).fish["age"].sample(count, random_state=rng).to_numpy()
    hard = factors(rng, hard_cv, count).clip(0, 5)
    table = {"first": read(rng, age, 0.04 * hard, 0.04 * hard)}
    table["second"] = read(rng, age, 0.14 * hard, 0.03 * hard)
    return Sample(pd.DataFrame(table), {"bias[second]": -0.11 * np.mean(hard * (age - 1))})


def maturity(
    rng: Generator, *, count: int = 300, nets: int | None = None, school_cv: float = 0.0
) -> Sample:
    """Open a catch. Each fish matures at its own length, which is skewed and differs by school."""
    fish = lake(rng, oldest=12, z=0.3).fish
    ripens = 300 * factors(rng, 0.12, len(fish)) * factors(rng, school_cv, SCHOOLS)[fish["haul"]]
    fish = fish.assign(mature=1 * (fish["length_mm"] > ripens))
    if nets:
        fish = fish[fish["haul"].isin(rng.choice(SCHOOLS, nets, replace=False))]
    caught = fish.sample(count, random_state=rng).round({"length_mm": 0})
    columns = ["length_mm", "mature", *["haul"] * bool(nets)]
    return Sample(caught[columns].reset_index(drop=True), {"length_50": np.median(ripens)})


def _a_year_on(rng: Generator, length: np.ndarray, greatest: np.ndarray) -> np.ndarray:
    return length + 0.25 * factors(rng, 0.1, len(length)) * (greatest - length)


def tags(rng: Generator, *, count: int = 150, error_mm: float = 0.0, slips: float = 0.0) -> Sample:
    """Tag fish, and measure them again in one to three years. A few lengths slip by 100 mm."""
    water = lake(rng, oldest=12, z=0.3)
    fish = water.fish.sample(count, random_state=rng)
    years = rng.choice([1, 2, 3], count, p=[0.6, 0.3, 0.1])
    length = release = fish["length_mm"].to_numpy()
    for year in range(3):
        length = np.where(
            years > year, _a_year_on(rng, length, fish["greatest"].to_numpy()), length
        )
    length = length + 100 * (rng.random(count) < slips) * rng.choice([-1, 1], count)
    release, length = rng.normal([release, length], error_mm).round()
    table = {"release_length_mm": release, "recapture_length_mm": length, "at_large_yr": years}
    return Sample(pd.DataFrame(table), {"linf": water.fish["greatest"].mean(), "k": water.k})


def annuli(
    rng: Generator, *, count: int = 80, pace_cv: float = 0.0, error_cv: float = 0.0
) -> Sample:
    """Grow fish, each at its own pace, and measure each year's zone on a bone."""
    age = rng.geometric(0.25, count).clip(1, 12)
    greatest, pace = 500 * factors(rng, 0.07, count), factors(rng, pace_cv, count)
    lengths = [np.full(count, 15.0)]
    for _ in range(12):
        lengths.append(lengths[-1] + pace * (_a_year_on(rng, lengths[-1], greatest) - lengths[-1]))
    fish, ring = np.nonzero(np.arange(12) < age[:, None])
    zones = np.diff(lengths[1:], axis=0, prepend=0) * factors(rng, error_cv, (12, count))
    radius, last = zones.cumsum(axis=0) * factors(rng, 0.1, count) / 100, (age[fish] - 1, fish)
    table = {"fish": fish, "annulus": ring + 1, "length_mm": np.array(lengths[1:])[last].round()}
    table |= {"radius": radius[ring, fish], "radius_at_capture": radius[last]}
    truth = {"linf": 500, "k": -np.log(0.75)}
    return Sample(pd.DataFrame(table), truth, {"back_calculated": True})


def lengths(rng: Generator, *, count: int = 800, year_class_cv: float = 0.0) -> Sample:
    """Measure fish through a year, knowing their growth to within a tenth or so."""
    water = lake(rng, year_class_cv=year_class_cv)
    since = rng.random(len(water.fish))
    alive = rng.random(len(since)) < np.exp(-water.z * since)
    greatest = water.fish["greatest"]
    length = (greatest - (greatest - water.fish["length_mm"]) * 0.75**since)[alive]
    caught = pd.DataFrame({"length_mm": length.sample(count, random_state=rng).round().to_numpy()})
    linf, k = 500 * factors(rng, 0.04), water.k * factors(rng, 0.1)
    priors = {"linf": {"mean": linf, "cv": 0.04}, "k": {"mean": k, "cv": 0.1}}
    return Sample(caught, {"z": water.z}, {"min_length": 170, "priors": priors})


def biased(rng: Generator, *, method: str, corrected: bool, count: int = 500) -> Sample:
    """Take fish in selective nets, and misread their ages.

    If they are to be `corrected`, the surveys of the nets and of the reader come with them.
    """
    water = lake(rng, oldest=20, z=0.35)
    caught = gill_net(rng, water.fish, 3 * count, (38, 51, 64, 76))
    caught["known_age"] = caught["age"]
    caught["age"] = read(rng, caught["known_age"].to_numpy(), 0.15, 0.03)
    tables = {
        "growth": caught[["age", "length_mm"]][:count],
        "catch-curve": caught[["age"]][:count],
    }
    truth = {"linf": water.fish["greatest"].mean(), "k": water.k, "z": water.z}
    truth["length_at_age[1.0]"] = water.fish.query("age == 1")["length_mm"].mean()
    table = tables.pop(method)
    if not corrected:
        return Sample(table, truth)
    others = [
        ("gillnet-selectivity", caught[["length_mm", "mesh_mm"]], {"tangling": True}),
        ("ageing-error", caught[["known_age", "age"]][-count // 2 :], {}),
        *[("growth", tables.get("growth"), {"gear": "gillnet"})] * (method != "growth"),
    ]
    return Sample(table, truth, {"gear": "gillnet"}, others)
