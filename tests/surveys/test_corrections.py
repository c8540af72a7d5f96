"""Selective nets and misread ages bias a survey, until the surveys that measure them join it."""

import numpy as np
import pytest

import trophic_bayes as tb
from benchmarks.stress import netted, trial
from trophic_bayes.biology import length_at_age
from trophic_bayes.inference import backends, joining, sampling
from trophic_bayes.inference.density import Tuning
from trophic_bayes.surveys import methods
from trophic_bayes.surveys.parameters import Owner

pytestmark = pytest.mark.filterwarnings("ignore::trophic_bayes.TrophicWarning")


@pytest.fixture(scope="module")
def sample():
    return netted.biased(np.random.default_rng(1), method="catch-curve", corrected=True, count=1500)


@pytest.fixture(scope="module")
def others(sample):
    """The surveys of the nets, of the reader and of growth."""
    return [methods()[method](table, **options) for method, table, options in sample.others]


def short_chain(*surveys):
    """Sample some surveys as one model, with a brief warm-up and none of the checks."""
    builder = sampling.build(joining.acquainted(surveys), {})
    density, rng = backends.compiled(builder, backends.chosen()), np.random.default_rng(1)
    points, _ = sampling.explore(
        density, builder, Tuning(tune=250), rng, draws=250, chains=1, cores=1
    )
    draws = sampling.named_draws(builder, density.unknowns(points[0]))[Owner("population", None)]
    return draws | {"length_at_age[1.0]": length_at_age(1, draws)}


def missed(truth, draws):
    """Name the truths that lie outside their 95% intervals."""
    return {name for name in truth if not 0.025 < np.mean(draws[name] < truth[name]) < 0.975}


def test_growth_and_mortality_are_biased_alone_and_right_together(sample, others):
    alone = short_chain(tb.Growth(sample.others[-1][1]), tb.CatchCurve(sample.table))
    joint = short_chain(tb.CatchCurve(sample.table, gear="gillnet"), *others)
    truth, yearling = dict(sample.truth), "length_at_age[1.0]"
    assert missed(truth, alone) >= {"k", "z", yearling}
    # The nets take only the longest yearlings, so their mean is an extrapolation, and stays low.
    error = [np.median(own[yearling]) / truth[yearling] - 1 for own in (alone, joint)]
    assert abs(error[1]) < abs(error[0]) / 4
    assert missed(truth, joint) <= {yearling}


def test_a_key_is_biased_alone_and_right_together(sample, others):
    table, survival = sample.others[-1][1], np.exp(-sample.truth["z"])
    truth = {f"share[{age}]": (1 - survival) * survival ** (age - 1) for age in (1, 2, 3)}

    def shares(*surveys):
        posterior = tb.fit(*surveys, draws=100, chains=1, simulated=True).posterior
        return {name: trial.draws_of(posterior, name) for name in truth}

    assert missed(truth, shares(tb.AgeLengthKey(table))) >= {"share[2]", "share[3]"}
    assert missed(truth, shares(tb.AgeLengthKey(table, gear="gillnet"), *others[:2])) == set()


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
