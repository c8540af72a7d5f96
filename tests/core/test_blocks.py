import numpy as np
import pytest
import xarray as xr

from trophic_bayes.core.blocks import in_blocks
from trophic_bayes.core.errors import InputError, TrophicWarning, collect_warnings, warn

DRAWS = xr.DataArray(np.random.default_rng(1).normal(size=(4, 1301)), dims=("chain", "draw"))


def derived(x):
    ages = xr.DataArray([1.0, 2.0], coords={"age": [1, 2]})
    return xr.Dataset({"square": (x**2).assign_attrs(units="g"), "by_age": ages * x, "fixed": ages})


def test_blocks_give_what_one_call_gives():
    shares = []
    joined = in_blocks(derived, DRAWS, shares.append)
    xr.testing.assert_identical(joined.drop_vars("draw"), derived(DRAWS))
    assert shares == sorted(shares)
    assert (len(shares), shares[-1]) == (3, 1)


def test_a_block_can_warn_and_refuse():
    def refuse(x):
        warn("careful")
        raise InputError("no")

    with collect_warnings() as kept, pytest.warns(TrophicWarning), pytest.raises(InputError):
        in_blocks(refuse, DRAWS)
    assert set(kept) == {"careful"}
