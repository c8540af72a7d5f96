"""Join surveys into models, compile them once, sample, diagnose and check."""

import warnings

from trophic_bayes.inference.convergence import ess_bulk, ess_tail, r_hat
from trophic_bayes.inference.fitting import fit_surveys
from trophic_bayes.inference.results import Fit

__all__ = ["Fit", "ess_bulk", "ess_tail", "fit_surveys", "r_hat"]

# PyMC 5 imports an ArviZ that announces its successor, which users of this package cannot act on.
warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
