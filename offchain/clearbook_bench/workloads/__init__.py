"""The seeded books of orders that the benchmarks send."""
