"""Stocking size and date: an individual-based model of fingerlings in their first year."""
