"""Figures and the HTML page, drawn from a results tree alone."""
