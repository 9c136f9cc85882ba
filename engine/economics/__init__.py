"""Totals to money, wear and lifetime."""
