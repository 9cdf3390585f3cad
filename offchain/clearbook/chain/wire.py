"""Values and errors as JSON-RPC carries them."""

import re

from clearbook.errors import NodeError

_BLOCK_UNKNOWN = re.compile(
    r"(header|block)( for hash)? not found|unknown block|beyond (current )?head|invalid block range params"
    r"|range is in the future|^\w+ could not be found|receipt not available for to block",
    re.IGNORECASE,
)
"""The words of geth and Nethermind."""


class RpcError(NodeError):
    """The node answered with an error. `revert_data` is set if a contract reverted."""

    def __init__(self, method: str, reason: str, revert_data: bytes | None = None, code: int | None = None) -> None:
        super().__init__(method, reason, revert_data, code)
        self.code = code
        self.method = method
        self.reason = reason
        self.revert_data = revert_data

    def __str__(self) -> str:
        return f"the node refused {self.method}: {self.reason}"

    @property
    def is_behind(self) -> bool:
        """Whether the backend that answered does not have the block yet."""
        return self.revert_data is None and bool(_BLOCK_UNKNOWN.search(self.reason))


class Unavailable(NodeError):
    """The node gave no answer: it is down, overloaded or out of reach. It may have carried out the request."""


def to_int(value: int | str) -> int:
    """A node answers in hexadecimal, and eth-tester in integers."""
    return value if isinstance(value, int) else int(value, 16)


def to_bytes(value: bytes | str) -> bytes:
    return bytes.fromhex(value.removeprefix("0x")) if isinstance(value, str) else bytes(value)


def to_hex(value: bytes | str) -> str:
    return "0x" + to_bytes(value).hex()
