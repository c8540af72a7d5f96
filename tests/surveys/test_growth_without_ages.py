"""Growth from tags and from annuli, and mortality from lengths."""

import numpy as np
import pandas as pd
import pytest

import trophic_bayes as tb
from benchmarks.stress import fish, netted

pytestmark = pytest.mark.filterwarnings("ignore::trophic_bayes.TrophicWarning")


@pytest.fixture
def known_answers(reference):
    return reference.parent / "methods"


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_kenai_trout_grow_as_fabens_finds(known_answers, answer, classical):
    fit = answer(survey := tb.Growth(known_answers / "tag_growth_kenai_trout.csv"))
    for name, known in {"linf": (659.1, 43.4), "k": (0.2954, 0.0473)}.items():
        (plain,) = classical(survey, name)
        assert (plain.estimate, plain.se) == pytest.approx(known, rel=0.001)
        assert fit.covers(name, known[0])


def test_suckers_have_the_lengths_of_guy_and_brown_box_5_2(known_answers, answer, classical):
    survey = tb.Growth(known_answers / "backcalc_spotted_sucker.csv", back_calculated=True)
    means = [plain.estimate for plain in classical(survey, "length_at_age")[:4]]
    assert means == pytest.approx([93.22, 217.27, 328.93, 373.76], abs=0.005)
    fit, known = answer(survey), {"linf": 612.3, "k": 0.2628, "t0": 0.328, "sd": 22.43}
    assert all(fit.covers(name, value) for name, value in known.items())
    assert fit.covers("linf_cv", 77.8 / 612.3)
    assert fit.warns("Lee's phenomenon")


def test_bass_die_as_in_guy_and_brown_box_6_8(known_answers, answer, classical):
    path, growth = known_answers / "length_catch_curve_largemouth.csv", {"linf": 636, "k": 0.226}
    survey = tb.LengthFrequency(path, min_length=150, priors=growth)
    assert classical(survey, "z")[0].estimate == pytest.approx(0.7296, abs=0.001)
    assert answer(survey).covers("z", 0.7296)


def test_tags_and_ages_share_one_curve(rng, answer):
    tags, aged = netted.tags(rng, error_mm=3), fish.growth(rng, count=60)
    alone, joint = (answer(tb.Growth(tags.table), *more) for more in ([], [tb.Growth(aged.table)]))
    for name, truth in tags.truth.items():
        assert alone.covers(name, truth)
        assert joint.covers(name, truth)
    assert np.ptp(joint.interval("k")) < np.ptp(alone.interval("k"))


def test_dates_give_the_time_at_large(rng):
    table = netted.tags(rng).table
    released = pd.Timestamp("2020-05-01")
    dated = table.drop(columns="at_large_yr").assign(
        release_date=released,
        recapture_date=released + pd.to_timedelta(365 * table["at_large_yr"], "D"),
    )
    assert tb.Growth(dated).years == pytest.approx(tb.Growth(table).years, rel=0.001)
    with pytest.raises(tb.InputError, match="at_large_d"):
        tb.Growth(table.assign(at_large_yr=365))


def test_annuli_of_single_fish_give_their_curve_in_either_layout(rng, answer):
    sample = netted.annuli(rng, pace_cv=0.12, error_cv=0.05)
    fit = answer(long := tb.Growth(sample.table, **sample.options))
    assert all(fit.covers(name, truth) for name, truth in sample.truth.items())
    wide = sample.table.pivot(
        index=["fish", "length_mm", "radius_at_capture"], columns="annulus", values="radius"
    )
    wide = tb.Growth(wide.add_prefix("rad").reset_index(), **sample.options)
    assert np.sort(wide.observed["length"]) == pytest.approx(np.sort(long.observed["length"]))


def test_fraser_lee_lengths_and_the_refusal_of_increments():
    rows = pd.DataFrame(
        {"fish": [1, 1, 1, 2], "annulus": [1, 2, 3, 1], "length_mm": [220, 220, 220, 120]}
    )
    rows = rows.assign(radius=[2, 3, 4, 1], radius_at_capture=[4, 4, 4, 2])
    survey = tb.Growth(rows, back_calculated=True, intercept=20)
    assert survey.observed["length"].tolist() == [120, 170, 220, 70]
    with pytest.raises(tb.InputError, match="not increments"):
        tb.Growth(rows.assign(radius=[2, 1, 1, 1]), back_calculated=True)


def test_mortality_from_lengths_carries_the_uncertainty_of_growth(rng, answer):
    sample = netted.lengths(rng)
    fit = answer(tb.LengthFrequency(sample.table, **sample.options))
    assert fit.covers("z", sample.truth["z"])
    assert np.log(fit["z"]).std() > np.log(fit["z_over_k"]).std()
