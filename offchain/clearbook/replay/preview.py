"""`clearbook.preview`: orders played on a single-pair venue's model."""

from clearbook.errors import InputError
from clearbook.files.reader import Orders
from clearbook.files.source import ColumnChoice, with_options
from clearbook.orders.amounts import Number
from clearbook.orders.grid import DEFAULT_MIN_PRICE
from clearbook.replay.driver import play_on_model
from clearbook.venues import registry
from clearbook.venues.pair.outcome import Outcome
from clearbook.venues.rounds.schedule import Schedule


def preview(
    orders: Orders,
    *,
    venue: str = "call",
    base_decimals: int = 18,
    quote_decimals: int = 18,
    lot: Number | None = None,
    min_price: Number = DEFAULT_MIN_PRICE,
    tick: Number | None = None,
    round_prices: bool = False,
    columns: ColumnChoice | None = None,
    encoding: str | None = None,
    symbol: str | None = None,
    round_seconds: Number | None = None,
    carry: bool = True,
) -> Outcome:
    """What these orders give on a fresh market with no fee, with no chain. Claims are made in the orders' order.

    Prices are multiples of `tick`. Without one they have five significant digits, or if the orders need more, a tick
    that is chosen for them. A `ClearbookWarning` counts the prices that had to change.

    `round_seconds` cuts the orders into rounds by their `time`. What is left of a limit order goes on into the next
    round, unless `carry` is false. `columns`, `encoding` and `symbol` are as for `read_orders`.
    """
    found = registry.find(venue) if isinstance(venue, str) else None
    if found is None or found.multi_token:
        *others, last = (name for name in registry.names() if not registry.get(name).multi_token)
        raise InputError(f"there is no venue {venue!r}; use {', '.join(others)} or {last}")
    decimals = {"BASE": base_decimals, "QUOTE": quote_decimals}
    source, schedule = with_options(orders, columns, encoding, symbol), Schedule.of(round_seconds, carry=carry)
    player = found.player(
        source, decimals=decimals, schedule=schedule, lot=lot, min_price=min_price, tick=tick, round_prices=round_prices
    )
    outcome: Outcome = play_on_model(player).outcome
    return outcome
