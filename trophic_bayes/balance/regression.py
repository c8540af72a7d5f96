"""Conditional means estimated from draws, always scored on draws that were held out."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtri

from trophic_bayes.core.draws import Floats

FOLDS = 10

# A block with more columns than this enters linearly: curves would cost more than they explain.
_MOST_CURVED = 24


def curved_features(columns: Floats) -> Floats:
    """Standardise the columns that vary, adding smooth functions of each where they are few."""
    columns = columns[:, np.isfinite(columns).all(axis=0)]
    columns = columns[:, np.ptp(columns, axis=0) > 0]
    if columns.shape[1] <= _MOST_CURVED:
        ordered = np.sort(columns, axis=0)
        z = np.empty_like(columns)
        for i, column in enumerate(columns.T):
            ranks = sum(np.searchsorted(ordered[:, i], column, side) for side in ("left", "right"))
            z[:, i] = ndtri(ranks / (2 * len(column)))
        columns = np.column_stack([columns, z, z**2, np.tanh(z)])
        columns = columns[:, np.ptp(columns, axis=0) > 0]
    return (columns - columns.mean(axis=0)) / columns.std(axis=0)


def held_out(blocks: list[Floats], y: Floats) -> list[Floats]:
    """Regress `y` on all blocks of features together; return each block's term for each draw.

    Folds are runs of consecutive draws, so neighbours in a chain do not vouch for each other.
    """
    x = np.column_stack(blocks)
    y = y - y.mean()
    xx, xy = x.T @ x + 1e-4 * len(y) * np.eye(x.shape[1]), x.T @ y
    edges = np.cumsum([0, *(block.shape[1] for block in blocks)])
    terms = np.zeros((len(blocks), len(y)))
    for fold in np.array_split(np.arange(len(y)), FOLDS):
        part = x[fold]
        beta = np.linalg.solve(xx - part.T @ part, xy - part.T @ y[fold])
        for i in range(len(blocks)):
            terms[i, fold] = part[:, edges[i] : edges[i + 1]] @ beta[edges[i] : edges[i + 1]]
    return list(terms)
