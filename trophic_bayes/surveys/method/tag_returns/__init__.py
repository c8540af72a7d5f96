"""The `tag-returns` method."""

from trophic_bayes.surveys.method.tag_returns.survey import TagReturns

__all__ = ["TagReturns"]
