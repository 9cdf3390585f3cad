"""The markets that `bench web` serves."""

from collections.abc import Sequence
from decimal import Decimal
from random import Random

from clearbook.chain.network import Network, node_of
from clearbook.chain.rpc import chunks
from clearbook.chain.tokens import Token
from clearbook.orders.limit import Side
from clearbook.venues.call.client import CallMarket
from clearbook.venues.client import backend_of
from clearbook.venues.funding import Bundle

_ORDERS_AT_ONCE = 100
_DAY = 86_400

Order = tuple[Side, Decimal]


class Workload:
    """One call market, and a trader who has deposited."""

    def __init__(self, net: Network, tokens: Sequence[Token], name: str, *, round_seconds: int = 30 * _DAY) -> None:
        self.name, self._node, self._trader = name, node_of(net), net.accounts[0]
        market = CallMarket.deploy(net, base=tokens[0], quote=tokens[1], round_seconds=round_seconds, name=name)
        self._backend, self._gas = backend_of(market), self._node.gas.ample() // 2
        self.prices: set[Decimal] = set()
        """Those of the orders that were placed."""
        for token in tokens:
            market.deposit(token, 10**9, sender=self._trader)

    def place(self, orders: Sequence[Order], *, wait: bool = True) -> None:
        backend = self._backend
        for some in chunks(orders, _ORDERS_AT_ONCE):
            steps = [backend.encode_order(backend.terms.limit(side, 1, price), 0) for side, price in some]
            self._node.send(Bundle(self._trader, steps).as_call(backend.contract, "submit", gas=self._gas), wait=wait)
        self.prices |= {price for _, price in orders}

    def fill_round(self, count: int, random: Random) -> None:
        """Prices are spread evenly over a tenth either side of 2,000."""
        self.place([(random.choice(list(Side)), Decimal(random.randint(18_000, 22_000)) / 10) for _ in range(count)])

    def play_rounds(self, count: int, random: Random) -> None:
        """Each block is past the round's deadline, so its two orders close the round before."""
        self._node.rpc.request("anvil_setBlockTimestampInterval", 60)
        tenths = 20_000
        for _ in range(count + 1):
            tenths += random.randint(-20, 20)
            self.place([(side, Decimal(tenths) / 10) for side in Side])
        self._node.rpc.request("anvil_removeBlockTimestampInterval")

    def order_at_a_new_price(self) -> Order:
        return Side.BID, min(self.prices, default=Decimal(2000)) - Decimal("0.1")
