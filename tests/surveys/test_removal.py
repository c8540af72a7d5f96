import numpy as np
import pandas as pd
import pytest
from scipy import special

from trophic_bayes import InputError, MarkRecapture, Removal


def test_darters_match_fsa_and_fail_the_check_of_equal_catchability(reference, answer, classical):
    survey = Removal(reference / "removal_fantail_darter.csv")
    (carle,), (leslie,) = (classical(survey, "abundance", name) for name in ("Carle", "Leslie"))
    assert (carle.estimate, leslie.estimate, leslie.se) == pytest.approx((897, 857, 69.5), abs=0.5)
    found = answer(survey)
    assert found.median("abundance") == pytest.approx(901, abs=48.6)
    assert found.covers("capture", 0.175)
    assert found.warns("Catchability is not constant")


def test_unequal_catchability_covers_the_true_number_of_darters(reference, answer):
    # Mahon (1980) poisoned the reach afterwards and counted 1,151.
    found = answer(Removal(reference / "removal_fantail_darter.csv", catchability="unequal"))
    assert found.covers("abundance", 1151)


def test_smallmouth_depletion_agrees_with_ricker(reference, answer, classical):
    survey = Removal(reference / "depletion_smallmouth_bass.csv")
    (leslie,) = classical(survey, "abundance", "Leslie")
    assert (leslie.estimate, leslie.se) == pytest.approx((1060, 169), abs=0.5)
    found = answer(survey)
    assert found.covers("abundance", np.array([1078, 1150]))
    assert found.covers("catchability", np.array([0.01525, 0.01319]))


@pytest.mark.parametrize("by", [None, "sample"])
def test_sixteen_brook_trout_samples_agree_with_schnute(reference, answer, by):
    published = pd.read_csv(path := reference / "removal_brook_trout.csv")
    found = answer(Removal(path, by=by))
    median = found.median("abundance", sample=published["sample"].astype(str).tolist())
    assert np.all((published["moran_nlci"] <= median) & (median <= published["moran_nuci"] + 1))
    assert found.covers("abundance", 114.6, sample="2")


def test_a_first_pass_of_its_own_agrees_with_schnute(reference, answer):
    path = reference / "removal_brook_trout.csv"
    found = answer(Removal(path, where={"sample": 2}, catchability="first-pass"))
    assert found.covers("abundance", 114.2)
    assert found.covers("capture", 0.46)


def test_posterior_with_unequal_effort_equals_a_sum_over_a_grid(answer):
    catch, effort = np.array([50, 41, 12]), np.array([0.75, 1.5, 0.75])
    priors = {"abundance": {"between": [0, 1000]}, "pass_sd": {"between": [0.001, 0.002]}}
    found = answer(Removal(pd.DataFrame({"catch": catch, "effort": effort}), priors=priors))
    n, p = np.arange(103.1, 1000, 0.2), np.linspace(0.001, 0.999, 500)[:, None]
    left = (1 - p) ** np.append(0, effort.cumsum())
    logs = special.gammaln(n + 1) - special.gammaln(n - 102) + (n - 103) * np.log(left[:, -1:])
    mass = np.exp(logs + (np.log(-np.diff(left)) @ catch)[:, None]).sum(axis=0)
    exact = np.interp([0.025, 0.5], mass.cumsum() / mass.sum(), n)
    assert [found.interval("abundance")[0], found.median("abundance")] == pytest.approx(exact, 0.01)


def test_removals_and_marks_share_one_abundance(answer):
    passes = Removal(pd.DataFrame({"catch": [100, 78, 66]}))
    tags = MarkRecapture(pd.DataFrame({"marked": [100], "caught": [150], "recaptured": [30]}))
    alone, joint = (np.ptp(answer(*s).interval("abundance")) for s in ([passes], [passes, tags]))
    assert joint < alone / 2


def test_rising_catches_give_a_finite_answer_and_say_why_it_is_weak(answer):
    found = answer(Removal(pd.DataFrame({"pass": [1, 2, 3], "catch": [10, 14, 19]})))
    assert found.warns("Catches do not decline")
    assert found["abundance"].min() >= 43
    assert np.isfinite(found["abundance"]).all()


def test_long_and_wide_tables_agree_when_a_sample_stops_early():
    wide = pd.DataFrame({"site": ["a", "b"], "pass_1": [9, 7], "pass_2": 4, "pass_3": [1, None]})
    long = pd.DataFrame({"site": list("aabba"), "pass": [2, 1, 1, 2, 3], "catch": [4, 9, 7, 4, 1]})
    for survey in map(Removal, (wide, long)):
        assert survey.observed["catch"].tolist() == [[9, 4, 1], [7, 4, 0]]
        assert survey.done.sum() == 5


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("pass,catch\n1,0\n2,0\n3,0", "Every catch is zero"),
        ("pass,catch\n1,8", "at least 2 passes"),
        ("pass,catch\n1,8\n2,-1", "row 3, column 'catch'"),
        ("pass,catch\n1,8\n1,4", "row 3, column 'pass'.*repeats"),
        ("pass,catch,effort\n1,8,1\n2,4,0", "row 3, column 'effort'"),
        ("pass_1,pass_2,pass_3\n8,,2", "row 2.*A pass is blank"),
        ("pass_1,pass_2\n8,2.5", "row 2, column 'pass_2'"),
    ],
)
def test_impossible_tables_are_refused(tmp_path, rows, expected):
    (path := tmp_path / "passes.csv").write_text(rows)
    with pytest.raises(InputError, match=f"passes.csv.*{expected}"):
        Removal(path)
