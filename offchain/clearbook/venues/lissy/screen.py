"""Lissy's market on the page."""

from decimal import Decimal

from clearbook.chain.logs.follower import View
from clearbook.chain.network import Network
from clearbook.chain.transactions import Call
from clearbook.errors import InputError
from clearbook.orders.grid import price_from_fixed
from clearbook.orders.limit import Side
from clearbook.orders.terms import Limit
from clearbook.venues.ids import group_of
from clearbook.venues.lissy.backend import LissyBackend
from clearbook.venues.lissy.client import LissyMarket
from clearbook.venues.lissy.events import live_orders
from clearbook.venues.lissy.model import match
from clearbook.venues.lissy.variants import UNFUNDED
from clearbook.venues.pair.screen.auction import AuctionScreen
from clearbook.venues.pair.snapshot import OrderSnapshot
from clearbook.venues.results import OrderStatus
from clearbook.venues.screen.documents import Fields, Figure, MarketView
from clearbook.venues.screen.past import close_cost, latest_rounds
from clearbook.venues.screen.protocol import ScreenOptions
from clearbook.venues.screen.steps import Visitor
from clearbook.venues.screen.vault import Draft

_ABOUT = "Orders collect for a round. The best bid then meets the best ask, and each side trades at its own limit."
_GAS = "A close settles every trade, so its gas grows with the orders that cross."
_REOPENING = " Here it also deploys the next round's two queues."


class LissyScreen(AuctionScreen):
    market: LissyMarket
    backend: LissyBackend

    def __init__(self, net: Network, address: str, _: ScreenOptions) -> None:
        super().__init__(LissyMarket(net, address))
        self.can_cancel = self.backend.variant == "cancellable"

    def view(self) -> MarketView:
        now, rounds, log = self.market.status(), latest_rounds(self.market), self.backend.sync()
        book = self._book(log, now.round or 0)
        trades, note, margin = list(match(book)), None, None
        if trades:
            bid, ask = book[trades[-1].bid].price, book[trades[-1].ask].price
            margin = price_from_fixed(self.terms.grid.round_down((bid + ask) // 2))
            note = (
                f"The last pair to cross is a bid at {self.price(bid)} and an ask at {self.price(ask)}. There is no "
                "single price: what buyers pay beyond what sellers get goes to the block's fee recipient."
            )
        elif book:
            note = "No bid reaches an ask, so a close now would trade nothing."
        return MarketView(
            title=self.title,
            about=_ABOUT,
            clock=self.clock(now, self.market.round_seconds),
            figures=[
                Figure("Last volume", rounds[-1].volume if rounds else None, self.base.symbol),
                Figure("Curves cross near", margin, self.quote.symbol),
                Figure("Indicative volume", now.volume, self.base.symbol),
                self.meter.order_cost(log),
                close_cost(rounds),
            ],
            panels=[
                self.curves(now, note, margin),
                *self.past(rounds, _GAS + _REOPENING * (self.backend.variant == "reopening"), has_price=False),
            ],
            forms=self.forms(margin or self._latest_limit(log)),
        )

    def draft(self, fields: Fields) -> Draft:
        if self.backend.variant in UNFUNDED and Side.parse(fields.get("side", "")) is Side.ASK:
            raise InputError("an ask here needs a standing approval, which the page does not keep; use `clearbook ask`")
        return super().draft(fields)

    def close_call(self, sender: Visitor) -> Call:
        return self.backend.close_call(sender)

    def before_an_order(self) -> list[bytes]:
        newest, ended, *_ = self.backend.contract.read("state", block="pending")
        return [] if newest > ended else [self.backend.contract.abi.encode("openMarket")]

    def claims(self, owner: str) -> list[bytes]:
        return self.backend.claims_first([Visitor(owner)])[0].steps

    def prospects(self, limit: Limit) -> list[Figure]:
        log = self.backend.sync()
        newest, ended, deadline, _ = self.backend.contract.read("state", block=log.block)
        number = newest + (newest == ended or self.backend.node.now() >= deadline)
        book = self._book(log, number)
        trades = [trade for trade in match([*book, limit]) if len(book) in (trade.bid, trade.ask)]
        atoms = sum(trade.amount for trade in trades)
        facts = [
            Figure("Joins round", number),
            Figure("Would fill if it closed now", self.base.tokens(atoms), self.base.symbol),
        ]
        if trades:  # A limit far beyond the other side's is paid in full, so show the two together.
            other, place = ("an ask", trades[-1].ask) if limit.side is Side.BID else ("a bid", trades[-1].bid)
            facts.append(Figure("At your own limit of", price_from_fixed(limit.price), self.quote.symbol))
            facts.append(Figure(f"Against {other} of", price_from_fixed(book[place].price), self.quote.symbol))
        return facts

    def why(self, order: OrderSnapshot, log: View) -> str:
        number, other = group_of(order.id), "ask" if order.limit.side is Side.BID else "bid"
        if order.status is OrderStatus.OPEN:
            final = "" if self.can_cancel else " This market has no cancellation."
            return f"It waits for the close of round {number}.{final}"
        if order.filled == order.limit.amount:
            return f"It crossed in round {number}, at its own limit: {self.traded(order)}."
        if log.events(("MarketVoided",), None, number):
            return f"Round {number} was voided, since nobody closed it. What had not traded was freed."
        if self.backend.variant in UNFUNDED and log.events(("AskDefaulted",), None, order.id):
            return f"In round {number} its tokens could not be taken from your wallet, so the rest was dropped."
        if order.filled:
            return f"In round {number} {self.traded(order)}. Then no {other} was left within your limit."
        return f"When its turn came in round {number}, no {other} was left within your limit."

    def _book(self, log: View, number: int) -> list[Limit]:
        orders = (each for each in live_orders(self.backend, log) if group_of(each.id) == number)
        return [each.limit._replace(amount=each.limit.amount - each.filled) for each in orders]

    def _latest_limit(self, log: View) -> Decimal | None:
        return next((price_from_fixed(each.args["price"]) for each in log.newest(("OrderPlaced",), count=1)), None)
