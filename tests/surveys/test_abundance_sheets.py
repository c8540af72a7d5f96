"""Abundance sheets are read rightly, or refused with a flag that works. All are invented."""

import re

import numpy as np
import pandas as pd
import pytest

import trophic_bayes as tb

pytestmark = pytest.mark.filterwarnings("ignore::trophic_bayes.TrophicWarning")


def said(survey, words):
    return next((warning for warning in survey.warnings if re.search(words, warning)), "")


def refusal(method, rows, **options):
    with pytest.raises(tb.InputError) as caught:
        method(rows, **options)
    return str(caught.value)


def offered(text, flag):
    return re.findall(rf'--{flag} "([^"]+)"', text)


def column(text):
    return dict([offered(text, "column")[0].split("=")])


def plain(survey):
    return survey.classical()[0].estimate


def animals(place="Bar"):
    """Five animals in each of two quadrats at each of three places."""
    rows = [("A", at, quadrat, 1) for at in (1, 2, 3) for quadrat in (1, 2) for _ in range(5)]
    return pd.DataFrame(rows, columns=["Site", place, "Quadrat", "Count"])


@pytest.mark.parametrize("place", ["Bar", "StationID", "Sample date", "Transect no."])
def test_samples_from_different_places_are_not_merged(place):
    rows = animals(place)
    warning = said(tb.Density(rows, area_m2=0.5), "may be animals")
    error = refusal(tb.Density, rows, area_m2=0.5, sample_by="site,quadrat")
    for text in (warning, error):
        assert plain(tb.Density(rows, area_m2=0.5, sample_by=offered(text, "sample-by")[0])) == 10
    ignore = offered(error, "ignore")[0]
    assert len(tb.Density(rows, area_m2=1.5, sample_by="site,quadrat", ignore=ignore).table) == 2


def test_no_columns_are_offered_where_none_names_a_sample():
    rows = animals().rename(columns={"Quadrat": "Q"})
    assert "--sample-by HEADER" in said(tb.Density(rows, area_m2=0.5), "may be animals")


def test_samples_that_where_empties_are_counted():
    rows = animals().assign(state=["dead"] * 5 + ["live", "dead", "live", "live", "live"] * 5)
    options = {"area_m2": 0.5, "sample_by": "bar,quadrat"}
    assert said(tb.Density(rows, where={"state": "live"}, **options), "1 of the 6 samples")
    assert not said(tb.Density(rows, where={"bar": 2}, **options), "leaves no row")


def test_a_column_of_areas_is_offered_and_not_passed_over():
    rows = pd.DataFrame({"count": [2, 4, 6], "lake_area": 90, "Quad_area": [1, 1, 4]})
    assert plain(tb.Density(rows, columns=column(refusal(tb.Density, rows)))) == 2
    assert said(tb.Density(rows, area_m2=1), "'Quad_area' varies")
    rows = animals().assign(area_m2=lambda rows: rows["Bar"]).drop(columns="Bar")
    assert "another area" in refusal(tb.Density, rows, sample_by="quadrat")


def shocked(*others):
    method = ["Pass 1"] * 8 + ["Pass 2"] * 4 + ["Pass 3"] * 2 + [*others]
    return pd.DataFrame({"Length_mm": 100 + 7 * np.arange(len(method)), "Method": method})


def test_cells_that_name_passes_are_the_pass():
    assert tb.Removal(shocked()).observed["catch"].tolist() == [[8, 4, 2]]


@pytest.mark.parametrize("other", ["Spot shock", "Practice Pass 1"])
@pytest.mark.parametrize("columns", [{}, {"pass": "Method"}])
def test_other_sampling_is_kept_out_of_the_passes(other, columns):
    rows = shocked(other)
    flags = offered(refusal(tb.Removal, rows, columns=columns), "where")
    where = {"Method": [flag.removeprefix("Method=") for flag in flags]}
    assert tb.Removal(rows, columns=columns, where=where).observed["catch"].tolist() == [[8, 4, 2]]


def test_a_measurement_is_no_catch():
    rows = shocked().drop(columns="Method").assign(Voltage=300)
    assert offered(refusal(tb.Removal, rows), "column") == ["catch=HEADER", "pass=HEADER"]
    assert "holds lengths" in refusal(tb.Removal, shocked(), columns={"catch": "Length_mm"})


YEARS = pd.DataFrame({"year": [2020, 2021, 2022], "biomass": [4.0, 5.0, 6.0], "cv": 0.2})


def test_tonnes_are_a_whole_waters_biomass():
    assert column(refusal(tb.Totals, YEARS)) == {"total_biomass": "biomass (UNIT)"}
    columns = {"total_biomass": "biomass (t)"}
    whole = tb.Totals(YEARS, columns=columns)
    assert (whole.parameter("total_biomass").units, plain(whole)) == ("t", pytest.approx(5))
    assert "needs `area_ha`" in refusal(tb.Totals, YEARS, columns=columns, population="cisco")
    assert said(tb.Totals(YEARS, columns=columns, area_ha=1), "kg in the whole water")
    for survey in (
        tb.Totals(YEARS, columns=columns, area_ha=100),
        tb.Totals(YEARS, columns={"biomass": "biomass (t)"}, area_ha=100),
        tb.Totals(YEARS.rename(columns={"biomass": "biomass_t"}), area_ha=100),
    ):
        assert plain(survey) == pytest.approx(50)


