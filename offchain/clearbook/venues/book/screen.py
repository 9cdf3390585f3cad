"""An order book on the page."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import accumulate

from clearbook.chain.abi import Event
from clearbook.chain.logs.follower import View
from clearbook.chain.network import Network
from clearbook.orders.amounts import EXACT
from clearbook.orders.grid import price_from_fixed
from clearbook.orders.limit import OrderType, Side
from clearbook.orders.terms import Limit
from clearbook.venues.book.backend import order_request
from clearbook.venues.book.client import OrderBook
from clearbook.venues.pair.results import Level
from clearbook.venues.pair.screen.base import PairScreen
from clearbook.venues.pair.snapshot import SIDES, OrderSnapshot
from clearbook.venues.screen.documents import Cell, Choice, Column, Field, Figure, MarketView, OrderStory, Panel
from clearbook.venues.screen.panels import RECENT_ORDERS
from clearbook.venues.screen.protocol import ScreenOptions

_ABOUT = "Orders trade as they arrive, at the resting order's price. Better prices go first, and then older orders."
_GAS = (
    "A book has no close. A take pays for each price that it meets, however many orders wait there. Whatever else its "
    "transaction did counts here."
)
_SHOWN_TRADES = 1_000
_METERED_TRADES = 200
_TYPES = {
    OrderType.LIMIT: "Limit: the rest waits",
    OrderType.IOC: "Immediate or cancel",
    OrderType.FOK: "Fill or kill",
    OrderType.POST: "Post only",
}


class BookScreen(PairScreen):
    market: OrderBook
    more_fields = (Field("type", "Type", [Choice(*each) for each in _TYPES.items()], OrderType.LIMIT),)

    def __init__(self, net: Network, address: str, _: ScreenOptions) -> None:
        super().__init__(OrderBook(net, address))

    def view(self) -> MarketView:
        levels, log, quote = self.market.status().levels, self.backend.sync(), self.quote.symbol
        bids, asks = [each for each in reversed(levels) if each.bids], [each for each in levels if each.asks]
        trades = log.newest(("Trade",), count=_SHOWN_TRADES)
        last = price_from_fixed(trades[-1].args["price"]) if trades else None
        return MarketView(
            title=self.title,
            about=_ABOUT,
            clock=None,
            figures=[
                Figure("Last price", last, quote),
                Figure("Best bid", bids[0].price if bids else None, quote),
                Figure("Best ask", asks[0].price if asks else None, quote),
                self.meter.order_cost(log, label="Gas to make"),
                self.meter.order_cost(log, ("OrderTaken",), "Gas to take"),
            ],
            panels=[*self._depth(bids, asks), *self._trades(trades, log)],
            forms=self.forms(last or next((each.price for each in (*asks, *bids)), None)),
        )

    def prospects(self, limit: Limit) -> list[Figure]:
        request = order_request(limit._replace(type=OrderType.MARKET), None)
        filled, value = self.backend.contract.read("quote", request, block="pending")
        rest = limit.amount - filled if limit.type in (OrderType.LIMIT, OrderType.POST) else 0
        return [
            Figure("Would fill now", self.base.tokens(filled), self.base.symbol),
            *([Figure("For", self.quote.tokens(value), self.quote.symbol)] if filled else []),
            *([Figure("Would wait in the book", self.base.tokens(rest), self.base.symbol)] if rest else []),
        ]

    def why(self, order: OrderSnapshot, log: View) -> str:
        if order.filled == order.limit.amount:
            return f"Later orders took all of it, at your price: {self.traded(order)}."
        waits = f"waits in the book for a {'seller' if order.limit.side is Side.BID else 'buyer'} at your price"
        return f"So far {self.traded(order)}. The rest {waits}." if order.filled else f"It {waits}."

    def placements(self, owner: str, log: View) -> list[Event]:
        """An order that takes and then rests is told as two. What it took has no id."""
        events = log.newest(("OrderPlaced", "OrderTaken"), owner, count=RECENT_ORDERS)
        return [replace(each, args=each.args | {"id": 0}) if each.name == "OrderTaken" else each for each in events]

    def ended_story(self, placed: Event, log: View) -> OrderStory:
        if placed.name == "OrderPlaced":
            return super().ended_story(placed, log)
        side, filled, value = SIDES[placed.args["side"]], placed.args["filled"], placed.args["value"]
        verb, others = ("Buy", "asks") if side is Side.BID else ("Sell", "bids")
        label = f"block {placed.block}, log {placed.index}"
        if not filled:
            why = f"No {others} were within your limit, and this type of order does not wait."
            return OrderStory(label=label, terms=f"{verb} {self.base.symbol} at once", outcome="not filled", why=why)
        why = f"It met the best {others} as it arrived, at their prices, for {self.quote.show(value)} in all."
        return OrderStory(label=label, terms=f"{verb} {self.base.show(filled)} at once", outcome="filled", why=why)

    def _depth(self, bids: Sequence[Level], asks: Sequence[Level]) -> list[Panel]:
        """Each side comes best first."""
        demand = list(zip(bids, accumulate((each.bids for each in bids), EXACT.add), strict=True))
        supply = list(zip(asks, accumulate((each.asks for each in asks), EXACT.add), strict=True))
        price, base, nothing = Column(f"Price ({self.quote.symbol})"), self.base.symbol, Decimal(0)
        empty = "The book is empty. Yours would be its first order."
        rungs: list[Sequence[Cell]] = [(each.price, None, each.asks, total) for each, total in reversed(supply)]
        rungs += [(each.price, each.bids, None, total) for each, total in demand]
        points = [(each.price, total, nothing) for each, total in reversed(demand)]
        points += [(each.price, nothing, total) for each, total in supply]
        sides = [Column(f"Bids ({base})"), Column(f"Asks ({base})")]
        columns = [price, *sides, Column("Total")]
        return [
            Panel(id="ladder", title="Order book", kind="ladder", columns=columns, rows=rungs, empty=empty),
            Panel(id="depth", title="Depth", kind="curves", columns=[price, *sides], rows=points, empty=empty),
        ]

    def _trades(self, trades: Sequence[Event], log: View) -> list[Panel]:
        times, empty = log.times(each.block for each in trades), "Nothing has traded yet."
        when, price = Column("Time", "time"), Column(f"Price ({self.quote.symbol})")
        rows = [
            (times[each.block], "buy" if SIDES[side] is Side.BID else "sell", price_from_fixed(at), self.base.tokens(n))
            for each in trades
            for side, at, n in [(each.args["side"], each.args["price"], each.args["amount"])]
        ]
        metered = trades[-_METERED_TRADES:]
        levels = Counter(each.transaction for each in metered)
        if len(metered) < len(trades):
            del levels[metered[0].transaction]  # It may have earlier trades.
        used = self.meter.used(metered)
        return [
            Panel(
                id="line",
                title="Price",
                kind="line",
                section="past",
                columns=[when, price],
                rows=[(row[0], row[2]) for row in rows],
                empty=empty,
            ),
            Panel(
                id="gas",
                title="Gas of each take",
                kind="scatter",
                section="gas",
                columns=[Column("Prices met"), Column("Gas")],
                rows=[(count, used[hash]) for hash, count in levels.items() if hash in used],
                empty=empty,
                note=_GAS,
            ),
            Panel(
                id="trades",
                title="Recent trades",
                section="past",
                columns=[when, Column("Taker", "text"), price, Column(f"Amount ({self.base.symbol})")],
                rows=rows[::-1],
                empty=empty,
            ),
        ]
