"""A batch exchange on the page."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from functools import partial

from clearbook.chain.logs.follower import View
from clearbook.chain.network import Network
from clearbook.errors import OrderNotOpen
from clearbook.quoting import quoted
from clearbook.venues.batch.backend import BatchBackend
from clearbook.venues.batch.calls import ORDER_FIELDS
from clearbook.venues.batch.client import BatchExchange
from clearbook.venues.batch.form import ChainSolution
from clearbook.venues.batch.ids import label_of, split
from clearbook.venues.batch.ledger import OrderSnapshot, Placed
from clearbook.venues.batch.margin_tree import MarginTree
from clearbook.venues.batch.prospects import prospects
from clearbook.venues.batch.results import BatchPhase
from clearbook.venues.client import backend_of
from clearbook.venues.multi.order import ChainOrder
from clearbook.venues.multi.screen import orders
from clearbook.venues.multi.screen.panels import Prices, history_of, title_of
from clearbook.venues.record.results import ClosedRound
from clearbook.venues.results import OrderStatus
from clearbook.venues.screen.documents import (
    AccountView,
    Button,
    Clock,
    Column,
    Fields,
    Figure,
    MarketView,
    OrderStory,
    Outcome,
    Panel,
)
from clearbook.venues.screen.gas import GasMeter
from clearbook.venues.screen.panels import RECENT_ORDERS, vault_balances
from clearbook.venues.screen.past import latest_rounds
from clearbook.venues.screen.protocol import ScreenOptions
from clearbook.venues.screen.steps import EXPIRY_SECONDS
from clearbook.venues.screen.vault import Draft, VaultScreen, claim_button
from clearbook.venues.signed.message import Message

_ABOUT = (
    "Orders across all tokens collect for a batch. A solver then finds one price for each, and the contract checks it."
)
_GAS = "The contract checks the solution against every order, so its gas grows with their number."
_CLAIMS_AT_ONCE = 20
_SHOWN_BATCHES = 4
_PHASES = {
    BatchPhase.COLLECTING: "takes orders",
    BatchPhase.PROVING: "waits for a solution",
    BatchPhase.OVERDUE: "past its window, to be finalized",
    BatchPhase.CLEARED: "cleared",
    BatchPhase.VOID: "void: it had no solution",
}


class BatchScreen(VaultScreen):
    market: BatchExchange
    backend: BatchBackend

    def __init__(self, net: Network, address: str, options: ScreenOptions) -> None:
        self.market = BatchExchange(net, address)
        self.backend = backend_of(self.market)
        self._listing, self._ledger = self.backend.listing, self.backend.ledger
        self.tokens, self._meter = self._listing.held, GasMeter(self.backend.node)
        self._flows: tuple[Hashable, Panel] | None = None
        self.use_relay(options.relay, self._read_order)

    def mark(self) -> Hashable:
        log = self.backend.sync()
        return log.last_log(log.block), tuple(each.phase for each in self._ledger.unfinished(log).values())

    def view(self) -> MarketView:
        now, rounds, log = self.market.status(), latest_rounds(self.market), self.backend.sync()
        prices = Prices(self._listing, rounds, "Batch")
        text = "Ending" if now.deadline else "Starts with its first order"
        newest = now.batch - (now.deadline is None)
        numbers = sorted({*now.waiting, *range(max(newest - _SHOWN_BATCHES, 0) + 1, newest + 1)}, reverse=True)
        states = self._ledger.batches(numbers, self.backend.node.head())
        phases = Panel(
            id="phases",
            title="Batches",
            columns=[Column("Batch"), Column("Phase", "text"), Column("Orders"), Column("Deadline", "time")],
            rows=[[n, _PHASES.get(each.phase), each.orders, each.deadline] for n, each in states.items()],
            empty="There are no orders yet. Yours would start the first batch.",
        )
        return MarketView(
            title=title_of(self._listing),
            about=_ABOUT,
            clock=Clock(
                label=f"Batch {now.batch}", deadline=now.deadline, seconds=self.market.batch_seconds, text=text
            ),
            figures=prices.figures(self._meter.order_cost(log)),
            panels=[self._last_flows(prices, rounds, log), prices.table(), phases, *prices.past("Past batches", _GAS)],
            forms=orders.forms(self._listing, len(self.tokens)),
            signed_actions=self.signed_actions,
        )

    def draft(self, fields: Fields) -> Draft:
        backend, typed = self.backend, orders.read_order(self.backend, fields)
        fee = [Figure("The market's fee, included", self.market.fee, "ETH")] if self.market.fee else []
        return Draft(
            summary=orders.describe(self._listing, typed.order),
            calls=[backend.encode_order(typed.order, backend.node.now() + EXPIRY_SECONDS)],
            needs=backend.needs([typed.order]),
            facts=[*fee, *prospects(backend, self.market.status(), typed, self.market.version)],
            message=self._as_message(typed.order) if self.signing else None,
            locks=typed.order.sell,
            chosen=typed.chosen,
        )

    def claims(self, owner: str) -> list[bytes]:
        encode, log, calls = self.backend.contract.abi.encode, self.backend.sync(), []
        for each in self.backend.claimable(owner)[:_CLAIMS_AT_ONCE]:
            (batch, index), order = split(each.placed.id), each.placed.order
            solution = self._solution(batch, log)
            if solution and self.market.version > 1:
                calls.append(encode("settleOrder", each.placed.id, MarginTree(solution).proof(order.sell, order.buy)))
            else:
                whole = solution or ChainSolution(batch, owner, 0, (), ())
                calls.append(encode("settle", whole.as_argument(), [(index, 1)]))
        return calls

    def open_order(self, owner: str, label: str) -> tuple[int, int]:
        for each in self._ledger.unsettled(self.backend.sync(), owner):
            if label_of(each.id) == label:
                return each.id, each.order.sell
        raise OrderNotOpen(f"you have no open order {quoted(label)}; it may have just ended")

    def account(self, owner: str) -> AccountView:
        balances, collecting, log = self.market.balance(owner), self.market.status().batch, self.backend.sync()
        recent = map(Placed.of, log.newest(("OrderPlaced",), owner, count=RECENT_ORDERS))
        shown = self._ledger.snapshots(list({*recent, *self._ledger.unsettled(log, owner)}), log)
        stories = self.signed_stories(owner) + [self._story(each, collecting, log) for each in reversed(shown)]
        return AccountView(balances=vault_balances(balances), orders=stories, buttons=claim_button(balances))

    def history(self, owner: str) -> Panel:
        return history_of(self.market.history(owner))

    def _as_message(self, order: ChainOrder) -> Callable[..., Message]:
        listing = self._listing
        pair, most = (listing.addresses[index] for index in order[:2]), listing.units[order.sell].tokens(order.max_sell)
        return partial(self.market.signed.order, *pair, max_sell=most, min_price=listing.min_price(order))

    def _read_order(self, message: Message) -> tuple[str, Sequence[int]]:
        sell, buy, *terms = (message.fields[name] for name, _ in ORDER_FIELDS)
        order = ChainOrder(self._listing.index_of(str(sell)), self._listing.index_of(str(buy)), *map(int, terms))
        return orders.describe(self._listing, order), self.backend.needs([order])

    def _story(self, snapshot: OrderSnapshot, collecting: int, log: View) -> OrderStory:
        label, batch = label_of(snapshot.placed.id), split(snapshot.placed.id)[0]
        outcome: Outcome
        buttons = []
        if snapshot.status is OrderStatus.CANCELLED:
            outcome, why = "cancelled", "It was cancelled, and its funds were freed."
        elif snapshot.status is not OrderStatus.OPEN:
            outcome, why = self._ending(snapshot, batch, log)
            why += " Claim it to free the funds." if snapshot.status is OrderStatus.CLAIMABLE else ""
        elif batch == collecting:
            outcome, why = "open", f"It waits for the deadline of batch {batch}."
            buttons = [Button("cancel", "Cancel", {"order": label})]
        else:
            outcome, why = (
                "waiting",
                f"Batch {batch} is past its deadline, so the order is final. It waits for a solution.",
            )
        terms = orders.describe(self._listing, snapshot.placed.order)
        return OrderStory(label=label, terms=terms, outcome=outcome, why=why, buttons=buttons)

    def _ending(self, snapshot: OrderSnapshot, batch: int, log: View) -> tuple[Outcome, str]:
        listing, order, (sold, bought) = self._listing, snapshot.placed.order, snapshot[2:4]
        if (solution := self._solution(batch, log)) is None:
            return "not filled", f"Batch {batch} was void, since no solution came in time."
        rate = listing.terms.rules.rate(solution.prices[order.sell], solution.prices[order.buy])
        cleared = f"Batch {batch} cleared at {orders.price_of(listing, order, rate)}"
        traded = orders.traded(listing, order, sold, bought)
        if sold == order.max_sell or (order.max_buy and sold and order.max_buy - bought <= rate + 1):
            return "filled", f"{cleared}, within your limit: {traded}."
        if sold:
            return (
                "part filled",
                f"{cleared}. Your order was the last in line that the other side could meet: {traded}.",
            )
        if not any(each[:2] == order[:2] for each in solution.margins):
            return "not filled", f"In batch {batch} nobody took the other side within your limit."
        if order.limit > rate:
            return "not filled", f"{cleared}, under your limit."
        return "not filled", f"{cleared}, so near your limit that lower limits and earlier orders came first."

    def _solution(self, batch: int, log: View) -> ChainSolution | None:
        cleared = log.events(("BatchCleared",), None, batch)
        return self._ledger.solution(batch, cleared[0].args["hash"], log) if cleared else None

    def _last_flows(self, prices: Prices, rounds: Sequence[ClosedRound], log: View) -> Panel:
        last = next((each for each in reversed(rounds) if each.prices), None)
        if last is None or not (cleared := log.events(("BatchCleared",), None, last.round)):
            return prices.flows(None, {}, [])
        if self._flows is None or self._flows[0] != cleared[0].args["hash"]:
            placed = self._ledger.orders_of(cleared[0], log)
            totals: dict[tuple[int, int], tuple[int, int]] = defaultdict(lambda: (0, 0))
            for each, (sold, bought) in zip(placed, self._ledger.fills(cleared[0], placed, log), strict=True):
                if sold:
                    before = totals[pair := (each.order.sell, each.order.buy)]
                    totals[pair] = before[0] + sold, before[1] + bought
            solution = self._ledger.solution(last.round, cleared[0].args["hash"], log)
            self._flows = cleared[0].args["hash"], prices.flows(last.round, totals, solution.prices)
        return self._flows[1]
