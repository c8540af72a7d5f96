from functools import partial

import numpy as np
import pandas as pd
import pytest

from benchmarks.stress import angling
from trophic_bayes import BiomassDynamics, Cpue, Creel, InputError, TrophicWarning, fit
from trophic_bayes.inference import estimation, fit_surveys


def test_pink_ling_agree_with_haddon(reference, answer):
    survey = BiomassDynamics(reference / "surplus_production_pink_ling.csv")
    known = {"r": 0.2424, "capacity": 5173.5, "msy": 313.5}
    plain = {c.name: c.estimate for c in survey.classical() if c.name in known}
    assert plain == pytest.approx(known, rel=0.005)
    found = answer(survey)
    assert all(found.covers(name, value) for name, value in known.items())
    assert found["msy"].attrs["units"] == "t/year"


def test_albacore_at_the_default_priors_cover_the_known_answer(reference, answer):
    found = answer(BiomassDynamics(reference / "surplus_production_albacore.csv"))
    assert all(found.covers(*pair) for pair in {"r": 0.298, "capacity": 263, "msy": 19.6}.items())
    assert found["capacity"].attrs["units"] == "kt"


def test_albacore_match_meyer_and_millar_under_priors_like_theirs(reference, answer):
    priors = {
        "r": {"distribution": "lognormal", "mu": -1.38, "sigma": 0.510},
        "capacity": {"distribution": "lognormal", "mu": 5.043, "sigma": 0.516},
        # The 95% ranges of their inverse-gamma priors on the two variances.
        "process_sd": {"between": [0.0348, 0.1023]},
        "index_sd": {"between": [0.0413, 0.2335]},
        "initial": 1,
    }
    found = answer(BiomassDynamics(reference / "surplus_production_albacore.csv", priors=priors))
    known = {"r": 0.298, "capacity": 263, "msy": 19.6, "depletion": 0.324, "index_sd": 0.107}
    assert {name: found.median(name) for name in known} == pytest.approx(known, rel=0.05)
    assert found.interval("msy") == pytest.approx([14.4, 23.7], rel=0.08)


def test_simulated_truth_is_recovered_through_gaps_in_the_index(answer):
    rng, stock = np.random.default_rng(4), [900.0]
    catch = np.interp(range(30), [0, 10, 14, 29], [30, 150, 40, 50])
    for taken in catch[:-1]:
        grown = stock[-1] * (1 + 0.4 * (1 - stock[-1] / 1000))
        stock.append((grown - taken) * rng.lognormal(0, 0.04))
    index = np.where(np.arange(30) % 4 == 1, np.nan, 0.01 * rng.lognormal(np.log(stock), 0.1))
    found = answer(
        BiomassDynamics(pd.DataFrame({"year": range(30), "catch": catch, "cpue": index}))
    )
    assert found.covers("msy", 100)
    assert found.covers("depletion", stock[-1] / 1000)


def test_a_level_index_gives_a_finite_answer_and_is_said_to_tell_little():
    level = pd.DataFrame({"year": range(10), "catch_t": 20, "cpue": 5})
    level["cpue"] *= np.random.default_rng(1).lognormal(0, 0.15, 10)
    with pytest.warns(TrophicWarning) as caught:
        found = fit(BiomassDynamics(level), draws=200, chains=2)
    assert any("changed less than twofold" in str(warning.message) for warning in caught)
    assert np.isfinite(found.posterior["msy"]).all()


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"year": [1, 2, 3, 5, 6, 7]}, "row 3, column 'year'.*year before is missing"),
        ({"year": [1, 2, 3, 3, 4, 5]}, "row 3, column 'year'.*already a row"),
        ({"cpue": [3, 2, 0, 2, 2, 1]}, "row 2, column 'cpue'"),
        ({"cpue": [3, 2, None, None, 2, 1]}, "an index in 5 years"),
        ({"catch_t": 0}, "With no catch"),
    ],
)
def test_impossible_tables_are_refused(change, expected):
    with pytest.raises(InputError, match=expected):
        BiomassDynamics(pd.DataFrame({"year": range(6), "catch_t": 9, "cpue": 2} | change))


def netted_stock():
    """Simulate a stock with an MSY of 10,000 fish, its harvests, and eight net sets a year."""
    rng, stock = np.random.default_rng(4), [90_000.0]
    harvest = np.interp(range(20), [0, 7, 10, 19], [4000, 17_000, 3000, 4000]).round()
    for taken in harvest[:-1]:
        grown = stock[-1] * (1 + 0.4 * (1 - stock[-1] / 100_000))
        stock.append((grown - taken) * rng.lognormal(0, 0.04))
    years = np.arange(2001, 2021)
    catch = rng.poisson(np.repeat(stock, 8) * 2e-4 * rng.gamma(5, 0.2, 160))
    sets = pd.DataFrame({"year": years.repeat(8), "catch": catch, "effort": 1})
    return pd.DataFrame({"year": years, "catch": harvest}), sets, stock[-1] / 100_000


@pytest.mark.filterwarnings("ignore::trophic_bayes.TrophicWarning")
def test_net_sets_are_the_index_and_a_creel_is_a_harvest_in_one_model(monkeypatch):
    monkeypatch.setattr(estimation, "sample", partial(estimation.sample, retry=False))
    history, sets, depletion = netted_stock()
    sample = angling.creel(np.random.default_rng(1), year=2020)
    history.loc[19, "catch"] = 0
    creel = Creel(sample.table, **sample.options)
    surveys = Cpue(sets), BiomassDynamics(history, creel=True), creel
    joint = fit_surveys(surveys, seed=1, draws=300, chains=1, cache=False)
    assert len(joint.findings.diagnostics) == 1
    found, harvest = joint.survey("biomass-dynamics"), joint.survey("creel")["harvest"]
    for name, truth in {"msy": 10_000, "depletion": depletion}.items():
        assert found[name].quantile(0.025) < truth < found[name].quantile(0.975)
    taken = found["harvest_over_msy"] * found["r"] / 2 * found["stock"].sel(series_year=2020)
    assert np.allclose(taken, harvest)
    assert harvest.std() > 0.03 * harvest.mean()


@pytest.mark.filterwarnings("ignore::trophic_bayes.TrophicWarning")
def test_a_survey_of_sets_joins_other_indices_and_what_is_missing_is_asked_for():
    history, sets, _ = netted_stock()
    both = BiomassDynamics(history.assign(index=np.linspace(9, 4, 20))).joined([Cpue(sets)])
    assert (type(both).__name__, both.names) == ("SeveralIndices", ["", "cpue"])
    with pytest.raises(InputError, match="There is no index column"):
        fit(BiomassDynamics(history))
    with pytest.raises(InputError, match="no creel survey"):
        fit(BiomassDynamics(history, creel=True), Cpue(sets))
