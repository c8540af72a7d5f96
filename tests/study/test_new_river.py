"""The New River studies, against Roell (1989), and the [fates] table that they are written in."""

import tomllib
from pathlib import Path

import pandas as pd
import pytest

from trophic_bayes import InputError, Study, TrophicWarning

ROOT = Path(__file__).parents[2]
FISH = ["smallmouth_bass", "rock_bass", "flathead_catfish"]


def settings(name="new_river_1989"):
    stated = tomllib.loads((ROOT / "models" / f"{name}.toml").read_text(encoding="utf-8"))
    return {key: value for key, value in stated.items() if key != "forecast"}


def load(stated):
    return Study.from_dict(stated, ROOT / "models")


@pytest.fixture(scope="module")
def results():
    return load(settings()).run()


def test_production_and_crayfish_eaten_match_tables_15_to_21(results):
    found = results.posterior
    production = found["production"].sel(population=FISH).values.ravel()
    eaten = found["demand"].sel(predator=FISH, prey="crayfish").values.ravel()
    assert production == pytest.approx([3.21, 2.00, 0.56], rel=0.03)
    assert eaten == pytest.approx([2.43, 2.16, 0.72], rel=0.03)


def test_crayfish_production_is_the_published_sum_with_its_two_means_halved(results):
    # Table 7 prints 2.364 and 9.757 for means of 1.182 and 4.879.
    slip = (1.182 * 0.401 + 4.878 * 0.032) * (197 + 211 * 0.269) / 408
    crayfish = results.posterior["production"].sel(population="crayfish").item()
    assert crayfish == pytest.approx(6.58, abs=0.01)
    assert crayfish + slip == pytest.approx(6.98, abs=0.02)


def test_shares_and_the_trophic_basis_add_up(results):
    found = results.posterior.squeeze()
    taken = found["demand"].sel(prey="crayfish").sum() + 0.36
    made = found["production"].sel(population="crayfish")
    assert found["total_share"].sel(resource="crayfish") == pytest.approx(taken / made)
    basis = found["trophic_basis"].sel(predator=FISH).sum("prey").values
    assert basis == pytest.approx(found["production"].sel(population=FISH).values)


def test_every_published_figure_of_the_point_study_has_a_row(results):
    published = pd.read_csv(ROOT / "data" / "new_river" / "published.csv")
    names = published["name"][published["study"] == "new-river-1989"]
    assert len(names) and names.isin(results.summary().index).all()


def test_a_doubtful_harvest_gives_the_chance_that_shares_exceed_one():
    stated = settings() | {"sampling": {"draws": 500, "chains": 2}}
    stated["fates"]["prey"]["crayfish"]["harvest_g_m2"] = {"between": [0, 2.52]}
    # Fish leave 6.58 - 5.32 = 1.26 of the production, half of this uniform range.
    overdrawn = load(stated).run().posterior["overdrawn"].sel(resource="crayfish")
    assert overdrawn.mean() == pytest.approx(0.5, abs=0.05)


def test_growth_that_no_ration_gives_is_named():
    stated = settings()
    stated["fates"]["predator"]["rock_bass"]["season"]["winter"] = {"activity": 0.01}
    with pytest.warns(TrophicWarning, match="rock bass.*no ration gives"):
        load(stated).run()


def test_the_bayesian_study_reads_all_17_experiments():
    described = load(settings("new_river")).describe()
    rows = [line for line in described.splitlines() if "mark-recapture" in line]
    assert sum(int(line.split(": ")[1].split()[0]) for line in rows) == 17 * 4


@pytest.mark.parametrize(
    ("name", "place", "value", "expected"),
    [
        ("new_river_1989", "season.winter.absent", ["crawfish"], "Did you mean 'crayfish'"),
        ("new_river_1989", "egested", {"fish": 0.1}, "no share for 'crayfish'"),
        ("new_river_1989", "habitat_ha", {"riffle": 1}, "'pool' is not in habitat_ha"),
        ("new_river_1989", "predator.rock_bass.last_age", 4, "gives the ages"),
        ("new_river_1989", "predator.rock_bass.harvested_from_age", 9, "Give 5 or less"),
        ("new_river_1989", "predator.pike", {}, r"no \[population.pike\]"),
        ("new_river_1989", "prey.crayfish.stock", {"other": {}}, "other needs a `census`"),
        ("new_river", "predator.rock_bass.young", {"weight_g": 1}, "Age 0 has no diet"),
        ("new_river", "habitat_ha", {"riffle": 1}, "List in habitat_ha"),
    ],
)
def test_mistakes_are_refused_before_anything_runs(name, place, value, expected):
    stated = settings(name)
    *tables, key = place.split(".")
    table = stated["fates"]
    for part in tables:
        table = table[part]
    table[key] = value
    with pytest.raises(InputError, match=expected):
        load(stated)
