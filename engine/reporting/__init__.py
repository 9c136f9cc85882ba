"""Saved results as one HTML page, and fresh ones as plots and notebook cells."""
