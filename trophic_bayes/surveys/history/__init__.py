"""Populations followed by age through the years: the state that other surveys attach to.

`state` describes it, `recursion` steps it from year to year, and `op` puts that in a PyMC model.
"""
