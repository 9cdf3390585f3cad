"""Playing an order file by the rules of Lissy's market."""

from collections import Counter
from decimal import Decimal
from typing import Any

from clearbook.errors import InputError
from clearbook.notes import add_note
from clearbook.orders.amounts import count
from clearbook.orders.limit import Side
from clearbook.orders.terms import Limit
from clearbook.venues.lissy.model import check_size, check_terms, match
from clearbook.venues.lissy.variants import REOPENING, VARIANTS, nearest_variant, variant_artifact
from clearbook.venues.pair.auction import AuctionPlayer, Fill
from clearbook.venues.rounds.placement import Action, Placement
from clearbook.venues.rounds.results import RoundResult


class LissyPlayer(AuctionPlayer):
    def __init__(self, orders: Any, *, queue: str | None = None, variant: str | None = None, **options: Any) -> None:
        super().__init__(orders, **options)
        check_terms(self.terms)
        if (queue, variant) != (None, None):
            from clearbook.venues.lissy.replay import check_options

            check_options(queue, variant, has_tick=self.terms.grid.tick_size is not None)
        self._queue, self._variant = queue or "list-mapping", variant
        self._can_cancel = False

    def play(self) -> None:
        """The default variant is the paper's, the cancellable one if a row cancels, or for rounds the reopening one."""
        super().play()
        cancels = sum(each.is_cancelled for each in self.placements)
        default = "reopening" if len(self.rounds) > 1 else "cancellable" if cancels else "paper"
        self.options = {"queue": self._queue, "variant": (variant := self._variant or default)}
        self._can_cancel = variant == "cancellable"
        if variant not in VARIANTS:
            self._can_cancel = bool(cancels) and nearest_variant(variant_artifact(variant).bytecode) == "cancellable"
            add_note(
                f"The fills, prices and surplus are by Lissy's rules, not read from {variant}. On a devnet it must "
                "fill the same amounts, and gives the gas and what each wallet gains."
            )
        elif len(self.rounds) > 1 and variant not in REOPENING:
            raise InputError(f"the {variant} variant has only one round; for several use {' or '.join(REOPENING)}")
        if cancels and not self._can_cancel:
            add_note(
                f"Lissy's {variant} variant has no cancel, so an order is not sent in the round that cancels it, and "
                f"costs no gas there ({count(cancels, 'order')})."
            )

    def place(self, order: Any, row: Any, offer: Limit, left: int, price: Decimal) -> Placement[Limit] | None:
        check_size(self.terms, offer.amount)
        return super().place(order, row, offer, left, price)

    def clear(self) -> tuple[None, list[Fill]]:
        """Each side trades at its own limit."""
        volume, levels = self.levels.crossing()
        fronts: list[Placement[Limit]] = []
        offered: Counter[Side] = Counter()
        for level in levels:
            for each in self.levels.queues[level.side, level.price]:
                if offered[level.side] >= volume:
                    break
                offered[level.side] += each.left
                fronts.append(each)
        trades = match([each.offer for each in fronts])
        return None, [Fill(fronts[n], amount, fronts[n].offer.price) for *both, amount in trades for n in both]

    def transactions_in(self, round: RoundResult) -> int:
        return super().transactions_in(round) if self._can_cancel else round.orders

    def plan(self, number: int) -> list[Action]:
        actions = super().plan(number)
        return [each for each in actions if self._can_cancel or not each.placement.is_cancelled_in(number)]
