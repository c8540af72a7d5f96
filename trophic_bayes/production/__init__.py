"""Cohorts, production and surplus production."""
