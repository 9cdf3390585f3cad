"""The shared commands on a rollup, and the `rollup` group of its own."""

from clearbook_cli.adapters.rollup.adapter import RollupAdapter

ADAPTER = RollupAdapter
