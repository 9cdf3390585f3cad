"""An order file of either format, as the orders that `BatchExchange` takes."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

from clearbook.errors import ClearbookError, InputError, OrderFileError, OrderTooSmall
from clearbook.files.builder import BatchBuilder
from clearbook.files.formats.kinds import InstanceFormat, PairFormat
from clearbook.files.reader import as_rows, is_pair_rows, open_orders
from clearbook.notes import add_note
from clearbook.orders.amounts import Digits, count, digits_of
from clearbook.orders.batch import BatchToken
from clearbook.orders.limit import Cancellation, LimitOrder, OrderRow, Side
from clearbook.orders.multi_token import BatchOrder
from clearbook.orders.terms import Unit
from clearbook.prover.check import Rules
from clearbook.prover.result import Settings
from clearbook.venues.multi.auction import auction_orders
from clearbook.venues.multi.order import ChainOrder
from clearbook.venues.multi.terms import MAX_TOKENS, BatchTerms

_LINE = re.compile(r", line (\d+):")


class FileOrder(NamedTuple):
    number: int
    trader: str
    order: ChainOrder
    is_market: bool
    """Whether the file gave it no limit."""
    cancelled_by: int | None
    """The number of the row that cancels it."""
    origin: str
    time: Decimal | None


@dataclass(frozen=True)
class BatchFile:
    terms: BatchTerms
    orders: Sequence[FileOrder]
    is_single_pair: bool
    """If so, the tokens are BASE and QUOTE, in that order."""
    rows: Sequence[OrderRow | FileOrder]
    """What is played: the rows of a single-pair file, or else the orders."""

    @property
    def tokens(self) -> list[BatchToken]:
        return [BatchToken(unit.symbol, unit.decimals) for unit in self.terms.units]

    @property
    def traders(self) -> list[str]:
        return list(dict.fromkeys(each.trader for each in self.orders))


class _Row(NamedTuple):
    number: int
    origin: str
    trader: str
    sell: int
    buy: int
    max_sell: int | None
    max_buy: int | None
    limit: Fraction
    is_bid: bool = False


def read_batch_file(
    source: Any,
    decimals: Mapping[str, int],
    slippage: Fraction,
    terms_for: Callable[[Sequence[Unit]], BatchTerms],
) -> BatchFile:
    """One `OrderFileError` lists all the bad rows.

    A market order gets a limit: its rate in the file's own equilibrium, less the share `slippage`.
    """
    found = None if is_pair_rows(source) else open_orders(source)
    from_auction: list[BatchOrder] = []
    if isinstance(found, InstanceFormat):
        from_auction, decimals = auction_orders(found, decimals)
    reader, problems = _Reader(decimals), []
    rows: Sequence[OrderRow] = []
    times: dict[int, Decimal | None] = {}
    try:
        if found is None:
            reader.take_all(rows := as_rows(source))
        elif isinstance(found, InstanceFormat):
            reader.take_all(from_auction)
        elif isinstance(found, PairFormat):
            rows = found.read(reader.take_limit)
        elif "time" in found.table.positions or "date" in found.table.positions:
            reader.take_all(timed := found.orders())
            times = {each.number: each.time for each in timed}
        else:
            found.read(reader.take)
    except OrderFileError as error:
        problems = error.problems
    cancels = {row.order.number: row.number for row in rows if isinstance(row, Cancellation)}
    if not reader.rows:
        reader.pair()  # An exchange lists at least two tokens.

    terms = terms_for([Unit(token.name, token.decimals) for token in reader.builder.tokens])
    limits = reader.market_limits(terms.rules, slippage)
    orders, rounded = [], 0
    held: Counter[int] = Counter()
    for row in reader.rows:
        try:
            order = _on_chain(terms, row, row.limit or limits[row.sell, row.buy])
            terms.require_room(row.sell, held[row.sell] + order.max_sell)
        except ClearbookError as error:
            problems.append(f"{row.origin}: {error}")
        else:
            held[row.sell] += order.max_sell
            rounded += bool(row.limit) and row.limit != order.limit
            cancel, time = cancels.get(row.number), times.get(row.number)
            orders.append(FileOrder(row.number, row.trader, order, not row.limit, cancel, row.origin, time))
    if problems and orders and from_auction:  # Nobody mends an auction by hand.
        add_note(f"Left aside {count(len(problems), 'order')} that the exchange would refuse, such as {problems[0]}.")
    elif problems:
        raise OrderFileError(sorted(problems, key=lambda text: int(line[1]) if (line := _LINE.search(text)) else 0))
    if rounded:
        add_note(
            f"Rounded {count(rounded, 'limit')} to five digits, in the trader's favour. A limit here is the least "
            "bought for each token sold, which for a bid is 1 / price."
        )
    is_single_pair = found is None or isinstance(found, PairFormat)
    return BatchFile(terms, orders, is_single_pair, rows if is_single_pair else orders)


def _on_chain(terms: BatchTerms, row: _Row, limit: Fraction) -> ChainOrder:
    if (last := max(row.sell, row.buy)) >= MAX_TOKENS:
        raise InputError(
            f"{terms.units[last].symbol} is token {last + 1} of the file, and an exchange lists {MAX_TOKENS}; "
            "use fewer tokens"
        )
    try:
        if row.is_bid and row.max_buy:
            return terms.bid(row.buy, row.sell, row.max_buy, 1 / limit)
        return terms.order(row.sell, row.buy, row.max_sell, row.max_buy, limit)
    except OrderTooSmall:
        for token, cap in ((row.sell, row.max_sell), (row.buy, row.max_buy)):
            unit, minimum = terms.units[token], terms.minimums[token]
            if not unit.decimals and (cap or 0) < minimum:
                raise OrderTooSmall(
                    f"{unit.symbol} is indivisible, so an order must trade {minimum:,} of it; use the call market"
                ) from None
        raise


class _Reader:
    """Gathers the rows in atoms."""

    def __init__(self, decimals: Mapping[str, int]) -> None:
        self.builder = BatchBuilder(decimals)
        self.rows: list[_Row] = []

    def pair(self) -> tuple[int, int]:
        return self.builder.token("BASE"), self.builder.token("QUOTE")

    def take(
        self,
        number: int,
        origin: str,
        trader: str,
        sell_name: str,
        buy_name: str,
        max_sell: Digits | None,
        max_buy: Digits | None,
        min_price: Digits | None,
    ) -> None:
        builder = self.builder
        sell, buy = builder.token(sell_name), builder.token(buy_name)
        sells = None if max_sell is None else builder.atoms(max_sell, sell, "max_sell")
        buys = None if max_buy is None else builder.atoms(max_buy, buy, "max_buy")
        limit = Fraction(0) if min_price is None else Fraction(*builder.limit(min_price, sell, buy))
        self.rows.append(_Row(number, origin, trader, sell, buy, sells, buys, limit))

    def take_all(self, rows: Sequence[OrderRow | BatchOrder]) -> None:
        """For rows that have been read."""
        problems = []
        for row in rows:
            try:
                if isinstance(row, LimitOrder):
                    self.take_limit(row)
                elif isinstance(row, BatchOrder):
                    bounds = (row.max_sell, row.max_buy, row.min_price)
                    digits = (None if each is None else digits_of(each) for each in bounds)
                    self.take(row.number, row.origin, row.trader, row.sell, row.buy, *digits)
            except ClearbookError as error:
                problems.append(f"{row.origin}: {error}")
        if problems:
            raise OrderFileError(problems)

    def take_limit(self, order: LimitOrder) -> None:
        """An ask at zero has no limit, so it is a market order."""
        base, quote = self.pair()
        amount = self.builder.atoms(digits_of(order.amount), base, "amount")
        price = Fraction(*self.builder.limit(digits_of(order.price, "price"), base, quote))
        source = order.number, order.origin, order.trader
        if order.side is Side.ASK:
            self.rows.append(_Row(*source, base, quote, amount, None, price))
        else:
            self.rows.append(_Row(*source, quote, base, int(amount * price), amount, 1 / price, is_bid=True))

    def market_limits(self, rules: Rules, slippage: Fraction) -> dict[tuple[int, int], Fraction]:
        """By pair. An order on no cycle has no price and cannot trade at any limit, so it asks an atom for an atom."""
        if not (pairs := {(row.sell, row.buy) for row in self.rows if not row.limit}):
            return {}
        from clearbook.prover.search import search

        for row in self.rows:
            self.builder.add(row.number, *row[2:7], row.limit.as_integer_ratio())
        clearing = search(self.builder.build(), rules, Settings()).clearing
        return {
            (sell, buy): (1 - slippage) * rules.rate(clearing.prices[sell], clearing.prices[buy])
            if clearing.ranks[sell] == clearing.ranks[buy]
            else Fraction(1)
            for sell, buy in pairs
        }
