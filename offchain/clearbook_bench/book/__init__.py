"""`bench book`: the gas of each operation of the order book."""
