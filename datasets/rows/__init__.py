"""Cells to times and values: the one way for frequency, activation, schedules and prices."""
