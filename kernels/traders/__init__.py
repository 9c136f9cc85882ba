"""Who may sit at a desk: the arbitrage trader, or a compiled function of the user's."""
