"""The `size-structure` method."""

from trophic_bayes.surveys.method.size_structure.survey import SizeStructure

__all__ = ["SizeStructure"]
