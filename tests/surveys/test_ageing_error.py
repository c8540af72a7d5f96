import numpy as np
import pandas as pd
import pytest

import trophic_bayes as tb
from benchmarks.stress import netted
from trophic_bayes.surveys.method.ageing_error.precision import evans_hoenig

pytestmark = pytest.mark.filterwarnings("ignore::trophic_bayes.TrophicWarning")

READ = pd.DataFrame({"otolith": [2, 3, 5, 8, 4], "scale": [2, 3, 4, 6, 4]})


@pytest.fixture
def shad(reference):
    return reference.parent / "methods" / "ageing_shad.csv"


def test_bias_on_shad_of_known_age(shad, answer):
    """McBride, Hendricks and Olney (2005): the mean of each first reading less the known age."""
    fit = answer(tb.AgeingError(shad))
    for reader, known in {"a_1": -0.18, "b_1": 0.09, "c_1": -1.35}.items():
        assert fit.covers("bias", known, reader=reader)
    assert fit.warns("c_1 tends to read below known age")
    ages = pd.read_csv(shad)
    assert evans_hoenig((ages["a_1"] - ages["known_age"]).to_numpy()) == (
        pytest.approx(2.636, abs=5e-4),
        3,
    )


@pytest.mark.parametrize(
    ("reader", "known"),
    [("a", [50.98, 9.739, 6.887]), ("b", [66.67, 4.365, 3.087]), ("c", [51.92, 11.083, 7.837])],
)
def test_precision_on_shad_is_that_of_fsa(shad, classical, reader, known):
    survey = tb.AgeingError(shad, columns={"reading": f"{reader}_1,{reader}_2"}, ignore="known_age")
    found = [classical(survey, name)[0].estimate for name in ("agreement", "acv", "ape")]
    assert found == pytest.approx(known, abs=0.005)


def test_a_reader_who_misses_rings_is_measured_against_a_fair_one(answer, classical):
    sample = netted.readings(np.random.default_rng(1), count=400)
    fit = answer(survey := tb.AgeingError(sample.table))
    assert fit.covers("bias", sample.truth["bias[second]"], reader="second")
    assert fit.interval("bias", reader="second")[1] < 0
    assert fit.covers("acv", classical(survey, "acv")[0].estimate)
    assert fit.warns("Readers can agree and all be wrong")


def test_ids_and_lengths_are_not_readings():
    survey = tb.AgeingError(READ.assign(fish_id=range(5), TL=[12, 15, 20, 29, 18], year=2020))
    assert survey.readers == ["otolith", "scale"]


def test_a_tally_of_readings_is_the_same_fish():
    tally = tb.AgeingError(READ.assign(count=[2, 1, 0, 3, 1]))
    fish = tb.AgeingError(READ.loc[[0, 0, 1, 3, 3, 3, 4]].reset_index(drop=True))
    assert np.array_equal(tally.observed["reading"], fish.observed["reading"])


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (READ[["otolith"]], {}, "its own column"),
        (READ.assign(girth=300), {}, "300 cannot be an age"),
        (READ, {"reader": "scales"}, "Did you mean 'scale'"),
        (READ.assign(spine=[2, 3, None, None, None]), {}, "Under 3 fish"),
    ],
)
def test_refusals(table, options, message):
    with pytest.raises(tb.InputError, match=message):
        tb.AgeingError(table, **options)
