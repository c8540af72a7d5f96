import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from trophic_bayes.core.errors import InputError
from trophic_bayes.energetics import Conditions, Status, solve, species, species_table
from trophic_bayes.energetics.engine import DAILY

DAYS = 120
WARMING = np.linspace(6, 19, DAYS)
OWN_ENERGY = np.linspace(4600, 5400, DAYS + 1)
SEASON = Conditions(WARMING, [1.0], [4200.0], OWN_ENERGY, indigestible=[0.07])
PERCH = species("yellow_perch")

FISHES = {name: species(name) for name in species_table().index} | {
    "waste_by_temperature_alone": species("yellow_perch", EGEQ=4, EXEQ=4),
    "density_as_a_power": species("walleye", PREDEDEQ=3, Alpha1=2700, Beta1=0.15),
}


@pytest.mark.parametrize("name", FISHES)
def test_every_species_matches_the_plain_equations(name, plain_run):
    spawning = np.where(np.arange(DAYS) == 40, 0.1, 0)
    conditions = Conditions(**vars(SEASON) | {"spawning": spawning})
    for update in ("conserve", "1997"):
        options = {"indigestible": 0.07, "spawning": spawning, "old": update == "1997"}
        expected = plain_run(FISHES[name], 140, 0.7, WARMING, 4200, OWN_ENERGY, **options)
        for mode, amount in [
            ("p", 0.7),
            ("final_weight_g", expected.final_weight_g),
            ("consumption_g", expected.consumption_g),
        ]:
            run = solve(FISHES[name], 140, conditions, mode, amount, weight_update=update)
            assert run["status"] == Status.OK
            assert_allclose(run["p"], 0.7, rtol=1e-8)
            for result, value in vars(expected).items():
                assert_allclose(run[result], value, rtol=1e-8)


def test_each_draw_is_fitted_with_its_own_inputs(plain_run):
    rng, draws = np.random.default_rng(1), 11
    names = ("CA", "CB", "CTO", "RA", "RQ", "FG", "SDA")
    values = {name: getattr(PERCH, name) * rng.uniform(0.9, 1.1, draws) for name in names}
    temperature = WARMING + rng.normal(size=(draws, 1))
    share, target = rng.uniform(size=draws), rng.uniform(50, 130, draws)
    diet = np.stack([share, 1 - share], axis=-1)[:, None]
    conditions = Conditions(temperature, diet, [3000, 5000], OWN_ENERGY)
    run = solve(PERCH.override(**values), 65, conditions, "final_weight_g", target)

    def miss(p, i):
        fish = PERCH.override(**{name: value[i] for name, value in values.items()})
        prey = 5000 - 2000 * share[i]
        return plain_run(fish, 65, p, temperature[i], prey, OWN_ENERGY).final_weight_g - target[i]

    assert_allclose(run["p"], [brentq(miss, 0.05, 1.5, (i,)) for i in range(draws)], rtol=1e-8)
    assert_allclose(run["prey_consumption_g"], run["consumption_g"][:, None] * diet[:, 0])


@given(
    name=st.sampled_from(sorted(FISHES)),
    weight=st.floats(0.05, 3000),
    p=st.floats(0, 1.5),
    temperature=st.lists(st.floats(1, 24), min_size=1, max_size=60),
    spawning=st.floats(0, 0.02),
)
def test_energy_balances_every_day(name, weight, p, temperature, spawning):
    own = np.linspace(4000, 5000, len(temperature) + 1)
    conditions = Conditions(temperature, [0.3, 0.7], [3000, 4500], own, spawning=spawning)
    run = solve(FISHES[name], weight, conditions, "p", p, daily=DAILY)
    day = {name: run[f"daily_{name}"][0] for name in DAILY}
    body = np.append(weight, day["weight_g"][:-1]) * day["energy_density_j_g"]
    spent = sum(day[f"{x}_j"] for x in ("respiration", "sda", "egestion", "excretion", "spawning"))
    # Where the two lines of energy density fail to meet, a day can end between them.
    slack = 1e-3 if FISHES[name].PREDEDEQ == 2 else 1e-11
    assert_allclose(np.diff(body), (day["consumption_j"] - spent)[:-1], atol=slack * body.max())
    assert_allclose(day["prey_consumption_g"] @ [3000, 4500], day["consumption_j"], atol=1e-200)
    for total in ("consumption_g", "respiration_j", "growth_j", "spawning_j"):
        assert_allclose(run[total], day[total].sum(), atol=1e-9 * body.max())


