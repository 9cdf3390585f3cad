"""Talking to a node: requests, signing, sending, logs, reverts, tokens and the devnet."""
