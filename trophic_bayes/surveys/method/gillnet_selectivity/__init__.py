"""The `gillnet-selectivity` method."""

from trophic_bayes.surveys.method.gillnet_selectivity.survey import GillnetSelectivity

__all__ = ["GillnetSelectivity"]
