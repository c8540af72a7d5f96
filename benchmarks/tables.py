"""Time and memory of reading simulated fish, against `pandas.read_csv` on the same file."""

from __future__ import annotations

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from trophic_bayes.tables import Column, read_table

COLUMNS = [
    Column("species", "label"),
    Column("date", "date"),
    Column("age", "age"),
    Column("length", "positive", unit="mm"),
    Column("weight", "positive", unit="g"),
]


def simulated_fish(count: int) -> pd.DataFrame:
    """Simulate one row for each fish, measured as finely as a field crew would."""
    rng = np.random.default_rng(1)
    age = rng.integers(1, 12, count)
    length = 600 * (1 - np.exp(-0.25 * age)) * rng.lognormal(0, 0.1, count)
    return pd.DataFrame(
        {
            "Species": rng.choice(["Species A", "Species B", "species a"], count),
            "Date": np.datetime64("2015-01-01") + rng.integers(0, 3000, count),
            "Age": age,
            "TL (in)": (length / 25.4).round(2),
            "Wt_g": (1e-5 * length**3 * rng.lognormal(0, 0.1, count)).round(1),
        }
    )


def cpu_seconds(work: Callable[[], object]) -> float:
    """Return the least processor time of three runs."""
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def peak_bytes(work: Callable[[], object]) -> int:
    """Return the most memory that the work holds at once."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def main() -> None:
    """Print the table."""
    print("| Simulated fish | Form | CPU seconds | Against `read_csv` | Peak MB | Bytes a fish |")
    print("|---:|---|---:|---:|---:|---:|")
    with tempfile.TemporaryDirectory() as folder:
        text, book = Path(folder, "fish.csv"), Path(folder, "fish.xlsx")
        for count in (10_000, 100_000, 1_000_000):
            fish = simulated_fish(count)
            fish.to_csv(text, index=False)
            baseline = cpu_seconds(partial(pd.read_csv, text))
            sources = {"CSV": text, "DataFrame": fish}
            if count == 10_000:
                fish.to_excel(book, index=False)
                sources["xlsx"] = book
            for form, source in sources.items():
                work = partial(read_table, source, COLUMNS)
                seconds, peak = cpu_seconds(work), peak_bytes(work)
                print(
                    f"| {count:,} | {form} | {seconds:.2f} | {seconds / baseline:.1f}x "
                    f"| {peak / 1e6:.0f} | {peak / count:.0f} |"
                )


if __name__ == "__main__":
    main()
