"""A rollup's record. A node says what each block did, and L1 which transaction posted its solution."""

import json
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from clearbook.chain.abi import Event
from clearbook.chain.addresses import checksummed
from clearbook.chain.logs import follower
from clearbook.chain.logs.faults import Pruned
from clearbook.chain.logs.stream import Item, Polling
from clearbook.chain.rpc import chunks
from clearbook.chain.wire import to_hex
from clearbook.venues.fills import Cursor
from clearbook.venues.multi.listing import Listing
from clearbook.venues.multi.record import round_columns, traded
from clearbook.venues.multi.results import PlacedOrderFill
from clearbook.venues.record.results import ClosedRound
from clearbook.venues.record.rounds import PAGE, RoundRecord, as_item, gas_of_each
from clearbook_rollup.client.ids import id_of
from clearbook_rollup.client.stream import follow
from clearbook_rollup.client.terms import RollupTerms
from clearbook_rollup.client.view import View
from clearbook_rollup.l1.contract import RollupContract
from clearbook_rollup.rpc import views
from clearbook_rollup.wire.messages import Kind
from clearbook_rollup.wire.solutions import PRICE_DIGITS, Solution

_LAST_EPOCH = 2**32 - 1
_NOTE = "solution.v1:{}"

_Fills = list[tuple[Cursor, views.EventView]]


class _Close(NamedTuple):
    """The posting of a block's solution. Without one, the time is the end of its epoch."""

    time: int
    block: int | None = None
    transaction: str | None = None
    gas: int | None = None


