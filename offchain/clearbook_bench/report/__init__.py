"""The benchmarks' pages and plots."""
