"""The stress simulator tells the truth: with no blemish, a huge survey gives it by arithmetic."""

import ast
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from benchmarks.stress import (
    captures,
    echoes,
    fish,
    fishery,
    lakes,
    lives,
    schools,
    stomachs,
    table,
    trial,
)
from benchmarks.stress.__main__ import PAGE
from benchmarks.stress.scenarios import LAKES, SCENARIOS
from benchmarks.stress.trial import Outcome
from trophic_bayes.energetics import Conditions, solve, species
from trophic_bayes.surveys import methods


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_growth_is_that_of_a_walford_plot(rng):
    sample = fish.growth(rng, count=80_000)
    means = sample.table.groupby("age")["length_mm"].mean().to_numpy()
    slope, intercept = np.polyfit(means[:-1], means[1:], 1)
    plain = {"linf": intercept / (1 - slope), "k": -np.log(slope)}
    assert sample.truth == pytest.approx(plain, rel=0.02)


def test_condition_is_that_of_fish_of_the_usual_length(rng):
    sample = fish.length_weight(rng, count=60_000)
    length, weight = sample.table.to_numpy().T
    near = np.abs(np.log(length) - np.log(length).mean()) < 0.05
    plain = {
        "b": np.polyfit(np.log(length), np.log(weight), 1)[0],
        "condition": np.mean(1e5 * weight[near] / length[near] ** 3),
    }
    assert sample.truth == pytest.approx(plain, rel=0.005)


def test_mortality_is_that_of_heincke(rng):
    sample = fish.catch_curve(rng, count=60_000)
    catch = sample.table["catch"]
    assert sample.truth["z"] == pytest.approx(-np.log(1 - catch[0] / catch.sum()), rel=0.02)
    assert sample.truth["z"] == pytest.approx(0.45, rel=0.01)