class RollupRecord(RoundRecord):
    """A round is a finished block in which an order was placed or traded."""

    noun = "block"

    def __init__(self, rollup: RollupContract, listing: Listing, terms: RollupTerms, view: View) -> None:
        self._rollup, self._listing, self._sizes, self._view = rollup, listing, terms.sizes, view
        self.columns = round_columns(listing)

    def rounds(self, after: int, polling: Polling) -> Iterator[ClosedRound]:
        def read(first: int) -> Iterator[Item[ClosedRound]]:
            for page in self._pages(first, PAGE, backwards=False):
                yield from (as_item(row, row.round) for row in self._rows(page))

        return follow(self._view, read, polling, after and after + 1)

    def last(self) -> ClosedRound | None:
        return next((row for page in self._pages(_LAST_EPOCH, 1, backwards=True) for row in self._rows(page)), None)

    def fills(self, owner: bytes | None, last: Cursor, polling: Polling) -> Iterator[PlacedOrderFill]:
        """An offer has one fill in a block at most, so an owner's cursor is the block and the offer's number.

        Everyone's has a third part: the fill's place in its block.
        """

        def read(first: int) -> Iterator[Item[PlacedOrderFill]]:
            found = self._everyones_fills(first) if owner is None else self._fills_of(owner, first)
            for some in chunks([each for each in found if each[0] > last], 10 * PAGE):
                closes = self._closes(sorted({event.epoch for _, event in some}))
                for cursor, event in some:
                    fill = self._fill(event, cursor, closes[event.epoch])
                    yield Item(fill, event.epoch, (fill.order_id, fill.sold, fill.bought))

        return follow(self._view, read, polling, last[0])

    def _fills_of(self, owner: bytes, first: int) -> _Fills:
        events = self._view.read(lambda api, _: list(api.all_events(owner, first)))
        fills = {(each.epoch, each.offer.sequence): each for each in events if each.cause == "filled"}
        return [(cursor, fills[cursor]) for cursor in sorted(fills)]

    def _everyones_fills(self, first: int) -> _Fills:
        """Each page is a read of its own, since a long history takes longer than an epoch."""
        events: list[views.EventView] = []
        start: views.Cursor | None = views.Cursor(first)
        while start is not None:
            page = self._view.read(lambda api, _: api.fills(start))  # noqa: B023 (it is called at once)
            events, start = events + list(page.events), page.next
        events.sort(key=lambda each: (each.epoch, each.offer.sequence, each.offer.owner))
        return [
            ((epoch, each.offer.sequence, place), each)
            for epoch, of_block in groupby(events, lambda each: each.epoch)
            for place, each in enumerate(of_block)
        ]

    def _fill(self, event: views.EventView, cursor: Cursor, close: _Close) -> PlacedOrderFill:
        offer, sizes = event.offer, self._sizes
        trade = (offer.sell, event.amount * sizes[offer.sell]), (offer.buy, event.bought * sizes[offer.buy])
        order = id_of(offer.owner, offer.sequence), event.epoch, checksummed(to_hex(offer.owner))
        return self._listing.fill(*order, *trade, cursor, close.time, close.block, close.transaction)

    def _pages(self, first: int, count: int, *, backwards: bool) -> Iterator[Sequence[views.RoundView]]:
        def read(start: int) -> views.RoundPage:
            return self._view.read(lambda api, _: api.rounds(start, count, backwards))

        start = first if first <= _LAST_EPOCH else None
        while start is not None:
            page = read(start)
            yield page.rounds
            start = page.next

    def _rows(self, page: Sequence[views.RoundView]) -> Iterator[ClosedRound]:
        closes, sizes = self._closes([each.epoch for each in page if each.solution]), self._sizes
        for each in page:
            close = closes.get(each.epoch) or _Close(self._rollup.start_of(each.epoch + 1), gas=0)
            solution = Solution.decode(each.solution, len(sizes)) if each.solution else None
            valuations = solution.valuations if solution else ()
            prices = [Fraction(valuation.price) / size for valuation, size in zip(valuations, sizes, strict=False)]
            sold = {(sale.sell, sale.buy): sale.amount * sizes[sale.sell] for sale in each.sales}
            yield ClosedRound(
                round=each.epoch,
                time=close.time,
                orders=each.orders,
                close_gas=close.gas,
                void=False,
                block=close.block,
                transaction=close.transaction,
                **traded(self._listing, sold, prices, PRICE_DIGITS),
            )

    def _closes(self, epochs: Sequence[int]) -> dict[int, _Close]:
        """Of finished blocks that took a solution. A rollup node can outlast the history of the node on L1."""
        closes = {epoch: _Close(self._rollup.start_of(epoch + 1)) for epoch in epochs}
        try:
            return closes | self._read_closes(self._rollup.contract.follower.sync(), epochs) if epochs else {}
        except Pruned:
            return closes

    def _read_closes(self, logs: follower.View, epochs: Sequence[int]) -> dict[int, _Close]:
        notes = logs.recall_all([_NOTE.format(epoch) for epoch in epochs])
        closes = {n: _Close(*json.loads(note)) for n in epochs if (note := notes.get(_NOTE.format(n)))}
        posted = {n: event for n in epochs if n not in closes and (event := self._taken(logs, n))}
        if posted:
            times = logs.times(event.block for event in posted.values())
            gas = gas_of_each(self._rollup.contract, [[event.transaction] for event in posted.values()])
            for (epoch, event), used in zip(posted.items(), gas, strict=True):
                closes[epoch] = _Close(times[event.block], event.block, event.transaction, used)
            logs.remember_all({_NOTE.format(n): json.dumps(closes[n]).encode() for n in posted if closes[n].gas})
        return closes

    def _taken(self, logs: follower.View, epoch: int) -> Event | None:
        """Of equal solutions the first is taken. One in a blob is not read, so among several it may stay unknown."""
        posted = [each for each in logs.events(("Posted", "BlobPosted"), epoch) if each.args["kind"] == Kind.SOLUTION]
        if len(posted) > 1 and (block := self._view.read(lambda api, _: api.block(epoch))) and block.solution:
            taken, in_blobs = block.solution, [each for each in posted if "data" not in each.args]
            posted = [each for each in posted if each.args.get("data", b"").startswith(taken)][:1] or in_blobs
        return posted[0] if len(posted) == 1 else None
