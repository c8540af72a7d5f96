import numpy as np
import pandas as pd
import pytest

from benchmarks.stress import netting
from trophic_bayes import InputError, SizeStructure
from trophic_bayes.surveys.method.size_structure.standards import published
from trophic_bayes.tables import species_label

pytestmark = pytest.mark.filterwarnings("ignore::trophic_bayes.TrophicWarning")

FISH = pd.DataFrame({"length_mm": [60, 80, 149, 150, 210], "weight_g": [3, 8, 62, 66, 200]})


@pytest.mark.parametrize(
    ("species", "reached", "condition", "se"),
    [("bluegill", [160, 112, 46], 86.12, 1.03), ("Largemouth Bass", [84, 56, 6], 83.90, 0.86)],
)
def test_inch_lake_agrees_with_fsa(reference, answer, classical, species, reached, condition, se):
    path = reference.parent / "methods" / "size_structure_inch_lake.csv"
    found = answer(survey := SizeStructure(path, species=species))
    assert survey.observed["reached"][:3].tolist() == reached
    (plain,) = classical(survey, "relative_weight")
    assert (plain.estimate, plain.se) == pytest.approx((condition, se), abs=0.006)
    assert found.median("psd") == pytest.approx(100 * reached[1] / reached[0], abs=3.6)
    assert found.median("relative_weight") == pytest.approx(condition, abs=se)


def test_nets_widen_the_intervals_until_they_hold_the_lake(answer):
    sample = netting.size_structure(
        np.random.default_rng(1), nets=20, size_cv=0.2, plumpness_cv=0.06
    )
    found = answer(SizeStructure(sample.table, species="bluegill"))
    naive = answer(SizeStructure(sample.table.drop(columns="net"), species="bluegill"))
    assert all(found.covers(name, truth) for name, truth in sample.truth.items())
    assert np.ptp(found.interval("psd")) > 1.5 * np.ptp(naive.interval("psd"))


def test_species_as_groups_take_their_own_standards():
    both = pd.concat([FISH.assign(species="BLG"), FISH.assign(species="yellow perch")])
    survey = SizeStructure(both.reset_index(drop=True), by="species")
    assert [part.observed["reached"][:2].tolist() for part in survey.parts] == [[4, 2], [3, 1]]


def test_own_lengths_and_equation_serve_a_species_with_no_standard(classical):
    survey = SizeStructure(FISH, species="roach", lengths_mm=[100, 200], standard_weight=(-4.7, 3))
    assert classical(survey, "psd")[0].estimate == pytest.approx(100 / 3)
    by_hand = 10**6.7 * np.mean([62 / 149**3, 66 / 150**3, 200 / 210**3])
    assert classical(survey, "relative_weight")[0].estimate == pytest.approx(by_hand)


def test_every_standard_is_a_plausible_fish_of_a_known_name():
    for name, own in published().items():
        assert species_label(name) == name
        assert list(own.lengths) == sorted(set(own.lengths))
        quality = own.lengths[1]
        assert 0.55 < 1e5 * 10 ** own.weight[0] * quality ** (own.weight[1] - 3) < 2.4, name


@pytest.mark.parametrize(
    ("table", "options", "expected"),
    [
        (FISH, {}, "Name the --species"),
        (FISH, {"species": "blugill"}, "Did you mean 'bluegill'"),
        (FISH, {"species": "walleye"}, "No fish is of stock length"),
        (FISH.assign(species=list("aabbb")), {}, "several species"),
        (FISH.assign(species="walleye"), {"species": "bluegill"}, "bluegill"),
        (FISH.assign(weight_g=FISH["weight_g"] / 1000), {"species": "bluegill"}, "Check the units"),
        (FISH, {"lengths_mm": [200, 100]}, "must rise"),
    ],
)
def test_impossible_tables_are_refused(table, options, expected):
    with pytest.raises(InputError, match=expected):
        SizeStructure(table, **options)
