"""solc and anvil: installing them, compiling with one and running the other."""
