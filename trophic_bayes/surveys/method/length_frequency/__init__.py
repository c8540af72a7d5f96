"""The `length-frequency` method, in all its forms."""

from trophic_bayes.surveys.method.length_frequency.cohorts import LengthCohorts
from trophic_bayes.surveys.method.length_frequency.converted import LengthConverted
from trophic_bayes.surveys.method.length_frequency.survey import LengthFrequency

__all__ = ["LengthCohorts", "LengthConverted", "LengthFrequency"]
