"""The protocol's limits. Commands show them in `--help`, so this module imports nothing."""

GAS_CAP = 2**24
"""The most gas for one transaction, under EIP-7825."""

MOST_DEVNET_ACCOUNTS = 1_000

LONGEST_BLOCK_TIME = 300
"""Seconds. A sender waits twice as long for its receipt."""
