"""Prey supply set against predator demand."""
