"""Clocks, and simulated fish, for the benchmarks of compiling and sampling."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import numpy as np
import pandas as pd

T = TypeVar("T")


@dataclass(frozen=True)
class Seconds:
    """Time on the clock, and processor time in this process and those that it waited for."""

    wall: float
    cpu: float


def timed(work: Callable[[], T]) -> tuple[Seconds, T]:
    """Do some work, and return the time that it took with its result."""
    wall, cpu = time.perf_counter(), _processor_time()
    result = work()
    return Seconds(time.perf_counter() - wall, _processor_time() - cpu), result


def _processor_time() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def python(*arguments: object, **environment: str) -> str:
    """Run Python in a new process, and return what it prints."""
    run = subprocess.run(
        [sys.executable, *map(str, arguments)],
        cwd=Path(__file__).parents[1],
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    if run.returncode:
        raise RuntimeError(run.stderr)
    return run.stdout


def aged_fish(count: int, oldest: int = 10, seed: int = 1) -> pd.DataFrame:
    """Simulate fish that die at 0.35 a year, grow on a curve and are measured to the mm."""
    rng, ages = np.random.default_rng(seed), np.arange(1, oldest + 1)
    weights = np.exp(-0.35 * ages + rng.normal(0, 0.3, oldest))
    age = rng.choice(ages, count, p=weights / weights.sum())
    length = 600 * (1 - np.exp(-0.25 * (age + 0.5))) * rng.normal(1, 0.08, count)
    return pd.DataFrame({"age": age, "length_mm": length.round()})
