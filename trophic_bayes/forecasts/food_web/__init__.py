"""A food web of any size: energy flows between compartments, after Roell (1989)."""
