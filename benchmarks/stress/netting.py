"""Nets and traps set over several years among fish that school and move about."""

from __future__ import annotations

import numpy as np
import pandas as pd
from numpy.random import Generator

from benchmarks.stress.sample import Sample, factors

_SITES, _YEARS = 40, np.arange(2018, 2024)
_SCHOOLS_PER_NIGHT = 2.0
_CATCHABLE = {"spring": 1.4, "autumn": 0.6}


def cpue(
    rng: Generator,
    *,
    nights: int = 2,
    school: float = 1.0,
    site_cv: float = 0.0,
    shift_cv: float = 0.0,
    drift: float = 0.0,
    weighed: bool = False,
) -> Sample:
    """Net ten index sites while the stock halves. With `drift`, the crew comes ever earlier.

    Each year the fish spread themselves afresh over all the sites, by `shift_cv`.
    """
    stock = np.geomspace(1, 0.5, len(_YEARS)) * factors(rng, 0.2, len(_YEARS))
    habitat, rows = factors(rng, site_cv, _SITES), []
    habitat /= habitat[:10].mean()
    for step, year in enumerate(_YEARS):
        here = habitat * factors(rng, shift_cv, _SITES)
        here *= stock[step] * habitat.sum() / here.sum()
        for site in np.repeat(np.arange(10), nights):
            early = rng.random() < 0.5 + drift * (step / (len(_YEARS) - 1) - 0.5)
            season, soak = "spring" if early else "autumn", rng.choice([1, 1, 2])
            schools = rng.poisson(_SCHOOLS_PER_NIGHT * here[site] * _CATCHABLE[season] * soak)
            fish = rng.geometric(1 / school, schools).sum()
            catch = round(factors(rng, 0.6, fish).sum(), 2) if weighed else fish
            rows.append((year, f"site {site}", season, soak, catch))
    columns = ["year", "site", "season", "net_nights", "catch_kg" if weighed else "catch"]
    rates = _SCHOOLS_PER_NIGHT * school * stock
    truth = {f"index[{year}]": rate for year, rate in zip(_YEARS, rates, strict=True)}
    return Sample(pd.DataFrame(rows, columns=columns), truth)


def size_structure(
    rng: Generator, *, nets: int = 10, size_cv: float = 0.0, plumpness_cv: float = 0.0
) -> Sample:
    """Trap bluegill that keep company with their like. Ten of each 25 mm class are weighed."""

    def lifted(count: int) -> pd.DataFrame:
        net = np.repeat(np.arange(count), rng.poisson(30 * factors(rng, 0.7, count)))
        length = 135 * factors(rng, size_cv, count)[net] * factors(rng, 0.25, len(net))
        plump = 95 * (length / 135) ** -0.1 * factors(rng, plumpness_cv, count)[net]
        plump *= factors(rng, 0.09, len(net))
        return pd.DataFrame({"net": net, "length_mm": length.round(), "plump": plump})

    lake, fish = (
        lifted(5000).query("length_mm >= 80"),
        lifted(nets).sample(frac=1, random_state=rng),
    )
    weight = fish.pop("plump") / 100 * 10**-5.374 * fish["length_mm"] ** 3.316
    fish["weight_g"] = weight.round(1).where(fish.groupby(fish["length_mm"] // 25).cumcount() < 10)
    truth = {
        "psd": 100 * (lake["length_mm"] >= 150).mean(),
        "relative_weight": lake["plump"].mean(),
    }
    return Sample(fish, truth, {"species": "bluegill"})
