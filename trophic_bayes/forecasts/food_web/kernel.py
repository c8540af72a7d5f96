"""Integrate many small stiff webs in one compiled loop.

SciPy's solvers take one system a call, which is too slow for every draw of every scenario. This
is the adaptive Rosenbrock method of Shampine and Reichelt (1997), on the logarithm of biomass so
that none goes negative.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from trophic_bayes.core.draws import Floats
from trophic_bayes.energetics.compiling import compiled, helper

_TOLERANCE = 1e-4
_MOST_STEPS = 200_000
_GAMMA, _E32 = 1 / (2 + math.sqrt(2)), 6 + math.sqrt(2)
_BIOMASS, _PRODUCTION, _EATEN, _GROWTH = range(4)


@helper
def _rates(stocks: Any, links: Any, ends: Any, log_biomass: Any, out: Any) -> None:
    """Fill `out` with biomass and, for each unit of it, production, predation and net growth."""
    for i in range(len(stocks)):
        own = stocks[i]
        out[_BIOMASS, i] = math.exp(min(max(log_biomass[i], -200.0), 200.0))
        out[_PRODUCTION, i] = own.external_intake * (1 - own.external_loss) - own.metabolism
        out[_EATEN, i] = 0.0
    for k in range(len(links)):
        link, prey, predator = links[k], out[_BIOMASS, ends[k, 0]], out[_BIOMASS, ends[k, 1]]
        rate = (
            link.max_feeding * link.available / (link.saturation + link.available * prey + predator)
        )
        out[_EATEN, ends[k, 0]] += rate * predator
        out[_PRODUCTION, ends[k, 1]] += rate * prey * (1 - link.loss)
    for i in range(len(stocks)):
        own = stocks[i]
        deaths = (
            out[_EATEN, i] + own.harvest + own.extra_mortality + own.crowding * out[_BIOMASS, i]
        )
        out[_GROWTH, i] = out[_PRODUCTION, i] - deaths


@helper
def _factorise(
    stocks: Any, links: Any, ends: Any, biomass: Any, scale: float, m: Any, order: Any
) -> None:
    """Leave in `m` the LU factors of I - scale * Jacobian, and in `order` the rows swapped."""
    count = len(stocks)
    for i in range(count):
        for j in range(count):
            m[i, j] = 0.0
        m[i, i] = 1 + scale * stocks[i].crowding * biomass[i]
    for k in range(len(links)):
        link, i, j = links[k], ends[k, 0], ends[k, 1]
        reach, predator = link.available * biomass[i], biomass[j]
        per_total = 1 / (link.saturation + reach + predator)
        rate = scale * link.max_feeding * link.available * per_total
        lost, gained = rate * predator, rate * biomass[i] * (1 - link.loss)
        m[i, i] -= lost * reach * per_total
        m[i, j] += lost * (1 - predator * per_total)
        m[j, i] -= gained * (1 - reach * per_total)
        m[j, j] += gained * predator * per_total
    for column in range(count):
        pivot = column
        for row in range(column + 1, count):
            pivot = row if abs(m[row, column]) > abs(m[pivot, column]) else pivot
        order[column] = pivot
        for j in range(count if pivot != column else 0):
            m[column, j], m[pivot, j] = m[pivot, j], m[column, j]
        inverse = m[column, column] = 1 / m[column, column]
        for row in range(column + 1, count):
            factor = m[row, column] = m[row, column] * inverse
            for j in range(column + 1, count if factor != 0 else 0):
                m[row, j] -= factor * m[column, j]


@helper
def _solve(m: Any, order: Any, x: Any) -> None:
    for i in range(len(x)):
        x[i], x[order[i]] = x[order[i]], x[i]
    for i in range(len(x)):
        total = x[i]
        for j in range(i):
            total -= m[i, j] * x[j]
        x[i] = total
    for i in range(len(x) - 1, -1, -1):
        total = x[i]
        for j in range(i + 1, len(x)):
            total -= m[i, j] * x[j]
        x[i] = total * m[i, i]


@compiled
def run_webs(all_stocks: Any, all_links: Any, ends: Any, years: Floats) -> Floats:
    """Return biomass, production, predation and relative growth at the end: (4, sample, part)."""
    samples, count = all_stocks.shape
    results = np.full((4, samples, count), np.nan)
    state, trial, k1, k2, k3 = np.zeros((5, count))
    now, middle, end = np.zeros((3, 4, count))
    m, order = np.zeros((count, count)), np.zeros(count, np.int64)
    for sample in range(samples):
        stocks, links, left, step = all_stocks[sample], all_links[sample], years[sample], 1e-3
        for i in range(count):
            state[i] = math.log(stocks[i].biomass)
        _rates(stocks, links, ends, state, now)
        for _ in range(_MOST_STEPS):
            step = min(step, left)
            _factorise(stocks, links, ends, now[_BIOMASS], step * _GAMMA, m, order)
            for i in range(count):
                k1[i] = now[_GROWTH, i]
            _solve(m, order, k1)
            for i in range(count):
                trial[i] = state[i] + step / 2 * k1[i]
            _rates(stocks, links, ends, trial, middle)
            for i in range(count):
                k2[i] = middle[_GROWTH, i] - k1[i]
            _solve(m, order, k2)
            for i in range(count):
                k2[i] += k1[i]
                trial[i] = state[i] + step * k2[i]
            _rates(stocks, links, ends, trial, end)
            for i in range(count):
                k3[i] = end[_GROWTH, i] - _E32 * (k2[i] - middle[_GROWTH, i])
                k3[i] -= 2 * (k1[i] - now[_GROWTH, i])
            _solve(m, order, k3)
            error = 1e-9
            for i in range(count):
                own = abs(step / 6 * (k1[i] - 2 * k2[i] + k3[i])) / _TOLERANCE
                error = max(error, own) if own < math.inf else 1e9
            if error <= 1:
                left -= step
                now, end, state, trial = end, now, trial, state
            step *= min(max(0.8 * error ** (-1 / 3), 0.1), 5.0)
            if left <= 0 or step < 1e-12:
                break
        for i in range(count):
            # A web that grows without limit has no result.
            left = left if state[i] < 100 else math.inf
        for i in range(count if left <= 0 else 0):
            biomass = results[_BIOMASS, sample, i] = now[_BIOMASS, i]
            results[_PRODUCTION, sample, i] = now[_PRODUCTION, i] * biomass
            results[_EATEN, sample, i] = now[_EATEN, i] * biomass
            results[_GROWTH, sample, i] = now[_GROWTH, i]
    return results
