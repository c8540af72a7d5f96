"""The usual measures of how well readings agree. Blank readings are NaN."""

from __future__ import annotations

import numpy as np


def by_fish(reading: np.ndarray) -> dict[str, np.ndarray]:
    """Give agreement, CV and percent error, out of 100, of (..., fish, readers) read twice or more.

    Examples
    --------
    >>> {k: v.round(1).tolist() for k, v in by_fish(np.array([[4.0, 6], [0, 0]])).items()}
    {'agreement': [0.0, 100.0], 'acv': [28.3, 0.0], 'ape': [20.0, 0.0]}
    """
    count = np.isfinite(reading).sum(axis=-1)
    mean = np.nansum(reading, axis=-1) / count
    gap, mean = np.nan_to_num(reading - mean[..., None]), mean.clip(1e-9)
    return {
        "agreement": 100.0 * ~gap.any(axis=-1),
        "acv": 100 * np.sqrt((gap**2).sum(axis=-1) / (count - 1)) / mean,
        "ape": 100 * np.abs(gap).sum(axis=-1) / count / mean,
    }


def evans_hoenig(difference: np.ndarray) -> tuple[float, int]:
    """Give the chi-square, and its degrees of freedom, for errors of each size going both ways."""
    difference = difference[np.abs(difference) > 0]
    size = np.unique(np.abs(difference), return_inverse=True)[1]
    excess, fish = np.bincount(size, np.sign(difference)), np.bincount(size)
    return float((excess**2 / fish).sum()), len(fish)
