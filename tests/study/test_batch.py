"""Batches of simulated lakes: in one process, in several, and on a Dask cluster."""

import json
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
import pandas as pd
import pytest

import trophic_bayes as tb
from trophic_bayes.core import workers
from trophic_bayes.core.files import cache_folder

LINF = {f"Lake {letter}": 400 + 40 * i for i, letter in enumerate("ABCDEFGH")}


@pytest.fixture(scope="module")
def fish():
    rng, lakes = np.random.default_rng(4), []
    for name, linf in LINF.items():
        age = rng.integers(1, 11, 150)
        length = linf * (1 - np.exp(-0.35 * age)) * rng.lognormal(0, 0.05, age.size)
        lakes.append(pd.DataFrame({"Lake": name, "Age": age, "TL (mm)": length.round()}))
    return pd.concat(lakes, ignore_index=True)


@pytest.fixture(scope="module")
def in_one_process(fish, tmp_path_factory):
    folder = tmp_path_factory.mktemp("batch")
    return tb.fit_batch(tb.Growth, fish, folder, each="lake", workers=1), folder


def test_each_lake_gets_its_own_truth_and_the_numbers_of_a_lone_fit(fish, in_one_process):
    summary, _ = in_one_process
    linf = summary[summary["name"] == "linf"].set_index("water")
    assert linf["median"].to_dict() == pytest.approx(LINF, rel=0.03)
    alone = tb.fit(tb.Growth(fish, where={"lake": "Lake C"})).summary()
    assert linf.loc["Lake C", "mean"] == pytest.approx(alone.loc["linf", "mean"], rel=1e-7)


def test_a_bad_lake_stops_no_other_and_a_rerun_does_only_what_is_missing(
    fish, in_one_process, tmp_path, command
):
    table = fish[fish["Lake"] < "Lake D"].copy()
    table.loc[200, "TL (mm)"] = -5
    path, out = tmp_path / "fish.csv", tmp_path / "out"
    table.to_csv(path, index=False)
    arguments = ("batch", "fit", "growth", path, "--each", "lake", "--out", out, "--workers", 1)
    status, printed, errors = command(*arguments)
    assert (status, printed.splitlines()[0]) == (3, "2 done, 1 failed.")
    assert "Lake B: failed" in errors
    assert "row 202" in pd.read_csv(out / "status.csv").loc[1, "notes"]
    assert pd.read_csv(out / "summary.csv").groupby("water")["status"].first()["Lake B"] == "failed"

    written = (out / "waters" / "Lake_A" / "results.nc").stat().st_mtime_ns
    fish[fish["Lake"] < "Lake D"].to_csv(path, index=False)
    status, _, errors = command(*arguments)
    assert status == 0
    assert "Running 1 of 3 waters" in errors
    assert (out / "waters" / "Lake_A" / "results.nc").stat().st_mtime_ns == written
    assert "Running 3 of 3 waters" in command(*arguments, "--seed", 2)[2]


def test_studies_give_the_same_numbers_in_other_processes(pond, tmp_path):
    larger = pond.with_name("larger.toml")
    larger.write_text(pond.read_text().replace("area_ha = 120", "area_ha = 240"))
    studies = [pond, larger, tmp_path / "absent.toml"]
    summary = tb.run_batch(studies, tmp_path / "out", workers=2).set_index(["water", "name"])
    name = "demand[walleye, cisco]"
    alone = tb.Study.load(pond).run().summary().loc[name, "mean"]
    assert summary.loc[("pond", name), "mean"] == pytest.approx(alone, rel=1e-7)
    assert summary.loc[("larger", name), "mean"] == pytest.approx(alone / 2, rel=1e-6)
    assert summary.loc["absent", "status"].tolist() == ["failed"]
    assert "uses" not in summary.loc[("pond", name), "notes"]


def test_awkward_names_keep_apart_and_inside_the_folder(fish, in_one_process, tmp_path):
    names = {"Lake A": "../=x", "Lake B": "CON"}
    table = fish[fish["Lake"].isin(names)].assign(Lake=lambda rows: rows["Lake"].map(names))
    tb.fit_batch(tb.Growth, table, tmp_path / "out", each="lake", workers=1)
    status = pd.read_csv(tmp_path / "out" / "status.csv")
    assert status["folder"].tolist() == ["waters/x", "waters/_CON"]


def test_a_cluster_survives_a_killed_worker(fish, in_one_process, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    # An empty store of finished fits makes the workers sample for themselves.
    cache = tmp_path / "cache"
    shutil.copytree(cache_folder(), cache, ignore=shutil.ignore_patterns("fits"))
    monkeypatch.setenv("TROPHIC_BAYES_CACHE", str(cache))
    with ExitStack() as running:

        def start(*arguments):
            local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            command = [sys.executable, "-m", "dask", *arguments, *local]
            process = subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL)
            running.callback(process.wait)
            running.callback(process.kill)
            return process

        start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        for _ in range(1200):
            if (tmp_path / "scheduler.json").exists():
                break
            time.sleep(0.1)
        time.sleep(0.2)
        address = json.loads((tmp_path / "scheduler.json").read_text())["address"]
        crew = [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)

        def kill_one(step, done):
            if done > 0:
                crew[0].kill()

        summary = tb.fit_batch(
            tb.Growth, fish, tmp_path / "out", each="lake", scheduler=address, progress=kill_one
        )
        assert crew[0].wait() != 0
        assert crew[1].poll() is None
    pd.testing.assert_frame_equal(summary, in_one_process[0])


def test_a_scheduler_that_is_not_there_is_named(pond, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "SECONDS_TO_CONNECT", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(tb.InputError, match="No Dask scheduler answers"):
            tb.run_batch([pond], tmp_path / "out", scheduler=address)
