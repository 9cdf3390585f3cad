"""The batch exchange on the command line."""

from clearbook_cli.adapters.batch.adapter import BatchAdapter

ADAPTER = BatchAdapter
