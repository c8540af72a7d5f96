"""A maturity survey sets who spawns."""

import numpy as np
import pytest

import trophic_bayes as tb

pytestmark = pytest.mark.filterwarnings("ignore::trophic_bayes.TrophicWarning")


@pytest.fixture
def gonads(tmp_path):
    """Very many invented fish, half of them mature at age 2 and 95% at age 3."""
    age = np.arange(5)
    mature = (1e6 / (1 + 19.0 ** (2 - age))).round()
    length = 200 + 50 * age
    rows = [f"{a},{mm},{n:.0f},1000000" for a, mm, n in zip(age, length, mature, strict=True)]
    (tmp_path / "gonads.csv").write_text("\n".join(["age,length_mm,mature,examined", *rows]))
    return {"method": "maturity", "file": "gonads.csv"}


def test_the_share_mature_dies_on_spawning(means, gonads):
    spawning, survey = {"date": "10-01"}, gonads | {"population": "kokanee", "against": "age"}
    found = means(kokanee={"spawning": spawning | {"dies": 1}}, survey=[survey], draws=100)
    dies = list(1 / (1 + 19.0 ** (2 - np.arange(4))))
    stated = means(kokanee={"spawning": spawning | {"from_age": 0, "dies": dies}})
    assert found["spawned[kokanee]"] == pytest.approx(stated["spawned[kokanee]"], rel=0.005)


def test_an_ogive_by_length_sheds_the_weight_of_the_fish_that_are_long_enough(means, gonads):
    spawning, survey = {"date": "10-01", "weight_loss": 0.1}, gonads | {"population": "trout"}
    found = means({"spawning": spawning}, survey=[survey], draws=100)
    length = (
        np.random.default_rng(1).normal(1, 0.1, 10**6) * 800 * -np.expm1(-0.15 * (3 + 153 / 365))
    )
    share = np.mean(1 / (1 + 19.0 ** ((300 - length) / 50)))
    stated = means({"spawning": spawning | {"from_age": 3, "weight_loss": 0.1 * share}})
    name = "consumption_per_fish[trout age 3]"
    assert found[name] == pytest.approx(stated[name], rel=5e-4)


def test_spawning_needs_an_age_a_length_or_a_survey(lake):
    with pytest.raises(tb.InputError, match="Nothing says which fish are mature"):
        lake({"spawning": {"date": "10-01", "weight_loss": 0.1}}).run()
