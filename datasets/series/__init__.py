"""Tables to series of one value a second, and to schedules."""
