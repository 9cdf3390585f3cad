"""Amounts, prices, grids and order types. Nothing here knows of a file or a chain."""
