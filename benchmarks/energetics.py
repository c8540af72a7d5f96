"""Time a 365-day ration fit against Newton's method in NumPy, vectorised across draws.

The baseline is written to be fast. It works out temperature terms once, shares them between
draws when it can, takes one logarithm a day for all powers of weight, carries an exact
derivative, and works in blocks that fit the processor's cache. A second, tuned baseline also
borrows the engine's trick of solving for the fourth root of weight. Inputs are simulated.

One core is timed by the processor, and two against one by the clock.
Shared machines do not always deliver their second core, so hashing is timed as a control: its
threads share nothing, and it gains whatever the machine has to give. The cores in use are the
processor time of the engine's two-thread run over its time on the clock. What they lack of 2 is
spent waiting; what the gain lacks of them is lost because each core is slower when both work.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from benchmarks.timing import timed
from trophic_bayes.core.draws import Floats, blocks
from trophic_bayes.energetics import Conditions, Physiology, solve, species

DRAWS, DAYS = 16_000, 365
BASELINE_BLOCK = 4000
START_G, PREY_J_G, PREDATOR_J_G, OXYCAL = 300.0, 4000.0, 5000.0, 13560.0
TEMPERATURE = 14 - 9 * np.cos(2 * np.pi * np.arange(DAYS) / DAYS)

RATES = ("CA", "CB", "RA", "RB", "SDA", "FA", "UA")
THERMAL = ("CQ", "CTO", "RQ")
CASES = [
    (name, varied)
    for name in ("largemouth_bass", "striped_bass_adult", "yellow_perch")
    for varied in (RATES, RATES + THERMAL)
]


def _dome(temperature: Floats, q10: Any, best: Any, limit: Any) -> Floats:
    z, y = np.log(q10) * (limit - best), np.log(q10) * (limit - best + 2)
    x = z**2 * (1 + np.sqrt(1 + 40 / y)) ** 2 / 400
    v = (limit - temperature) / (limit - best)
    return np.exp(x * (np.log(v) + 1 - v))


def _limb(temperature: Floats, foot: Any, height: Any, top: Any) -> Floats:
    rate = np.log(0.98 * (1 - height) / (0.02 * height)) / (top - foot)
    return 1 / (1 + (1 - height) / height * np.exp(rate * (foot - temperature)))


def _temperature_terms(f: Any, t: Any) -> tuple[Any, Any, Any, Any]:
    if f.CEQ == 2:
        intake = _dome(t, f.CQ, f.CTO, f.CTM)
    else:
        intake = _limb(t, f.CQ, f.CK1, f.CTO) * _limb(t, f.CTL, f.CK4, f.CTM)
    if f.REQ == 2:
        respiration = _dome(t, f.RQ, f.RTO, f.RTM) * (f.RA * f.ACT * OXYCAL / PREDATOR_J_G)
    else:
        activity = np.exp(f.RTO * f.RK1)
        respiration = np.exp(f.RQ * t) * (f.RA * activity * OXYCAL / PREDATOR_J_G)
    waste = (f.FA * t**f.FB, f.UA * t**f.UB) if f.EGEQ == 2 else (f.FA, f.UA)
    return intake * (f.CA * PREY_J_G / PREDATOR_J_G), respiration, *waste


def _newton(f: Any, target: Floats, tuned: bool) -> tuple[Floats, Floats]:
    terms = [_temperature_terms(f, t) for t in TEMPERATURE]
    p, c_power, r_power = np.full(len(target), 0.4), 1 + f.CB, 1 + f.RB
    for _ in range(50):
        weight, d_weight, eaten = np.full_like(p, START_G), np.zeros_like(p), np.zeros_like(p)
        kept = d_gain = (1 - f.FA) * (1 - f.UA - f.SDA)
        gain = p * kept
        if f.EGEQ == 2:
            f_by_p, u_by_p = np.exp(f.FG * p), np.exp(f.UG * p)
        for intake, respiration, egestion, excretion in terms:
            if f.EGEQ == 2:
                egested, excreted = egestion * f_by_p, excretion * u_by_p
                absorbed, left = 1 - egested, 1 - f.SDA - excreted
                kept = absorbed * left
                gain = p * kept
                d_gain = kept - p * (f.FG * egested * left + f.UG * excreted * absorbed)
            log_weight = np.log(weight)
            most = intake * np.exp(f.CB * log_weight)
            loss = respiration * np.exp(f.RB * log_weight)
            income, most_g = gain * most, most * weight
            d_weight += d_gain * most_g + (c_power * income - r_power * loss) * d_weight
            eaten += most_g
            weight += (income - loss) * weight
        miss = 4 * weight * ((target / weight) ** 0.25 - 1) if tuned else target - weight
        step = miss / d_weight
        if np.max(np.abs(step / p)) < 1e-9:
            break
        p += step
    return p, eaten * p * PREDATOR_J_G / PREY_J_G


def baseline(fish: Physiology, target: Floats, tuned: bool) -> Floats:
    """Return p and the grams eaten, one row each."""
    parts = blocks(len(target), BASELINE_BLOCK)
    return np.hstack([_newton(fish.take(part), target[part], tuned) for part in parts])


def kernel(fish: Physiology, target: Floats, threads: int) -> Floats:
    """Return the same from the project's engine, which also adds up the energy budget."""
    year = Conditions(TEMPERATURE, [1.0], [PREY_J_G], PREDATOR_J_G)
    run = solve(fish, START_G, year, "final_weight_g", target, threads=threads)
    return np.array([run["p"], run["consumption_g"]])


