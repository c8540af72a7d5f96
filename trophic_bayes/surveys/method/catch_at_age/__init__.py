"""The `catch-at-age` method."""

from trophic_bayes.surveys.method.catch_at_age.survey import CatchAtAge

__all__ = ["CatchAtAge"]
