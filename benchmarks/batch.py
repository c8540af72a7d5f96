"""Growth in 200 simulated lakes: one batch, against one command for each lake."""

import secrets
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from trophic_bayes.core.workers import usable_cores

LAKES = 200


def simulated_lakes() -> tuple[pd.DataFrame, pd.Series]:
    """Simulate from 60 to 400 aged fish in each lake, and return each lake's true Linf too."""
    rng, lakes, truth = np.random.default_rng(1), [], {}
    for name in (f"lake {number}" for number in range(LAKES)):
        truth[name], k = rng.normal(550, 60), rng.lognormal(np.log(0.3), 0.2)
        age = rng.integers(1, 11, rng.integers(60, 400))
        length = truth[name] * (1 - np.exp(-k * (age + 0.2))) * rng.normal(1, 0.08, age.size)
        lakes.append(pd.DataFrame({"lake": name, "age": age, "length_mm": length.round()}))
    return pd.concat(lakes), pd.Series(truth)


def seconds(*arguments: object) -> float:
    """Time one command."""
    start, command = time.perf_counter(), [sys.executable, "-m", "trophic_bayes"]
    done = subprocess.run([*command, *map(str, arguments)], capture_output=True, text=True)
    if done.returncode not in (0, 3):
        sys.exit(done.stderr)
    return time.perf_counter() - start


def main() -> None:
    fish, truth = simulated_lakes()
    with tempfile.TemporaryDirectory() as folder:
        path, out = Path(folder, "fish.csv"), Path(folder, "batch")
        fish.to_csv(path, index=False)
        common = ("fit", "growth", path, "--simulated", "--seed", secrets.randbits(32))
        alone = [
            seconds(*common, "--where", f"lake=lake {n}", "--out", Path(folder, str(n)))
            for n in range(4)
        ]
        apart = LAKES * np.mean(alone[1:])  # the first may have had to compile
        batch, rerun = (seconds("batch", *common, "--each", "lake", "--out", out) for _ in range(2))
        summary = pd.read_csv(out / "summary.csv")
    linf = summary[summary["name"] == "linf"].set_index("water")
    covered = truth[linf.index].between(linf["lower"], linf["upper"]).mean()
    print(f"| {LAKES} simulated lakes | Seconds | Times faster |\n|---|---:|---:|")
    print(f"| One `fit` command a lake, scaled up from 3 lakes | {apart:.0f} | 1 |")
    print(f"| `batch fit`, {usable_cores()} processes | {batch:.0f} | {apart / batch:.1f} |")
    print(f"| The same again, with nothing missing | {rerun:.1f} | {apart / rerun:.0f} |")
    converged = (linf["status"] == "done").sum()
    print(f"\n{converged} lakes converged. 95% intervals hold the true Linf in {covered:.1%}.")


if __name__ == "__main__":
    main()