@given(name=st.sampled_from(sorted(FISHES)), ratio=st.floats(-7, 9), days=st.integers(1, 400))
def test_any_target_is_met_or_flagged(name, ratio, days):
    target = 200 * np.exp(ratio)
    run = solve(FISHES[name], 200, Conditions([15] * days, 1, 4000, 5000), "final_weight_g", target)
    reached, status = run["final_weight_g"][0], run["status"][0]
    assert np.isfinite(reached)
    if status == Status.OK:
        assert reached == pytest.approx(target, rel=1e-3)
    else:
        assert status == (Status.TARGET_TOO_HIGH if reached < target else Status.TARGET_TOO_LOW)


@pytest.mark.parametrize(
    ("weight", "temperature", "eaten", "respired", "growth"),
    [(50, 18, 0.10927, 104.8, 0.02972), (100, 30, 0.08033, 224.3, -0.00085)],
)
def test_one_day_of_a_striped_bass(weight, temperature, eaten, respired, growth):
    # Computed independently from the equations of Hartman and Brandt (1995).
    run = solve(species("striped_bass_age1"), weight, Conditions([temperature], 1, 4000), "p", 1)
    assert run["consumption_g"] / weight == pytest.approx(eaten, abs=5e-6)
    assert run["respiration_j"] / weight == pytest.approx(respired, abs=0.05)
    assert run["final_weight_g"] / weight - 1 == pytest.approx(growth, abs=5e-6)


def test_activity_and_egestion_by_prey_replace_the_species_own():
    diet, egested, energy = np.array([0.6, 0.4]), np.array([0.18, 0.104]), np.array([3766, 4184])
    fish = species("smallmouth_bass_river")
    run = solve(
        fish, 85, Conditions([20.8], diet, energy, activity=1.05, egested=egested), "p", 0.3
    )
    # Roell (1989), whose temperature factors at 20.8 °C are 0.87134 and 0.52385.
    eaten = 0.33 * 85**-0.325 * 0.87134 * 0.3
    kept = eaten * (diet @ energy) * (1 - diet @ egested) * (1 - 0.17 - 0.088)
    gain = 85 * (kept - 13560 * 0.008352 * 85**-0.355 * 0.52385 * 1.05) / 4184
    assert run["final_weight_g"] - 85 == pytest.approx(gain, rel=1e-4)


def test_rations_imply_the_p_that_would_eat_as_much():
    fed = solve(PERCH, 65, SEASON, "p", np.linspace(0.3, 0.6, DAYS)[None], daily=DAILY)
    grams = fed["daily_consumption_g"]
    shares = grams / np.append(65, fed["daily_weight_g"][0, :-1])
    for mode, amount in (("ration_g", grams), ("ration_g_g", shares)):
        run = solve(PERCH, 65, SEASON, mode, amount, daily=["p"])
        assert_allclose(run["daily_p"], fed["daily_p"], rtol=1e-10)
        assert_allclose(run["final_weight_g"], fed["final_weight_g"], rtol=1e-10)
        assert run["p"] == pytest.approx(0.45)


def test_unreachable_targets_return_the_nearest_run():
    run = solve(PERCH, 65, SEASON, "final_weight_g", [1, 80, 1e7])
    assert run["status"].tolist() == [Status.TARGET_TOO_LOW, Status.OK, Status.TARGET_TOO_HIGH]
    # Waste rises with p in this species, so its growth peaks well below the limit of 5.
    tried = solve(PERCH, 65, SEASON, "p", np.linspace(0, 5, 501))["final_weight_g"]
    assert run["p"][0] == 0 and run["final_weight_g"][0] == tried[0]
    assert tried.max() <= run["final_weight_g"][2] < tried.max() * 1.001
    capped = solve(species("largemouth_bass"), 65, SEASON, "consumption_g", 1e7, max_p=1)
    assert (capped["status"], capped["p"]) == (Status.TARGET_TOO_HIGH, 1)


def test_a_target_inside_a_jump_of_energy_density_is_flagged():
    fish, day = species("lake_trout", Alpha2=8000), Conditions([10], 1, 4000)
    run = solve(fish, 1470, day, "final_weight_g", 1500)
    assert run["status"] == Status.TARGET_MISSED


