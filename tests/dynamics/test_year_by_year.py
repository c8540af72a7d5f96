"""A study's `[year_by_year]`, on a simulated lake whose truth is known."""

import copy
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import trophic_bayes as tb
from benchmarks.stress import years
from trophic_bayes.dynamics import future
from trophic_bayes.dynamics.keys import Change, Trigger
from trophic_bayes.dynamics.projection import per_recruit_under, project, removal_rate
from trophic_bayes.energetics import Conditions, solve, species

ROOT = Path(__file__).parents[2]
SETTINGS = tomllib.loads(Path(__file__).with_name("suppression.toml").read_text("utf-8"))
pytestmark = pytest.mark.filterwarnings("ignore::trophic_bayes.TrophicWarning")


def table(name):
    return pd.read_csv(ROOT / "data" / "suppression" / f"simulated_{name}.csv")


def study(**changes):
    settings = copy.deepcopy(SETTINGS)
    for path, value in changes.items():
        *places, key = path.split("__")
        node = settings["year_by_year"]
        for place in places:
            node = node[place]
        node[key] = value
    return tb.Study.from_dict(settings, Path(__file__).parent)


@pytest.fixture(scope="module")
def run():
    """The results, with the fitted populations that were projected."""
    kept, outcome = {}, future.outcome
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(future, "outcome", lambda *given: kept.update(given[2]) or outcome(*given))
        return study(peels=0).run(draws=100), kept


@pytest.mark.skipif(
    not np.__version__.startswith("2.4."),
    reason="the tables were drawn with NumPy 2.4, and its other versions draw other numbers",
)
def test_the_tables_are_what_the_simulator_makes():
    made = years.simulate(np.random.default_rng(1), invading=True)
    for name in ("ages", "harvest", "index", "truth"):
        numbers = made[name].select_dtypes("number").to_numpy()
        assert table(name).select_dtypes("number").to_numpy() == pytest.approx(numbers)


def test_intervals_hold_the_truth(run):
    rows, truth = run[0].summary(), table("truth").set_index("year")
    names = {
        "yearly_biomass[lake_trout, {}]": "lake_trout_kg",
        "yearly_biomass[cisco, {}]": "cisco_kg",
        "yearly_consumption[lake_trout, cisco, {}]": "eaten_kg",
    }
    for name, column in names.items():
        own = rows.loc[[name.format(year) for year in range(2001, 2021)]]
        true = truth.loc[:2020, column].to_numpy()
        assert np.mean((own["lower"] < true) & (true < own["upper"])) >= 0.85


def test_what_the_predator_ate_is_what_died_of_it(run):
    trout, cisco = run[1]["lake_trout"], run[1]["cisco"]
    eaten = trout.draws["consumption"][:, :, trout.rations.foods.index("cisco")]
    assert cisco.draws["eaten"] == pytest.approx(eaten, rel=1e-6)


def test_a_ration_is_that_of_one_run_of_the_wisconsin_model(run):
    rations, weight = run[1]["lake_trout"].rations, table("biology").query("species != 'cisco'")
    water = table("temperature")
    days = pd.to_datetime("2023-" + water["date"]).dt.dayofyear
    share = table("diet").query("group == 4")["proportion"].to_numpy()
    year = Conditions(
        np.interp(np.arange(1, 366), days, water["water_c"], period=365), share, [6500, 3400]
    )
    start, end = 1000 * weight.set_index("age")["weight_kg"][[5, 6]]
    alone = solve(species("lake_trout"), start, year, "final_weight_g", end)["consumption_g"] / 1000
    assert rations.kg[0, 3] == pytest.approx(alone[0], rel=0.03)


def test_a_projection_opens_with_the_fitted_survivors(run):
    own, path = run[1]["cisco"], project(run[1], {}, 1, 1)["cisco"]
    left = own.draws["survivors"]
    assert path.numbers[0][:, 1:] == pytest.approx(
        np.column_stack([left[:, :-2], left[:, -2:].sum(1)])
    )


def test_scenarios_share_their_luck_so_removal_helps_prey_in_nearly_every_draw(run):
    biomass = run[0].posterior["projected_biomass"].isel(projected_year=-1)
    gain = biomass.sel(scenario="net 150 more") / biomass.sel(scenario="as now")
    assert (gain.sel(population="cisco") > 1).mean() > 0.99
    assert (gain.sel(population="lake_trout") < 1).mean() > 0.95


