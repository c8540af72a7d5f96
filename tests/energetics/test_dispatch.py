import multiprocessing
import sys
import threading
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from trophic_bayes.energetics import Conditions, kernel, solve, species
from trophic_bayes.energetics.engine import DAILY

WARMING = np.linspace(6, 19, 120)
SHIFTING = np.linspace([1, 0], [0.2, 0.8], len(WARMING))
SEASON = Conditions(WARMING, SHIFTING, [4200.0, 3500.0])
PERCH = species("yellow_perch")


def _many(threads, part=slice(None)):
    rng = np.random.default_rng(2)
    fish = PERCH.override(CTO=rng.uniform(21, 25, 5003)).take(part)
    target = rng.uniform(10, 200, 5003)[part]
    run = solve(fish, 65, SEASON, "final_weight_g", target, daily=DAILY, threads=threads)
    return np.hstack([values.reshape(len(target), -1) for values in run.values()])


def test_results_do_not_depend_on_threads_or_blocks():
    whole = _many(1)
    assert_array_equal(_many(3), whole)
    assert_array_equal(_many(1, slice(13, 50)), whole[13:50])


def test_each_part_reads_its_own_draws_of_the_daily_inputs():
    rng, draws = np.random.default_rng(3), 5003
    temperature = (WARMING[:, None] + rng.normal(size=draws)).T
    diet = rng.dirichlet([1, 1], (draws, len(WARMING)))

    def run(part):
        season = Conditions(temperature[part], diet[part], [4200, 3500])
        return solve(PERCH, 65, season, "p", 0.6, threads=2)["prey_consumption_g"]

    assert_array_equal(run(slice(None))[-40:], run(slice(-40, None)))


@pytest.mark.parametrize("name", ["CQ", "RQ", "RTL", "BACT", "RK1", "FB", "UB"])
def test_a_term_that_alone_varies_is_not_shared_between_blocks(name, plain_run):
    trout = species("lake_trout", EGEQ=2, EXEQ=2, PREDEDEQ=1, ED=5000)
    values = getattr(trout, name) * np.linspace(0.8, 1.2, 40)
    run = solve(trout.override(**{name: values}), 200, Conditions(WARMING, 1, 4200), "p", 0.6)
    own = np.full(len(WARMING) + 1, 5000)
    expected = [
        plain_run(trout.override(**{name: value}), 200, 0.6, WARMING, 4200, own).final_weight_g
        for value in values
    ]
    assert np.ptp(expected) > 0.01
    assert_allclose(run["final_weight_g"], expected, rtol=1e-9)


def test_no_draws_give_empty_results():
    run = solve(PERCH, 65, SEASON, "final_weight_g", [], daily=["p"])
    assert run["prey_consumption_g"].shape == (0, 2)
    assert run["daily_p"].shape == (0, 120)


def test_an_interrupt_stops_the_other_threads(monkeypatch):
    real, interrupted, done = kernel.run_blocks, threading.Event(), []

    def run_blocks(*arguments):
        if threading.current_thread() is threading.main_thread():
            interrupted.set()
            raise KeyboardInterrupt
        interrupted.wait(60)
        real(*arguments)
        done.append(arguments[-1])

    monkeypatch.setattr(kernel, "run_blocks", run_blocks)
    with pytest.raises(KeyboardInterrupt):
        solve(PERCH, 65, SEASON, "p", np.full(200_000, 0.5), threads=2)
    assert 200_000 not in done


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks safely")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_process_can_use_threads_after_its_parent_has():
    expected = solve(PERCH, 65, SEASON, "p", np.linspace(0, 1, 5000), threads=2)
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        job = pool.submit(solve, PERCH, 65, SEASON, "p", np.linspace(0, 1, 5000), threads=2)
        assert_array_equal(job.result(60)["final_weight_g"], expected["final_weight_g"])
