"""Totals to a summary, a verdict and tables; and the one way to save and open any result."""
