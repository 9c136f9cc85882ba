"""Nordic FCR-N and FCR-D: their rules, and the loop that runs a fleet under them."""
