"""Join surveys into models, compile them once, sample, diagnose and check."""

from trophic_bayes.inference.convergence import ess_bulk, ess_tail, r_hat
from trophic_bayes.inference.fitting import fit_surveys
from trophic_bayes.inference.results import Fit

__all__ = ["Fit", "ess_bulk", "ess_tail", "fit_surveys", "r_hat"]
