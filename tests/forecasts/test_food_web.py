from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

from trophic_bayes.core.errors import InputError, TrophicWarning
from trophic_bayes.forecasts import (
    Compartment,
    Flow,
    FoodWeb,
    Link,
    Stock,
    balanced_web,
    error_analysis,
    forecast,
    sweep,
)


def by_scipy(web, years):
    names, stocks = list(web.compartments), list(web.compartments.values())

    def rates(_, x):
        change = np.array(
            [
                (
                    s.external_intake * (1 - s.external_loss)
                    - s.metabolism
                    - s.harvest
                    - s.crowding * b
                )
                * b
                for s, b in zip(stocks, x, strict=True)
            ]
        )
        for pair, link in web.links.items():
            i, j = map(names.index, pair)
            reach = link.available * x[i]
            flow = link.max_feeding * reach * x[j] / (link.saturation + reach + x[j])
            change[i] -= flow
            change[j] += flow * (1 - link.loss)
        return change

    start = [stock.biomass for stock in stocks]
    return solve_ivp(rates, (0, years), start, "LSODA", rtol=1e-9, atol=1e-12).y[:, -1]


@pytest.mark.parametrize("years", [0.1, 1, 10])
def test_a_disturbed_web_follows_scipys_path(web, years):
    rng = np.random.default_rng(1)
    stocks = {
        name: replace(own, biomass=own.biomass * rng.uniform(0.3, 2))
        for name, own in web.compartments.items()
    }
    disturbed = replace(web, compartments=stocks, years=years)
    found = forecast(disturbed).expected
    assert_allclose(found["biomass"], by_scipy(disturbed, years), rtol=3e-3)
    assert not found["settled"]


def test_the_baseline_is_the_published_one(web):
    """Roell (1989), Table 22 and the text on Figure 12."""
    found = forecast(web).expected
    assert_allclose(found["biomass"], [own.biomass for own in web.compartments.values()])
    assert_allclose(found["eaten"][1:4], [20.0, 2.8, 2.5], atol=0.05)
    assert found["yield"].sum() == pytest.approx(6.8, abs=0.05)
    printed = [0.7280, 0.0680, 0.4615, 2.1488]  # per kilocalorie
    solved = [4.184 * own.crowding for own in web.compartments.values()]
    assert_allclose(solved[:4], printed, rtol=0.005)


@pytest.mark.parametrize(
    ("name", "top", "peak", "height", "changes"),
    [
        ("crayfish", 1.6, 0.65, 5.7,
         {2: 16, 3: 74, 4: 9, 5: -14, 7: 1, 8: -9, 9: -100, 10: 16, 11: -61, 12: -100}),
        ("adult_smallmouth", 2.6, 0.7, 3.3,
         {2: -12, 3: 49, 4: 4, 5: 25, 7: -2, 8: 6, 9: 199, 10: 6, 11: 91}),
    ],
)  # fmt: skip
def test_the_harvest_sweeps_are_the_published_ones(web, name, top, peak, height, changes):
    """Roell (1989), the text on Figures 13 to 16. Rock bass gain 196%, not the printed 199%."""
    rates = np.arange(0, top + 0.01, 0.05)
    found = forecast(web, sweep(f"{name}.harvest", rates), baseline={f"{name}.harvest": 0})
    assert found.peak("yield").sel(compartment=name) == peak
    assert found.expected["yield"].sel(compartment=name).max() == pytest.approx(height, abs=0.05)
    ours = found.change("biomass")[-1, list(changes)].round()
    assert_allclose(ours, list(changes.values()), atol=3)
    assert found.expected["settled"].all()


def pond(eaten, production=5):
    stocks = {
        "roach": Stock(biomass=100, production=50, external_food=900, external_loss=0.4),
        "pike": Stock(biomass=10, production=production, harvested=2, feeding_level=0.9),
    }
    flows = {
        ("roach", "pike"): Flow(amount=eaten, loss=0.3),
        ("pike", "pike"): Flow(amount=1, loss=0.3),
    }
    return balanced_web(stocks, flows)


def test_each_draw_is_balanced_and_those_that_cannot_be_are_counted():
    eaten = xr.DataArray(np.random.default_rng(1).uniform(1, 70, (2, 50)), dims=("chain", "draw"))
    with pytest.warns(TrophicWarning, match="roach loses more than it produces"):
        found = forecast(pond(eaten))
    assert_array_equal(found.left_out["roach loses more than it produces"], eaten > 50)
    assert_array_equal(
        found.left_out["pike produces more than it assimilates"], 0.7 * (eaten + 1) < 5
    )
    balanced = found.expected.stack(run=["chain", "draw"]).dropna("run")
    assert balanced.sizes["run"] == round(100 * (1 - found.share_left_out))
    assert_allclose(balanced["production"].T, [[50, 5]] * balanced.sizes["run"], rtol=1e-6)
    assert_allclose(found.expected["eaten"][..., 0].fillna(eaten), eaten, rtol=1e-6)


def test_a_web_that_explodes_has_no_result():
    unchecked = FoodWeb(
        {"algae": Compartment(biomass=1, external_intake=2, metabolism=1, crowding=0)}
    )
    assert forecast(unchecked).expected["biomass"].isnull().all()


def test_the_error_analysis_has_the_published_pattern(web):
    """Roell (1989), Tables 26 and 27. With 200 runs, a large share moves by up to 12 points."""
    found = error_analysis(web, runs=200)
    assert found.sizes["input"] == 139
    assert_allclose(found["group_share"].sum("group"), 100)
    shares = found["input_share"].to_pandas()
    assert shares.loc["insects", "insects.crowding"] == pytest.approx(81, abs=12)
    leading = set(shares.loc["crayfish"].nlargest(2).index)
    assert leading == {"crayfish_on_insects.max_feeding", "crayfish.biomass"}
    predation = found["group_share"].sel(group="predation_on_it").to_pandas()
    assert predation.idxmax() == "crayfish" and predation.max() == pytest.approx(24, abs=12)


def test_error_shares_are_those_of_the_elasticities():
    """At a steady state X = (1 - H) / R, so the elasticities are -1 for R and -1/4 for H."""
    own = Compartment(biomass=80, external_intake=1, metabolism=0, harvest=0.2, crowding=0.01)
    shares = error_analysis(FoodWeb({"a": own}), runs=3000, cv=0.02, years=50)["input_share"][0]
    assert_allclose(shares, [0, 100 / 17, 1600 / 17], atol=0.3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: pond(60), "roach loses more than it produces"),
        (lambda: pond(-1), "pike_on_roach.amount: It must be zero or more"),
        (lambda: FoodWeb({}), "needs a compartment"),
        (
            lambda: replace(
                pond(9), links={("roch", "pike"): Link(max_feeding=1, saturation=1, loss=0)}
            ),
            "'roach'",
        ),
        (lambda: error_analysis(pond(9), runs=12), "too few for 11 inputs"),
    ],
)
def test_mistakes_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        forecast(call())
