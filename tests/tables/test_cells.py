import datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from trophic_bayes.core.errors import InputError
from trophic_bayes.tables import convert, label, parse_month_day
from trophic_bayes.tables.dates import read_date
from trophic_bayes.tables.numerals import read_number


@pytest.mark.parametrize(
    "cell",
    [
        *["2021-06-15", "2021/6/15", "20210615", "2021-06-15T08:30:00Z", "15.06.2021", "15/6/21"],
        *["15 Jun 2021", "15-Jun-21", "June 15th, 2021", "Tue, 15 June 2021 8:30 PM", "15JUN2021"],
        *["44362", 44362.0, 44362.75],
    ],
)
def test_date_spellings(cell):
    assert read_date(cell, "dmy") == datetime.date(2021, 6, 15)


@pytest.mark.parametrize("cell", ["2021", "Jul-74", "June 2021", "15 Jun", "2021-13-01", 12.0])
def test_part_of_a_date_is_not_a_date(cell):
    with pytest.raises(ValueError):
        read_date(cell, "dmy")


@given(st.dates(datetime.date(2021, 1, 1), datetime.date(2021, 12, 31)))
def test_a_day_of_the_year_is_the_same_in_a_leap_year(date):
    spellings = [f"{date:%m-%d}", f"{date:%d %b}", f"{date:%B %d}", date, date.replace(year=2020)]
    assert {parse_month_day(text) for text in spellings} == {date.timetuple().tm_yday}


def test_month_day_edges():
    assert parse_month_day("02-29") == parse_month_day("28/2") == 59
    for text, cause in (("6/7", "two ways"), ("02-30", "not a date"), ("400", "not a date")):
        with pytest.raises(InputError, match=cause):
            parse_month_day(text)


@pytest.mark.parametrize(
    "text", ["-1234.5", "-1,234.50", "-1.234,5", "\u22121\u00a0234,5", "-1'234.5", "-1,2345E+03"]
)
def test_number_spellings(text):
    assert read_number(text, None) == -1234.5


@pytest.mark.parametrize("text", ["1_000", "1,23,4", "1.2.3", "12 5", "1e999", "5%", "<5", "0x10"])
def test_near_numbers_are_refused(text):
    with pytest.raises(ValueError):
        read_number(text, ".")


def test_labels_that_differ_stay_different():
    names = ["3", "3+", "-3", "0.3", "<3", ">3", "?", "é", "e"]
    assert len({label(name) for name in names}) == len(names)


@given(st.text(max_size=12))
def test_a_label_ignores_surrounding_spaces(text):
    assert label(f" {text} ") == label(text)


def test_units_of_different_things_do_not_convert():
    assert convert(convert(37.0, "C", "F"), "F", "C") == pytest.approx(37)
    with pytest.raises(InputError, match="cannot be converted"):
        convert(1, "g", "mm")
    with pytest.raises(InputError, match="not a known unit"):
        convert(1, "cubit", "mm")
