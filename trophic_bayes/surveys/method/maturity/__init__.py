"""The `maturity` method."""

from trophic_bayes.surveys.method.maturity.survey import Maturity

__all__ = ["Maturity"]
