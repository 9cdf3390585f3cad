"""An owner's orders on a rollup, in words."""

from fractions import Fraction

from clearbook.venues.multi.screen import orders
from clearbook.venues.screen.documents import Button, OrderStory, Outcome
from clearbook.venues.screen.panels import RECENT_ORDERS
from clearbook_rollup.client.backend import RollupBackend
from clearbook_rollup.client.ids import label_of
from clearbook_rollup.client.ledger import LIVE, OrderSnapshot
from clearbook_rollup.client.results import RollupOrderStatus

_STATES: dict[RollupOrderStatus, tuple[Outcome, str]] = {
    RollupOrderStatus.POOLED: ("waiting", "The node has it, and has yet to post it to L1."),
    RollupOrderStatus.POSTED: ("waiting", "It is in the inbox on L1, and joins the book when this epoch ends."),
    RollupOrderStatus.OPEN: ("open", "It rests in the book until a block's price reaches its limit."),
    RollupOrderStatus.CANCELLING: ("waiting", "Its cancel is on the way. Until that block, it can still trade."),
    RollupOrderStatus.FILLED: ("filled", ""),
    RollupOrderStatus.CANCELLED: ("cancelled", "It was cancelled, and its funds were freed."),
    RollupOrderStatus.DROPPED: ("not filled", "It never reached the book, and took no funds."),
}


def latest(backend: RollupBackend, owner: bytes) -> list[OrderStory]:
    newest_first = list(backend.ledger.snapshots(owner, ended=True).values())[::-1]
    return [
        _story(backend, owner, each) for n, each in enumerate(newest_first) if n < RECENT_ORDERS or each.status in LIVE
    ]


def _story(backend: RollupBackend, owner: bytes, snapshot: OrderSnapshot) -> OrderStory:
    offer, listing, sizes = snapshot.offer, backend.listing, backend.terms.sizes
    order = backend.terms.as_order(offer.sell, offer.buy, offer.limit, offer.amount)
    (outcome, why), label = _STATES[snapshot.status], label_of(owner, offer.sequence)
    if snapshot.sold:
        sold, bought = snapshot.sold * sizes[offer.sell], snapshot.bought * sizes[offer.buy]
        price = orders.price_of(listing, order, Fraction(bought, sold))
        why = f"The price reached your limit: {orders.traded(listing, order, sold, bought)}, at {price}. {why}".strip()
        outcome = "part filled" if outcome == "open" else outcome
    can_cancel = snapshot.status in LIVE and snapshot.epoch
    buttons = [Button("cancel", "Cancel", {"order": label})] if can_cancel else []
    return OrderStory(label=label, terms=orders.describe(listing, order), outcome=outcome, why=why, buttons=buttons)
