"""The speed of the year-by-year model once compiled, against `import pymc` and against JAGS."""

from __future__ import annotations

import shutil
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

import trophic_bayes as tb
from benchmarks.sampling import WANTED_ESS, Case, by_jags, by_nuts
from benchmarks.timing import python, timed
from trophic_bayes.inference.joining import acquainted
from trophic_bayes.surveys import Survey
from trophic_bayes.surveys.method.catch_at_age.example import examples

COMPARED = ("biomass", "natural_mortality", "recruitment_sd")


def stock(years: int = 30) -> Survey:
    """Simulate ten ages with a harvest, an index and two sets of ages."""
    return acquainted([tb.CatchAtAge(**examples(years, 10)["harvest, an index and ages"])])[0]


def for_jags(survey: Any) -> dict[str, Any]:
    """Give the data of benchmarks/jags/catch-at-age.bug."""
    years, ages = survey.stock.shape
    return {
        "Y": years,
        "A": ages,
        "weight": survey.stock.weight[0],
        "count": survey.observed["ages"].reshape(2, years, ages),
        "zero": np.zeros((2, years)),
        "log_sd": survey.harvest["sd"].iloc[0],
        **{name: survey.observed[name] for name in ("harvest", "index")},
    }


def coupled() -> None:
    """Run the bundled predator and prey without peels, and print the peak memory in GB."""
    import resource

    from trophic_bayes.study import library

    path = library.locate("suppression")
    settings = library.parse(path)
    settings["year_by_year"] |= {"peels": 0, "scenario": [], "goal": []}
    tb.Study.from_dict(settings, path.parent).run(seed=int(np.random.default_rng().integers(2**31)))
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20)


def main() -> None:
    """Print each figure as a ratio."""
    loading = median(timed(partial(python, "-c", "import pymc"))[0].wall for _ in range(3))
    print(f"`import pymc` takes {loading:.1f} s.\n\n| Work | Measured |\n|---|---|")
    took, ess, draws = by_nuts(stock(), COMPARED)
    wait = took.wall * max(WANTED_ESS / ess, 1) / loading
    print(
        f"| 30 years: sampling to an ESS of {WANTED_ESS:,} | {wait:.1f} imports (ESS {ess:,.0f}) |",
        flush=True,
    )
    for years in (15, 60):
        print(
            (
                f"| {years} years: sampling | "
                f"{by_nuts(stock(years), COMPARED)[0].wall / took.wall:.1f} times that of 30 |"
            ),
            flush=True,
        )
    if shutil.which("jags"):
        with tempfile.TemporaryDirectory() as folder:
            theirs, jags_ess, jags = by_jags(
                stock(), Case(stock, for_jags, COMPARED, 1500), Path(folder)
            )
        gap = (np.abs(draws.mean((0, 1)) - jags.mean((0, 1))) / draws.std((0, 1))).max()
        ratio = ess / took.wall / (jags_ess / theirs.wall)
        print(
            (
                f"| 30 years: ESS a second | {ratio:,.0f} times JAGS's (its ESS {jags_ess:.0f}; "
                f"largest gap in means {gap:.1f} SDs) |"
            ),
            flush=True,
        )
    run = partial(python, "-m", "benchmarks.years", "coupled")
    runs = [timed(run) for _ in range(2)]  # The first may have to compile.
    whole, peak = min(runs, key=lambda own: own[0].wall)
    print(
        f"| Predator and prey: the whole run | {whole.wall / loading:.1f} imports, "
        f"{float(peak):.2f} GB |"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", tb.TrophicWarning)
    coupled() if sys.argv[1:] else main()
