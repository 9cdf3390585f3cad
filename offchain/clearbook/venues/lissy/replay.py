"""Playing an order file on Lissy's market on a devnet."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from clearbook.chain.transactions import Transaction
from clearbook.errors import Refused
from clearbook.orders.terms import Limit
from clearbook.venues.ids import pack_id
from clearbook.venues.lissy.client import LissyMarket
from clearbook.venues.lissy.queues import QUEUES, UNTIDY_QUEUES, own_queue
from clearbook.venues.lissy.variants import variant_contract
from clearbook.venues.pair.replay import PairOnChain
from clearbook.venues.rounds.placement import Action, Placement


def check_options(queue: str | None, variant: str | None, *, has_tick: bool) -> None:
    """Refuse a queue or a variant that does not exist, even if only the model plays."""
    if variant is not None:
        variant_contract(variant, has_tick=has_tick)
    if queue is not None and queue not in QUEUES | UNTIDY_QUEUES:
        own_queue(queue)


class LissyOnChain(PairOnChain[LissyMarket]):
    _placed = 0
    """In the open round."""

    def deploy(self, **arguments: Any) -> LissyMarket:
        orders = max(len(self.player.placements), 1)
        return LissyMarket.deploy(self.net, round_seconds=self.round_seconds, max_orders=orders, **arguments)

    def next_id(self, placement: Placement[Limit]) -> int:
        self._placed += 1
        return pack_id(self.closes + 1, self._placed)

    def close(self, number: int, sent: Sequence[tuple[Action, Transaction]]) -> Counter[Placement[Limit]]:
        self.stage("close", None)
        self.net.skip(self.round_seconds)
        try:
            closed = self.market.close(sender=self.net.accounts[0])
        except Refused as error:
            raise Refused(
                f"the close of these {self._placed:,} orders is past the gas cap, or their queue fails; "
                "use fewer orders, the stepped variant, or the call market"
            ) from error
        self._placed = 0
        trades = self.backend.emitted(closed.transactions, "Trade")
        fills = ((trade[side], trade["amount"]) for trade in trades for side in ("bid", "ask"))
        return self.fills_by_id(fills, (action.placement for action, _ in sent))
