"""Playing an order file on the model of Lissy's market."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from clearbook.orders.limit import LimitOrder, OrderRow
from clearbook.venues.lissy.model import LissyModel
from clearbook.venues.pair.player import NOBODY, PairPlayer


class LissyPlayer(PairPlayer):
    def __init__(
        self, orders: Path | Sequence[OrderRow], *, queue: str | None = None, variant: str | None = None, **options: Any
    ) -> None:
        """The default variant is the paper's, or the cancellable one if a row cancels."""
        super().__init__(orders, **options)
        if (queue, variant) != (None, None):
            from clearbook.venues.lissy.replay import check_options

            check_options(queue, variant, has_tick=self.terms.grid.tick_size is not None)
        cancels = any(not isinstance(row, LimitOrder) for row in self.rows)
        self.options = {
            "queue": queue or "list-mapping",
            "variant": variant or ("cancellable" if cancels else "paper"),
        }

    def new_model(self) -> LissyModel:
        return LissyModel(self.terms, round_seconds=1, grace_seconds=1, max_orders=len(self.limits))

    def close(self) -> None:
        self.model.now += 1
        self.model.close(NOBODY)
