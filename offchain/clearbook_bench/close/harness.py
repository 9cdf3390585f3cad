"""Plays a book of orders on one market, from the first order to the last claim, and records the gas."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from clearbook.chain.abi import Abi
from clearbook.chain.addresses import ZERO_ADDRESS
from clearbook.chain.rpc import chunks
from clearbook.chain.wire import to_int
from clearbook.toolchain.compiler import artifact
from clearbook_bench.chains.chain import OPERATOR, Chain, Failed, Gas, Message, Receipt, address
from clearbook_bench.close.drivers import ROUND_SECONDS, Driver, Invocation, PairDriver
from clearbook_bench.workloads.pair import PairOrder

ONE = 10**18
_LOT, _MIN_ORDER, _MIN_PRICE = 10**9, 1, 10**13
_FUNDS = 10**10 * ONE
_CLAIM_GAS = 40_000
"""More than an order adds to a batch of claims."""


class Sent(NamedTuple):
    submits: list[Message]
    closes: list[Message]
    claims: list[Message]


@dataclass(frozen=True)
class Played:
    opening: int
    submits: list[int]
    """For each order. That of a signed one is its share of its bundle."""
    close: Gas
    """Zero for a venue that has none."""
    claims: list[int]
    sent: Sent

    @property
    def whole_life(self) -> int:
        return round((sum(self.submits) + self.close.used + sum(self.claims)) / len(self.submits))


def shares(gas: int, orders: int) -> list[int]:
    """Of a bundle's gas. They sum to it."""
    return [(gas + n) // orders for n in range(orders)]


class Harness(Protocol):
    """A market on which books are played."""

    def __init__(self, chain: Chain, venue: Driver, most_orders: int) -> None: ...

    def play(self, book: Sequence[PairOrder], limit: int) -> Played:
        """Raises `Failed`. `limit` is the gas limit of one transaction."""


class PairHarness:
    """A token against ETH. Each book meets an unused market, in whose vault its traders hold what they offer."""

    def __init__(self, chain: Chain, venue: PairDriver, most_orders: int) -> None:
        istanbul = chain.fork == "istanbul"
        token, market = artifact("TestToken", istanbul=istanbul), venue.built(istanbul=istanbul)
        self._fee, self._bond = venue.fee(istanbul=istanbul), venue.bond(istanbul=istanbul)
        self._chain, self._venue = chain, venue
        self._token_abi, self._abi = Abi(token.abi), Abi(market.abi)
        self._token = chain.deploy(token, "BASE", 18, [], 0)
        terms = self._token, ZERO_ADDRESS, 18, 18, _LOT, _MIN_ORDER, _MIN_PRICE
        self._market = chain.deploy(market, terms, *venue.parameters(most_orders, istanbul=istanbul))
        self._funded: set[tuple[str, str]] = set()
        chain.save()

    def play(self, book: Sequence[PairOrder], limit: int) -> Played:
        chain, venue = self._chain, self._venue
        chain.restore()
        self._fund(book)
        self._post_bonds(book)
        opening = chain.send_all([self._message(OPERATOR, each) for each in venue.opening()])
        orders, submits, gas = self._place(book, limit)
        chain.skip(ROUND_SECONDS)
        closes = [self._message(OPERATOR, closing)] if (closing := venue.close()) else []
        close = chain.measure(closes[0], limit) if closes else Gas(0, 0, fits=True)
        batches = map(venue.claim, chunks(self._ids(submits), max(1, limit // _CLAIM_GAS - 1)))
        sent = Sent(orders, closes, [self._message(OPERATOR, batch) for batch in batches if batch])
        claims = chain.send_all(sent.claims)
        self._require_trade(book)
        return Played(sum(_gas(opening)), gas, close, _gas(claims), sent)

    def _address(self, trader: str) -> str:
        return address(trader)

    def _place(self, book: Sequence[PairOrder], limit: int) -> tuple[list[Message], list[Receipt], list[int]]:
        """What was sent, its receipts, and each order's gas."""
        receipts = self._chain.send_all(orders := [self._submit(order) for order in book])
        return orders, receipts, _gas(receipts)

    def _fund(self, book: Sequence[PairOrder]) -> None:
        """Deposits are saved with the unused market, so that the next book need not repeat them."""
        newcomers = sorted({(self._address(order.trader), order.side) for order in book} - self._funded)
        if not newcomers:
            return
        sellers = [trader for trader, side in newcomers if side == "ask"]
        mints = [self._token_abi.encode("mintEach", some, [_FUNDS] * len(some)) for some in chunks(sellers, 1000)]
        approval = self._token_abi.encode("approve", self._market, _FUNDS)
        tokens, ether = (self._abi.encode("deposit", token, _FUNDS) for token in (self._token, ZERO_ADDRESS))
        self._chain.send_all(
            [Message(OPERATOR, self._token, mint) for mint in mints]
            + [Message(seller, self._token, approval) for seller in sellers]
            + [Message(seller, self._market, tokens) for seller in sellers if not self._bond]
            + [Message(trader, self._market, ether, _FUNDS) for trader, side in newcomers if side == "bid" or self._fee]
        )
        self._funded.update(newcomers)
        self._chain.save()

    def _post_bonds(self, book: Sequence[PairOrder]) -> None:
        """To the atom, since the close would use any free balance in place of the wallet."""
        bonds: Counter[str] = Counter()
        for order in book:
            if self._bond and order.side == "ask":
                bonds[self._address(order.trader)] += self._bond(int(order.amount * ONE))
        if deposits := [self._message(seller, ("deposit", (self._token, atoms))) for seller, atoms in (+bonds).items()]:
            self._chain.send_all(deposits)

    def _require_trade(self, book: Sequence[PairOrder]) -> None:
        """A close that matched nothing would pass for a cheap one."""
        bids, asks = ([order for order in book if order.side == side] for side in ("bid", "ask"))
        best = max(bids, key=lambda order: order.price, default=None)
        if best and any(ask.price <= best.price for ask in asks):
            query = self._abi.encode("freeBalance", self._address(best.trader), self._token)
            if not any(self._chain.read(self._market, query)):
                raise Failed("the best bid did not trade")

    def _submit(self, order: PairOrder) -> Message:
        invocation = self._venue.submit(order.side, int(order.amount * ONE), int(order.price * ONE))
        return self._message(address(order.trader), invocation)

    def _message(self, sender: str, invocation: Invocation) -> Message:
        function, arguments = invocation
        return Message(sender, self._market, self._abi.encode(function, *arguments))

    def _ids(self, submits: Sequence[Receipt]) -> list[int]:
        placed = [to_int(topic) for topic in self._abi.topics("OrderPlaced")]
        return [topics[2] for receipt in submits for topics in receipt.topics if topics[:1] == placed]


def _gas(receipts: Sequence[Receipt]) -> list[int]:
    return [receipt.gas for receipt in receipts]
