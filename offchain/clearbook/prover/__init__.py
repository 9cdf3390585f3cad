"""The search for multi-token clearing prices and fills. Nothing that it finds is used before the exact check."""
