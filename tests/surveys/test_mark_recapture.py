import numpy as np
import pandas as pd
import pytest
from scipy import stats

from trophic_bayes import CatchCurve, InputError, MarkRecapture


def test_chapman_estimates_match_five_textbooks(reference, classical):
    path = reference / "petersen_textbook.csv"
    parts = {part.group: part for part in MarkRecapture(path, by="source").parts}
    for row in pd.read_csv(path).itertuples():
        (found,) = classical(parts[row.source], "abundance")
        assert found.estimate == pytest.approx(row.chapman_n, abs=1)
    # Seber (2002), tables 3.7 and 3.8.
    errors = [part.classical()[0].se for name, part in parts.items() if "Seber" in name]
    assert errors == pytest.approx([3022, 2184], abs=1)


@pytest.mark.parametrize("pool", [True, False])
def test_petersen_posteriors_cover_the_textbooks(reference, answer, pool):
    path = reference / "petersen_textbook.csv"
    found = answer(MarkRecapture(path, by="source", pool=pool))
    for row in pd.read_csv(path).itertuples():
        assert found.covers("abundance", row.chapman_n, source=row.source)


def test_redear_sunfish_match_ricker_and_krebs(reference, answer):
    survey = MarkRecapture(reference / "schnabel_redear_sunfish.csv")
    chapman, schnabel, schumacher = (c.estimate for c in survey.classical())
    assert (chapman, schnabel, schumacher) == pytest.approx((430, 447.5, 423), abs=0.5)
    assert answer(survey).median("abundance") == pytest.approx(447.5, rel=0.05)


def test_posterior_with_losses_on_capture_equals_a_sum_over_whole_numbers(answer):
    rows = pd.DataFrame({"caught": [60, 70, 50], "recaptured": [0, 14, 20]})
    flat = {"abundance": {"between": [0, 2000]}}
    found = answer(MarkRecapture(rows.assign(released_marked=[40, 45, 0]), priors=flat))
    n = np.arange(146, 2000)
    mass = stats.hypergeom.pmf(14, n - 20, 40, 70) * stats.hypergeom.pmf(20, n - 45, 71, 50)
    exact = np.interp([0.025, 0.975], mass.cumsum() / mass.sum(), n)
    assert found.interval("abundance") == pytest.approx(exact, rel=0.025)
    assert found["abundance"].min() >= 146


def test_three_ways_of_writing_marks_agree():
    rows = pd.DataFrame({"caught": [60, 70, 50], "recaptured": [0, 14, 20]})
    forms = {"released_marked": [60, 70, 50], "newly_marked": [60, 56, 30], "marked": [0, 60, 116]}
    for name, values in forms.items():
        assert MarkRecapture(rows.assign(**{name: values})).marked.tolist() == [0, 60, 116]


def test_no_recaptures_give_a_finite_answer_and_say_why_it_is_weak(answer):
    found = answer(MarkRecapture(pd.DataFrame({"marked": [50], "caught": [40], "recaptured": [0]})))
    assert found.warns("no recaptures")
    assert found["abundance"].min() >= 90
    assert np.isfinite(found["abundance"]).all()


def test_marks_that_vanish_fail_the_check_of_closure(answer):
    rows = pd.DataFrame({"caught": 200, "recaptured": [0, 42, 45, 40, 44], "released_marked": 200})
    assert answer(MarkRecapture(rows)).warns("marks may be lost")


def test_several_experiments_each_have_an_abundance(answer):
    rows = {"experiment": ["A", "B"], "marked": [200, 200], "caught": 300, "recaptured": [120, 30]}
    assert answer(MarkRecapture(pd.DataFrame(rows))).median("abundance") == pytest.approx(
        [500, 2000], rel=0.05
    )


def test_experiments_by_age_recover_mortality_jointly_with_a_catch_curve(answer):
    rng, z = np.random.default_rng(3), 0.7
    number = np.rint(8000 * np.exp(-z * np.arange(3)) / [1, 1, 1 - np.exp(-z)]).astype(int)
    rows = pd.DataFrame({"age": ["2", "3", "4+"] * 2, "year": np.repeat([2020, 2021], 3)})
    rows = rows.assign(marked=600, caught=600)
    rows["recaptured"] = rng.hypergeometric(600, np.tile(number, 2) - 600, 600)
    ages = pd.DataFrame({"age": range(2, 9), "year": 2021})
    ages["catch"] = rng.poisson(200 * np.exp(-z * np.arange(7)))
    found = answer(MarkRecapture(rows), CatchCurve(ages, min_age=2))
    assert found.covers("z", z)
    assert found.covers("mean_abundance", number.sum())
    assert found.median("abundance") == pytest.approx(np.tile(number, 2), rel=0.25)


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("marked,caught,recaptured\n50,40,41", "row 2, column 'recaptured'.*more than the 40"),
        ("marked,caught,recaptured\n5,40,8", "row 2, column 'recaptured'.*marked fish at large"),
        ("marked,caught,recaptured\n900,40,8\n100,40,8", "row 3.*separate experiments"),
        ("caught,recaptured,released_marked\n9,0,10\n9,1,9", "row 2, column 'released_marked'"),
        ("caught,recaptured,newly_marked\n9,0,9\n9,4,9", "row 3, column 'newly_marked'"),
        ("caught,recaptured,released_marked\n9,0,9", "while marks were at large"),
        ("caught,recaptured\n9,0", "how many fish were marked"),
    ],
)
def test_impossible_tables_are_refused(tmp_path, rows, expected):
    (path := tmp_path / "tags.csv").write_text(rows)
    with pytest.raises(InputError, match=f"tags.csv.*{expected}"):
        MarkRecapture(path)
