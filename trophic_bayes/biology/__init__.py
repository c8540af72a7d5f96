"""Curves that every stage shares. Each takes NumPy arrays, labelled draws or PyTensor tensors."""

from trophic_bayes.biology.curves import (
    GROWTH_CURVES,
    gompertz,
    length_at_age,
    logistic,
    mean_weight,
    seasonal_von_bertalanffy,
    selectivity,
    survivors,
    von_bertalanffy,
    weight_at_length,
)

__all__ = [
    "GROWTH_CURVES",
    "gompertz",
    "length_at_age",
    "logistic",
    "mean_weight",
    "seasonal_von_bertalanffy",
    "selectivity",
    "survivors",
    "von_bertalanffy",
    "weight_at_length",
]
