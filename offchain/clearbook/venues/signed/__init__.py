"""Signed messages, which a relay sends for their owners: what the venues that take them share."""
