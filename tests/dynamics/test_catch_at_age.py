"""`catch-at-age` alone. All tables are simulated, unless they are a peer's."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import trophic_bayes as tb
from benchmarks.stress import years
from trophic_bayes.inference import joining
from trophic_bayes.inference.density import draw_prior
from trophic_bayes.inference.graphs import evaluate
from trophic_bayes.inference.sampling import build, named_draws, seen_by
from trophic_bayes.surveys.method.catch_at_age import checks, example, outputs

pytestmark = pytest.mark.filterwarnings("ignore::trophic_bayes.TrophicWarning")


def tables(**changes):
    return example.examples()["harvest, an index and ages"] | changes


def built(*surveys, count=3):
    """Evaluate a model at draws from its priors, without compiling it."""
    parts = joining.acquainted(surveys)
    builder = build(parts, joining.stated_priors(parts, None))
    unknowns = draw_prior(builder, count, np.random.default_rng(1))
    named = named_draws(builder, unknowns)

    def term(*names):
        found = [t for own in builder.likelihoods.values() for t in own]
        found = [t.sum() for t in found if t.name.rpartition(".")[2] in names]
        assert len(found) == len(names)
        return sum(evaluate(found, unknowns, count))

    return [seen_by(part, named) for part in parts], term


def test_the_likelihood_is_scipys_about_a_plain_cohort_model():
    given = tables()
    (draws,), term = built(tb.CatchAtAge(**given))
    counts = given["data"].pivot(index=["source", "year"], columns="age", values="count")
    expected = []
    for i in range(3):
        f, numbers = draws["fishing"][i], draws["numbers"][i].copy()
        z = f + draws["natural"][i]
        for year in range(1, len(z)):
            alive = numbers[year - 1] * np.exp(-z[year - 1])
            numbers[year, 1:] = [*alive[:-2], alive[-2:].sum()]
        assert numbers == pytest.approx(draws["numbers"][i])
        caught = numbers * f / z * (1 - np.exp(-z))
        netted = numbers * np.exp(-z / 2) * draws["selectivity"][i, 1]
        sd = np.sqrt(np.log(1.01))
        total = stats.lognorm.logpdf(
            given["harvest"]["harvest_fish"], sd, scale=caught.sum(1)
        ).sum()
        rate, sd = draws["catchability_nets"][i] * netted.sum(1), np.hypot(sd, draws["index_sd"][i])
        total += stats.lognorm.logpdf(given["index"]["index"], sd, scale=rate).sum()
        for name, fish, worth in zip(
            ("anglers", "nets"), (caught, netted), draws["ages_worth"][i], strict=True
        ):
            shares = 0.999 * fish / fish.sum(1, keepdims=True) + 0.001 / 6
            total += stats.dirichlet_multinomial.logpmf(counts.loc[name], worth * shares, 120).sum()
        expected.append(total)
    assert np.diff(term("harvest", "index", "ages")) == pytest.approx(np.diff(expected), rel=1e-8)


def test_year_classes_have_the_density_and_the_draws_of_an_autoregression():
    priors = {"recruitment_sd": 0.5, "recruitment_correlation": 0.6}
    (draws,), term = built(tb.CatchAtAge(**tables(priors=priors)), count=1000)
    apart = np.abs(np.subtract.outer(*[np.arange(17)] * 2))
    law = stats.multivariate_normal(cov=0.25 * 0.6**apart)
    assert np.cov(draws["strength"].T) == pytest.approx(law.cov, abs=0.04)
    assert np.diff(term("recruitment")) == pytest.approx(
        np.diff(law.logpdf(draws["strength"])), abs=0.01
    )


@pytest.mark.parametrize("curve", ["beverton-holt", "ricker"])
def test_an_unfished_stock_stays_where_its_curve_crosses_replacement(curve):
    still = {
        "recruitment_sd": 1e-9,
        "initial_share": 1,
        "initial_mortality": 0,
        "wild_recruits": 500,
    }
    given = tables(
        harvest=None,
        recruitment=curve,
        process_error="none",
        spawning_time=0.4,
        spawning_deaths=0.3,
    )
    (draws,), _ = built(tb.CatchAtAge(**given, priors=still))
    assert draws["recruits"] == pytest.approx(500, rel=1e-6)


def test_stocked_fish_recruit_when_they_reach_the_first_age():
    stocking = pd.DataFrame({"year": range(2004, 2023), "number": 1000.0 * np.arange(19)})
    priors = {"recruitment_sd": 1e-9, "stocking_survival": 0.25}
    (draws,), _ = built(
        tb.CatchAtAge(**tables(stocking=stocking, recruitment="none", priors=priors))
    )
    assert draws["recruits"][0] == pytest.approx(250 * np.arange(6, 18))  # from 2010, at age 1


def test_no_more_fish_recruit_than_were_stocked():
    stocking = pd.DataFrame({"year": range(2004, 2023), "number": 1000})
    given = tables(
        stocking=stocking,
        recruitment="none",
        priors={"recruitment_sd": 2, "stocking_survival": 0.7},
    )
    (draws,), _ = built(tb.CatchAtAge(**given), count=50)
    assert 950 < draws["recruits"].max() < 1000


def test_a_year_without_a_harvest_is_unknown_and_a_zero_is_none():
    harvest = tables()["harvest"].query("year != 2013")
    harvest = harvest.assign(harvest_fish=harvest["harvest_fish"].where(harvest["year"] != 2015, 0))
    with pytest.warns(tb.TrophicWarning, match="harvest of anglers in 2013 is taken as unknown"):
        (draws,), _ = built(tb.CatchAtAge(**tables(harvest=harvest)))
    assert (draws["fishing_mortality"][0] == 0).tolist() == [y == 2015 for y in range(2011, 2023)]


def test_the_same_fish_give_the_same_model_in_any_layout_and_unit():
    given = tables()
    single = given["data"].loc[given["data"].index.repeat(given["data"]["count"])]
    pounds = given["biology"].assign(weight_lb=given["biology"].pop("weight_kg") / 0.45359237)
    other = tb.CatchAtAge(**tables(data=single.drop(columns="count")[::-1], biology=pounds))
    usual = tb.CatchAtAge(**tables())
    assert other.observed["ages"].tolist() == usual.observed["ages"].tolist()
    assert other.stock.weight == pytest.approx(usual.stock.weight)


def test_ages_may_stand_in_columns():
    wide = tables()["data"].pivot(index=["year", "source"], columns="age", values="count")
    survey = tb.CatchAtAge(**tables(data=wide.add_prefix("age").reset_index()))
    assert survey.observed["ages"].tolist() == tb.CatchAtAge(**tables()).observed["ages"].tolist()


def test_a_wide_swing_in_natural_mortality_is_named():
    (survey,) = joining.acquainted([tb.CatchAtAge(**tables())])
    draws = {"biomass": np.ones((2, 12)), "natural_mortality": np.full(2, 0.3)}
    rising = np.broadcast_to(np.linspace(0.1, 0.6, 12)[:, None], (2, 12, 6))
    assert survey.cautions(draws | {"natural": 0.3 + 0 * rising}) == []
    assert (
        "in 2022 has to be 6.0 times that in 2011"
        in survey.cautions(draws | {"natural": rising})[0]
    )


def test_a_harvest_in_kg_is_the_weight_of_the_fish_caught():
    harvest = tables()["harvest"].rename(columns={"harvest_fish": "harvest_kg"})
    (draws,), _ = built(tb.CatchAtAge(**tables(harvest=harvest)))
    kg = (draws["fishing"] * draws["mean"] * tables()["biology"]["weight_kg"].to_numpy()).sum(
        axis=2
    )
    assert np.exp(draws["log_harvest"]) == pytest.approx(kg)


def test_with_no_scale_it_asks_for_a_prior_and_takes_the_one_it_names():
    with pytest.raises(tb.InputError, match=r"Nothing sets the size.*catchability_nets=0.7..1.3"):
        tb.fit(tb.CatchAtAge(**tables(harvest=None)))
    survey = tb.CatchAtAge(
        **tables(harvest=None, priors={"catchability_nets": {"between": [0.7, 1.3]}})
    )
    assert built(survey)[0][0]["biomass"].shape == (3, 12)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"selectivity": "net=domed"}, "no source 'net'. Did you mean 'nets'"),
        ({"selectivity": "nets=bell"}, "'bell' is not a selectivity for ages 1 to 6"),
        ({"selectivity": "nets=1-3"}, r"row \d+, column 'age': By its selectivity, nets takes no"),
        ({"selectivity": "nets=length"}, "needs the length at each age"),
        ({"biology": None}, "needs the weight at each age.*linf, k, t0, a, b"),
        ({"biology": tables()["biology"].query("age != 3")}, "no value for age 3"),
        (
            {"biology": tables()["biology"].drop(columns="mature"), "recruitment": "ricker"},
            "which fish spawn",
        ),
        ({"data": tables()["data"].assign(count=lambda d: d["count"] / 120)}, "may be shares"),
        ({"data": tables()["data"].drop(columns="source")}, "could be from anglers or nets"),
        (
            {"stocking": pd.DataFrame({"year": [2010, 2012], "number": 5})},
            "year classes of 2011, 2013-2021",
        ),
        ({"index": tables()["index"].replace({"year": {2018: 2080}})}, "between 2022 and 2080"),
        ({"index": tables()["index"].assign(cv=20)}, "Write 20% as 0.2"),
        ({"index": tables()["index"].rename(columns={"year": "when"})}, "Change the header"),
        ({"recruitment": "none"}, "there are no fish"),
        ({"first_year": 2022}, "3 to 300 are needed"),
        ({"abundance_year": 2015}, "no mark-recapture or removal survey"),
    ],
)
def test_bad_input_is_refused(changes, message):
    with pytest.raises(tb.InputError, match=message):
        joining.acquainted([tb.CatchAtAge(**tables(**changes))])


def test_yearly_totals_see_the_biomass_on_their_date():
    totals = tb.Totals(pd.DataFrame({"year": [2012, 2015, 2024], "biomass_kg_ha": 9.0, "cv": 0.2}))
    with pytest.raises(tb.InputError, match="Give `area_ha`"):
        built(tb.CatchAtAge(**tables()), totals)
    (own, seen), _ = built(tb.CatchAtAge(**tables(area_ha=50, survey_time=0)), totals)
    expected = own["biomass"][:, [1, 4, 13]] / 50 * seen["calibration"][:, None]
    assert seen["log_median"] == pytest.approx(
        np.log(expected) + seen["availability"] - np.log(1.04) / 2
    )


def test_a_count_of_the_population_is_tied_to_its_year():
    marks = tb.MarkRecapture(pd.DataFrame({"marked": [600], "caught": [500], "recaptured": [48]}))
    model = tb.CatchAtAge(
        **tables(abundance_year=2014, survey_time=0, selectivity="mark-recapture=3+")
    )
    (own, seen), term = built(model, marks)
    gap = np.log(
        seen["abundance"] * seen["uneven_catchability"] / own["numbers"][:, 3, 2:].sum(axis=1)
    )
    assert np.diff(term("abundance")) == pytest.approx(np.diff(stats.norm.logpdf(gap, scale=0.1)))


def test_growth_and_weight_surveys_give_the_weights():
    growth = tb.Growth.examples()["von Bertalanffy"]
    weights = next(iter(tb.LengthWeight.examples().values()))
    (own, *_), _ = built(
        tb.CatchAtAge(**tables(biology=None, priors={"length_cv": 0})), growth, weights
    )
    length = own["linf"] * (1 - np.exp(-own["k"] * (6 - own["t0"])))
    assert own["weight"][:, 0, 5] == pytest.approx(own["a"] * length ** own["b"] / 1000, rel=0.01)


def first_example(kind):
    return next(iter(kind.examples().values()))


def test_net_sets_see_the_fish_that_their_gear_selects():
    sets = pd.DataFrame({"year": [2012, 2013, 2016] * 4, "catch": np.arange(12), "effort": 2.0})
    model = tb.CatchAtAge(**tables(survey_time=0, selectivity="cpue=2+"))
    (own, seen), _ = built(model, tb.Cpue(sets))
    present = own["numbers"][:, [1, 2, 5], 1:].sum(axis=2) * np.exp(seen["availability"])
    assert seen["index"] == pytest.approx(own["catchability_cpue"][:, None] * present)


def test_tags_meet_the_mortality_of_the_fish_that_anglers_take():
    tags = first_example(tb.TagReturns)
    (own, seen), _ = built(tb.CatchAtAge(**tables(selectivity="anglers=all")), tags)
    first = min(2011, tags.releases.years[0])
    assert seen["fishing_mortality"] == pytest.approx(
        own["fishing_mortality"][:, tags.releases.years - first]
    )


def test_a_creel_is_the_harvest_of_a_fleet_and_sets_the_scale():
    creel = next(own for own in tb.Creel.examples().values() if own.has_harvest)
    (own, seen), term = built(tb.CatchAtAge(**tables(harvest=None)), creel)
    caught = (own["fishing"] * own["mean"]).sum(axis=2)[:, creel.years - min(2011, creel.years[0])]
    expected = stats.norm.logpdf(np.log(seen["yearly_harvest"] / caught), scale=0.1).sum(axis=1)
    assert np.diff(term("creel")) == pytest.approx(np.diff(expected))


def test_a_maturity_survey_says_who_spawns():
    ages = np.repeat([1, 2, 3, 4, 5], 8)
    ogive = tb.Maturity(pd.DataFrame({"age": ages, "mature": 1 * (ages + np.arange(40) % 2 > 3)}))
    biology = tables()["biology"].drop(columns="mature")
    (own, seen), _ = built(tb.CatchAtAge(**tables(biology=biology)), ogive)
    odds = (
        np.log(19) * (np.arange(1, 7) - seen["age_50"][:, None]) / seen["maturity_spread"][:, None]
    )
    assert own["mature"][:, 0] == pytest.approx(stats.logistic.cdf(odds))


def test_a_reader_who_adds_a_year_shifts_the_ages_expected():
    known = np.repeat([1, 2, 3, 4, 5], 8)
    exact = {"shift": 1, "slope": 0, "reading_sd": 0.02, "relative_sd": 1, "sd_power": 0}
    readers = tb.AgeingError(
        pd.DataFrame({"known_age": known, "a": known + 1 + np.arange(40) % 2}), priors=exact
    )
    (own, _), _ = built(tb.CatchAtAge(**tables()), readers)
    caught = (own["fishing"] * own["mean"])[:, 0]
    read = np.column_stack([0 * caught[:, 0], caught[:, :4], caught[:, 4:].sum(axis=1)])
    alpha = own["ages_alpha"][:, 0]
    assert alpha / alpha.sum(1, keepdims=True) == pytest.approx(
        read / read.sum(1, keepdims=True), abs=0.002
    )


def test_a_peel_forgets_the_later_years_of_every_series():
    totals = pd.DataFrame({"year": [2012, 2015, 2021], "abundance": [9e4, 8e4, 7e4], "cv": 0.2})
    parts = joining.acquainted([tb.CatchAtAge(**tables()), tb.Totals(totals)])
    model, totals = parts[0].peeled(parts, 2019)
    assert totals.year.tolist() == [2012, 2015]
    builder = build([model, totals], {})
    unknowns = draw_prior(builder, 2, np.random.default_rng(1))
    (index,) = (t for t in builder.likelihoods[model.owner()] if t.name.endswith("index"))
    assert (evaluate([index], unknowns, 2)[0][0] == 0).tolist() == [False] * 9 + [True] * 3


def test_one_step_ahead_residuals_are_independent_and_normal():
    rng, alpha = np.random.default_rng(1), np.tile([8.0, 20, 12, 6, 4], (1500, 1))
    residuals = checks.one_step_ahead(rng.multinomial(300, rng.dirichlet(alpha[0], 1500)), alpha)
    assert residuals.mean(axis=0) == pytest.approx(0, abs=0.08)
    assert np.cov(residuals.T) == pytest.approx(np.eye(4), abs=0.1)


def test_per_recruit_is_a_geometric_series_when_all_ages_are_alike():
    spawning, mean = outputs.per_recruit(np.full(5, 0.3), np.full(5, 0.2), np.zeros(5), 0.25)
    assert (0.3 * mean).sum() == pytest.approx(0.3 / 0.5)
    assert spawning.sum() == pytest.approx(np.exp(-0.125) / (1 - np.exp(-0.5)))


@pytest.fixture(scope="module")
def lake():
    return years.fishery(np.random.default_rng(1))


def test_it_recovers_a_stock_simulated_fish_by_fish(lake):
    results = tb.fit(tb.CatchAtAge(lake.table, **lake.options | {"peels": 2}), draws=300, chains=1)
    for name, true in lake.truth.items():
        assert results.summary().loc[name, "lower"] < true < results.summary().loc[name, "upper"]
    assert results.check().set_index("test").loc[["Mohn's rho", "hindcast skill"], "passed"].all()


@pytest.mark.xfail(reason="a late jump in a lone index is read as strong year classes", strict=True)
def test_gear_that_suddenly_fishes_better_is_noticed(lake):
    index = lake.options["index"]
    index = index.assign(index=index["index"] * np.where(index["year"] > 2015, 4, 1))
    results = tb.fit(
        tb.CatchAtAge(lake.table, **lake.options | {"index": index}), draws=300, chains=1
    )
    assert any("catchability has changed" in text for text in results.warnings)
