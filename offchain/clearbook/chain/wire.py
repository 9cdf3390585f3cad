"""Values and errors as JSON-RPC carries them."""

from clearbook.errors import NodeError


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


class Unavailable(NodeError):
    """The node gave no answer: it is down, overloaded or out of reach. It may have carried out the request."""


def to_int(value: int | str) -> int:
    """A node answers in hexadecimal, and eth-tester in integers."""
    return value if isinstance(value, int) else int(value, 16)


def to_bytes(value: bytes | str) -> bytes:
    return bytes.fromhex(value.removeprefix("0x")) if isinstance(value, str) else bytes(value)


def to_hex(value: bytes | str) -> str:
    return "0x" + to_bytes(value).hex()
