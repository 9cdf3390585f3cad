"""An owner's orders, fills and funds, put together from a node's answers."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction

from clearbook.chain.addresses import checksummed
from clearbook.chain.wire import to_hex
from clearbook.orders.amounts import from_atoms
from clearbook.venues.multi.backend import linked_tokens
from clearbook.venues.multi.listing import Listing
from clearbook.venues.multi.order import ChainOrder
from clearbook_rollup.client.ids import id_of, label_of
from clearbook_rollup.client.results import RollupOrderState, RollupOrderStatus
from clearbook_rollup.client.terms import RollupTerms
from clearbook_rollup.client.view import View
from clearbook_rollup.errors import Pruned
from clearbook_rollup.rpc.api import Api
from clearbook_rollup.rpc.views import EventView, Status
from clearbook_rollup.wire.solutions import PRICE_DIGITS, Solution
from clearbook_rollup.wire.transactions import Cancel, Offer, Transaction, decode

LIVE = (RollupOrderStatus.POOLED, RollupOrderStatus.POSTED, RollupOrderStatus.OPEN)

_PRICED_BLOCKS = 10
_WATCHED_NUMBERS = 1_000


@dataclass
class OrderSnapshot:
    """An offer as it was placed, and what has become of it. Amounts are in units."""

    offer: Offer
    epoch: int | None
    status: RollupOrderStatus
    sold: int = 0
    bought: int = 0
    cancel_failed: bool = False
    is_partial: bool = False


class Ledger:
    def __init__(self, listing: Listing, terms: RollupTerms, view: View) -> None:
        self.listing, self.terms, self.view = listing, terms, view

    def snapshots(self, owner: bytes, *, ended: bool = False) -> dict[int, OrderSnapshot]:
        """By sequence number. With `ended`, all; otherwise the live ones, and perhaps some that have just ended."""
        return self.view.read(lambda api, status: _snapshots(api, owner, 0 if ended else status.epoch, status.pruned))

    def snapshot(self, owner: bytes, sequence: int, sent: Offer | None) -> OrderSnapshot | None:
        def question(api: Api, status: Status) -> OrderSnapshot | None:
            (landing,) = api.landings(owner, [sequence])
            first = 0 if landing.is_pruned else landing.epoch or status.epoch
            found = _snapshots(api, owner, first, status.pruned).get(sequence)
            if landing.is_pruned and not found:
                raise Pruned.up_to(status.pruned)
            if found or sent is None:
                return found
            # One that was placed and cancelled in the open block has left no trace yet.
            ending = RollupOrderStatus.CANCELLED if landing.state == "applied" else RollupOrderStatus.DROPPED
            return OrderSnapshot(sent, landing.epoch, ending)

        return self.view.read(question)

    def state_of(self, owner: bytes, snapshot: OrderSnapshot) -> RollupOrderState:
        offer, names, tokens = snapshot.offer, self.listing.names, self.terms.tokens
        return RollupOrderState(
            id=id_of(owner, offer.sequence),
            label=label_of(owner, offer.sequence),
            epoch=snapshot.epoch,
            owner=checksummed(to_hex(owner)),
            sell=names[offer.sell],
            buy=names[offer.buy],
            max_sell=tokens(offer.sell, offer.amount),
            min_price=self.listing.min_price(self._order(offer)),
            status=snapshot.status,
            sold=tokens(offer.sell, snapshot.sold),
            bought=tokens(offer.buy, snapshot.bought),
            cancel_failed=snapshot.cancel_failed,
            is_partial=snapshot.is_partial,
        )

    def dropped(self, owner: bytes) -> list[int]:
        def question(api: Api, _: Status) -> list[int]:
            last = api.account(owner).sequence
            landings = api.landings(owner, list(range(max(last - _WATCHED_NUMBERS, 0) + 1, last + 1)))
            return sorted({each.epoch for each in landings if each.state == "dropped" and each.epoch})

        return self.view.read(question)

    def last_prices(self) -> dict[str, Decimal]:
        """Of the last recent block that traded, in the last listed token that traded there."""
        solution = next((each for each in self._recent_solutions() if each.trades), None)
        if solution is None:
            return {}
        reference = max(trade.sell for trade in solution.trades)
        whole = self.terms.in_units().units
        prices = {}
        for token in sorted(_linked(solution, reference)):
            ratio = Context(prec=PRICE_DIGITS).divide(*(solution.valuations[n].price for n in (token, reference)))
            prices[self.listing.names[token]] = from_atoms(ratio, whole[reference].decimals - whole[token].decimals)
        return prices

    def last_rate(self, sell: int, buy: int) -> Fraction | None:
        for solution in self._recent_solutions():
            if buy in _linked(solution, sell):
                rate = self.terms.rules.rate(solution.valuations[sell].price, solution.valuations[buy].price)
                return rate * self.terms.sizes[buy] / self.terms.sizes[sell]
        return None

    def _recent_solutions(self) -> list[Solution]:
        """The latest first."""

        def question(api: Api, status: Status) -> list[Solution]:
            head = status.head or 0
            blocks = map(api.block, range(head, max(head - _PRICED_BLOCKS, status.pruned), -1))
            found = (Solution.decode(each.solution, len(self.terms.units)) for each in blocks if each and each.solution)
            return list(filter(None, found))

        return self.view.read(question)

    def _order(self, offer: Offer) -> ChainOrder:
        return self.terms.as_order(offer.sell, offer.buy, offer.limit, offer.amount)


def pending(api: Api, owner: bytes) -> list[tuple[Transaction, int | None]]:
    """Each with the epoch in which it reached the inbox, if it has."""
    return [(body, each.epoch) for each in api.all_pending(owner) if (body := decode(each.body))]


def locked(api: Api, owner: bytes) -> Counter[int]:
    """Units by token."""
    amounts: Counter[int] = Counter()
    for resting in api.all_offers(owner):
        amounts[resting.id.sell] += resting.amount
    for body, _ in pending(api, owner):
        if isinstance(body, Offer):
            amounts[body.sell] += body.amount
    return amounts


def _snapshots(api: Api, owner: bytes, first_epoch: int, pruned: int) -> dict[int, OrderSnapshot]:
    """Those that are live, and those that were placed from `first_epoch` on; or with 0, all that the node knows."""
    resting = {each.id.sequence: each for each in api.all_offers(owner)}
    start = min([first_epoch, *(each.id.epoch for each in resting.values())])
    events: dict[int, list[EventView]] = defaultdict(list)
    for event in api.all_events(owner, max(start, pruned + 1)):
        events[event.offer.sequence].append(event)

    found = {}
    for number in resting.keys() | events.keys():
        own, left = events[number], resting.get(number)
        id = left.id if left else own[0].offer
        if id.epoch < start:
            continue
        sold, bought = (sum(getattr(e, name) for e in own if e.cause == "filled") for name in ("amount", "bought"))
        placed = sum(each.amount for each in own if each.cause == "placed")
        amount = placed or sum(each.amount for each in own) + (left.amount if left else 0)
        # The open block has no events yet, so an offer that is gone for no other cause was cancelled.
        is_filled = sold == amount or any(each.cause == "refunded" for each in own)
        ending = RollupOrderStatus.FILLED if is_filled else RollupOrderStatus.CANCELLED
        offer = Offer(id.sequence, id.epoch, id.sell, id.buy, id.limit, amount)
        found[number] = OrderSnapshot(offer, id.epoch, RollupOrderStatus.OPEN if left else ending, sold, bought)
        found[number].cancel_failed = left is not None and left.failed_cancel is not None
        found[number].is_partial = id.epoch <= pruned

    for body, epoch in pending(api, owner):
        if isinstance(body, Offer):
            found[body.sequence] = OrderSnapshot(
                body, epoch, RollupOrderStatus.POSTED if epoch else RollupOrderStatus.POOLED
            )
        elif isinstance(body, Cancel) and (named := found.get(body.offer_sequence)) and named.status in LIVE:
            named.status, named.cancel_failed = RollupOrderStatus.CANCELLING, False
    return dict(sorted(found.items()))


def _linked(solution: Solution, token: int) -> list[int]:
    return linked_tokens({(trade.sell, trade.buy) for trade in solution.trades}, token)
