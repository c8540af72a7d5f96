"""Component values are those of the equations and tables of Sutton, Rose and Ney (2000)."""

from dataclasses import replace

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

from trophic_bayes.core.errors import InputError
from trophic_bayes.forecasts import forecast, sweep
from trophic_bayes.forecasts.fingerlings import kernel
from trophic_bayes.forecasts.parameters import laid_out, records

WEIGHTS_MG = np.array([115.7, 230.4, 7025, 25246])


@numba.njit
def components(fish, weights):
    return (
        [kernel.capture(fish, ratio) for ratio in (0.1, 0.2, 0.35, 0.5)],
        [kernel.resting(fish, np.log(weight), 25.0) for weight in weights],
        [kernel.crowding(fish, alive) for alive in (100_000.0, 300_000.0, 809_246.0)],
    )


@numba.njit
def catches(fish, prey, runs):
    counts = np.zeros((runs, prey.shape[1]))
    for run in range(runs):
        kernel._catch(fish, 100.0, 1.0, prey, np.uint64(7), run * 1024)
        for cohort in range(prey.shape[1]):
            counts[run, cohort] = prey[kernel.CAUGHT, cohort]
    return counts


def test_capture_respiration_and_crowding(fingerlings):
    capture, resting, crowding = components(records(laid_out(fingerlings)[0])[0], WEIGHTS_MG)
    assert_allclose(capture, [1, 0.994, 0.4945, 0], atol=1e-12)
    assert [float(f"{x:.3g}") for x in resting] == [2.95, 4.85, 57.0, 143]
    assert np.round(crowding, 3).tolist() == [1.078, 2.337, 4.701]


def test_temperature_and_weight(fingerlings):
    flat = laid_out(fingerlings)[0]
    assert flat.temperature(0, np.array([166, 274, 349])).round(2).tolist() == [22.92, 22.04, 8.91]
    year = flat.temperature(0, np.arange(1, 366))
    assert (year.min().round(2), year.argmin() + 1, year.max().round(2), year.argmax() + 1) == (
        5.01,
        34,
        26.87,
        217,
    )
    assert (np.flatnonzero(year >= 10)[[0, -1]] + 1).tolist() == [93, 341]
    assert_allclose(flat.length_a * WEIGHTS_MG**flat.length_b, [42, 52, 150, 223], rtol=1e-4)


def test_prey_lengths_are_those_of_tables_1_and_2(fingerlings):
    """Cyprinid cohort 1 is printed as 20.8 mm, which its own growth rate does not give."""
    flat = laid_out(fingerlings)[0]
    cyprinids, alewife = flat.littoral.prey(0, 486), flat.pelagic.prey(0, 486)
    assert_allclose(
        cyprinids[176, 0], [21.1, 19.4, 15.8, 14.3, 11.5, 10.3, 8.2, 6.7, 5.6, 5.1], atol=0.051
    )
    assert_allclose(
        alewife[231, 0], [96, 82, 68.9, 56.9, 45.8, 35.8, 28.3, 18.7, 11.6, 5.6], atol=0.051
    )
    assert alewife[235, :2, 0] / [1, 280] == pytest.approx([100, 8.91], abs=0.005)
    assert cyprinids[230, :2, 0] / [1, 280] == pytest.approx([40, 0.460], abs=0.0005)
    assert alewife[[139, 140, 345], 2, 0] == pytest.approx(
        [0, 0.13, 0.13 * np.exp(-195 * 0.02 - 0.1)]
    )


def test_captures_are_independent_poisson_counts(fingerlings):
    prey = np.ones((kernel.EXPECTED + 1, 3))
    prey[kernel.LENGTH], prey[kernel.DENSITY] = [10, 35, 60], [0.5, 4, 9]
    counts = catches(records(laid_out(fingerlings)[0])[0], prey, 40_000)
    means = [0.5, 4 * 0.4945, 0]
    assert_allclose(counts.mean(axis=0), means, atol=0.025)
    assert_allclose(np.cov(counts.T), np.diag(means), atol=0.06)


def test_a_fish_with_no_fish_to_eat_follows_the_plain_equations(fingerlings):
    alone = replace(
        fingerlings,
        search_m3=0,
        shorter_by_mm=0,
        longer_by_mm=1e-9,
        temperature_daily_sd=0,
        starves_below=0,
    )
    length, number, weight = 42.0, 3e5, (42 / 9.63) ** (1 / 0.31)
    for day in range(166, 486):
        angle = 0.0172 * ((day - 1) % 365 + 1)
        t = 15.94 - 9.07 * np.cos(angle) - 6.1 * np.sin(angle)
        rising = np.exp(np.log(0.98 * 0.738 / (0.02 * 0.262)) * (t - 6.6) / 12.4)
        falling = np.exp(np.log(0.98 * 0.15 / (0.02 * 0.85)) * (30 - t) / 2)
        f = 0.262 * rising / (0.738 + 0.262 * rising) * 0.85 * falling / (0.15 + 0.85 * falling)
        most = 415 * (weight / 1000) ** 0.65 * f
        weight += 0.12 * most * 0.7 * 0.8502 - 1.75 * 0.096 * weight**0.721 * np.exp(
            0.0405 * (t - 25)
        )
        length = min(max(length, 9.63 * weight**0.31), 1.015 * length)
        crowded = 0.39 + 4.45 / (1 + np.exp(-(number - 334749.33) / 138111.62))
        number *= 1 - crowded * (1 - np.exp(-0.003 - 0.0147 * np.exp(0.075 * (40 - length))))
    found = forecast(alone, replicates=1).expected
    assert_allclose([found["median_length"], found["survival"]], [length, number / 3e5], rtol=1e-7)
    assert found["final_lengths"].sum() == pytest.approx(number)


def test_survival_falls_as_stocking_rises_and_the_proposed_strategy_wins(fingerlings):
    crowded = forecast(fingerlings, sweep("stocked", [1e5, 3e5, 6e5, 1e6]), replicates=2)
    assert np.all(np.diff(crowded.expected["survival"]) < 0)
    proposed = forecast(fingerlings, {"proposed": {"length_mm": 52, "day": 159}}, replicates=5)
    for outcome in ("recruits", "survival", "median_length"):
        assert proposed.beats(outcome, single_year=True) == 1


def test_bass_deplete_a_small_habitat_and_starve_without_food(fingerlings):
    small = {"pelagic.volume_m3": 1e6, "pelagic.later_volume_m3": 1e6}
    options = {
        "small": small,
        "small_but_renewed": small | {"pelagic.depleted": False},
        "bare": {"search_m3": 0, "invertebrate_p": 0},
    }
    found = forecast(fingerlings, options, replicates=2)
    depleted, renewed, _ = found.change("longest").values
    assert depleted < -20 and 0 <= renewed < 5
    assert found.expected["survival"][2] == 0 and found.expected["median_length"][2].isnull()


def test_a_variable_year_class_adds_chance(fingerlings):
    found = forecast(fingerlings, sweep("pelagic.year_class_sd", [0, 1]), replicates=12)
    steady, variable = found.runs["longest"].std("replicate")
    assert variable > 2 * steady


def test_impossible_settings_are_refused(fingerlings):
    with pytest.raises(InputError, match="day is after census_day"):
        forecast(fingerlings, sweep("day", [360]))
    with pytest.raises(InputError, match=r"pelagic\.mortality: It has 2 values"):
        forecast(replace(fingerlings, pelagic=replace(fingerlings.pelagic, mortality=[1, 2])))
