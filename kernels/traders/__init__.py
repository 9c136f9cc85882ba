"""The compiled traders: the arbitrage trader, and a function of the user's."""
