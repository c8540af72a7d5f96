"""Sheets as agencies and laboratories keep them are read rightly. All data are invented."""

import re
import shlex
import zipfile

import numpy as np
import pandas as pd
import pytest
import typer

import trophic_bayes as tb
from trophic_bayes.cli.fit import add_methods, survey_arguments, with_flags
from trophic_bayes.cli.obstacles import read_or_explain
from trophic_bayes.tables import Column, read_table

pytestmark = pytest.mark.filterwarnings("ignore::trophic_bayes.TrophicWarning")

AGE = np.arange(60) % 6 + 1
LENGTH = (400 * (1 - np.exp(-0.3 * AGE)) + np.random.default_rng(1).normal(0, 15, 60)).round()
WEIGHT = (1e-5 * LENGTH**3).round(1)


@pytest.fixture(scope="module")
def commands():
    def command(kind):
        def read(flags):
            return kind(flags["file"], **survey_arguments(kind, flags))

        return with_flags(lambda **given: read_or_explain(read, given), kind, {})

    app = typer.Typer()
    add_methods(app, command)
    return typer.main.get_command(app)


@pytest.fixture
def fit(commands, tmp_path):
    """Read a table as `fit` would, and give the survey or the text of its refusal."""

    def fit(method, table, flags=""):
        if not hasattr(path := table, "suffix"):
            pd.DataFrame(table).to_csv(path := tmp_path / "fish.csv", index=False)
        try:
            return commands.main([method, str(path), *shlex.split(flags)], standalone_mode=False)
        except tb.InputError as error:
            return str(error)

    return fit


def pasted(refusal, unit="mm"):
    """Take the flags of a refusal's last line, with the first of each choice."""
    flags = refusal.splitlines()[-1].partition("and add: ")[2]
    return re.sub(r"\[(.*?) or .*?\]", r"\1", flags).replace("UNIT", unit)


def said(survey, words):
    return any(words in warning for warning in survey.warnings)


def test_one_refusal_gives_every_flag(fit, tmp_path):
    fish = pd.DataFrame({"species": ["perch", "pike"] * 30, "TL": LENGTH, "grams": WEIGHT})
    fish = fish.astype({"TL": object})
    fish.loc[:1, "grams"], fish.loc[2, "TL"] = 0, "12..5"
    with pd.ExcelWriter(book := tmp_path / "survey.xlsx") as sheets:
        pd.DataFrame({"crew": ["A", "B"]}).to_excel(sheets, sheet_name="Notes", index=False)
        fish.to_excel(sheets, sheet_name="Fish", index=False)
    survey = fit("length-weight", book, pasted(fit("length-weight", book)))
    assert [(part.group, len(part.table)) for part in survey.parts] == [("perch", 28), ("pike", 29)]
    assert survey.parts[1].table["weight"].tolist() == WEIGHT[3::2].tolist()


def test_a_needed_option_is_named_with_the_files_own_faults(fit):
    refusal = fit("length-frequency", {"len": LENGTH})
    assert pasted(refusal) == '--components N --column "length=len (mm)"'


def test_annuli_with_no_id_are_not_taken_for_fish(fit):
    fish = pd.DataFrame({"age": AGE, "TL": LENGTH})
    rows = fish.loc[fish.index.repeat(AGE)]
    rows = rows.assign(ring=rows.groupby(level=0).cumcount() + 1)
    assert "--ignore" not in pasted(fit("growth", rows))
    assert fit("growth", rows, '--column "length=TL (mm)"').table["length"].tolist() == [*LENGTH]


@pytest.mark.parametrize(
    ("ages", "plus"),
    [("0+ 1 2", []), ("2+ 3+ 4+", []), ("0 1+", [1]), ("3 8+ 9 10+", [8, 10])],
)
def test_a_plus_on_young_or_successive_ages_is_no_plus_group(ages, plus):
    table = read_table(pd.DataFrame({"age": ages.split()}), [Column("age", "age")])
    assert table["age"][table["age_plus"]].tolist() == plus


def test_shares_at_age_are_offered_a_sample_size(fit):
    shares = {f"Age {age}": [0.45 / age, 0.43 / age] for age in range(1, 6)}
    assert "--fish-measured N" in fit("catch-curve", {"year": [2020, 2021], **shares})


