"""Lissy's market: a call market that matches through priority queues."""
