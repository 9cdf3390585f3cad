"""What stands behind a public client. The keeper, the replay and the commands use it too."""

from collections.abc import Iterable
from typing import Any

from clearbook.chain.contract import Contract
from clearbook.chain.logs.follower import View
from clearbook.chain.network import Network, node_of
from clearbook.chain.transactions import Transaction
from clearbook.venues.record.rounds import RoundRecord


class Backend:
    """A deployed market, in the contract's own terms: atoms, ids and calldata."""

    contract_name: str
    """The contract whose ABI the client uses."""
    contract: Contract
    record: RoundRecord | None = None
    """Its closed rounds. None if it has no rounds."""

    def __init__(self, net: Network, address: str) -> None:
        self.net, self.node, self.address = net, node_of(net), address

    def sync(self) -> View:
        """The market's events up to the chain's head."""
        return self.contract.follower.sync()

    def label(self, order_id: int) -> str:
        """An order's short name for people."""
        return hex(order_id)

    def emitted(self, transactions: Iterable[Transaction], event: str) -> list[dict[str, Any]]:
        """The arguments of each such event in these transactions."""
        return [each.args for sent in transactions for each in self.contract.emitted(sent, event)]
