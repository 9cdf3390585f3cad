"""Playing an order file on Lissy's market on a devnet."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from clearbook.chain.network import Network
from clearbook.chain.node import Stage
from clearbook.chain.signers import Sender
from clearbook.chain.tokens import approval_call
from clearbook.chain.transactions import Transaction
from clearbook.errors import InputError, Refused
from clearbook.orders.limit import Side
from clearbook.orders.terms import Limit
from clearbook.venues.client import backend_of
from clearbook.venues.ids import pack_id
from clearbook.venues.lissy.client import LissyMarket
from clearbook.venues.lissy.queues import QUEUES, UNTIDY_QUEUES, own_queue
from clearbook.venues.lissy.variants import UNFUNDED, VARIANTS, bond_of, check_variant
from clearbook.venues.pair.player import PairPlayer
from clearbook.venues.pair.replay import PairOnChain
from clearbook.venues.rounds.placement import Action, Placement
from clearbook.venues.traders import deposit, send_each


def check_options(queue: str | None, variant: str | None, *, has_tick: bool) -> None:
    """Refuse a queue or a variant that does not exist, even if only the model plays."""
    if variant is not None:
        check_variant(variant, has_tick=has_tick)
    if queue is not None and queue not in QUEUES | UNTIDY_QUEUES:
        own_queue(queue)


class LissyOnChain(PairOnChain[LissyMarket]):
    _placed = 0
    """In the open round."""

    def __init__(self, player: PairPlayer, net: Network, stage: Stage, numbers: Sequence[int]) -> None:
        super().__init__(player, net, stage, numbers)
        self._variant = backend_of(self.market).variant
        self._bonds: Counter[Sender] = Counter()
        for each in player.placements:
            if self._variant == "bond" and each.offer.side is Side.ASK and each.order.trader in self.traders:
                self._bonds[self.traders[each.order.trader]] += bond_of(self._variant, each.offer.amount)
        for trader, bond in self._bonds.items():
            self.needs[trader] = Counter(self.needs[trader]) + Counter({0: bond})

    def deposit(self) -> None:
        """Where asks are unfunded, a seller deposits only the bonds, and approves the rest."""
        if self._variant not in UNFUNDED:
            return super().deposit()
        funded = {trader: {0: self._bonds[trader], 1: own.get(1, 0)} for trader, own in self.needs.items()}
        funded = {trader: own for trader, own in funded.items() if any(own.values())}
        deposit(self.net, self.backend.contract, self.tokens, funded, self.stage)
        offered = {trader: own.get(0, 0) - self._bonds[trader] for trader, own in self.needs.items()}
        approvals = [approval_call(self.tokens[0], each, self.address, n) for each, n in offered.items() if n]
        return send_each(self.net, approvals, None)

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
        found = self.fills_by_id(fills, (action.placement for action, _ in sent))
        if (variant := self.player.options["variant"]) not in VARIANTS and +found != +self.player.fills[number]:
            raise InputError(
                f"in round {number:,}, {variant} fills other amounts than Lissy's rules do, and a replay knows only "
                "those; use `deploy` and `submit` to see its trades, and `bench close` for its gas"
            )
        return found
