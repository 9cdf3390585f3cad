"""Deploying a rollup with its judge, and attaching to one."""

from collections.abc import Sequence
from typing import NamedTuple

from clearbook.chain import contract
from clearbook.chain.node import Node
from clearbook.chain.signers import Sender
from clearbook.chain.transactions import Transaction
from clearbook.errors import InputError
from clearbook.toolchain.compiler import artifact
from clearbook_rollup.l1.contract import RollupContract
from clearbook_rollup.l1.judges import version_of_judge
from clearbook_rollup.l1.settings import Listing, Settings
from clearbook_rollup.wire.parameters import Parameters


class Deployment(NamedTuple):
    rollup: RollupContract
    transactions: list[Transaction]
    """The judge's, unless one was given, and last the rollup's."""


def deploy(
    node: Node,
    listings: Sequence[Listing],
    settings: Settings,
    *,
    sender: Sender,
    judge: str | None = None,
    blobs: bool = True,
) -> Deployment:
    """A judge has no state, so any number of rollups can share one. An earlier release's brings its rules."""
    Parameters(node.chain_id, bytes(20), tuple(each.minimum for each in listings), settings.rules)  # It checks them.
    if len({each.token.lower() for each in listings}) < len(listings):
        raise InputError("a token is listed twice; name each token once")
    if not all(0 < each.unit < 2**128 for each in listings):
        raise InputError("a token's unit must be at least one atom, and under 2^128")

    code, transactions = artifact("Rollup" if blobs else "CalldataRollup"), []
    if judge is None:
        judge, transaction = contract.deploy(node, artifact("OneStep"), sender=sender)
        transactions.append(transaction)
    else:
        version_of_judge(node, judge)
    address, transaction = contract.deploy(node, code, judge, listings, settings.encode(), sender=sender)
    rollup = RollupContract(node, address)
    return Deployment(rollup, [*transactions, transaction])


def attach(node: Node, address: str) -> RollupContract:
    """Refuses a rollup with an unknown judge, before whom an honest player could lose.

    The rollup's own code and first state are not checked, so its address must come from someone who is trusted.
    """
    rollup = RollupContract(node, address)
    if (venue := rollup.contract.read("venue")) != "rollup":
        raise InputError(f"the market at {address} is not a rollup, but of the kind {venue[:20]!r}")
    _ = rollup.version  # Reading it checks the judge.
    return rollup
