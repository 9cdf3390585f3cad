"""The commands on a batch exchange."""
