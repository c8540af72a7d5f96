"""Ways in which agencies' own sheets differ from the manual's. All rows are invented."""

import numpy as np
import pandas as pd
import pytest

import trophic_bayes as tb

DAYS = pd.date_range("2024-06-03", periods=6)
INTERVIEWS = pd.DataFrame({"date": DAYS.repeat(10), "angler_hours": 3.0, "caught": 1})
pytestmark = pytest.mark.filterwarnings("ignore::trophic_bayes.TrophicWarning")


def counts(header, anglers=1):
    return pd.DataFrame({"date": DAYS.repeat(8), header: list("abcdefgh") * 6, "count": anglers})


def test_counts_of_named_sections_are_added_up():
    survey = tb.Creel(INTERVIEWS, counts=counts("SectionName"), day_hours=12)
    assert survey.observed["effort"].tolist() == [96] * 6


def test_counts_that_imply_fewer_hours_than_were_interviewed_are_refused():
    with pytest.raises(tb.InputError, match=r"72 hours.*hold 180.*head that column `site`"):
        tb.Creel(INTERVIEWS, counts=counts("Beat"), day_hours=12)


def test_many_counts_a_day_may_be_of_sections_that_were_not_recognised():
    with pytest.warns(tb.TrophicWarning, match="about 8 counts, which are averaged"):
        tb.Creel(INTERVIEWS, counts=counts("Beat", 20), day_hours=12)


def test_a_further_table_is_offered_no_flag_that_cannot_reach_it():
    with pytest.raises(tb.InputError, match="Change the header") as refusal:
        tb.Creel(
            INTERVIEWS, counts=counts("site").rename(columns={"count": "Car_Count"}), day_hours=12
        )
    assert "--column" not in str(refusal.value)


def test_hours_may_be_written_with_minutes():
    survey = tb.Creel(INTERVIEWS.assign(angler_hours="1:30"), shift_chance=1)
    assert survey.observed["effort"] == pytest.approx(np.full(6, 15))


def test_species_under_a_code_are_not_pooled_in_silence():
    fish = pd.DataFrame({"specCode": [116, 118] * 10, "length_mm": np.linspace(150, 450, 20)})
    with pytest.raises(tb.InputError, match=r"species|116"):
        tb.SizeStructure(fish, species="largemouth bass")
