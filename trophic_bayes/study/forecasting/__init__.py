"""The `[forecast]` tables of a study file."""
