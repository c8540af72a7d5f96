"""Observation models, one file for each survey method."""
