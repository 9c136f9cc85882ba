"""A scenario and its series to totals: inputs, the market's rows, fleets and replay."""