def test_shares_at_age_are_those_of_the_plain_key(rng):
    sample = fish.age_length_key(rng, count=40_000, aged_per_class=1000)
    classes = sample.table.groupby(sample.table["length_mm"] // 25)["age"]
    shares = classes.value_counts(normalize=True).unstack().mul(classes.size(), axis=0).sum() / 4e4
    assert sample.truth == pytest.approx({"share[1]": shares[1], "share[3]": shares[3]}, abs=0.01)


def test_modes_are_those_of_a_histogram_cut_at_its_troughs(rng):
    sample = fish.length_frequency(rng, count=40_000)
    length = sample.table["length_mm"]
    plain = {
        "share[1]": (length < 178).mean(),
        "mean_length[2]": length[length.between(178, 270)].mean(),
    }
    assert sample.truth == pytest.approx(plain, rel=0.02)


def test_abundance_is_that_of_two_passes_and_of_petersen(rng):
    sample = captures.removal(rng, fish=200_000)
    first, second, _ = sample.table["catch"]
    assert sample.truth["abundance"] == pytest.approx(first**2 / (first - second), rel=0.02)
    sample = captures.mark_recapture(rng, fish=1_000_000, occasions=2)
    (marked, _, _), (caught, recaptured, _) = sample.table.to_numpy()
    assert sample.truth["abundance"] == pytest.approx(marked * caught / recaptured, rel=0.03)


def test_survival_and_abundance_are_those_of_jolly_and_seber(rng):
    sample = captures.open_population(rng, fish=300_000)
    seen = sample.table.to_numpy(bool)

    def marks(i):
        before, now, later = seen[:, :i].any(axis=1), seen[:, i], seen[:, i + 1 :].any(axis=1)
        recaptured = (before & now).sum()
        return recaptured, recaptured + (before & ~now & later).sum() / later[now].mean()

    (recaptured, at_large), caught = marks(3), seen[:, 3].sum()
    plain = {
        "survival": marks(4)[1] / (at_large - recaptured + caught),
        "abundance[4]": caught * at_large / recaptured,
    }
    assert sample.truth == pytest.approx(plain, rel=0.03)


def test_density_cove_biomass_and_daily_loss_are_plain_means_and_slopes(rng):
    sample = schools.density(rng, hauls=4000)
    assert sample.truth["density"] == pytest.approx(sample.table["count"].mean() / 100, rel=0.01)
    sample = schools.cove(rng, years=50, coves=50)
    lake = sample.table["biomass_kg_ha"].mean() * (0.25 + 0.75 * 0.5)
    assert sample.truth["biomass"] == pytest.approx(lake, rel=0.01)
    sample = schools.period_catch(rng, hauls=900)
    slope = np.polyfit(10 * np.arange(8), np.log(sample.table["density"]), 1)[0]
    assert sample.truth["daily_loss"] == pytest.approx(-slope, rel=0.01)


@pytest.mark.parametrize("sloping_bed", [False, True])
def test_acoustic_density_is_backscatter_over_the_mean_echo(rng, sloping_bed):
    sample = echoes.acoustics(rng, transects=echoes.STRIPS, sloping_bed=sloping_bed)
    cells, targets = sample.table, sample.options["targets"]
    backscatter = (10 ** (cells["sv_db"] / 10) * cells.get("thickness_m", 5)).sum() / echoes.STRIPS
    heard = 1e4 * backscatter / (10 ** (targets["ts_db"] / 10)).mean()
    assert sample.truth["density"] == pytest.approx(heard + 80, rel=0.03)


def test_profile_biomass_is_the_sum_of_layers_and_the_blind_zone(rng):
    sample = echoes.acoustic_profile(rng, years=20, transects=150)
    layers = sample.table.groupby("depth_top_m")["biomass_kg_ha"].mean()
    assert sample.truth["biomass"] == pytest.approx(layers.sum() + layers[2] * 2 / 5, rel=0.01)


@pytest.mark.parametrize("summarised", [False, True])
def test_diet_is_the_share_of_all_stomach_contents(rng, summarised):
    menus = {"bass": {"insects": (4, 0.1), "fish": (1, 0.6), "frogs": (0, 1)}}
    sample = stomachs.diet(rng, menus=menus, hauls=200, each=50, summarised=summarised)
    mass = sample.table["proportion"] if summarised else sample.table.filter(like="_g").sum()
    assert list(sample.truth.values()) == pytest.approx(list(mass / mass.sum()), abs=0.015)


def test_ration_is_that_of_eggers(rng):
    sample = stomachs.field_ration(rng, every_h=1, each=50)
    fullness = sample.table.eval("contents_g / weight_g").mean()
    assert sample.truth["ration"] == pytest.approx(24 * fullness * -np.log(0.86), rel=0.06)


def test_preference_is_that_of_chesson(rng):
    sample = stomachs.prey_selection(rng, stomachs=5000, tows=5000)
    ratio = sample.table["eaten"] / sample.table["available"]
    assert list(sample.truth.values()) == pytest.approx(list(ratio / ratio.sum()), rel=0.03)


def test_depletion_is_the_fall_of_the_index_and_msy_tops_the_steady_catches(rng):
    sample = fishery.biomass_dynamics(rng)
    index = sample.table["cpue"].to_numpy()
    assert sample.truth["depletion"] == pytest.approx(index[-1] / index[0], rel=0.001)
    # Yield per recruit times the recruits that replace themselves, at each harvest rate.
    harvest = np.linspace(0, 0.6, 200)[:, None]
    weights = fishery.WEIGHT_KG[np.minimum(np.arange(100), 7)]
    kg_per_recruit = (0.75 * (1 - harvest)) ** np.arange(100) * weights
    recruits = 250_000 * (1 - 1 / (2 * kg_per_recruit[:, 1:].sum(axis=1)))
    steady = recruits * harvest[:, 0] * kg_per_recruit.sum(axis=1)
    assert sample.truth["msy"] == pytest.approx(steady.max(), rel=0.002)


def test_totals_are_about_their_long_run_mean(rng):
    sample = schools.totals(rng, years=20_000, bias_cv=0)
    assert sample.truth["biomass"] == pytest.approx(sample.table["biomass_kg_ha"].mean(), rel=0.02)


@pytest.mark.parametrize("name", ["lake_trout", "largemouth_bass", "striped_bass_adult"])
def test_a_lakes_budgets_are_those_of_the_engine(name):
    """The two are written apart, from the same papers."""
    water = Conditions(np.full(10, 8.0), diet=[1.0], prey_energy_j_g=[5000.0])
    engine = solve(species(name), 1000, water, "final_weight_g", 1010)["consumption_g"]
    budget = getattr(lives, name.removesuffix("_adult"))
    assert 10 * budget(np.array(1005.0), 1.0, 8.0, 5000.0, 1.0) == pytest.approx(
        engine[0], rel=0.01
    )


def test_a_lakes_stomachs_hold_the_share_of_fish_that_is_eaten(rng):
    design = lakes.DESIGNS["trout"]
    mass = lakes._stomachs(rng, design, np.full(6000, design.turns_mm)).groupby("prey")
    mass = mass["prey_weight_g"].sum()
    assert mass["prey"] / mass.sum() == pytest.approx(0.85 / 2, abs=0.02)


def test_the_simulator_imports_nothing_from_the_models():
    ours = {}
    for path in Path(fish.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [getattr(node, "module", None) or alias.name for alias in node.names]
                for name in (name for name in names if name.startswith("trophic_bayes")):
                    ours.setdefault(path.stem, set()).add(name)
    assert ours == {
        "trial": {"trophic_bayes", "trophic_bayes.inference"},  # it fits, and simulates nothing
        "__main__": {"trophic_bayes", "trophic_bayes.core.workers"},
    }


def test_every_method_has_a_scenario():
    ours = {n for n, kind in methods().items() if kind.__module__.startswith("trophic_bayes.")}
    assert {scenario.method for scenario in SCENARIOS} == ours | {LAKES, "year-by-year"}


@pytest.mark.filterwarnings("ignore::trophic_bayes.TrophicWarning")
@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda s: f"{s.method}: {s.blemish}")
def test_each_table_is_accepted_and_each_quantity_has_a_truth(scenario):
    sample = trial.simulated(scenario, 1, 0)
    if "study" in sample.options:
        assert "analysis: " in trial.study_of(sample).describe()
    else:
        assert isinstance(trial.survey_of(scenario, sample), methods()[scenario.method])
    assert np.isfinite([sample.truth[name] for name in scenario.quantities]).all()


def test_a_quantity_is_picked_by_its_labels_and_must_be_one_number():
    values = np.arange(24.0).reshape(2, 3, 2, 2)
    dims, labels = ("chain", "draw", "age", "prey"), {"age": [1, 3], "prey": ["fish", "frogs"]}
    posterior = xr.Dataset({"diet": (dims, values)}, labels)
    assert list(trial.draws_of(posterior, "diet[3, fish]")) == list(values[:, :, 1, 0].flat)
    with pytest.raises(ValueError, match="reshape"):
        trial.draws_of(posterior, "diet[3]")


def test_refusals_and_crashes_are_misses_and_rows_replace_their_own(tmp_path):
    first, second = SCENARIOS[:2]
    hit, miss = {"x": (10, 8, 11, 12)}, {"x": (10, 11, 12, 13)}
    outcomes = [Outcome(hit, True), Outcome(hit), Outcome(miss, True), Outcome(trouble="crashed")]
    failing, met = table.row(first, "x", outcomes)
    assert failing.endswith("| 4 (1 crashed) | 50% | +10.0% | 50% of 2 | 50% | **no** |\n")
    assert not met
    warned, met = table.row(first, "x", outcomes[:3])
    assert (warned.endswith("| by warning |\n"), met) == (True, True)

    page, other = tmp_path / "page.md", table.row(second, "x", outcomes[:2])[0]
    page.write_text(f"Above\n\n{table.HEADER}\nBelow\n")
    for scenario, line in ((second, other), (first, failing), (first, warned)):
        table.rewrite(page, scenario, [line])
    assert page.read_text() == f"Above\n\n{table.HEADER}{warned}{other}\nBelow\n"
    assert table.HEADER in PAGE.read_text("utf-8")
