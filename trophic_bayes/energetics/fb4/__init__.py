"""Read and run the files of Fish Bioenergetics 4 (FB4)."""

from trophic_bayes.energetics.fb4.batch import DesignResults, run_design
from trophic_bayes.energetics.fb4.parameters import read_physiology

__all__ = ["DesignResults", "read_physiology", "run_design"]
