"""The `rollup` commands."""
