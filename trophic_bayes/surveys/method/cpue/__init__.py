"""The `cpue` method."""

from trophic_bayes.surveys.method.cpue.survey import Cpue

__all__ = ["Cpue"]
