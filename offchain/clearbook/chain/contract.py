"""A deployed contract: its views, its calls and its events."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

from eth_abi.exceptions import DecodingError

from clearbook.chain.abi import Abi, Event
from clearbook.chain.addresses import checksummed
from clearbook.chain.logs.follower import Counters, Follower
from clearbook.chain.node import Node
from clearbook.chain.signers import Sender
from clearbook.chain.transactions import Call, Transaction, receipt_of
from clearbook.chain.wire import RpcError, to_bytes, to_hex
from clearbook.errors import InsufficientFunds, Refused
from clearbook.toolchain.compiler import Artifact

Explainer = Callable[[str, tuple[Any, ...]], Refused | None]
"""Turns a custom error's name and values into a sentence, if it knows the error."""

Query = tuple[str, Sequence[Any]]
"""A function's name and its arguments."""


class Contract:
    def __init__(self, node: Node, abi: Abi, address: str, explainer: Explainer | None = None) -> None:
        self.node = node
        self.abi = abi
        self.address = address
        self._explainer = explainer
        self.counters: Counters = lambda _: {}
        """What the follower checks old logs against."""

    @cached_property
    def follower(self) -> Follower:
        return Follower(self.node, self.abi, self.address, self.deployed_at, lambda block: self.counters(block))

    def deployed_at(self) -> int:
        """The time of its first block, or 0 if it does not say."""
        return int(self.read("deployedAt")) if self.abi.has_function("deployedAt") else 0

    def read(self, function: str, *args: Any, block: int | str = "latest", caller: str | None = None) -> Any:
        """Call a view, or try out a function that changes state."""
        return self.read_all([(function, args)], block=block, callers=[caller] if caller else None)[0]

    def read_all(
        self, queries: Sequence[Query], *, block: int | str = "latest", callers: Sequence[str] | None = None
    ) -> list[Any]:
        requests = [{"to": self.address, "data": to_hex(self.abi.encode(name, *args))} for name, args in queries]
        for request, caller in zip(requests, callers or (), strict=False):
            request["from"] = caller
        answers = self.node.read_state("eth_call", requests, block)
        return [self._decode(name, answer) for (name, _), answer in zip(queries, answers, strict=True)]

    def version(self) -> int:
        """What its `version()` says. A contract that has no such function is version 1."""
        data = to_hex(self.abi.encode("version"))
        (answer,) = self.node.read_state("eth_call", [{"to": self.address, "data": data}])
        if isinstance(answer, RpcError) and answer.revert_data is not None:
            return 1
        return int(self._decode("version", answer))

    def call(self, function: str, *args: Any, sender: Sender, step: str, **options: Any) -> Call:
        """A call to send. The options are the other fields of `Call`."""
        return self.call_with(self.abi.encode(function, *args), sender=sender, step=step, **options)

    def call_with(self, data: bytes, *, sender: Sender, step: str, **options: Any) -> Call:
        return Call(sender=sender, to=self.address, data=data, step=step, explain=self.explain, **options)

    def events(self, names: Sequence[str], first: int, last: int, *indexed: str | int | None) -> Iterator[Event]:
        """The named events of blocks `first` to `last`, with these first `indexed` values. None matches any."""
        return iter(self.follower.sync().events(names, *indexed, first=first, last=last))

    def emitted(self, transaction: Transaction, *names: str) -> list[Event]:
        own = (log for log in receipt_of(transaction).logs if checksummed(log["address"]) == self.address)
        return [event for log in own if (event := self.abi.decode_event(log)) and event.name in names]

    def explain(self, data: bytes) -> Refused:
        return explain_revert(self.abi, data, self._explainer)

    def _decode(self, function: str, answer: Any) -> Any:
        if isinstance(answer, RpcError):
            raise answer if answer.revert_data is None else self.explain(answer.revert_data)
        try:
            return self.abi.decode_result(function, to_bytes(answer))
        except (DecodingError, OverflowError, UnicodeDecodeError):
            raise Refused(f"{self.address} has no {function}() on this chain; check the address") from None


def deploy(node: Node, artifact: Artifact, *args: Any, sender: Sender) -> tuple[str, Transaction]:
    abi = Abi(artifact.abi)
    data = artifact.bytecode + abi.encode("constructor", *args)
    call = Call(sender=sender, to=None, data=data, step="deploy", explain=lambda data: explain_revert(abi, data, None))
    transaction = node.send(call)
    address = receipt_of(transaction).created
    assert address is not None
    return address, transaction


def explain_revert(abi: Abi, data: bytes, explainer: Explainer | None) -> Refused:
    if (error := abi.decode_error(data)) is None:
        return Refused(f"the contract refused the call with {to_hex(data[:68]) if data else 'no reason'}")
    if explainer and (explained := explainer(*error)):
        return explained
    match error:
        case "Error", (reason,):
            return Refused(f"the call was refused: {reason[:200]!r}")
        case "InvalidParameter", (name,):
            return Refused(f"the contract does not accept that value of {name}")
        case "ERC20InsufficientBalance", (holder, held, needed):
            return InsufficientFunds(f"{checksummed(holder)} holds {held} atoms of the token, and needs {needed}")
        case name, values:
            return Refused(f"the contract refused the call with {name}({', '.join(map(repr, values))})")
    raise AssertionError(error)
