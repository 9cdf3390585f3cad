"""Contracts called in atoms, past the client's own checks, so that a test sees the contract's own errors."""

from contextlib import contextmanager
from decimal import Decimal

import pytest

from clearbook import Refused
from clearbook.chain import contract
from clearbook.chain.abi import Abi
from clearbook.chain.network import node_of
from clearbook.toolchain.compiler import artifact

ETHER = "0x" + "0" * 40
EVERYTHING = 2**256 - 1
BID, ASK = 0, 1


def fixed(price):
    """A price as the contracts take it."""
    return int(Decimal(str(price)).scaleb(18))


def on_grid(contract, terms, tick):
    """A contract's name and its first arguments, or with a tick size those of its sibling."""
    return (contract, terms) if tick is None else (f"Tick{contract}", terms, fixed(tick))


class Reverted(Refused):
    def __init__(self, name, values):
        super().__init__(name, values)
        self.name, self.values = name, values


@contextmanager
def reverts(name, *values):
    """The block must fail with this custom error and, if any are given, exactly these values."""
    with pytest.raises(Reverted) as caught:
        yield
    assert caught.value.name == name
    if values:
        assert caught.value.values == tuple(each.lower() if _is_address(each) else each for each in values)


def _is_address(value):
    return isinstance(value, str) and value.startswith("0x")


class Raw:
    """`raw.name(*args)` reads a view. `raw.name(*args, sender=..., value=...)` sends a transaction."""

    def __init__(self, net, name, address):
        self.net, self.address = net, address
        self.contract = contract.Contract(node_of(net), Abi(_artifact(name).abi), address, Reverted)

    @classmethod
    def deploy(cls, net, name, *args, sender=None):
        """`name` is that of one of the package's contracts, or an `Artifact`."""
        built = _artifact(name)
        abi = Abi(built.abi)
        creation = contract.Contract(node_of(net), abi, None, Reverted)
        data = built.bytecode + abi.encode("constructor", *args)
        sent = node_of(net).send(creation.call_with(data, sender=sender or net.accounts[0], step="deploy"))
        return cls(net, built, contract.receipt_of(sent).created)

    def encode(self, function, *args):
        return self.contract.abi.encode(function, *args)

    def events(self, transaction, name):
        return [event.args for event in self.contract.emitted(transaction, name)]

    def __getattr__(self, function):
        def use(*args, sender=None, **options):
            if sender is None:
                return self.contract.read(function, *args)
            return node_of(self.net).send(self.contract.call(function, *args, sender=sender, step=function, **options))

        return use


def _artifact(name):
    return artifact(name) if isinstance(name, str) else name


def next_block_at(net, timestamp):
    """Fix the time of anvil's next block."""
    node_of(net).rpc.request("evm_setNextBlockTimestamp", timestamp)
