"""The main study: time by stage, and how time and memory grow with the number of draws.

Each run is a new process with a new seed, so models are compiled but nothing is already sampled.
"""

import json
import resource
import secrets
import subprocess
import sys
import tempfile
import time
from collections import Counter
from statistics import median

STUDY = "smith-mountain-lake"
DRAWS = (1000, 10_000)
REPEATS = 7  # A seed decides which models are tried twice, so the time varies with it.
NOT_CONVERGED = 3


def run_once(draws: int) -> None:
    """Run and save the study, and print the seconds of each stage as JSON."""
    import warnings

    warnings.simplefilter("ignore")
    seconds: Counter[str] = Counter()
    stage, since = "Importing and reading", time.perf_counter()

    def progress(step: str, done: float) -> None:
        nonlocal stage, since
        now = time.perf_counter()
        seconds[stage] += now - since
        stage, since = step, now
        if step.startswith("Compiling"):
            stage = "Building models, loading kernels"
        elif step.startswith("Sampling"):
            stage = "Sampling" if done < 1 else "Checking the fits"

    import trophic_bayes as tb

    results = tb.Study.load(STUDY).run(seed=secrets.randbits(32), draws=draws, progress=progress)
    progress("Writing results and report", 0)
    with tempfile.TemporaryDirectory() as folder:
        results.save(folder)
    progress("", 0)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    print(json.dumps({"stages": seconds, "megabytes": megabytes, "converged": results.converged}))


def timed(*arguments: str) -> tuple[float, str]:
    """Time a new Python process, and return its output too."""
    start = time.perf_counter()
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
    if done.returncode not in (0, NOT_CONVERGED):
        sys.exit(done.stderr)
    return time.perf_counter() - start, done.stdout


def against_import() -> None:
    """Time the command itself, in turn with the import so that both meet the same noise."""
    imports, commands = [], []
    with tempfile.TemporaryDirectory() as folder:
        run = ("-m", "trophic_bayes", "run", STUDY, "--out", folder, "--seed")
        for _ in range(REPEATS):
            imports.append(timed("-c", "import pymc")[0])
            commands.append(timed(*run, str(secrets.randbits(32)))[0])
    command, baseline = median(commands), median(imports)
    print(
        f"`run {STUDY}` takes {command:.1f} s ({min(commands):.1f} to {max(commands):.1f}), "
        f"{command / baseline:.1f} times `import pymc` ({baseline:.1f} s).\n",
        flush=True,
    )


def main() -> None:
    timed("-m", "benchmarks.study", "100")  # compiles whatever is not yet in the cache
    against_import()
    runs = [timed("-m", "benchmarks.study", str(draws)) for draws in DRAWS]
    wholes, found = [whole for whole, _ in runs], [json.loads(printed) for _, printed in runs]
    print("| Stage | " + " | ".join(f"{4 * draws:,} draws" for draws in DRAWS) + " |")
    print("|---|---:|---:|")
    for stage in found[0]["stages"]:
        print(f"| {stage} | " + " | ".join(f"{run['stages'][stage]:.1f} s" for run in found) + " |")
    print("| Whole process | " + " | ".join(f"{whole:.1f} s" for whole in wholes) + " |")
    print("| Peak memory | " + " | ".join(f"{run['megabytes']:,.0f} MB" for run in found) + " |")
    print("| Converged | " + " | ".join("yes" if r["converged"] else "no" for r in found) + " |")
    print(f"\nTen times the draws take {wholes[1] / wholes[0]:.1f} times as long.")


if __name__ == "__main__":
    run_once(int(sys.argv[1])) if sys.argv[1:] else main()
