"""`bench engine`: the rollup's state machine, with no chain."""
