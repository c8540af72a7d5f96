"""The study file, the run that wires the stages, and the results a user holds."""
