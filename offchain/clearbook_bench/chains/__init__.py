"""Chains for measuring gas, on anvil and on py-evm."""
