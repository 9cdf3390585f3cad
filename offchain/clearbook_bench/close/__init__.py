"""`bench close`: the gas of a close against the number of orders, for each design."""
