import numpy as np
import pandas as pd
import pytest

import trophic_bayes as tb

AGES, ABUNDANCE, Z = np.arange(1, 7), 6000, 0.55
TRUTH = {"linf": 420, "k": 0.3, "t0": -0.4, "z": Z, "b": 3.05, "abundance": ABUNDANCE}


def interval(draws):
    return draws.quantile([0.025, 0.975], ["chain", "draw"]).to_numpy()


def covers(draws, truth):
    lower, upper = interval(draws)
    return (lower <= truth) & (truth <= upper)


@pytest.fixture(scope="module")
def lake(aged):
    """Simulate every fish of a lake, and five surveys that each see different ones."""
    rng = np.random.default_rng(1)
    weights = np.exp(-Z * AGES + rng.normal(0, 0.2, len(AGES)))
    fish = aged(rng.choice(AGES, ABUNDANCE, p=weights / weights.sum()))
    catch = fish[100:200].value_counts("age").reindex(AGES, fill_value=0).rename("catch")
    recaptured = rng.hypergeometric(800, ABUNDANCE - 800, 700)
    surveys = {
        "growth": tb.Growth(fish[:50]),
        "weights": tb.LengthWeight(fish[50:100]),
        "catch": tb.CatchCurve(catch.rename_axis("age").reset_index(), min_age=1),
        "lengths": tb.LengthFrequency(
            fish[200:700], components=6, first_age=1, curve="von-bertalanffy", width=12
        ),
        "marks": tb.MarkRecapture(
            pd.DataFrame({"marked": [800], "caught": [700], "recaptured": [recaptured]})
        ),
    }
    return fish, surveys


@pytest.fixture(scope="module")
def joint(lake, fit):
    return fit(*lake[1].values())


def test_the_joint_fit_covers_the_truth(lake, joint):
    fish, found = lake[0], joint.population()
    assert joint.converged
    assert all(covers(found[name], value) for name, value in TRUTH.items())
    assert covers(found["numbers_at_age"], fish.groupby("age").size().to_numpy()).all()
    kg = fish.groupby("age")["weight_g"].sum().to_numpy() / 1000
    assert covers(found["biomass_at_age"], kg).all()
    assert covers(found["total_biomass"], kg.sum())
    assert found["numbers_at_age"].sum("age").to_numpy() == pytest.approx(found["abundance"])
    assert found["biomass_at_age"].attrs["units"] == "kg"
    assert all(check.passed for check in joint.findings.checks if " and " in check.subject)


def test_the_joint_fit_is_tighter_than_each_survey_alone(lake, joint, fit):
    told = {"growth": ["linf", "k", "t0"], "lengths": ["linf", "k", "t0", "z"], "catch": ["z"]}
    for survey, names in told.items():
        alone = fit(lake[1][survey]).population()
        for name in names:
            assert joint.population()[name].std() < alone[name].std(), (survey, name)


def test_a_conflict_names_the_surveys_at_odds_and_clears_the_others(aged, fit):
    found = fit(
        tb.Growth(aged(seed=1), name="otoliths"),
        tb.Growth(aged(seed=2), name="spines"),
        tb.Growth(aged(seed=3, linf=340), name="scales"),
    )
    verdicts = {c.subject: c.passed for c in found.findings.checks if " and " in c.subject}
    assert verdicts == {
        "otoliths and spines": True,
        "otoliths and scales": False,
        "spines and scales": False,
    }
    assert any(
        w.startswith("otoliths and scales conflict about growth") for w in found.findings.warnings
    )


def test_populations_share_nothing(aged, fit):
    found = fit(tb.Growth(aged(), "pike"), tb.Growth(aged(linf=250), "perch"))
    assert covers(found.population("pike")["linf"], 420)
    assert covers(found.tree["posterior"]["perch.linf"], 250)
    assert [section.title for section in found.findings.sections] == [
        "Pike: growth",
        "Perch: growth",
    ]
    with pytest.raises(tb.InputError, match="Did you mean 'pike'"):
        found.population("pik")


def test_surveys_that_cannot_be_joined_are_refused(aged, fit):
    fish, others = aged(), aged(seed=2).assign(sex=["F", "M"] * 32)
    lengths = tb.LengthFrequency(fish, components=3, first_age=1, curve="von-bertalanffy")
    for other, words in [
        (lengths, "counts them twice"),
        (tb.Growth(others, curve="gompertz"), "different forms"),
        (tb.Growth(others, by="sex"), "not grouped alike"),
        (tb.Growth(others, priors={"k": 0.4}), "two priors"),
    ]:
        with pytest.raises(tb.InputError, match=words):
            fit(tb.Growth(fish, priors={"k": 0.3}), other)
