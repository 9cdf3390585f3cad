"""Errors that several parts of the rollup raise."""

from clearbook.errors import NodeError


class Pruned(NodeError):
    """The node keeps no history from so far back."""

    @classmethod
    def up_to(cls, base: int) -> "Pruned":
        return cls(
            f"history up to block {base:,} is pruned, or is older than the snapshot that the sync began from; "
            "start after that block, or ask a node that runs with --archive"
        )
