"""`solve` and `verify`."""