def test_a_file_with_no_header_keeps_its_first_row(fit, tmp_path):
    pd.DataFrame([AGE, LENGTH]).T.to_csv(path := tmp_path / "a.txt", header=False, index=False)
    assert "'V1', 'V2'" in fit("growth", path)
    survey = fit("growth", path, '--column age=V1 --column "length=V2 (mm)"')
    assert survey.table["length"].tolist() == [*LENGTH]
    assert said(survey, "no header")


def test_merged_cells_tell_repeated_headers_apart(fit, tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "Site,Pass 1,,Pass 2,\n,Catch,kg,Catch,kg\nA,40,2,9,1\n"
    )
    assert fit("removal", path).observed["catch"].tolist() == [[40, 9]]


def test_a_clock_time_is_not_offered_as_effort(fit):
    passes = {"pass": [1, 2, 3], "start_time": [830, 915, 1005], "catch": [40, 18, 9]}
    assert not fit("removal", passes).warnings


def test_tags_are_preferred_to_the_numbers_of_rows(fit):
    tags = [f"A{(7 * i) % 40}" for i in range(60)]
    log = {"year": np.repeat([2020, 2021, 2022], 20), "Fish #": [*range(1, 21)] * 3}
    assert "seem to be no tags" in fit("open-population", log)
    assert len(fit("open-population", {**log, "PIT #/Unique ID": tags}).table) == 40


def test_each_series_of_totals_is_offered(fit):
    years = {"area": [*"aabb"], "year": [2020, 2021] * 2, "pop_est": [10, 20, 30, 50], "cv": 0.2}
    survey = fit("totals", years, pasted(fit("totals", years)))
    assert [part.observed["total"].tolist() for part in survey.parts] == [[10, 20], [30, 50]]


MEALS = np.random.default_rng(2).poisson(4, (30, 4)) * (
    np.random.default_rng(3).random((30, 4)) < 0.4
)
PREY = ["Mysid", "Fish", "Fish eggs", "Calanus spp."]


def test_a_column_of_counts_for_each_prey(fit):
    stomachs = pd.DataFrame(MEALS, columns=PREY).replace(0, np.nan).assign(Total=MEALS.sum(axis=1))
    stomachs.insert(0, "FL_mm", LENGTH[:30])
    (flag,) = re.findall('--column ".*?"', fit("diet", stomachs))
    survey = fit("diet", stomachs, flag)
    assert (survey.measure, survey.mass.tolist()) == ("number", MEALS.tolist())


