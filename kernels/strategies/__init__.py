"""What a battery trades and offers: a file for each strategy, and what they share."""
