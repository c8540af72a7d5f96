"""Small simulated tables, which give calibration its designs."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd


def examples(span: int = 12, oldest: int = 6) -> dict[str, dict[str, Any]]:
    """Give the arguments of a model of each main form."""
    rng, years, ages = (
        np.random.default_rng(1),
        np.arange(2023 - span, 2023),
        np.arange(1, oldest + 1),
    )
    length = 600 * (1 - np.exp(-0.3 * (ages + 0.5)))
    selected = {"anglers": 1 / (1 + np.exp(5 - 2 * ages)), "nets": 1 / (1 + np.exp(3 - 2 * ages))}
    numbers, rows = 1e4 * np.exp(-0.5 * (ages - 1)), []
    for year, fishing in zip(years, np.linspace(0.15, 0.5, len(years)), strict=True):
        z = 0.3 + fishing * selected["anglers"]
        seen = {
            "anglers": fishing * selected["anglers"] * numbers * -np.expm1(-z) / z,
            "nets": 0.01 * selected["nets"] * numbers * np.exp(-z / 2),
        }
        for source, fish in seen.items():
            counts, total = (
                rng.multinomial(120, fish / fish.sum()),
                fish.sum() * rng.lognormal(0, 0.1),
            )
            rows += [
                (year, source, *cell, total)
                for cell in zip(ages, counts, length * rng.lognormal(0, 0.03, oldest), strict=True)
            ]
        *younger, plus = numbers * np.exp(-z)
        numbers = np.array([rng.lognormal(np.log(1e4), 0.5), *younger]) + plus * (ages == ages[-1])
    cells = pd.DataFrame(rows, columns=["year", "source", "age", "count", "length_mm", "total"])
    totals = cells.query("age == 1").assign(cv=0.1)[["year", "source", "total", "cv"]]
    common = {
        "data": cells[["year", "source", "age", "count"]],
        "harvest": totals.query("source == 'anglers'").rename(columns={"total": "harvest_fish"}),
        "index": totals.query("source == 'nets'")
        .rename(columns={"total": "index"})
        .assign(time_of_year=0.5),
        "peels": 0,
    }
    biology = pd.DataFrame(
        {
            "age": ages,
            "weight_kg": 1e-8 * length**3,
            "mature": 1.0 * (ages > 2),
            "natural_mortality": 0.3,
        }
    )
    measured = cells.query("source == 'nets' and year % 2 == 0")
    return {
        "harvest, an index and ages": common | {"biology": biology},
        "stocking, a growth curve and lengths": common
        | {
            "data": cells.drop(columns="total").query("source == 'anglers'"),
            "lengths": measured[["year", "source", "length_mm", "count"]],
            "stocking": pd.DataFrame(
                {"year": np.arange(2005, 2023), "number": 1e4 * (np.arange(18) % 3)}
            ),
            "recruitment": "beverton-holt",
            "mature_age": 3,
            "spawning_deaths": 0.2,
            "spawning_time": 0.8,
            "selectivity": "nets=domed",
            "priors": {
                "a": 1e-5,
                "b": 3,
                "t0": {"between": [-1, 0]},
                "natural_mortality": {"max_age": 18},
            },
        },
    }