def test_the_catch_of_a_haul_is_not_taken_for_the_count_of_prey(fit):
    fish, prey = np.nonzero(MEALS + 1)
    rows = {"station": fish // 3, "pdid": fish % 3, "count": 10 + fish // 3}
    rows |= {"preycommon": np.array(PREY)[prey]}
    rows |= {"prey_class": np.array(["a", "b"])[prey // 2], "amount": (MEALS + 1).ravel()}
    survey = fit("diet", rows, pasted(fit("diet", rows)))
    assert survey.mass.tolist() == (MEALS + 1).tolist()
    assert not said(survey, "--by")
    assert said(survey, "different fish where 'station' differs")


def test_a_strict_workbook_is_read(fit, tmp_path):
    pd.DataFrame({"age": AGE, "TL_mm": LENGTH}).to_excel(usual := tmp_path / "a.xlsx", index=False)
    names = re.compile(rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/")
    with zipfile.ZipFile(usual) as old, zipfile.ZipFile(strict := tmp_path / "b.xlsx", "w") as new:
        for part in old.namelist():
            new.writestr(part, names.sub(rb"purl.oclc.org/ooxml/\1/", old.read(part)))
    assert fit("growth", strict).table["length"].tolist() == [*LENGTH]


def test_tags_that_most_fish_lack_are_not_read_unasked(fit):
    ids = np.array([f"H{(7 * i) % 40}" for i in range(60)])
    log = {"year": np.repeat([2020, 2021, 2022], 20), "hallprint_id": ids}
    log["pit_id"] = np.where(np.isin(ids, ids[:5]), ids, "")
    flag = re.search('--column ".*?"', fit("open-population", log))[0]
    assert len(fit("open-population", log, flag).table) == 40


@pytest.mark.parametrize("header", ["AphiaID", "SpeciesCd", "Name of Water", "Date"])
def test_the_offer_to_choose_one_population_works(fit, header):
    values = ["6/17/2023", "7/20/2023"] if header == "Date" else [617, 626]
    fish = {header: values * 30, "age": AGE // 2 + 1, "TL_mm": LENGTH * ([1, 3] * 30)}
    flag = re.search('--where ".*?"', fit("growth", fish).warnings[0])[0]
    assert len(fit("growth", fish, flag).table) == 30


def test_a_column_of_units_is_heeded(fit):
    fish = {"Length": LENGTH / ([1, 10] * 30), "Length Units": ["mm", "cm"] * 30, "Wt_g": WEIGHT}
    refusal = fit("length-weight", fish, '--column "length=Length (mm)"')
    survey = fit("length-weight", fish, re.search('--column .*"', refusal)[0])
    assert survey.table["length"] == pytest.approx(LENGTH[1::2])


def test_an_exponent_far_from_three_is_warned_of(fit):
    fish = {"TL_mm": LENGTH / ([1, 10] * 30), "Wt_g": WEIGHT}
    assert said(fit("length-weight", fish), "mixed units")


def test_limits_stand_for_an_error_and_an_id_is_no_total(fit):
    years = {"POPID": [7, 8], "year": [2020, 2021], "spawners": [100, 200]}
    years |= {"LCI": [100 / 1.48, 200 / 1.48], "UCI": [148, 296]}
    survey = fit("totals", years, pasted(fit("totals", years)))
    assert survey.observed["total"].tolist() == [100, 200]
    assert survey.log_sd == pytest.approx(0.2, abs=0.001)


HAULS = pd.DataFrame(
    {"haul": [1, 1, 2, 3, 3, 4], "species": ["dace", "chub"] * 3, "count": [4, 2, 6, 1, 2, 3]}
)


@pytest.mark.parametrize("flags", ["", "--where species=dace", "--by species"])
def test_lost_zeros_are_warned_of(fit, flags):
    assert said(fit("density", HAULS, f"--area-m2 1 {flags}"), '--sample-by "haul"')


def test_a_haul_without_the_species_counts_zero(fit):
    flags = "--area-m2 1 --where species=dace --sample-by haul"
    assert fit("density", HAULS, flags).observed["count"].tolist() == [4, 6, 2, 0]
    animals = HAULS.loc[HAULS.index.repeat(HAULS["count"])].drop(columns="count")
    assert '--sample-by "haul"' in fit("density", animals)
    assert fit("density", animals, flags).observed["count"].tolist() == [4, 6, 2, 0]


def test_an_uncounted_species_makes_no_zero(fit):
    hauls = HAULS.assign(count=[np.nan, 2, 6, 1, 2, 3])
    flags = "--area-m2 1 --where species=dace --where count!=NA --sample-by haul"
    assert fit("density", hauls, flags).observed["count"].tolist() == [6, 2, 0]


def test_plain_numbers_head_the_occasions(fit):
    fish = {"batch": [1, 1, 1, 2], "1": [1, 1, 0, 1], "2": [1, 0, 1, 1], "3": [0, 1, 1, 1]}
    assert fit("open-population", fish).table.rest == ("1", "2", "3")


def test_the_size_class_of_prey_is_no_group_of_predators(fit):
    fish, prey = np.nonzero(MEALS + 1)
    rows = {"fish_id": fish, "prey": np.array(PREY)[prey], "prey_count": (MEALS + 1).ravel()}
    rows["size_class"] = np.array(["small", "large"])[(fish + prey) % 2]
    survey = fit("diet", rows)
    assert survey.mass.tolist() == (MEALS + 1).tolist()
    assert not said(survey, "--by")


def test_a_depth_is_not_offered_as_a_length(fit):
    fish = {"Depthcaught_m": AGE, "Perchtotallength_mm": LENGTH, "Wt_g": WEIGHT}
    refusal = fit("length-weight", fish)
    assert re.findall('--column "(.*?)"', refusal) == ["length=Perchtotallength_mm"]
