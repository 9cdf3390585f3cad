"""The order book: one pair, and trades as orders arrive."""
