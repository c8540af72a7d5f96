"""Rank-normalised R-hat and effective sample sizes, for thousands of quantities at once.

These are the estimators of Vehtari, Gelman, Simpson, Carpenter and Bürkner (2021) as ArviZ
computes them. ArviZ loops over quantities in Python and is slow to import; these do neither.
Each takes draws of shape (chains, draws, ...) and gives NaN for a quantity that never varies
or has a missing draw.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft, special

from trophic_bayes.core.draws import Floats, blocks

_VALUES_AT_ONCE = 1_000_000


def r_hat(draws: Any) -> Floats:
    """Compare chains: above 1.01, they have not mixed.

    Examples
    --------
    >>> bool(r_hat(np.random.default_rng(1).normal(size=(4, 1000))) < 1.01)
    True
    """

    def measure(chains: Floats) -> Floats:
        folded = np.abs(chains - np.median(chains, axis=(1, 2), keepdims=True))
        return np.fmax(_split_r_hat(_scores(chains)), _split_r_hat(_scores(folded)))

    return _for_each(measure, draws)


def ess_bulk(draws: Any) -> Floats:
    """Count the independent draws that would pin down the median as well.

    Examples
    --------
    >>> bool(ess_bulk(np.random.default_rng(1).normal(size=(4, 1000))) > 3000)
    True
    """
    return _for_each(lambda chains: _ess(_scores(chains)), draws)


def ess_tail(draws: Any) -> Floats:
    """Count the independent draws that would pin down the 5% and 95% quantiles as well.

    Examples
    --------
    >>> bool(ess_tail(np.random.default_rng(1).normal(size=(4, 1000))) > 3000)
    True
    """

    def measure(chains: Floats) -> Floats:
        low, high = np.quantile(chains, [0.05, 0.95], axis=(1, 2), keepdims=True)
        return np.fmin(_ess((chains <= low) * 1.0), _ess((chains <= high) * 1.0))

    return _for_each(measure, draws)


def _for_each(measure: Callable[[Floats], Floats], draws: Any) -> Floats:
    """Apply a measure to blocks of shape (quantities, half chains, draws)."""
    values = np.asarray(draws, dtype=float)
    chains, length, *shape = values.shape
    values = values.reshape(chains, length, -1)
    result = np.full(values.shape[2], np.nan)
    half = length // 2
    if half >= 2:
        for block in blocks(len(result), max(_VALUES_AT_ONCE // (chains * length), 1)):
            part = np.concatenate([values[:, :half, block], values[:, -half:, block]])
            part = np.ascontiguousarray(np.moveaxis(part, 2, 0))
            with np.errstate(all="ignore"):
                usable = np.isfinite(part).all(axis=(1, 2)) & (np.ptp(part, axis=(1, 2)) > 0)
                if usable.any():
                    result[block][usable] = measure(part[usable])
    return result.reshape(shape)


def _scores(chains: Floats) -> Floats:
    """Replace draws by the normal scores of their ranks, ties sharing the average rank."""
    flat = chains.reshape(len(chains), -1)
    count = flat.shape[1]
    order = np.argsort(flat, axis=1)
    differs = np.diff(np.take_along_axis(flat, order, axis=1), axis=1) != 0
    position = np.arange(count)
    first, last = np.zeros(flat.shape, dtype=int), np.full(flat.shape, count - 1)
    first[:, 1:] = np.maximum.accumulate(np.where(differs, position[1:], 0), axis=1)
    ends = np.where(differs, position[:-1], count - 1)
    last[:, :-1] = np.minimum.accumulate(ends[:, ::-1], axis=1)[:, ::-1]
    table = special.ndtri((np.arange(2 * count - 1) / 2 + 1 - 3 / 8) / (count + 1 / 4))
    scores = np.empty_like(flat)
    np.put_along_axis(scores, order, table[first + last], axis=1)
    return scores.reshape(chains.shape)


def _split_r_hat(chains: Floats) -> Floats:
    length = chains.shape[2]
    within = chains.var(axis=2, ddof=1).mean(axis=1)
    return np.sqrt((length - 1) / length + chains.mean(axis=2).var(axis=1, ddof=1) / within)


def _ess(chains: Floats) -> Floats:
    _, count, length = chains.shape
    means = chains.mean(axis=2, keepdims=True)
    size = fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(chains - means, size)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariance = fft.irfft(power, size)[:, :length] / length
    within = covariance[:, :1] * length / (length - 1)
    correlation = 1 - (within - covariance) / (covariance[:, :1] + means.var(axis=1, ddof=1))
    correlation[:, 0] = 1

    # Geyer's rule: add up neighbouring pairs while their sums stay positive, and never rising.
    even, odd = correlation[:, : length - 1 : 2], correlation[:, 1:length:2]
    positive = np.logical_and.accumulate(even + odd > 0, axis=1)
    positive[:, -1] = False
    pairs = np.minimum.accumulate(even + odd, axis=1)
    beyond = np.take_along_axis(even, positive.sum(axis=1, keepdims=True), axis=1)[:, 0]
    time = -1 + 2 * (pairs * positive).sum(axis=1) + np.maximum(beyond, 0)
    return count * length / np.maximum(time, 1 / np.log10(count * length))
