"""What a battery trades and offers: a file for each strategy, and for each optional bid."""
