"""Real stocks and lakes, beside what their own assessments found. Run with `-m slow -s`."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import trophic_bayes as tb

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::trophic_bayes.TrophicWarning")]


def tables_of(reference, name):
    return {p.stem: pd.read_csv(p) for p in (reference.parent / "years" / name).glob("*.csv")}


def show(results, *patterns):
    rows = results.summary()
    print(rows[rows.index.str.contains("|".join(patterns))].iloc[:, :4].to_string())
    print(results.converged, *results.warnings, sep="\n")


def share_held(survey, peer):
    results = tb.fit(survey, draws=500)
    low, middle, high = (
        results.posterior["biomass"].quantile([0.025, 0.5, 0.975], ["chain", "draw"]).values
    )
    held = (low <= peer) & (peer <= high)
    print(f"\nHeld in {held.sum()} of {held.size}. Ours over theirs:", (middle / peer).round(2))
    show(results, "^natural_mortality", "effective")
    return held.mean()


def test_lake_michigan_whitefish(reference):
    found = tables_of(reference, "lake_michigan_whitefish")
    harvest, biology = found["harvest"], found["biology"]
    ages = found["age_composition"].merge(harvest).eval("count = proportion * fish_aged")
    # Their biomass has weights set back half a year along the cohort.
    middle = biology.pivot(index="year", columns="age", values="weight_kg")
    opening = np.sqrt(middle * middle.shift(axis=1).shift().fillna(middle.shift(axis=1)))
    biology = biology.query("age > 3").assign(
        weight_kg=opening.to_numpy()[:, 1:].ravel(), natural_mortality=0.2
    )
    harvest = harvest.assign(effort=harvest.eval("effort * effort_multiplier"), cv=0.07)
    survey = tb.CatchAtAge(
        ages[["gear", "year", "age", "count"]],
        harvest=harvest[["gear", "year", "catch_fish", "cv", "effort"]],
        biology=biology,
        selectivity="trap_net=length,gill_net=domed",
        peels=0,
    )
    assert share_held(survey, found["peer_by_year"]["biomass_kg"].to_numpy()) >= 0.9


def test_north_sea_cod(reference):
    found = tables_of(reference, "north_sea_cod_sam")
    catch = found["catch_at_age"].assign(source="fishery").eval("count = catch_thousands")
    surveyed = found["survey_at_age"].rename(columns={"survey": "source", "index": "count"})
    harvest = 1000 * catch.groupby(["source", "year"])["count"].sum().rename("harvest_fish")
    index = surveyed.groupby(["source", "year", "time_of_year"])["count"].sum().rename("index")
    # SAM does not trust the catches of 1993 to 2005, and estimates a factor for each.
    harvest = harvest.reset_index().assign(
        cv=lambda d: np.where(d["year"].between(1993, 2005), 0.5, 0.1)
    )
    survey = tb.CatchAtAge(
        pd.concat([catch, surveyed])[["source", "year", "age", "count"]],
        harvest=harvest,
        index=index.reset_index().assign(cv=0.1),
        biology=found["biology"],
        selectivity="ibts_q1=logistic 1-5,ibts_q3=logistic 1-4",
        peels=0,
    )
    assert share_held(survey, 1000 * found["peer_by_year"]["biomass_t"].to_numpy()) >= 0.9


def kootenay(reference, folder, last):
    """State the lake. Every figure written here is an assumption, and none was changed to fit."""
    found = {
        n: t.query(f"1990 <= year <= {last}")
        for n, t in tables_of(reference, "kootenay_lake").items()
        if "year" in t
    }

    def table(name, **columns):
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)
        return {"file": f"{name}.csv"}

    def followed(name, years, counts, time, biology, reach, catchability):
        own = {
            "index": table(f"{name}_index", year=years, index=counts, cv=0.2, time_of_year=time),
            "biology": table(f"{name}_biology", **biology),
            "selectivity": "survey=spawners" + (f",fishery={reach}" if reach else ""),
            "priors": {"catchability_survey": {"between": catchability}} if catchability else {},
        }
        if reach:
            kept = (
                found["angler_catch"]
                .query(f"species == {name!r} and min_kg >= 2")
                .groupby("year")["harvested"]
                .sum()
            )
            own |= {
                "harvest": table(
                    f"{name}_harvest", year=kept.index, harvest_fish=kept.to_numpy(), cv=0.2
                ),
                "diet_years": list(range(1993, 2009)),
            }
        return own

    kokanee, rainbow, bull = (
        found[f"{n}_spawners"] for n in ("kokanee", "rainbow_trout", "bull_trout")
    )
    spawner_kg = (
        1.1e-8 * kokanee[["male_length_mm", "female_length_mm"]].mean(axis=1) ** 3
    ).to_numpy()
    kokanee_kg = np.outer(spawner_kg, [np.nan, 0.35, 0.75, 1.1])
    kokanee_kg[:, 0] = 0.06 * np.nanmedian(spawner_kg)
    of_kokanee = {
        "year": kokanee["year"].to_numpy().repeat(4),
        "age": [1, 2, 3, 4] * len(kokanee),
        "weight_kg": kokanee_kg.ravel(),
        "mature": [0, 0, 1, 1] * len(kokanee),
        "natural_mortality": 0.5,
    }
    # Aged spawners weighed about 6 kg before the collapse, and 1.5 kg after it.
    of_rainbow = {
        "year": np.repeat([2013, 2016], 5),
        "age": [3, 4, 5, 6, 7] * 2,
        "weight_kg": [0.7, 2.2, 4.4, 5.9, 6.8, 0.4, 0.8, 1.2, 1.6, 2.0],
        "mature": [0, 0, 0.05, 0.4, 0.7] * 2,
        "natural_mortality": 0.5,
    }
    of_bull = {
        "age": range(4, 10),
        "weight_kg": [0.8, 1.5, 2.4, 3.3, 4.2, 5.2],
        "mature": [0, 0.2, 0.5, 0.7, 0.7, 0.7],
        "natural_mortality": 0.3,
    }
    diet = {"kokanee": {"between": [0.55, 0.9]}, "invertebrates": {"between": [0.1, 0.45]}}
    feeding = {"respiration_factor": {"between": [0.75, 1.33]}, "diet": diet}
    spawners = kokanee["spawners_lardeau"] + kokanee["spawners_meadow_creek"]
    settings = {
        "format": 1,
        "temperature": table(
            "water", date=["01-15", "04-15", "07-15", "09-15", "11-15"], water_c=[4, 4.5, 12, 12, 7]
        ),
        "prey_energy": {"j_per_g": {"kokanee": 6500, "invertebrates": 3400}},
        "population": {
            "kokanee": {"spawning": {"date": "09-20", "from_age": 3, "dies": 1}},
            "rainbow_trout": feeding
            | {
                "physiology": "steelhead",
                "spawning": {"date": "05-01", "from_age": 5, "dies": 0.3},
            },
            "bull_trout": feeding | {"physiology": "bull_trout"},
        },
        "year_by_year": {
            "peels": 0,
            "years_ahead": 6,
            "population": {
                "kokanee": followed(
                    "kokanee", kokanee["year"], spawners, 0.7, of_kokanee, None, [0.7, 1.1]
                )
                | {"recruitment": "ricker"},
                "rainbow_trout": followed(
                    "rainbow_trout",
                    rainbow["year"],
                    3.08 * rainbow["peak_count"],
                    0.3,
                    of_rainbow,
                    "4+",
                    [0.7, 1.2],
                ),
                "bull_trout": followed(
                    "bull_trout", bull["year"], bull["redds_kaslo"], 0.7, of_bull, "6+", None
                ),
            },
        },
    }
    results = tb.Study.from_dict(settings, folder).run(draws=250)
    show(
        results,
        r"biomass\[kokanee, 20[01]",
        r"projected_biomass.*kokanee",
        "collapse",
        "_sd$",
        "_factor$",
    )
    print("Chance of collapse:", results.posterior["collapse"].mean().item())
    share = results.posterior["yearly_share_of_supply_eaten"].squeeze("prey")
    periods = {"usual": (1993, 2008), "2011": (2011, 2011), "after": (2015, 2017)}
    shares = {
        name: share.sel({share.dims[-1]: slice(*years)}).mean(share.dims[-1])
        for name, years in periods.items()
        if years[1] <= last
    }
    print({name: own.quantile([0.025, 0.5, 0.975]).values.round(2) for name, own in shares.items()})
    print("Chance of a rise by 2011:", (shares["2011"] > shares["usual"]).mean().item())
    return shares


@pytest.mark.parametrize("last", [2017, 2011])
def test_kootenay_lake_shows_the_rise_in_the_share_eaten(reference, tmp_path, last):
    shares = kootenay(reference, tmp_path, last)
    assert shares["2011"].median() > shares["usual"].median()


def test_an_agency_workbook_gets_its_number_to_remove(reference):
    settings = tomllib.loads(Path(__file__).with_name("workbook_lake.toml").read_text("utf-8"))
    results = tb.Study.from_dict(settings, reference.parents[1] / "cases" / "granite-lake").run(
        draws=250
    )
    show(results, "fish_a_year", "2023", "collapse")
    print(*results._findings.answers, sep="\n")
    # By hand, these trout eat 16.2 kg/ha of kokanee in a year.
    eaten = results.summary().loc["yearly_consumption[lake_trout, kokanee, 2023]"]
    assert eaten["lower"] < 16.2 * 2000 < eaten["upper"]
    assert results.posterior["fish_a_year"].mean().item() > 0
