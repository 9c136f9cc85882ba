"""Nordic FCR-N and FCR-D: their rules, and how a fleet is taken through the data under them."""