@pytest.mark.parametrize(
    ("header", "error"), [("sd", 20), ("estimate_se", 20), ("cv_estimate", 0.2)]
)
def test_a_column_of_errors_is_offered(header, error):
    rows = pd.DataFrame({"year": [2020, 2021], "estimate": 100, "length_sd": 9, header: error})
    survey = tb.Totals(rows, columns=column(refusal(tb.Totals, rows)))
    assert survey.log_sd == pytest.approx(np.sqrt(np.log1p(0.2**2)))


def batch(yes="R", no=None):
    """Mark 19 fish, and find 3 of them among 9: Chapman's estimate is 49."""
    return pd.DataFrame({"Pass": [1] * 19 + [2] * 9, "Recap": [no] * 25 + [yes] * 3})


@pytest.mark.parametrize("codes", [("R", None), ("recap", "new"), ("AD", None), ("Y", "N")])
def test_batch_marks_are_read_however_they_are_written(codes):
    survey = tb.MarkRecapture(batch(*codes))
    assert plain(survey) == 49
    assert bool(said(survey, "taken to bear a mark")) == ("AD" in codes)


def test_an_unclear_mark_is_asked_about():
    rows = batch("R", "M")
    missing = offered(refusal(tb.MarkRecapture, rows), "missing")
    assert plain(tb.MarkRecapture(rows, missing=missing)) == 49


def test_batch_marks_are_named_as_in_the_manual():
    rows = batch().set_axis(["Trip", "Seen"], axis=1).assign(Fin="AD", dead=[None] * 27 + [1])
    columns = {"run": "Trip", "recaptured": "Seen", "marked": "Fin"}
    rows.loc[27, "Fin"] = None
    assert plain(tb.MarkRecapture(rows, columns=columns)) == 49


def test_batch_marks_of_several_sites_are_not_pooled_in_silence():
    rows = pd.concat([batch().assign(Site=site) for site in "AB"], ignore_index=True)
    columns = column(said(tb.MarkRecapture(rows), "one population"))
    assert [c.estimate for c in tb.MarkRecapture(rows, columns=columns).classical()] == [49, 49]


HISTORIES = pd.DataFrame(
    [[1, 0, 1], [1, 1, 0], [0, 1, 1], [1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 0, 0], [0, 1, 0]],
    columns=[f"Found in pass {i}" for i in (1, 2, 3)],
)
BOTH = pytest.mark.parametrize("method", [tb.MarkRecapture, tb.OpenPopulation])


def same(one, other):
    return all(np.array_equal(one.observed[n], other.observed[n]) for n in one.observed)


@BOTH
def test_fish_never_caught_are_left_out(method):
    survey = method(pd.concat([HISTORIES, HISTORIES[:2] * 0], ignore_index=True))
    assert same(survey, method(HISTORIES))
    assert said(survey, "2 of 10 rows.*never caught")
    assert [why for _, why in survey.table.left_out] == ["never caught"] * 2


@BOTH
def test_sums_and_remarks_are_no_occasions(method):
    rows = HISTORIES.assign(**{"Sum Value": HISTORIES.sum(axis=1), "Found outside": "No"})
    assert same(method(rows), method(HISTORIES))
    rows = HISTORIES.assign(ripe=[0, 1] * 4)
    columns = column(said(method(rows), "numbered ones alone"))
    assert same(method(rows, columns=columns), method(HISTORIES))


@BOTH
@pytest.mark.parametrize("header", ["band", "Ring No", "bird"])
def test_a_log_is_known_by_its_tags_or_the_flag_is_offered(method, header):
    fish, year = np.nonzero(HISTORIES.to_numpy())
    rows = pd.DataFrame({header: [f"A{i}" for i in fish], "year": 2020 + year})
    columns = {}
    if header == "bird":
        assert "tag=HEADER" in offered(refusal(method, rows), "column")
        columns = {"tag": header}
    assert same(method(rows, columns=columns), method(HISTORIES))


def test_dates_as_headers_are_not_evenly_spaced_in_silence():
    rows = HISTORIES.set_axis(["oct_28", "oct_29", "feb_01"], axis=1)
    assert said(tb.OpenPopulation(rows), "evenly spaced")
    assert not said(tb.OpenPopulation(rows, intervals=[1, 95]), "evenly spaced")


@pytest.mark.parametrize(
    ("line", "applied", "depths"),
    [
        (3, 1, ["0-3 m", "3-5 m", "5-20 m"]),
        (8, 1, ["0-8 m", "8-20 m"]),
        (8, 0, ["0-5 m", "5-20 m"]),
        (-9999, 1, ["0-5 m", "5-20 m"]),
    ],
)
def test_the_water_above_an_exclusion_line_is_the_blind_zone(line, applied, depths):
    layers = pd.DataFrame({"Layer_depth_min": [0, 5], "Layer_depth_max": [5, 20], "NASC": [0, 90]})
    rows = pd.DataFrame({"transect": [1, 2, 3]}).merge(layers, how="cross")
    rows = rows.assign(Exclude_above_line_depth_mean=line, Exclude_above_line_applied=applied)
    assert tb.Acoustics(rows, priors={"ts": -45}).cells.depths == depths


def test_a_blank_thickness_matters_only_to_sv():
    rows = pd.DataFrame({"transect": [1, 2, 3], "thickness_m": [9, None, 9]})
    rows = rows.assign(depth_top_m=0, depth_bottom_m=10)
    assert plain(tb.Acoustics(rows.assign(nasc=[40, 50, 60]), priors={"ts": -45})) == pytest.approx(
        50
    )
    assert "--ignore" in refusal(tb.Acoustics, rows.assign(sv_db=-60), priors={"ts": -45})
