import pytest

from trophic_bayes.core.errors import InputError
from trophic_bayes.core.inputs import Inputs
from trophic_bayes.core.quantities import Quantity, Share
from trophic_bayes.core.schema import Settings, validate

SIZES = {"chain": 2, "draw": 50}


@pytest.mark.parametrize("domain", ["real", "positive", "share"])
def test_a_range_holds_its_mass(domain):
    stated = Quantity.of({"between": [0.2, 0.7], "mass": 0.8}, domain)
    assert stated.prior.scipy().cdf([0.2, 0.7]) == pytest.approx([0.1, 0.9])


@pytest.mark.parametrize("domain", ["real", "positive", "share"])
def test_a_mean_and_sd_are_kept(domain):
    frozen = Quantity.of({"mean": 0.3, "sd": 0.1}, domain).prior.scipy()
    assert (frozen.mean(), frozen.std()) == pytest.approx((0.3, 0.1))


def test_named_distributions_follow_pymc():
    gamma = Quantity.of({"distribution": "gamma", "alpha": 6, "beta": 2}, "positive")
    assert gamma.prior.scipy().mean() == pytest.approx(3)
    assert Quantity.of(gamma.model_dump(), "positive") == gamma


class Fish(Settings):
    survival: Share


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        (60, "write 35% as 0.35"),
        ("0.6", "is not a quantity"),
        (True, "is not a quantity"),
        ({"betwen": [0.1, 0.2]}, "Did you mean 'between'"),
        ({"between": [0.7, 0.5]}, "low below high"),
        ({"mean": 0.5}, "one of sd or cv"),
        ({"mean": 0.5, "sd": 0.6}, "too wide"),
        ({"value": 0.5, "sd": 0.1}, "'sd' goes with 'mean'"),
        ({"distribution": "betta", "alpha": 1}, "Did you mean 'beta'"),
        ({"distribution": "beta", "alpha": 1}, "takes alpha, beta"),
        ({"distribution": "beta", "alpha": -1, "beta": 1}, "not a valid distribution"),
        ({"distribution": "normal", "mu": 0.5, "sigma": 0.3}, "allows impossible values"),
        (float("nan"), "finite"),
    ],
)
def test_mistakes_name_the_file_the_key_and_the_fix(stated, message):
    with pytest.raises(InputError, match=rf"lake.toml, survival.*{message}"):
        validate(Fish, {"survival": stated}, source="lake.toml")


def test_each_input_has_its_own_stream():
    stated = Quantity.of({"mean": 1, "sd": 1})
    alone = Inputs(7, SIZES).draw("b", stated)
    both = Inputs(7, SIZES)
    first = both.draw("a", stated)
    assert both.draw("b", stated).equals(alone)
    assert not first.equals(alone)
    assert both.draw("fixed", Quantity.of(3)).dims == ()
