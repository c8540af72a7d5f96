"""The point calculation against the figures of Cyterski (1999)."""

import subprocess
import sys

import pytest

import trophic_bayes as tb

# Published totals: grams eaten by one striped bass of ages 1 to 10, by the season's start.
EATEN = {
    "15 Mar": [320.4, 886.6, 1500.8, 2111.7, 2680.0, 3184.1, 3625.4, 4003.5, 4326.0, 4599.2],
    "1 Jun": [1184.3, 2900.2, 4345.0, 6094.5, 7752.6, 9270.0, 10619.2, 11803.1, 12823.0, 13698.3],
    "15 Oct": [731.6, 1322.2, 1889.1, 2400.9, 2843.3, 3216.1, 3529.6, 3786.6, 4001.2, 4177.0],
    "15 Dec": [327.3, 631.5, 976.3, 1318.9, 1643.7, 1940.8, 2204.8, 2439.6, 2641.6, 2815.4],
}


@pytest.fixture(scope="module")
def results():
    return tb.Study.load("smith-mountain-lake-1999").run()


@pytest.mark.parametrize(
    ("name", "published", "within"),
    [
        ("surplus_production[alewife]", 73, 0.03),
        ("surplus_production[gizzard_shad]", 146.5, 0.03),
        ("demand[striped_bass, alewife]", 46.4, 0.05),
        ("demand[striped_bass, gizzard_shad]", 27.2, 0.05),
        ("demand[largemouth_bass, alewife]", 8.6, 0.08),
        ("demand[largemouth_bass, gizzard_shad]", 14.9, 0.08),
        ("available[striped_bass, alewife]", 60, 0.05),
        ("available[striped_bass, gizzard_shad]", 53, 0.05),
        ("rivals_demand[striped_bass, alewife]", 21, 0.05),
        ("share_eaten_all_prey", 0.94, 0.03),
    ],
)
def test_published_figures(results, name, published, within):
    assert results.summary().loc[name, "mean"] == pytest.approx(published, rel=within)


@pytest.mark.parametrize("start", EATEN)
def test_one_striped_bass_in_every_season(results, start):
    seasons = [f"striped_bass age {age} from {start}" for age in range(1, 11)]
    eaten = results.posterior["season_ration_g"].sel(season=seasons).values.ravel()
    assert eaten == pytest.approx(EATEN[start], rel=0.02)


def test_nothing_is_sampled_or_left_unsolved(results):
    assert results.posterior.sizes["draw"] == 1
    assert (results.posterior["season_status"] == 0).all()
    assert results.warnings == []


def test_help_and_check_do_not_import_pymc():
    script = """
import sys
from trophic_bayes.cli import main
for arguments in (["--help"], ["fit", "growth", "--help"], ["check", "smith-mountain-lake"]):
    try:
        main(arguments)
    except SystemExit as stop:
        assert stop.code == 0, arguments
assert not {"pymc", "pytensor", "arviz", "numba", "matplotlib"} & set(sys.modules)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
