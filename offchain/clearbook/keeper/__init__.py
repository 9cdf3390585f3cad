"""Closes rounds, and proves and settles batches, unattended."""
