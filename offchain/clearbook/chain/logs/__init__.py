"""Following a contract's logs: what is asked of the node, how it is checked, and the index that keeps it."""
