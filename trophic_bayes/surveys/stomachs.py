"""Diet by mass from single stomachs, with their empties, zeros and clustering by haul."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from trophic_bayes.core.errors import InputError, warn
from trophic_bayes.core.wording import listing, plain
from trophic_bayes.surveys.base import Arrays, Derived
from trophic_bayes.surveys.checking import freeman_tukey, multinomial
from trophic_bayes.surveys.diet import MASS_WORDS, Diet
from trophic_bayes.surveys.parameters import Parameter, around, clear_of_zero, normal
from trophic_bayes.tables import Column, Table

if TYPE_CHECKING:
    from trophic_bayes.surveys.builder import Scope, Tensor

_EMPTY = ("empty", "none", "nothing")


class Stomachs(Diet):
    """The form of `Diet` for a table with the mass of each prey in each stomach.

    A stomach is empty or not. One with food has met each prey a Poisson number of times, so it
    often lacks some, and the mass of a prey that it holds is gamma.
    """

    statistic = "Freeman-Tukey distance of the stomachs holding each prey, by haul"
    misfit = "Stomachs cluster more than the model allows. Add a `haul` or a `group` column."

    def read(self, table: Table) -> None:
        if self.options.stomachs or "design_effect" in self.options.model_fields_set:
            fix = "Leave them out: single stomachs show their own number and clustering."
            raise self.refuse("`stomachs` and `design_effect` are for summaries.", fix)
        sample = self.number_samples(table)
        rows = pd.DataFrame({"sample": sample, "haul": table["haul"] if "haul" in table else ""})
        haul = rows.groupby(["sample", "haul"], sort=False).ngroup().to_numpy()
        mass, haul_of = self._by_stomach(table, haul)
        self.haul_sample = sample[np.unique(haul, return_index=True)[1]]
        self.clustered = len(self.haul_sample) > len(self.samples)
        self.examined = np.bincount(haul_of)
        self.observed = self._tally(mass, haul_of)
        self.effective = np.bincount(self.haul_sample, self.examined - self.observed["empty"])

    def _by_stomach(self, table: Table, haul: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the mass of each prey in each stomach, and each stomach's haul."""
        stomach = np.arange(len(table))
        if "prey_weight" in table:
            if "stomach" not in table:
                raise self.refuse("Rows of prey need a `stomach` column to say whose they are.")
            keys = pd.DataFrame({"haul": haul, "stomach": table["stomach"]})
            stomach = keys.groupby(["haul", "stomach"], sort=False).ngroup().to_numpy()
            named = table.frame.get("prey", pd.Series()).dropna()
            unweighed = table.frame["prey_weight"][named.index[~named.isin(_EMPTY)]].isna()
            if unweighed.any():
                problem = "This prey has no weight.", "Fill it in, or remove the row."
                raise InputError(table.problem(unweighed.idxmax(), "prey_weight", *problem))
        wide = Column("", unit="g", minimum=0)
        mass = self.by_prey(table, stomach, "prey_weight", MASS_WORDS, wide)
        eaten = mass.sum(axis=0) > 0
        if eaten.sum() < 2:
            raise self.refuse("A diet needs at least two kinds of prey to have been eaten.")
        never = [
            p for p, seen in zip(self.prey, eaten, strict=True) if not seen and p not in _EMPTY
        ]
        if never:
            message = (
                f"No stomach holds {listing(map(plain, never))}, which is left out of the diet."
            )
            warn(table.problem(None, None, message))
        self.prey = np.array(self.prey)[eaten].tolist()
        return mass[:, eaten], haul[np.unique(stomach, return_index=True)[1]]

    def _tally(self, mass: np.ndarray, haul: np.ndarray) -> dict[str, np.ndarray]:
        """Reduce stomachs to the sums by haul that the likelihood needs."""

        def by_haul(values: np.ndarray) -> np.ndarray:
            return np.stack([np.bincount(haul, v, len(self.examined)) for v in values.T], axis=1)

        return {
            "present": by_haul(mass > 0),
            "mass": by_haul(mass),
            "log_mass": by_haul(np.log(np.where(mass > 0, mass, 1))),
            "empty": np.bincount(haul, ~mass.any(axis=1), len(self.examined)),
        }

    def parameters(self) -> list[Parameter]:
        meal = np.exp(np.log(self.observed["mass"].sum(0) / self.observed["present"].sum(0)).mean())
        rare = around(1 / len(self.prey), 10)
        rows = [
            ("encounters", rare, "1", "Encounters with each prey", "about one a stomach in all"),
            ("meal", around(meal, 30), "g", "Mass of one encounter", "scaled to the data"),
            ("meal_shape", around(1, 4), "1", "Gamma shape of a prey's mass", "a CV near 1"),
            ("empty_logit", normal(-0.5, 1.5), "1", "Log odds of an empty stomach", "any share"),
        ]
        if len(self.samples) > 1:
            rows += [
                ("sample_sd", around(1, 2.5), "1", "SD of log odds among samples", "diets shift"),
                ("meal_sd", around(0.5, 2.5), "1", "SD of log meal among samples", "prey grow"),
            ]
        if self.clustered:
            rows.append(
                (
                    "haul_sd",
                    clear_of_zero(0.45),
                    "1",
                    "SD of log odds among hauls",
                    "fish feed together",
                )
            )
        return [Parameter(*row, summary=False) for row in rows]

    def model(self, m: Scope) -> None:
        import pytensor.tensor as pt

        m.axis("sample", self.samples.index)
        m.axis("prey", self.prey)
        sample, seen = m.data(self.haul_sample), self.observed["present"]
        log_rate = pt.log(m.parameter("encounters", "prey"))[None, :]
        log_meal = pt.log(m.parameter("meal", "prey"))[None, :]
        odds = m.parameter("empty_logit")[None]
        if len(self.samples) > 1:
            cells, sd, held = ("sample", "prey"), m.parameter("sample_sd"), self._by_sample(seen)
            log_rate = m.effects("rate_effect", cells, mean=log_rate, sd=sd, information=held / 3)
            odds = m.effects(
                "empty_effect", "sample", mean=odds, sd=sd, information=self.effective / 6
            )
            sd = m.parameter("meal_sd")
            log_meal = m.effects("meal_effect", cells, mean=log_meal, sd=sd, information=held)
        shares = pt.special.softmax(log_rate + log_meal, axis=1)
        m.report("diet", shares, "1", "Share of the diet by mass", ("sample", "prey"))
        m.report("empty", pt.sigmoid(odds), "1", "Share empty in a typical haul", "sample")

        log_rate, odds = log_rate[sample], odds[sample]
        if self.clustered:
            m.axis("haul", range(len(self.examined)))
            sd = m.parameter("haul_sd")
            log_rate = log_rate + m.effects("haul_effect", ("haul", "prey"), sd=sd)
            odds = odds + m.effects("haul_empty_effect", "haul", sd=sd)
        self._likelihood(m, pt.exp(log_rate), pt.exp(log_meal)[sample], odds)

    def _likelihood(self, m: Scope, rate: Tensor, meal: Tensor, odds: Tensor) -> None:
        import pytensor.tensor as pt

        present, mass, log_mass, empty = (
            m.data(self.observed[name].astype(float))
            for name in ("present", "mass", "log_mass", "empty")
        )
        fed = m.data(self.examined) - empty
        m.keep("chance_empty", pt.sigmoid(odds))
        m.log_likelihood("empty", -empty * pt.softplus(-odds) - fed * pt.softplus(odds))

        # Which prey are present, given that at least one is.
        chance = -pt.expm1(-m.keep("rate", rate))
        each = present * pt.log(chance) - (fed[:, None] - present) * rate
        m.log_likelihood("present", each.sum(axis=1) - fed * pt.log(-pt.expm1(-rate.sum(axis=1))))

        shape = m.parameter("meal_shape")
        scale = m.keep("scale", meal * rate / chance / shape)
        constant = present * (shape * pt.log(scale) + pt.gammaln(shape))
        m.log_likelihood("mass", (shape - 1) * log_mass - mass / scale - constant)

    def _by_sample(self, by_haul: np.ndarray) -> np.ndarray:
        return np.eye(len(self.samples))[:, self.haul_sample] @ by_haul

    def simulate(self, draws: Arrays, rng: np.random.Generator) -> dict[str, np.ndarray]:
        tallies = []
        every = np.repeat(np.arange(len(self.examined)), self.examined)
        for empty, rate, scale, shape in zip(
            draws["chance_empty"], draws["rate"], draws["scale"], draws["meal_shape"], strict=True
        ):
            # After the first encounter, the rest of the time brings a Poisson number more.
            overall = rate.sum(axis=1)[every]
            first = -np.log1p(rng.random(len(every)) * np.expm1(-overall))
            met = multinomial(rng, 1 + rng.poisson((overall - first).clip(0, 1e6)), rate[every])
            held = (met > 0) & (rng.random(len(every)) >= empty[every])[:, None]
            tallies.append(self._tally(held * rng.gamma(shape, scale[every]).clip(1e-300), every))
        return {name: np.stack([tally[name] for tally in tallies]) for name in tallies[0]}

    def discrepancy(self, observed: Arrays, draws: Arrays) -> np.ndarray:
        rate, fed = draws["rate"], self.examined - observed["empty"]
        chance = np.expm1(-rate) / np.expm1(-rate.sum(axis=-1, keepdims=True))
        return freeman_tukey(observed["present"], fed[..., None] * chance) + freeman_tukey(
            observed["empty"], self.examined * draws["chance_empty"]
        )

    def derive(self, draws: Arrays, rng: np.random.Generator) -> list[Derived]:
        return self.overlap(draws["diet"])

    def sample_shares(self, observed: Arrays) -> np.ndarray:
        mass = self._by_sample(observed["mass"])
        whole = mass.sum(axis=-1, keepdims=True)
        return mass / np.where(whole > 0, whole, np.nan)

    def describe(self) -> str:
        hauls = f" and among {len(self.examined)} hauls" if self.clustered else ""
        return (
            f"The mass of {len(self.prey)} prey in {self.examined.sum():,} stomachs, "
            f"{self.observed['empty'].sum():,.0f} of them empty, followed a Poisson-link "
            f"delta-gamma model with random effects among samples{hauls}. Diet was each prey's "
            "share of the expected mass."
        )
