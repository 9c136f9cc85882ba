"""A run's financial case as a workbook with live formulas."""
