"""The study file, the run that wires the stages, and the results a user holds."""

from trophic_bayes.study.fitting import fit
from trophic_bayes.study.results import Results
from trophic_bayes.study.run import Study

__all__ = ["Results", "Study", "fit"]
