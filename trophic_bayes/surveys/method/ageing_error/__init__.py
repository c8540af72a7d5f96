"""The `ageing-error` method."""

from trophic_bayes.surveys.method.ageing_error.survey import AgeingError

__all__ = ["AgeingError"]
