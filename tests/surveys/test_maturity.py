import numpy as np
import pandas as pd
import pytest

import trophic_bayes as tb
from benchmarks.stress import netted

pytestmark = pytest.mark.filterwarnings("ignore::trophic_bayes.TrophicWarning")

TALLY = pd.DataFrame({"age": [1, 2, 3], "mature": [0, 2, 3], "examined": [4, 5, 3]})
STAGED = pd.DataFrame(
    {"age": [1, 2, 2, 3, 3], "stage": ["I", "I", "IV", "V", "IV"], "n": [4, 3, 2, 1, 2]}
)


def test_ruffe_mature_as_logistic_regression_finds(reference, answer, classical):
    path = reference.parent / "methods" / "maturity_ruffe.csv"
    fit = answer(survey := tb.Maturity(path))
    by_stage = tb.Maturity(path, columns={"mature": "stage"}, immature_stages="immature")
    for name, known in {"length_50": (62.00, 2.03), "length_95": (78.93, 3.14)}.items():
        assert fit.covers(name, known[0])
        for (plain,) in (classical(survey, name), classical(by_stage, name)):
            assert (plain.estimate, plain.se) == pytest.approx(known, abs=0.005)


def test_fish_that_each_mature_at_their_own_length(answer):
    sample = netted.maturity(np.random.default_rng(1), count=1000, nets=20, school_cv=0.06)
    assert answer(tb.Maturity(sample.table)).covers("length_50", sample.truth["length_50"])


def test_fish_that_do_not_overlap_still_give_an_answer(answer):
    fit = answer(
        tb.Maturity(pd.DataFrame({"age": range(1, 7), "mature": [0, 0, 0, 1, 1, 1], "n": 20}))
    )
    assert 3 < fit.median("age_50") < 4
    assert fit.warns("do not overlap")


@pytest.mark.parametrize("stages", [{"mature_stages": "iv, V"}, {"immature_stages": "I"}])
def test_stages_and_tallies_are_the_same_fish(stages):
    for survey in (tb.Maturity(TALLY), tb.Maturity(STAGED, **stages)):
        assert [*survey.observed["mature"], *survey.examined] == [0, 2, 3, 4, 5, 3]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (STAGED, {}, "stages are i, iv and v.*--mature-stages"),
        (STAGED.assign(stage=[1, 1, 2, 2, 2]), {}, "stages are 1 and 2"),
        (STAGED, {"mature_stages": "V", "immature_stages": "I,V"}, "cannot be both"),
        (STAGED, {"mature_stages": "I,IV,V"}, "mature and immature fish"),
        (TALLY.assign(mature=[0, 0.4, 1]), {}, "not a count"),
    ],
)
def test_refusals(table, options, message):
    with pytest.raises(tb.InputError, match=message):
        tb.Maturity(table, **options)
