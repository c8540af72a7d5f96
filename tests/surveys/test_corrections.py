"""Selective nets and misread ages bias a survey, until the surveys that measure them join it."""

import numpy as np
import pytest

import trophic_bayes as tb
from benchmarks.stress import netted, trial
from trophic_bayes.inference import joining
from trophic_bayes.surveys import methods

pytestmark = pytest.mark.filterwarnings("ignore::trophic_bayes.TrophicWarning")


@pytest.fixture(scope="module")
def sample():
    return netted.biased(np.random.default_rng(1), method="catch-curve", corrected=True, count=1500)


@pytest.fixture(scope="module")
def others(sample):
    """The surveys of the nets, of the reader and of growth."""
    return [methods()[method](table, **options) for method, table, options in sample.others]


def missed(truth, *surveys):
    """Name the truths that lie outside the 95% intervals of a short fit."""
    posterior = tb.fit(*surveys, draws=300, chains=1, simulated=True).posterior
    limits = {
        name: np.quantile(trial.draws_of(posterior, name), [0.025, 0.975])
        for name in truth
        if name.partition("[")[0] in posterior
    }
    return {name for name, (low, high) in limits.items() if not low < truth[name] < high}


def test_growth_and_mortality_are_biased_alone_and_right_together(sample, others):
    growth, ages = tb.Growth(sample.others[-1][1]), tb.CatchCurve(sample.table)
    assert missed(sample.truth, growth, ages) >= {"length_at_age[1.0]", "z"}
    assert missed(sample.truth, tb.CatchCurve(sample.table, gear="gillnet"), *others) == set()


def test_a_key_is_biased_alone_and_right_together(sample, others):
    table, survival = sample.others[-1][1], np.exp(-sample.truth["z"])
    truth = {f"share[{age}]": (1 - survival) * survival ** (age - 1) for age in (1, 2, 3)}
    assert missed(truth, tb.AgeLengthKey(table)) >= {"share[2]", "share[3]"}
    assert missed(truth, tb.AgeLengthKey(table, gear="gillnet"), *others[:2]) == set()


def test_nets_are_never_assumed(sample, others):
    nets, table = others[0], sample.others[-1][1]
    unsaid, other, netted = (
        joining.acquainted([tb.Growth(table, gear=gear), nets])[0]
        for gear in (None, "other", "gillnet")
    )
    assert (len(unsaid.leans_on), len(other.leans_on), netted.leans_on) == (0, 0, [nets])
    assert "not corrected for the nets" in unsaid.warnings[0]
    assert other.warnings == []
    with pytest.raises(tb.InputError, match="no gillnet-selectivity survey"):
        tb.fit(tb.Growth(table, gear="gillnet"))
    with pytest.raises(tb.InputError, match="needs length at age"):
        tb.fit(tb.CatchCurve(sample.table, gear="gillnet"), nets)


def test_means_cannot_be_corrected_and_say_so(sample, others):
    means = sample.others[-1][1].groupby("age")["length_mm"].agg(length_mm="mean", n="size")
    growth = joining.acquainted([tb.Growth(means.reset_index()), others[1]])[0]
    assert (growth.leans_on, "single fish" in growth.warnings[-1]) == ((), True)


def test_one_reader_corrects_groups_that_are_fitted_apart(sample, others):
    table = sample.others[-1][1]
    growth = tb.Growth(table.assign(sex=np.resize(["F", "M"], len(table))), by="sex", pool=False)
    (parts,) = joining.connected(joining.acquainted([growth, others[1]]))
    assert [len(part.leans_on) for part in parts] == [1, 1, 0]
