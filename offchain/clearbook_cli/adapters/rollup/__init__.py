"""The commands on a rollup."""
