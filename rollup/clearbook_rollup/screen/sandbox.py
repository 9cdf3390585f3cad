"""A rollup in the playground, with its node."""

from collections.abc import Sequence
from random import Random

from clearbook.chain.network import connect
from clearbook.chain.signers import Sender
from clearbook.chain.tokens import approval_call, unit_of
from clearbook.venues.client import backend_of
from clearbook.venues.multi.sandbox import random_orders
from clearbook.venues.sandbox import Sandbox, Town, funded_account
from clearbook.venues.screen.protocol import ScreenOptions
from clearbook.venues.traders import send_each
from clearbook_rollup.client.rollup import Rollup
from clearbook_rollup.node.node import RollupNode
from clearbook_rollup.node.settings import Settings
from clearbook_rollup.rpc.server import Server

_KEPT_ORDERS = 12
_DEPOSIT_DOLLARS = 10_000_000


class RollupSandbox(Sandbox):
    def __init__(self, town: Town) -> None:
        super().__init__(town)
        tokens, operator = town.listed, funded_account(town.net, "rollup operator")
        deployed = Rollup.deploy(town.net, tokens=tokens, epoch_seconds=15, window_seconds=30, sender=town.traders[0])
        address = deployed.address
        self._node = RollupNode(
            connect(town.net.url),
            address,
            operator,
            settings=Settings(reference=len(tokens) - 1, post_seconds=4, archive=True, carrier="calldata"),
        )
        self._node.sync()
        self._server = Server(self._node.api)
        self.options = ScreenOptions(node_url=self._server.url)
        self.market = Rollup(town.net, address, node=self._server.url)
        self.market.deployment = deployed.deployment
        self._fund([*town.traders, *town.net.accounts])

    def trade(self, trader: Sender, random: Random) -> None:
        if random.random() < 0.2 and (old := self.market.orders(owner=trader)[:-_KEPT_ORDERS]):
            self.market.cancel(*old, sender=trader)
        else:
            rows = [each for _ in range(2) for each in random_orders(self.town, random)]
            self.market.submit(rows, sender=trader)

    def tend(self) -> list[str]:
        return [each.text for each in self._node.tick() if each.kind == "error"]

    def close(self) -> None:
        self._server.close()
        self._node.close()

    def _fund(self, accounts: Sequence[Sender]) -> None:
        """Visitors too, since a deposit of their own would be free only from the next epoch."""
        rollup, payer, calls = backend_of(self.market).rollup, self.town.traders[0], []
        for index, token in enumerate(self.town.listed):
            atoms = unit_of(token).atoms(self.town.amount(token, _DEPOSIT_DOLLARS))
            calls.append(approval_call(token, payer, rollup.address, atoms * len(accounts)))
            calls += [rollup.deposit(index, atoms, sender=payer, to=each.address) for each in accounts]
        send_each(self.town.net, calls, None)
