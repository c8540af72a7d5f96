import numpy as np
import pandas as pd
import pytest

from benchmarks.stress import angling
from trophic_bayes import Creel, InputError

pytestmark = pytest.mark.filterwarnings("ignore::trophic_bayes.TrophicWarning")

# June 2024 has 20 weekdays and 10 weekend days. Two of each were sampled.
DATES = ["2024-06-03", "2024-06-12", "2024-06-08", "2024-06-23"]
PARTIES = pd.DataFrame(
    {"date": DATES, "anglers": 2, "hours": [2, 4, 5, 7], "kept": [1, 3, 0, 4], "released": 1}
)


def totals(survey):
    return {c.name: c.estimate for c in survey.classical()}


def test_an_access_survey_agrees_with_creelr(reference, answer, classical):
    path = reference.parent / "methods" / "creel_access_interviews.csv"
    survey = Creel(path, columns={"effort": "rod_hours"})
    found = answer(survey)
    for name, (total, se) in {"effort": (7865.7, 951.7), "catch": (2504.7, 455.1)}.items():
        (plain,) = classical(survey, name)
        assert (plain.estimate, plain.se) == pytest.approx((total, se), abs=0.06)
        assert found.median(name) == pytest.approx(total, abs=se)
    assert found.warns("shifts that met nobody")


def test_two_roving_seasons_give_back_what_the_anglers_did(answer):
    rng = np.random.default_rng(1)
    how = {"roving": True, "weather_cv": 0.5, "skill_cv": 0.8, "worked": 0.5, "bag": 99}
    seasons = {
        2022: angling.creel(rng, year=2022, **how),
        2023: angling.creel(rng, parties=16, **how),
    }
    interviews = pd.concat([own.table for own in seasons.values()], ignore_index=True)
    counts = pd.concat([own.options["counts"] for own in seasons.values()], ignore_index=True)
    found = answer(Creel(interviews, counts=counts, day_hours=14, mean_weight_g=500, water_ha=100))
    for year, own in seasons.items():
        for name, truth in own.truth.items():
            logs = np.log(found[name].sel(creel_year=year) / truth)
            assert abs(logs.mean()) < 3 * logs.std() < 0.6
    assert np.allclose(found["harvest_g_m2"], found["mean_harvest"] * 500 / 1e6)


@pytest.mark.parametrize("roving", [False, True])
def test_the_expansion_is_unbiased_over_many_seasons(roving):
    rng, how = np.random.default_rng(1), {"roving": roving, "worked": 0.6, "bag": 99}
    seasons = [angling.creel(rng, **how) for _ in range(10)]
    ratios = [pd.Series(totals(Creel(s.table, **s.options))) / pd.Series(s.truth) for s in seasons]
    assert np.mean(ratios, axis=0) == pytest.approx(1, abs=0.07)


def test_shifts_are_expanded_by_their_chance_and_by_the_days_of_the_season():
    by_hand = {"effort": 20 * 6 + 10 * 12, "catch": 20 * 3 + 10 * 3, "harvest": 20 * 2 + 10 * 2}
    assert totals(Creel(PARTIES)) == pytest.approx(by_hand)
    halves = PARTIES.assign(shift=["am", "pm"] * 2)
    assert totals(Creel(halves))["effort"] == pytest.approx(2 * by_hand["effort"])
    uneven = halves.assign(chance=[0.25, 0.75] * 2)
    assert totals(Creel(uneven))["harvest"] == pytest.approx(20 * 4 + 10 * 8 / 3)
    short = Creel(PARTIES, first_day="Jun 3", last_day="Jun 23", holidays="2024-06-19")
    assert totals(short)["effort"] == pytest.approx(14 * 6 + 7 * 12)


def test_a_party_with_a_row_for_each_species_fishes_once():
    rows = PARTIES.assign(interview=range(4))
    rows = pd.concat(
        [rows.assign(species="perch"), rows[:1].assign(species="WAE")], ignore_index=True
    )
    assert totals(Creel(rows, species="walleye")) == {"effort": 240, "catch": 20, "harvest": 10}
    with pytest.raises(InputError, match="Use --species"):
        Creel(rows, where={"species": "perch"})
    with pytest.raises(InputError, match="hours counted again"):
        Creel(rows.drop(columns="interview"))


def test_unfinished_trips_give_a_mean_of_ratios_and_a_day_with_no_interview_is_not_a_blank():
    trips = pd.DataFrame({"date": DATES[0], "angler_hours": [1, 4, 0.2], "caught": [1, 0, 3]})
    counts = pd.DataFrame({"date": DATES * 2, "count": [2] * 4 + [4] * 4})
    found = totals(Creel(trips, counts=counts, day_hours=10))
    assert found == pytest.approx({"effort": 30 * 30, "catch": 30 * 30 * 0.5})


@pytest.mark.parametrize(
    ("change", "options", "expected"),
    [
        ({"caught": 2}, {}, "row 1, column 'kept'.*more than the 2 fish caught"),
        ({"completed": [1, 1, 0, 1]}, {}, "row 2, column 'completed'.*--counts"),
        ({}, {"day_hours": 12}, "other kind of survey"),
        ({}, {"counts": pd.DataFrame({"date": DATES, "count": 3})}, "--day-hours"),
        ({}, {"first_day": "Jun 5", "last_day": "Jun 30"}, "2024-06-03 is outside the season"),
        ({}, {"holidays": "Easter"}, "Write `holidays` as"),
    ],
)
def test_impossible_tables_are_refused(change, options, expected):
    with pytest.raises(InputError, match=expected):
        Creel(PARTIES.assign(**change), **options)
