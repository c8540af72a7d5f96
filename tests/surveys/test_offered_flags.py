"""Rows are chosen as asked, and the flags that a refusal offers give the right table."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest
import typer

import trophic_bayes as tb
from trophic_bayes.cli.fit import add_methods, survey_arguments, with_flags
from trophic_bayes.core.errors import Serious
from trophic_bayes.tables import Column, read_table

pytestmark = pytest.mark.filterwarnings("ignore::trophic_bayes.TrophicWarning")


@pytest.fixture(scope="module")
def commands():
    def command(kind):
        return with_flags(lambda **g: kind(g["file"], **survey_arguments(kind, g)), kind, {})

    app = typer.Typer()
    add_methods(app, command)
    return typer.main.get_command(app)


@pytest.fixture
def read(commands, tmp_path):
    """Read a table as `fit` would, and give the survey or the text of its refusal."""

    def read(method, frame, *flags):
        pd.DataFrame(frame).to_csv(path := tmp_path / "fish.csv", index=False)
        try:
            return commands.main(
                [method, str(path), *shlex.split(" ".join(flags))], standalone_mode=False
            )
        except tb.InputError as error:
            return str(error)

    return read


def offered(refusal):
    return re.findall(r'--[\w-]+ "[^"]*"', refusal)


def fish(n=60):
    rng = np.random.default_rng(1)
    age = np.arange(n) % 6 + 1
    length = (400 * (1 - np.exp(-0.3 * age)) + rng.normal(0, 15, n)).round()
    return pd.DataFrame({"age": age, "length_mm": length})


CATCHES = {
    "species": ["perch", "pike", "roach", None],
    "year": [2014, 2015, 2016, None],
    "day": ["2020-05-01", "2020-06-01", "2020-07-01", "2020-08-01"],
    "size": [">28", "<20", "20-28", ">28"],
    "count": [1, 2, 3, 4],
}


@pytest.mark.parametrize(
    ("conditions", "kept"),
    [
        (["species!=perch"], [2, 3, 4]),
        (["species != perch", "species!=NA"], [2, 3]),
        (["count!=NA"], [1, 2, 3, 4]),
        (["year==2014", "year=2016"], [1, 3]),
        (["year>2014"], [2, 3]),
        (["year<2016"], [1, 2]),
        (["count>=2", "count<=3"], [2, 3]),
        (["day>=2020-06-15"], [3, 4]),
        (["size=>28"], [1, 4]),
    ],
)
def test_operators_choose_rows(read, conditions, kept):
    survey = read("density", CATCHES, "--area-m2 1", *(f'--where "{c}"' for c in conditions))
    assert survey.table["count"].tolist() == kept


@pytest.mark.parametrize(
    "condition",
    [
        *("species~=perch", "species<>perch", "species=!perch", "species!==perch"),
        *("year=>2015", "species>perch", "size>20", "species!=prech", "year>"),
    ],
)
def test_other_operators_are_refused(read, condition):
    assert isinstance(read("density", CATCHES, f'--area-m2 1 --where "{condition}"'), str)


def test_operators_in_a_mapping_go_with_the_key():
    def kept(where):
        return read_table(pd.DataFrame(CATCHES), [Column("count")], where=where)["count"].tolist()

    assert kept({"species !=": ["perch", "pike"]}) == [3, 4]
    assert kept({"year>=": 2015}) == [2, 3]
    for where in ({"species!": "perch"}, {"species": "!= perch"}, {"year": ">=2015"}):
        with pytest.raises(tb.InputError, match="operator"):
            kept(where)


def test_the_species_that_remain_are_not_pooled_in_silence(read):
    mixed = fish().assign(species=np.repeat(["perch", "pike", "roach"], 20))
    survey = read("growth", mixed, '--where "species!=perch"')
    assert any("pike, roach" in warning for warning in survey.warnings)


RATES = np.array([2.5, 20.5, 41.0, 12.5, 5.5, 10.0, 8.0] * 2)


def hauls(header):
    lengths = [10, 11, 12, 13, 15, 18, 25] * 2
    return {"length_cm": lengths, header: RATES, "Tot. no./hour": [100.5] * 7 + [99.5] * 7}


@pytest.mark.parametrize(
    "header", ["No./hour", "no_hour", "CPUE", "n per km2", "HLNoAtLngt", "length_frequency"]
)
def test_rates_are_named_and_can_be_scaled(read, header):
    refusal = read("length-frequency", hauls(header), "--components 2")
    assert offered(refusal) == [f'--column "count={header}"', f'--ignore "{header}"']
    flags = "--components 2", offered(refusal)[0]
    assert "--fish-measured" in read("length-frequency", hauls(header), *flags)
    survey = read("length-frequency", hauls(header), *flags, "--fish-measured 400")
    assert survey.table["count"].tolist() == (2 * RATES).tolist()


def test_a_catch_curve_takes_raised_numbers(read):
    raised = {"age": [1, 2, 3, 4], "catch": [5000.5, 3000.2, 1500.1, 499.2]}
    assert "--fish-measured" in read("catch-curve", raised)
    assert read("catch-curve", raised, "--fish-measured 100").fish.tolist() == [50, 30, 15, 5]


@pytest.mark.parametrize("header", ["kg/hour", "eggs_per_g", "lice no per fish", "weight_at_age"])
def test_other_rates_are_not_counts(read, header):
    assert len(read("growth", fish().assign(**{header: np.arange(60) + 0.5})).table) == 60


def test_every_candidate_is_named_and_none_that_holds_words(read):
    table = fish().set_axis(["agei", "Lengthcl."], axis=1)
    table = table.assign(agecap=7, agency="DNR", **{"Length measure type": "TL"})
    assert offered(read("growth", table)) == [
        '--column "age=agecap"',
        '--column "age=agei"',
        '--column "length=Lengthcl. (UNIT)"',
    ]


def back_calculated():
    caught = fish(30).set_axis(["agecap", "length_mm"], axis=1).rename_axis("id").reset_index()
    rows = caught.loc[caught.index.repeat(caught["agecap"])]
    return rows.assign(agei=rows.groupby("id").cumcount() + 1)


@pytest.mark.parametrize("years", [1, 3])
def test_a_fish_with_several_rows_counts_once(read, years):
    one = back_calculated()
    rows = pd.concat(one.assign(year=y, length_mm=one["length_mm"] + y) for y in range(years))
    refusal = read("growth", rows, "--column age=agei")
    assert offered(refusal) == ['--column "age=agecap"', '--ignore "id"']
    survey = read("growth", rows, offered(refusal)[0])
    assert len(survey.table) == 30 * years
    assert any(isinstance(w, Serious) and "count once" in w for w in survey.warnings)
    assert len(read("growth", rows, "--column age=agei --ignore id").table) == len(rows)


def test_back_calculated_lengths_are_not_independent_fish(read):
    rows = back_calculated().rename(columns={"length_mm": "lencap", "agei": "age"})
    survey = read("growth", rows.assign(length_mm=rows["lencap"] * rows["age"] / rows["agecap"]))
    assert any(isinstance(w, Serious) and "too precise" in w for w in survey.warnings)


@pytest.mark.parametrize("each", [5, 30, 300])
def test_ids_that_start_again_are_different_fish(read, each):
    rows = fish(600).sample(frac=1, random_state=1).assign(id=np.arange(600) % each)
    survey = read("growth", rows.assign(length_mm=rows["length_mm"].round(-1)))
    assert len(survey.table) == 600 and not survey.warnings


def test_blank_counts_are_zeros_or_left_out(read):
    quadrats = {"quadrat": range(5), "count": [3, None, 5, None, 2]}
    zero, leave = offered(read("density", quadrats, "--area-m2 1"))
    assert read("density", quadrats, "--area-m2 1", zero).table["count"].tolist() == [3, 0, 5, 0, 2]
    assert read("density", quadrats, "--area-m2 1", leave).table["count"].tolist() == [3, 5, 2]


def test_a_code_for_unknown_never_becomes_zero(read):
    quadrats, flags = {"quadrat": range(4), "count": [3, None, -99, 2]}, "--blank-as-zero count"
    assert "row 4, column" in read("density", quadrats, "--area-m2 1 --missing -99", flags)
    (leave,) = offered(read("density", quadrats, "--area-m2 1", flags))
    assert read("density", quadrats, "--area-m2 1", flags, leave).table["count"].tolist() == [
        3,
        0,
        2,
    ]


def test_an_optional_column_can_be_ignored_unless_it_counts(read):
    ages = {"age": [1, 2, 3, 4], "catch": [50, 30, None, 5], "year": [2020, None, 2020, 2020]}
    ages |= {"notes": "x"}
    flags = offered(read("catch-curve", ages))
    assert '--ignore "year"' in flags and '--ignore "catch"' not in flags
    assert '--blank-as-zero "year"' not in flags
    survey = read("catch-curve", ages, "--ignore year --ignore notes --blank-as-zero catch")
    assert survey.totals.tolist() == [85]


def test_a_blank_that_a_method_refuses_has_a_flag_too(read):
    prey = {"stomach": [1, 1, 2, 2, 3], "prey": list("ababa"), "prey_count": [3, 1, None, 2, 4]}
    (leave,) = offered(read("diet", prey))
    assert len(read("diet", prey, leave).table) == 4


def test_other_tables_are_offered_no_flag_of_a_survey():
    with pytest.raises(tb.InputError, match="Fill it in"):
        read_table(pd.DataFrame(CATCHES), [Column("year", "count")])


def test_a_unit_is_never_guessed(read):
    refusal = read("growth", {"age": [1, 2, 3], "length": [44, 70, 95]})
    assert "44 to 95" in refusal and "mm, cm or in" in refusal
    assert offered(refusal) == ['--column "length=length (UNIT)"']


@pytest.mark.parametrize(
    ("header", "unit"),
    [("mg_diet_dm", "mg"), ("Weight (kg) fresh", "kg"), ("wt_kg_x1000", None), ("kg_ha_a", None)],
)
def test_a_unit_may_stand_anywhere(header, unit):
    source, columns = pd.DataFrame({header: [2.0]}), [Column("weight", unit="g")]
    if unit:
        assert read_table(source, columns, mapping={"weight": header}).units == {"weight": unit}
    else:
        with pytest.raises(tb.InputError, match="gives no unit"):
            read_table(source, columns, mapping={"weight": header})


def test_a_known_name_with_its_unit_first_needs_no_flag(read):
    assert read("growth", {"age": [1, 2, 3], "cm_fork_length": [4, 7, 9]}).table["length"][0] == 40


def test_groups_that_cannot_be_fitted_can_be_left_out(read):
    rows = fish().assign(sex=["00", "not known"] + ["F"] * 29 + ["M"] * 29)
    survey = read("growth", rows, "--by sex", *offered(read("growth", rows, "--by sex")))
    assert [part.group for part in survey.parts] == ["F", "M"]
    assert (
        len(read("growth", rows[:31], *offered(read("growth", rows[:31], "--by sex"))).table) == 29
    )


def test_rows_with_no_group_name_its_column(read):
    survey = read("growth", fish().assign(Sex=[None] + ["F"] * 29 + ["M"] * 30), "--by Sex")
    assert any(warning.endswith("no Sex.") for warning in survey.warnings)


def test_absent_lengths_and_weights_are_reported_together(read):
    refusal = read("length-weight", {"fork_length_field": [80, 90], "weight_field": [5, 7]})
    assert len(offered(refusal)) == 2
