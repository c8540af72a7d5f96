"""The `growth` method, in all its forms."""

from trophic_bayes.surveys.method.growth.annuli import BackCalculatedGrowth
from trophic_bayes.surveys.method.growth.subsample import SubsampledGrowth
from trophic_bayes.surveys.method.growth.survey import Growth
from trophic_bayes.surveys.method.growth.tags import TagGrowth

__all__ = ["BackCalculatedGrowth", "Growth", "SubsampledGrowth", "TagGrowth"]