@pytest.mark.parametrize("name", ["yellow_perch", "lake_trout", "density_as_a_power"])
@pytest.mark.parametrize("update", ["conserve", "1997"])
def test_starvation_ends_at_zero_having_burnt_only_the_body(name, update):
    fasting = Conditions([20] * 3000, 1, 4000, 4186)
    run = solve(FISHES[name], 0.5, fasting, "p", 0, daily=DAILY, weight_update=update)
    assert (run["status"], run["final_weight_g"]) == (Status.STARVED, 0)
    assert all(np.isfinite(values).all() for values in run.values())
    assert 0 < run["respiration_j"] < 1.001 * 0.5 * run["daily_energy_density_j_g"][0, 0]


@pytest.mark.parametrize(
    ("name", "temperature", "status"),
    [
        ("yellow_perch", 0, Status.FREEZING),
        ("yellow_perch", -1, Status.FREEZING),
        ("largemouth_bass", 0, Status.OK),
        ("largemouth_bass", -3, Status.FREEZING),
        ("yellow_perch", 33, Status.TOO_HOT),
        ("largemouth_bass", 38, Status.TOO_HOT),
    ],
)
def test_water_outside_the_equations_is_flagged(name, temperature, status):
    run = solve(species(name), 65, Conditions([10, temperature, 10], 1, 4000), "p", 0.4)
    assert run["status"] == status
    assert np.isfinite(run["final_weight_g"])


def test_a_meal_that_cannot_be_eaten_has_no_result():
    run = solve(PERCH, 65, Conditions([29], 1, 4000), "ration_g", [1, 0])
    assert run["status"].tolist() == [Status.UNDEFINED, Status.OK]


@pytest.mark.parametrize(("mode", "amount"), [("final_weight_g", 80), ("ration_g", 1)])
def test_a_bad_draw_is_flagged_and_leaves_its_neighbours_alone(mode, amount):
    weight, cq, energy = np.full(7, 65.0), np.full(7, PERCH.CQ), np.full((7, 1, 1), 4000.0)
    temperature, own = np.tile(WARMING, (7, 1)), np.full((7, 1), 4500.0)
    weight[1], cq[2], energy[3], temperature[4, 50], own[5] = -1, 0.5, -10, np.nan, 0
    run = solve(
        PERCH.override(CQ=cq), weight, Conditions(temperature, 1, energy, own), mode, amount
    )
    alone = solve(PERCH, 65, Conditions(WARMING, 1, 4000, 4500), mode, amount)
    assert run["status"].tolist() == [0, *[Status.UNDEFINED] * 5, 0]
    assert np.isnan(run["consumption_g"][1:6]).all()
    assert_allclose(run["consumption_g"][[0, 6]], alone["consumption_g"][0], rtol=1e-12)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"conditions": Conditions(WARMING, 1, 4000, OWN_ENERGY[1:])}, "needs 121 days"),
        ({"conditions": Conditions(20, 1, 4000)}, "one value for each day"),
        ({"initial_weight_g": [60, 70], "amount": [0.1, 0.2, 0.3]}, "number of draws"),
        ({"initial_weight_g": [[60, 70]]}, "one for each draw"),
        ({"daily": ["wieght_g"]}, "Did you mean 'weight_g'"),
        ({"physiology": species("alewife"), "conditions": Conditions([5], 1, 4000)}, "override ED"),
    ],
)
def test_misshapen_input_is_refused(changes, message):
    sound = {"physiology": PERCH, "initial_weight_g": 65, "conditions": SEASON, "amount": 0.4}
    with pytest.raises(InputError, match=message):
        solve(given="p", **sound | changes)


def test_a_small_fish_that_starves_at_the_first_trial_is_still_fitted():
    rng = np.random.default_rng(1)
    fish = species("largemouth_bass")
    fish = fish.override(RA=fish.RA * rng.uniform(1, 1.8, 2000))
    poor = Conditions(np.linspace(28, 12, 120), 1, rng.uniform(1500, 3000, (2000, 1, 1)))
    assert np.mean(solve(fish, 1.2, poor, "p", 0.3)["status"] == Status.STARVED) > 0.02
    run = solve(fish, 1.2, poor, "final_weight_g", 24)
    assert np.all(run["status"] == Status.OK)
    assert_allclose(run["final_weight_g"], 24, rtol=1e-7)
