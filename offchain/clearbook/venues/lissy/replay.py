"""Playing an order file on Lissy's market on a devnet."""

from typing import Any

from clearbook.errors import Refused
from clearbook.venues.ids import pack_id
from clearbook.venues.lissy.client import LissyMarket
from clearbook.venues.lissy.queues import QUEUES, UNTIDY_QUEUES, own_queue
from clearbook.venues.lissy.variants import variant_contract
from clearbook.venues.pair.replay import PairOnChain


def check_options(queue: str | None, variant: str | None, *, has_tick: bool) -> None:
    """Refuse a queue or a variant that does not exist, even if only the model plays."""
    if variant is not None:
        variant_contract(variant, has_tick=has_tick)
    if queue is not None and queue not in QUEUES | UNTIDY_QUEUES:
        own_queue(queue)


class LissyOnChain(PairOnChain[LissyMarket]):
    def deploy(self, **arguments: Any) -> LissyMarket:
        orders = max(len(self.player.limits), 1)
        return LissyMarket.deploy(self.net, round_seconds=self.round_seconds, max_orders=orders, **arguments)

    def order_ids(self) -> dict[int, int]:
        return {number: pack_id(1, position) for position, number in enumerate(self.player.placed, 1)}

    def close(self) -> None:
        self.stage("close", None)
        self.net.skip(self.round_seconds)
        try:
            closed = self.market.close(sender=self.net.accounts[0])
        except Refused as error:
            raise Refused(
                f"the close of these {len(self.placed):,} orders is past the gas cap, or their queue fails; "
                "use fewer orders, the stepped variant, or the call market"
            ) from error
        trades = self.backend.emitted(closed.transactions, "Trade")
        self.add_fills((trade[side], trade["amount"]) for trade in trades for side in ("bid", "ask"))
