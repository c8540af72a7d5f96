"""The study file, the run that wires its stages, and the results that a user holds."""

from trophic_bayes.study.batch import fit_batch, run_batch
from trophic_bayes.study.fitting import fit
from trophic_bayes.study.results import Results
from trophic_bayes.study.run import Study

__all__ = ["Results", "Study", "fit", "fit_batch", "run_batch"]
