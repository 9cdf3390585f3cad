"""A rollup on the page, and in the playground."""
