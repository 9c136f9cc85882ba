"""Cells to UTC: stamps, zones and months."""
