"""A call market on the page."""

from collections.abc import Callable, Sequence
from functools import partial

from clearbook.chain.logs.follower import View
from clearbook.chain.network import Network
from clearbook.chain.transactions import Call
from clearbook.orders.grid import price_from_fixed, price_to_fixed
from clearbook.orders.limit import Side
from clearbook.orders.terms import Limit
from clearbook.venues.call.backend import CallBackend
from clearbook.venues.call.clearing import Clearing, clear, share
from clearbook.venues.call.client import CallMarket
from clearbook.venues.call.desk import limit_of
from clearbook.venues.ids import group_of
from clearbook.venues.pair.screen.auction import AuctionScreen
from clearbook.venues.pair.snapshot import OrderSnapshot
from clearbook.venues.record.results import ClosedRound
from clearbook.venues.results import OrderStatus
from clearbook.venues.screen.documents import Figure, MarketView
from clearbook.venues.screen.past import close_cost, latest_rounds
from clearbook.venues.screen.protocol import ScreenOptions
from clearbook.venues.screen.steps import Visitor
from clearbook.venues.signed.message import Message

_ABOUT = "Orders collect for a round, and all that cross then trade at one price."
_GAS = (
    "A close searches a tree of prices, so its gas depends on how they are spread, and not on the number of orders. "
    "A late order or bundle closes the round too. Such a close includes their gas, and is plotted apart."
)


class CallScreen(AuctionScreen):
    market: CallMarket
    backend: CallBackend

    def __init__(self, net: Network, address: str, options: ScreenOptions) -> None:
        super().__init__(CallMarket(net, address))
        self.use_relay(options.relay, self._read_order)
        self._now = self.market.status()
        self._levels: list[Limit] = []
        self._had_orders: dict[str | None, bool] = {}
        """For each closing transaction that is shown."""

    def view(self) -> MarketView:
        now, rounds, atoms = self.market.status(), latest_rounds(self.market), self.base.atoms
        levels = [
            Limit(side, atoms(amount), price_to_fixed(level.price, "price"))
            for level in now.levels
            for side, amount in ((Side.BID, level.bids), (Side.ASK, level.asks))
            if amount
        ]
        self._now, self._levels = now, levels
        log = self.backend.sync()
        shared = self._closed_by_orders(rounds, log)
        last = next((each.price for each in reversed(rounds) if each.price), None)
        curves = self.curves(now, self._explain(clear(levels, self.terms.grid)) if levels else None, now.price)
        return MarketView(
            title=self.title,
            about=_ABOUT,
            clock=self.clock(now, self.market.round_seconds),
            figures=[
                Figure("Last price", last, self.quote.symbol),
                Figure("Indicative price", now.price, self.quote.symbol),
                Figure("Indicative volume", now.volume, self.base.symbol),
                self.meter.order_cost(log),
                close_cost(rounds, shared),
            ],
            panels=[curves, *self.past(rounds, _GAS, has_price=True, shared=shared)],
            forms=self.forms(now.price or last),
            signed_actions=self.signed_actions,
        )

    def close_call(self, sender: Visitor) -> Call:
        return self.backend.close_call(sender)

    def as_message(self, limit: Limit) -> Callable[..., Message] | None:
        terms = limit.side, self.base.tokens(limit.amount), price_from_fixed(limit.price)
        return partial(self.market.signed.order, *terms) if self.signing else None

    def prospects(self, limit: Limit) -> list[Figure]:
        now = self._now
        is_over = now.deadline is not None and self.backend.node.now() >= now.deadline
        result, level = clear([*([] if is_over else self._levels), limit], self.terms.grid), (limit.side, limit.price)
        filled, offered = result.filled[level], result.offered[level]
        atoms = share(limit.amount, claimed=0, filled=filled, offered=offered, lot=self.terms.lot)
        price = [Figure("At a price of", price_from_fixed(result.price), self.quote.symbol)] if result.price else []
        return [
            Figure("Joins round", (now.round or 0) + is_over),
            Figure("Would fill if it closed now", self.base.tokens(atoms), self.base.symbol),
            *(price if atoms else []),
        ]

    def why(self, order: OrderSnapshot, log: View) -> str:
        number, (side, amount, limit, _) = group_of(order.id), order.limit
        if order.status is OrderStatus.OPEN or not (closed := log.events(("RoundClosed",), None, number)):
            return f"It waits for the close of round {number}."
        if not (price := closed[0].args["price"]):
            return f"No bid met an ask in round {number}, so nothing traded."
        cleared = f"Round {number} cleared at {self.price(price)}"
        if order.filled == amount:
            return f"{cleared}, within your limit: {self.traded(order)}."
        if price > limit if side is Side.BID else price < limit:
            return f"{cleared}, {'above' if side is Side.BID else 'below'} your limit."
        scarce = f"too little was {'offered' if side is Side.BID else 'wanted'} there"
        if order.filled:
            return f"{cleared}, and {scarce}, so the orders at your limit shared it pro rata: {self.traded(order)}."
        return f"{cleared}, but {scarce}, and better limits came first."

    def _closed_by_orders(self, rounds: Sequence[ClosedRound], log: View) -> set[int]:
        """A late order also opens the next round. A late bundle does not, if all its orders are skipped."""
        known = self._had_orders
        blocks = [each.block or 0 for each in rounds if each.transaction not in known]
        events = log.events(("RoundOpened", "Relayed"), first=min(blocks), last=max(blocks)) if blocks else []
        late = {event.transaction for event in events}
        self._had_orders = {each.transaction: known.get(each.transaction, each.transaction in late) for each in rounds}
        return {each.round for each in rounds if self._had_orders[each.transaction]}

    def _read_order(self, order: Message) -> tuple[str, Sequence[int]]:
        base, quote = self.terms.collateral(limit := limit_of(order))
        return self.describe(limit), (base, quote + self.backend.fee)

    def _explain(self, result: Clearing) -> str:
        if result.price is None or result.range is None:
            return "No bid reaches an ask, so a close now would trade nothing."
        low, high = result.range
        most = f"At most {self.base.show(result.volume)} can trade."
        if low == high:
            return f"{most} Only {self.price(low)} does that and leaves no better limit unfilled."
        return (
            f"{most} Every price from {self.price(low)} to {self.price(high)} does that and leaves no better limit "
            "unfilled, so the market takes the middle."
        )
