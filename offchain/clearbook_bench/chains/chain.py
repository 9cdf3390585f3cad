"""A chain for measuring gas. Any address can send, with no key and no want of ETH, and the gas cap is lifted."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple, Self

from eth_utils.crypto import keccak

from clearbook.chain.abi import Abi
from clearbook.chain.wire import to_hex
from clearbook.errors import Refused
from clearbook.toolchain.compiler import Artifact
from clearbook_bench.plan import LIFTED_GAS

STARTING_BALANCE = 10**30


class Message(NamedTuple):
    sender: str
    to: str | None
    data: bytes
    value: int = 0


class Receipt(NamedTuple):
    gas: int
    created: str | None
    topics: list[list[int]]
    """Of each log."""


class Gas(NamedTuple):
    used: int
    before_refund: int
    fits: bool
    """Whether the transaction went through when it was sent with the limit."""


class Failed(Refused):
    """A transaction reverted, or ran out of gas although the cap was lifted."""

    def __init__(self, message: str = f"a transaction reverted, or needed over {LIFTED_GAS:,} gas") -> None:
        super().__init__(message)


@cache
def address(name: str) -> str:
    return to_hex(keccak(text=name)[:20])


OPERATOR = address("operator")


class Chain(ABC):
    fork: str
    tells_refunds = True
    """If not, `Gas.before_refund` is only a lower bound, and is not to be reported."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def deploy(self, artifact: Artifact, *args: Any) -> str:
        code = artifact.bytecode + Abi(artifact.abi).encode("constructor", *args)
        (receipt,) = self.send_all([Message(OPERATOR, None, code)])
        assert receipt.created is not None
        return receipt.created

    def measure(self, message: Message, limit: int) -> Gas:
        """Send it with the limit and, if that is too little, again with the cap lifted.

        The gas used cannot tell whether it fits: the refund comes only at the end, and each call holds back a 64th.
        """
        if gas := self.attempt(message, limit):
            return Gas(*gas, fits=True)
        if gas := self.attempt(message, LIFTED_GAS):
            return Gas(*gas, fits=False)
        raise Failed

    @abstractmethod
    def send_all(self, messages: Sequence[Message]) -> list[Receipt]:
        """One transaction each, in order, with the cap lifted. Raises `Failed`."""

    @abstractmethod
    def attempt(self, message: Message, limit: int) -> tuple[int, int] | None:
        """Send a call. Returns its gas after and before the refund, or None if it failed."""

    @abstractmethod
    def read(self, contract: str, data: bytes) -> bytes: ...

    @abstractmethod
    def skip(self, seconds: int) -> None: ...

    @abstractmethod
    def save(self) -> None:
        """Remember the present state, in place of the last that was saved."""

    @abstractmethod
    def restore(self) -> None:
        """Go back to the saved state, which stays saved."""

    @abstractmethod
    def stop(self) -> None: ...


def intrinsic_gas(data: bytes) -> int:
    """What a call costs before its first instruction, since Istanbul."""
    return 21_000 + 16 * len(data) - 12 * data.count(0)
