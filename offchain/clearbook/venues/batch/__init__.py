"""The batch exchange: many tokens, cleared together at prices that a prover finds."""
