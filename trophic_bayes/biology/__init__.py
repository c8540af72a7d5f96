"""Shared curves, each written once for NumPy and PyTensor."""
