"""`bench call`: the gas of each step of the call market."""
