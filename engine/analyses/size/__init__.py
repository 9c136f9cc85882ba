"""Finding the smallest battery, or the most FCR, that complies."""
