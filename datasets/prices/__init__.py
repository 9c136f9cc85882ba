"""From price files to a price for each market time unit."""
