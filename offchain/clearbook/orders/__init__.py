"""Amounts, prices, orders and the files that hold them. Nothing here knows of a chain."""
