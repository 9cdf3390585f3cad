"""A CoW auction, cut down to what one exchange can list."""

from collections import Counter
from collections.abc import Mapping, Sequence
from decimal import ROUND_CEILING, Context

from clearbook.errors import InputError
from clearbook.files.formats.cow import CowAuction
from clearbook.files.formats.exchange_batch import ExchangeBatch
from clearbook.files.formats.kinds import InstanceFormat
from clearbook.notes import add_note
from clearbook.orders.amounts import count, from_atoms
from clearbook.orders.batch import BatchToken
from clearbook.orders.multi_token import BatchOrder
from clearbook.orders.terms import MAX_DECIMALS
from clearbook.venues.multi.terms import MAX_TOKENS

_LIMITS = Context(prec=30, rounding=ROUND_CEILING)
"""The exchange rounds a limit up further, to five digits."""


def auction_orders(auction: InstanceFormat, decimals: Mapping[str, int]) -> tuple[list[BatchOrder], dict[str, int]]:
    """The orders in whole tokens, and the tokens' decimals. One whose decimals are not stated counts in atoms."""
    if isinstance(auction, ExchangeBatch):
        raise InputError(f"{auction.name} is a batch of an exchange, not an order file; use `solve` or `verify`")
    if not isinstance(auction, CowAuction):
        raise InputError("a Gnosis instance shares balances among orders, which the exchange does not; use `solve`")
    batch = auction.read(decimals, None)
    names = _names(batch.tokens)
    places = [each if each and each <= MAX_DECIMALS else 0 for *_, each in batch.tokens]
    pairs = list(zip(batch.sell.tolist(), batch.buy.tolist(), strict=True))
    listed = _worth_listing(pairs)
    orders = [
        BatchOrder(
            trader=batch.traders[batch.owner[n]],
            sell=names[sell],
            buy=names[buy],
            max_sell=from_atoms(batch.max_sell[n], places[sell]),
            max_buy=None if batch.max_buy[n] is None else from_atoms(batch.max_buy[n], places[buy]),
            min_price=from_atoms(
                _LIMITS.divide(batch.limit_numerator[n], batch.limit_denominator[n]), places[buy] - places[sell]
            ),
            number=int(batch.numbers[n]),
            origin=f"{auction.name}, order {batch.numbers[n]}",
        )
        for n, (sell, buy) in enumerate(pairs)
        if sell in listed and buy in listed
    ]
    if len(orders) < len(batch):
        add_note(
            f"An exchange lists {MAX_TOKENS} tokens, and the auction has {len(names):,}. The busiest that are both "
            f"sold and bought are kept, which leaves aside {count(len(batch) - len(orders), 'order')}."
        )
    return orders, dict(zip(names, places, strict=True))


def _names(tokens: Sequence[BatchToken]) -> list[str]:
    """A token's symbol, unless another has it too."""
    symbols = Counter(token.alias for token in tokens)
    return [token.alias if token.alias and symbols[token.alias] == 1 else token.name for token in tokens]


def _worth_listing(pairs: Sequence[tuple[int, int]]) -> set[int]:
    """A token that is only sold, or only bought, cannot trade."""
    orders = Counter(token for pair in pairs for token in pair)
    if len(orders) <= MAX_TOKENS:
        return set(orders)
    both_ways = {sell for sell, _ in pairs} & {buy for _, buy in pairs}
    return set([token for token, _ in orders.most_common() if token in both_ways][:MAX_TOKENS])
