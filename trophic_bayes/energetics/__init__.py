"""The Wisconsin bioenergetics model: what a fish must eat to grow as it did.

`grow` runs it on labelled draws and `solve` on plain arrays. Numba is imported on the first run.
"""

from trophic_bayes.energetics.engine import Conditions, solve
from trophic_bayes.energetics.fb4 import DesignResults, read_physiology, run_design
from trophic_bayes.energetics.labelled import grow
from trophic_bayes.energetics.lanes import Status
from trophic_bayes.energetics.physiology import Physiology
from trophic_bayes.energetics.ration import RationFit, infer_ration
from trophic_bayes.energetics.submodels import cohort_totals, contaminant_burden, nutrient_budget
from trophic_bayes.energetics.table import species, species_table

__all__ = [
    "Conditions",
    "DesignResults",
    "Physiology",
    "RationFit",
    "Status",
    "cohort_totals",
    "contaminant_burden",
    "grow",
    "infer_ration",
    "nutrient_budget",
    "read_physiology",
    "run_design",
    "solve",
    "species",
    "species_table",
]
