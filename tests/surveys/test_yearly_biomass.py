"""The two surveys that give biomass year by year."""

import numpy as np
import pandas as pd
import pytest

from trophic_bayes import AcousticProfile, Cove, InputError

YEARS = np.arange(2001, 2021)
TRUTH = 40 * np.random.default_rng(3).lognormal(-(0.4**2) / 2, 0.4, len(YEARS))


def profiles():
    """Simulate layers with 20%, 50% and 30% of the biomass. The top one is heard in late years."""
    layers = {"depth_top_m": [0, 2, 8], "depth_bottom_m": [2, 8, 30], "share": [0.2, 0.5, 0.3]}
    rows = pd.DataFrame({"year": YEARS, "whole": TRUTH}).merge(pd.DataFrame(layers), how="cross")
    noise = np.random.default_rng(1).lognormal(0, 0.15, len(rows))
    rows["biomass_kg_ha"] = rows.pop("whole") * rows.pop("share") * noise
    return rows[(rows["depth_top_m"] > 0) | (rows["year"] > 2012)]


def test_coves_scale_up_to_the_lake_and_a_single_year_is_less_certain(answer):
    in_coves = 2 * TRUTH.repeat(3) * np.random.default_rng(1).gamma(5, 1 / 5, 60)
    priors = {
        "littoral_share": {"between": [0.33, 0.34]},
        "open_water_factor": {"between": [0.24, 0.26]},
    }
    found = answer(
        Cove(pd.DataFrame({"year": YEARS.repeat(3), "biomass_kg_ha": in_coves}), priors=priors)
    )
    assert found.median("biomass") == pytest.approx(TRUTH.mean(), rel=0.12)
    assert np.ptp(found.interval("biomass_single_year")) > 2 * np.ptp(found.interval("biomass"))


def test_a_steady_fall_in_coves_is_named(answer):
    falling = pd.DataFrame({"year": YEARS[:8], "biomass_kg_ha": np.geomspace(60, 5, 8)})
    assert answer(Cove(falling)).warns("Biomass fell from 2001 to 2008")


def test_species_in_a_cove_are_added_up():
    rows = pd.DataFrame({"year": [1, 1, 2], "species": ["a", "b", "a"], "biomass_kg_ha": [2, 3, 4]})
    assert Cove(rows).observed["littoral_biomass"].tolist() == [5, 4]


def test_profiles_fill_the_blind_zone_and_split_two_populations(answer):
    shares = {"share_above": {"between": [0.18, 0.22]}, "share_below": {"between": [0.88, 0.92]}}
    survey = AcousticProfile(profiles(), "deep", shared_with="top", split_depth_m=8, priors=shares)
    found = answer(survey)
    deep = 0.7 * 0.2 + 0.3 * 0.9
    assert found.covers("surface_ratio", 0.25)
    for name, share in (("deep", deep), ("top", 1 - deep)):
        biomass = found.fit.population(name)["biomass"].median()
        assert biomass == pytest.approx(share * TRUTH.mean(), rel=0.15)


def test_impossible_tables_are_refused():
    with pytest.raises(InputError, match="Every sample is zero"):
        Cove(pd.DataFrame({"year": YEARS, "biomass_kg_ha": 0}))
    with pytest.raises(InputError, match=r"row 2, column 'depth_top_m'.*overlaps"):
        AcousticProfile(profiles().replace({"depth_top_m": {8: 7}}))
    with pytest.raises(InputError, match="two named populations"):
        AcousticProfile(profiles(), shared_with="top")
