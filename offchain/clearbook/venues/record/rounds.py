"""A market's closed rounds. Each is worked out once, and then kept in the log index until a reorg undoes it."""

import json
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import asdict
from decimal import Decimal
from typing import Any, ClassVar, NamedTuple, TypedDict

from clearbook.chain.abi import Event
from clearbook.chain.contract import Contract
from clearbook.chain.logs.follower import View
from clearbook.chain.logs.stream import Item, Polling, follow
from clearbook.chain.receipts import read_receipts
from clearbook.chain.rpc import chunks
from clearbook.orders.amounts import plain
from clearbook.venues.ids import group_of
from clearbook.venues.record.results import ClosedRound

COLUMNS = ("round", "time", "price", "volume", "orders", "close_gas", "void", "block", "transaction")

PAGE = 100
"""So many rounds are read together."""

_NOTE = "round.v1:{}"


class Traded(TypedDict):
    """The fields of a `ClosedRound` that say what traded."""

    price: Decimal | None
    volume: Decimal
    reference: str | None
    prices: dict[str, Decimal]
    volumes: dict[str, Decimal]


class RoundRecord(ABC):
    noun: ClassVar[str] = "round"
    """What the venue calls one."""
    columns: Sequence[str] = COLUMNS

    @abstractmethod
    def rounds(self, after: int, polling: Polling) -> Iterator[ClosedRound]:
        """Those with a higher number than `after`: by number, or when following, in the order in which they end."""

    @abstractmethod
    def last(self) -> ClosedRound | None:
        """The one that ended last."""


class Close(NamedTuple):
    traded: Traded
    transactions: Collection[str] | None
    """None if they cannot all be found."""


class LoggedRecord(RoundRecord):
    """For a contract whose events open and end each round, and whose orders' ids hold their round."""

    opening: ClassVar[str]
    closing: ClassVar[str]
    voiding: ClassVar[str | None] = None
    key: ClassVar[str] = "round"
    """The argument of those events that is the round's number."""

    def __init__(self, contract: Contract) -> None:
        self.contract = contract
        self.endings = list(filter(None, [self.closing, self.voiding]))

    @abstractmethod
    def close_of(self, view: View, ending: Event) -> Close: ...

    def rounds(self, after: int, polling: Polling) -> Iterator[ClosedRound]:
        def play(view: View, events: Sequence[Event], since: int) -> Iterator[Item[ClosedRound]]:
            wanted = [each for each in events if each.args[self.key] > after and each.block >= since]
            for ending, row in self._read(view, wanted):
                yield as_item(row, ending.block)

        def by_number() -> Iterator[ClosedRound]:
            view = self.contract.follower.sync()
            endings = sorted(view.events(self.endings), key=lambda each: each.args[self.key])
            return (item.value for item in play(view, endings, 0))

        if polling.follow:
            return follow(self.contract.follower, self.endings, lambda: play, polling)
        return polling.run(by_number)

    def last(self) -> ClosedRound | None:
        view = self.contract.follower.sync()
        return next((row for _, row in self._read(view, view.newest(self.endings))), None)

    def opening_of(self, view: View, ending: Event) -> Event:
        return view.events((self.opening,), ending.args[self.key])[0]

    def _read(self, view: View, endings: Sequence[Event]) -> Iterator[tuple[Event, ClosedRound]]:
        for page in chunks(endings, PAGE):
            numbered = {each.args[self.key]: each for each in page}
            rows = remembered(view, list(numbered), lambda some: self._work_out(view, [numbered[n] for n in some]))  # noqa: B023 (it is called at once)
            yield from zip(page, rows, strict=True)

    def _work_out(self, view: View, endings: Sequence[Event]) -> list[ClosedRound]:
        first = self.opening_of(view, min(endings, key=lambda each: each.args[self.key])).block
        orders: Counter[int] = Counter()
        for event in view.events(("OrderPlaced", "OrderCancelled"), first=first, last=max(e.block for e in endings)):
            orders[group_of(event.args["id"])] += 1 if event.name == "OrderPlaced" else -1
        closes = [self.close_of(view, each) for each in endings]
        gas = gas_of_each(self.contract, [each.transactions for each in closes])
        times = view.times(each.block for each in endings)
        return [
            ClosedRound(
                round=ending.args[self.key],
                time=times[ending.block],
                orders=orders[ending.args[self.key]],
                close_gas=close_gas,
                void=ending.name == self.voiding,
                block=ending.block,
                transaction=ending.transaction,
                **close.traded,
            )
            for ending, close, close_gas in zip(endings, closes, gas, strict=True)
        ]


def as_item(row: ClosedRound, block: int) -> Item[ClosedRound]:
    """For a stream, which gives a round again only if a reorg changes its result."""
    return Item(row, block, (row.round, row.void, row.orders, row.price, *row.volumes.items()))


def gas_of_each(contract: Contract, closes: Sequence[Collection[str] | None]) -> list[int | None]:
    """For each set of transactions, the gas of those that succeeded."""
    receipts = read_receipts(contract.node, {hash for hashes in closes for hash in hashes or ()})
    return [
        sum(receipts[hash].gas_used for hash in hashes if receipts[hash].succeeded)
        if hashes is not None and receipts.keys() >= set(hashes)
        else None
        for hashes in closes
    ]


def remembered(
    view: View, numbers: Sequence[int], work_out: Callable[[list[int]], Sequence[ClosedRound]]
) -> list[ClosedRound]:
    """`work_out` gets the numbers that the index lacks. A row with no gas is not kept: another node may have it."""
    notes = view.recall_all([_NOTE.format(number) for number in numbers])
    rows = {row.round: row for row in map(_from_note, notes.values())}
    if lacking := [number for number in numbers if number not in rows]:
        rows |= (new := {row.round: row for row in work_out(lacking)})
        view.remember_all({_NOTE.format(n): _as_note(row) for n, row in new.items() if row.close_gas is not None})
    return [rows[number] for number in numbers]


def _as_note(row: ClosedRound) -> bytes:
    return json.dumps(asdict(row), default=plain).encode()


def _from_note(note: bytes) -> ClosedRound:
    fields: dict[str, Any] = json.loads(note)

    def decimals(texts: Mapping[str, str]) -> dict[str, Decimal]:
        return {name: Decimal(text) for name, text in texts.items()}

    amounts = Traded(
        price=None if fields["price"] is None else Decimal(fields["price"]),
        volume=Decimal(fields["volume"]),
        reference=fields["reference"],
        prices=decimals(fields["prices"]),
        volumes=decimals(fields["volumes"]),
    )
    return ClosedRound(**{**fields, **amounts})