def test_a_rule_acts_only_when_it_is_triggered(run):
    change = {"lake_trout": Change(removed=300)}

    def end(changes, kg=None):
        rule = kg and Trigger(population="cisco", kg=kg)
        return project(run[1], changes, 3, 1, rule)["cisco"].biomass()

    assert end(change, kg=1e-6) == pytest.approx(end({}))
    assert end(change, kg=1e12) == pytest.approx(end(change))


def test_predators_grow_less_when_more_of_them_share_the_prey(run):
    spared, netted = (
        project(run[1], {"lake_trout": Change(fishing_times=f)}, 10, 1) for f in (0, 3)
    )
    lighter = spared["lake_trout"].weight[-1][:, 6] < netted["lake_trout"].weight[-1][:, 6]
    assert lighter.mean() > 0.95


def test_the_number_to_remove_gives_the_chance_asked_for_under_other_luck(run):
    change = {
        "lake_trout": Change(removed=run[0].posterior["fish_a_year"].mean().item(), over="14 in")
    }
    reached = (
        project(run[1], change, 10, 99)["cisco"].biomass()[:, -1]
        >= SETTINGS["year_by_year"]["goal"][0]["reach"]["kg"]
    )
    assert reached.mean() == pytest.approx(0.8, abs=0.06)


def test_a_limit_that_spares_every_fish_is_no_fishing(run):
    trout = run[1]["lake_trout"]
    caught, spawning = per_recruit_under(trout, Change(minimum_length="9 m", release_mortality=0))
    assert (caught.max(), spawning.min()) == pytest.approx((0, 1))
    doomed = per_recruit_under(trout, Change(slot=("1 mm", "9 m"), release_mortality=1))
    assert doomed[1] == pytest.approx(trout.draws["spawning_potential_ratio"])


def test_a_removal_solves_baranovs_equation():
    numbers, share, z = np.array([[900.0, 500, 200]]), np.array([[0, 0.5, 1]]), np.full((1, 3), 0.3)

    def caught(f):
        return (numbers * f * share / (z + f * share) * (1 - np.exp(-z - f * share))).sum()

    wanted = brentq(lambda f: caught(f) - 250, 0, 5)
    assert removal_rate(np.array([[250.0]]), numbers, share, z).item() == pytest.approx(wanted)


def test_results_are_saved_and_open_again(run, tmp_path):
    run[0].save(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "The next 10 years" in page
    pd.testing.assert_frame_equal(tb.Results.open(tmp_path).summary(), run[0].summary())


def test_a_prey_known_only_by_its_surveys_is_set_against_what_was_eaten(tmp_path):
    surveyed = pd.DataFrame({"year": [2005, 2010, 2015], "biomass_kg_ha": [150, 90, 60], "cv": 0.1})
    surveyed.to_csv(tmp_path / "cisco.csv", index=False)
    settings = copy.deepcopy(SETTINGS) | {"area_ha": 100}
    trout = settings["year_by_year"]["population"]["lake_trout"] | {"recruitment": "autocorrelated"}
    settings["year_by_year"] = {"population": {"lake_trout": trout}, "peels": 0}
    settings["population"]["cisco"] = {"production_to_biomass": 0.8}
    del settings["population"]["lake_trout"]["gape"]
    settings["survey"] = [
        {"method": "totals", "population": "cisco", "file": str(tmp_path / "cisco.csv")}
    ]
    rows = tb.Study.from_dict(settings, Path(__file__).parent).run(draws=100).summary()["median"]
    by_hand = rows["yearly_consumption[lake_trout, cisco, 2010]"] / (90 * 100 * 0.8)
    assert rows["yearly_share_eaten[cisco, 2010]"] == pytest.approx(by_hand, rel=0.15)


def scenario(**change):
    return [{"name": "try", "change": change}]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scenario": scenario(trout={"removed": 5})}, "'trout' is not followed.*lake_trout"),
        ({"scenario": scenario(cisco={"stocked": 5})}, "No cisco have been stocked"),
        ({"scenario": scenario(cisco={"minimum_length": "5 in"})}, "no fishery for cisco"),
        ({"scenario": scenario(cisco={"over": "5 in"})}, "only to fish removed"),
        ({"scenario": scenario() * 2}, "same name"),
        ({"population__cisco__priors": {}}, "Nothing sets the size of the stock"),
        ({"population__cisco__diet_years": [2010]}, "keys of a predator"),
        ({"population__lake_trout__diet_years": [1990]}, "runs from 2001 to 2020"),
        ({"population__lake_trout__priors": {"ration_factr": 1}}, "no such parameter"),
    ],
)
def test_mistakes_are_found_before_sampling(changes, message):
    with pytest.raises(tb.InputError, match=message):
        study(**changes)