def control(threads: int) -> None:
    """Hash some bytes, for about as long as the engine works."""
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(hashlib.sha512, [bytes(10_000_000)] * 6))


def _in_turn(repeats: int, *jobs: Callable[[], Any]) -> Floats:
    """Return processor time, then time on the clock, in µs a draw for each job and repeat.

    The jobs run in turn, several times over, so that all meet the same noise.
    """
    seconds = np.empty((repeats, len(jobs), 2))
    for repeat, job in np.ndindex(repeats, len(jobs)):
        took, _ = timed(jobs[job])
        seconds[repeat, job] = took.cpu, took.wall
    return seconds.T / DRAWS * 1e6


def main() -> None:
    """Print the table."""
    rng = np.random.default_rng(1)
    print(
        "| Physiology | Varying by draw | NumPy, µs a fit | One core, µs | Against NumPy "
        "| Against tuned NumPy | Two cores against one | Cores in use | The control's "
        "| Largest relative difference |\n" + "|---" * 10 + "|"
    )
    for name, varied in CASES:
        fish = species(name)
        spread = {key: np.exp(rng.normal(0, 0.03, DRAWS)) for key in varied}
        fish = fish.override(**{key: getattr(fish, key) * spread[key] for key in varied})
        target = START_G * rng.uniform(1.2, 2.5, DRAWS)
        numpy = [partial(baseline, fish, target, tuned) for tuned in (False, True)]
        engine = [partial(kernel, fish, target, threads) for threads in (1, 2)]
        difference = np.max(np.abs(engine[0]() / numpy[0]() - 1))
        cpu, _ = _in_turn(10, *numpy, engine[0])
        plain, tuned, one = cpu.min(axis=1)
        # Two cores are undisturbed less often than one, so their best takes more runs to find.
        cpu, wall = _in_turn(40, *engine, partial(control, 1), partial(control, 2))
        single, double, alone, paired = wall.min(axis=1)
        in_use = np.median(cpu[1] / wall[1])
        what = "rates" if varied == RATES else "rates and temperature curves"
        print(
            f"| {name} | {what} | {plain:.1f} | {one:.1f} | {plain / one:.1f}x "
            f"| {tuned / one:.1f}x | {single / double:.2f}x | {in_use:.2f} "
            f"| {alone / paired:.2f}x | {difference:.0e} |"
        )


if __name__ == "__main__":
    main()
