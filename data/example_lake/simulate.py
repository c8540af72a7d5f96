"""Write the simulated tables of the example lake. Run it from anywhere, with no arguments."""

from pathlib import Path

import numpy as np
import pandas as pd

LINF, K, T0 = 640, 0.24, -0.4
A, B = 4.5e-6, 3.13
Z = 0.45
WALLEYE_FROM_AGE_3 = 4200
CISCO_KG_HA = 38
DIETS = {"05-15": (0.35, 0.4, 0.25), "08-15": (0.7, 0.22, 0.08), "11-15": (0.8, 0.15, 0.05)}


def tables(rng: np.random.Generator) -> dict[str, pd.DataFrame]:
    """Simulate each survey from the true values above."""
    ages = np.arange(1, 13)
    at_age = np.exp(-Z * ages) * rng.lognormal(0, 0.2, ages.size)
    age = rng.choice(ages, 260, p=np.sqrt(at_age) / np.sqrt(at_age).sum())
    length = LINF * (1 - np.exp(-K * (age - T0))) * rng.normal(1, 0.07, age.size)
    weight = A * length**B * rng.lognormal(0, 0.08, age.size)
    netted = at_age * np.minimum(1, [0.1, 0.5, *[1] * 10])

    marked, nights = 0, []
    for caught in rng.poisson(130, 6):
        recaptured = rng.hypergeometric(marked, WALLEYE_FROM_AGE_3 - marked, caught)
        nights.append((caught, recaptured, marked))
        marked += caught - recaptured

    layers = pd.DataFrame({"depth_top_m": [0, 6, 14], "depth_bottom_m": [6, 14, 30]})
    echoes = pd.DataFrame({"year": range(2017, 2023)}).merge(layers, how="cross")
    heard = CISCO_KG_HA * rng.lognormal(-0.08, 0.4, 6)[:, None] * rng.dirichlet([6, 36, 18], 6)
    diet = [
        (date, prey, round(share, 3), 60)
        for date, shares in DIETS.items()
        for prey, share in zip(
            ("cisco", "yellow perch", "insects"), rng.dirichlet(30 * np.array(shares)), strict=True
        )
    ]
    return {
        "aged_fish": pd.DataFrame(
            {"age": age, "length_mm": length.round(), "weight_g": weight.round()}
        ),
        "catch_at_age": pd.DataFrame(
            {"age": ages, "catch": rng.poisson(500 * netted / netted.sum())}
        ),
        "tagging": pd.DataFrame(nights, columns=["caught", "recaptured", "marked"]),
        "acoustics": echoes.assign(biomass_kg_ha=heard.ravel().round(1)),
        "diet": pd.DataFrame(diet, columns=["date", "prey", "proportion", "stomachs"]),
        "temperature": pd.DataFrame(
            {
                "date": ["01-15", "04-15", "06-15", "08-01", "10-01", "12-01"],
                "water_c": [3, 5, 18, 22, 14, 4],
            }
        ),
    }


if __name__ == "__main__":
    for name, table in tables(np.random.default_rng(2)).items():
        path = Path(__file__).with_name(f"simulated_{name}.csv")
        table.to_csv(path, index=False, float_format="%g")
