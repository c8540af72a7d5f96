"""The `creel` method."""

from trophic_bayes.surveys.method.creel.survey import Creel

__all__ = ["Creel"]
