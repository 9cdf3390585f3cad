"""Plays an order file on any venue, on its model or on a devnet."""
