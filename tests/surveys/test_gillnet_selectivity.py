import numpy as np
import pandas as pd
import pytest

import trophic_bayes as tb
from benchmarks.stress import netted

pytestmark = pytest.mark.filterwarnings("ignore::trophic_bayes.TrophicWarning")

WIDE = pd.DataFrame({"length_cm": [20, 24, 28], "50 mm": [30, 12, 0], "64 mm": [2, 15, 11]})
LONG = pd.DataFrame(
    {"length_cm": [20, 24, 28] * 2, "mesh_cm": [5] * 3 + [6.4] * 3, "count": [30, 12, 0, 2, 15, 11]}
)


@pytest.fixture
def sockeye(reference):
    return reference.parent / "methods" / "gillnet_sockeye.csv"


def test_sockeye_are_caught_as_millar_and_holst_found(sockeye, answer):
    fit = answer(tb.GillnetSelectivity(sockeye))
    assert fit.covers("length_to_mesh", 54.91 / 13.5)
    assert fit.covers("spread", 0.08027)
    assert fit.warns("Many fish were tangled")


@pytest.mark.parametrize(
    ("options", "known"),
    [
        ({"form": "normal-fixed"}, 4.0445),
        ({"form": "normal-fixed", "effort": "13.5,14,14.8,15.4,15.9,16.6,17.8,19"}, 4.0722),
        ({"form": "normal"}, 4.0950),
        ({"form": "gamma"}, 157.3 * 0.02592),
        ({}, 54.91 / 13.5),
    ],
)
def test_the_plain_fits_are_those_of_gillnetfit(sockeye, classical, options, known):
    (found,) = classical(tb.GillnetSelectivity(sockeye, **options), "length_to_mesh")
    assert found.estimate == pytest.approx(known, rel=5e-4)


def test_fish_wedged_by_their_girth(answer):
    sample = netted.selectivity(np.random.default_rng(1), tangling=True, tangled=0.08)
    fit = answer(tb.GillnetSelectivity(sample.table, **sample.options))
    assert fit.covers("length_to_mesh", sample.truth["length_to_mesh"])
    assert fit.interval("tangled")[0] > 0.03


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (WIDE, {}),
        (WIDE.replace(0, np.nan).assign(**{"76 mm": np.nan}), {}),
        (WIDE.set_axis(["length_cm", "X25", "X32"], axis=1), {"mesh_unit": "mm", "bar": True}),
        (
            LONG.loc[LONG.index.repeat(LONG["count"])].drop(columns="count").reset_index(drop=True),
            {},
        ),
    ],
)
def test_every_layout_gives_the_same_catch(table, options):
    long, other = tb.GillnetSelectivity(LONG), tb.GillnetSelectivity(table, **options)
    assert np.array_equal(other.observed["count"], long.observed["count"])
    assert [*other.mesh, *other.length] == pytest.approx([*long.mesh, *long.length])


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (WIDE.set_axis(["length_cm", "50", "64"], axis=1), {}, "mesh_unit"),
        (LONG[:3], {}, "2 to 40 meshes"),
        (LONG, {"effort": "1,2,3"}, "needs 2 numbers"),
        (LONG.assign(effort=[1, 1, 2, 1, 1, 1]), {}, "more than one effort"),
    ],
)
def test_refusals(table, options, message):
    with pytest.raises(tb.InputError, match=message):
        tb.GillnetSelectivity(table, **options)
