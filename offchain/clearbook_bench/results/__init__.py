"""What the benchmarks share to show their figures: rows, tables, charts and files."""
