"""Bayesian prey supply and predator demand for fisheries."""
