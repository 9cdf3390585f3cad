"""`demo` and `run`."""
