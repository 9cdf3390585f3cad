"""The call market: one pair, and one price a round."""
