import numpy as np
import pytest
import xarray as xr

from trophic_bayes.core.errors import InputError, TrophicWarning
from trophic_bayes.energetics import read_physiology, species, species_table
from trophic_bayes.energetics.fb4.parameters import ParameterTable


def test_an_override_leaves_the_table_alone():
    assert species("Largemouth Bass", CTO=25).CTO == 25
    assert species("largemouth_bass").CTO == 27.5


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cto": 25}, "Did you mean 'CTO'"),
        ({"CEQ": 7}, "Use one of 1, 2, 3, 4"),
        ({"CEQ": 3}, "CTL is missing. CEQ 3 needs it"),
        ({"CA": "0.3"}, "Give a number"),
        ({"CA": np.nan}, "CA must be a finite number"),
        ({"CTO": 40}, "CTM must be above CTO"),
        ({"SDA": 17}, "SDA must be a share"),
        ({"RQ": 2.1}, "not a Q10"),
    ],
)
def test_impossible_parameters_are_refused(changes, message):
    with pytest.raises(InputError, match=message):
        species("largemouth_bass", **changes)


def test_an_override_with_no_effect_is_warned_about():
    with pytest.warns(TrophicWarning, match="FG has no effect"):
        species("largemouth_bass", FG=0.6)


def test_a_misspelt_species_gets_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'walleye'"):
        species("waleye")


def test_every_species_says_where_its_values_came_from():
    assert species_table()["source"].str.contains(r"\d{4}.*, taken from ").all()


def test_values_credited_through_fb4_are_those_of_its_table(reference):
    path, theirs = reference / "fb4" / "Parameters_official.csv", {}
    for number in range(1, len(ParameterTable(path).rows) + 1):
        if number in (27, 28, 29, 30, 44):
            with pytest.raises(InputError, match=rf"line {number + 1} .*(Q10|CEQ is missing)"):
                read_physiology(path, number)
        else:
            theirs[number] = read_physiology(path, number).parameters
    table = species_table()
    credited = table.index[table["source"].str.contains("Fish Bioenergetics 4")]
    assert len(credited) >= 25
    assert [name for name in credited if species(name).parameters not in theirs.values()] == []


def test_a_labelled_number_is_a_plain_number():
    fish = species("yellow_perch", CTO=xr.DataArray(24.0), ACT=np.array(1.5))
    assert (type(fish.CTO), fish.CTO, type(fish.ACT), fish.ACT) == (float, 24.0, float, 1.5)
