"""The yearly recursion: against closed forms, finite differences, and CEATTLE's stored fit."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

from trophic_bayes.energetics import Conditions, solve, species
from trophic_bayes.surveys.history import recursion

YEARS, CLASSES = 8, 9
LAYOUT = np.repeat([[0, 5], [4, 8], [2, 1], [recursion.BEVERTON_HOLT, recursion.RICKER]], [5, 4], 1)
# The first population eats the second, and its own young.
LINKS = np.array([*((j, k) for j in range(5) for k in range(5, 9)), (4, 0)]).T.copy()


def invented(seed, links=LINKS):
    rng = np.random.default_rng(seed)
    cells = [(0, 0.2), (1, 4), (0, 0.3), (0.1, 0.5), (0, 0.6), (0.5, 1), (1, 4)]
    entering, *rest = (rng.uniform(*limits, (YEARS, CLASSES)) for limits in cells)
    entering[0] += 1
    attack = rng.uniform(0.2, 2, links.shape[1])
    when = np.repeat([0.3, 0.7], [5, 4])
    return [entering, *rest, rng.uniform(2, 5, CLASSES), attack, when, LAYOUT, links]


@pytest.mark.parametrize("seed", range(3))
def test_the_gradient_is_that_of_finite_differences(seed):
    given, rng = invented(seed), np.random.default_rng(seed)
    weights = list(rng.normal(size=(3, YEARS, CLASSES)))
    slopes = recursion.backward(*given[1:], *recursion.forward(*given), *weights)

    def total(i, step):
        found = recursion.forward(*given[:i], given[i] + step, *given[i + 1 :])
        return np.vdot(found[:3], weights)

    for i, slope in enumerate(slopes):
        step = 1e-5 * rng.normal(size=slope.shape)
        assert np.vdot(slope, step) == pytest.approx(
            (total(i, step) - total(i, -step)) / 2, rel=1e-4
        )


@pytest.mark.parametrize("seed", range(3))
def test_what_predators_ate_is_what_died_of_them(seed):
    given = invented(seed)
    given[6] *= 10.0**seed  # up to a demand far above the prey's biomass
    weight, ration, attack = given[5], given[6], given[8]
    numbers, predation, mean, _ = recursion.forward(*given)
    odds = np.zeros((YEARS, CLASSES))
    np.add.at(odds.T, LINKS[0], (attack * (mean * weight)[:, LINKS[1]]).T)
    intake = (mean * ration * odds / (1 + odds)).sum(axis=1)
    assert (predation * mean * weight).sum(axis=1) == pytest.approx(intake, rel=1e-6)
    assert (predation * mean <= numbers).all()


def test_mean_numbers_are_those_of_the_differential_equation():
    given = invented(0, np.zeros((2, 0), int))
    numbers, _, mean, _ = recursion.forward(*given)
    z, dying, when = given[3][3, 1], given[4][3, 1], 0.3

    def follow(start, span):
        return solve_ivp(lambda _, y: [-z * y[0], y[0]], span, start, rtol=1e-10, atol=1e-12).y[
            :, -1
        ]

    alive, lived = follow(follow([numbers[3, 1], 0], (0, when)) * [1 - dying, 1], (when, 1))
    assert (mean[3, 1], numbers[4, 2]) == pytest.approx((lived, alive + given[0][4, 2]))


@pytest.mark.parametrize("curve", [recursion.BEVERTON_HOLT, recursion.RICKER])
def test_curves_replace_an_unfished_stock_and_start_at_the_compensation_ratio(curve):
    assert recursion.recruitment_curve(curve, 1.0, 6.0) == pytest.approx(1)
    assert recursion.recruitment_curve(curve, 1e-9, 6.0) == pytest.approx(6e-9)


@pytest.fixture
def ceattle(reference):
    folder = reference.parent / "years" / "bering_sea_ceattle"
    tables = {path.stem: pd.read_csv(path) for path in folder.glob("*.csv")}
    cells = tables["peer_at_age"].merge(tables["weight_and_feeding"]).merge(tables["biology"])
    return tables | {
        "cells": cells.merge(tables["temperature"]).merge(tables["consumption_parameters"])
    }


def test_rations_are_those_of_ceattle(ceattle):
    for _, own in ceattle["cells"].groupby("species"):
        stated = {key.upper(): own[key].iloc[0] for key in ("ca", "cb", "cq", "cto", "ctm")}
        day = Conditions(own[["bottom_temperature_c"]].to_numpy(), [1.0], [4000.0])
        most = solve(
            species("walleye", **stated), 1000 * own["weight_kg"].to_numpy(), day, "p", 1.0
        )
        ours = most["consumption_g"] / 1000 * own["ration_multiplier"].to_numpy()
        assert ours == pytest.approx(own["ration_kg"].to_numpy(), rel=1e-5)


def test_predation_mortality_is_that_of_ceattle(ceattle):
    grid, diet = (
        ceattle["cells"].set_index(["year", "species", "age"]).unstack([1, 2]),
        ceattle["diet"],
    )
    classes = grid["f"].columns
    ends = [pd.MultiIndex.from_frame(diet[[role, f"{role}_age"]]) for role in ("predator", "prey")]
    links = np.array([classes.get_indexer(end) for end in ends])
    n, f, m, weight, ration, other, theirs = (
        np.ascontiguousarray(grid[name][classes], float)
        for name in (
            "n_thousands",
            "f",
            "m_residual",
            "weight_kg",
            "ration_kg",
            "other_food_t",
            "m_predation",
        )
    )
    elsewhere = 1 - diet.groupby(["predator", "predator_age"])["peer_suitability"].transform("sum")
    suitability = (diet["peer_suitability"] / elsewhere).to_numpy() / other[:, links[0]]
    ours, _ = recursion.one_year(
        n, f + m, 0 * n, weight, ration, np.zeros(len(classes)), suitability.copy(), links
    )
    print(np.abs(ours - theirs).max(), np.nanmax(np.abs(ours / theirs - 1)))
    assert ours == pytest.approx(theirs, rel=1e-3, abs=1e-9)
