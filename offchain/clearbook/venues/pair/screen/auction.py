"""The screen of a single-pair venue that trades at a round's close: its curves, its clock and its past rounds."""

from abc import abstractmethod
from collections.abc import Collection, Sequence
from decimal import Decimal
from itertools import accumulate

from clearbook.chain.transactions import Call
from clearbook.orders.amounts import EXACT
from clearbook.venues.pair.results import Status
from clearbook.venues.pair.screen.base import PairScreen
from clearbook.venues.record.results import ClosedRound
from clearbook.venues.screen.documents import Button, Clock, Column, Fields, Panel, Plan
from clearbook.venues.screen.past import gas_panel, rounds_panel
from clearbook.venues.screen.steps import Visitor, as_steps


class AuctionScreen(PairScreen):
    @abstractmethod
    def close_call(self, sender: Visitor) -> Call: ...

    def prepare(self, owner: str, action: str, fields: Fields, *, signed: bool) -> Plan:
        if action != "close" or signed:
            return super().prepare(owner, action, fields, signed=signed)
        steps = as_steps(self.backend.node, [("Close the round", self.close_call(Visitor(owner)))])
        return Plan(summary="Close the round", steps=steps, fields=fields)

    def clock(self, now: Status, seconds: int) -> Clock:
        if now.finished:
            text = "This market has ended. Funds can still be withdrawn."
        else:
            text = "Waiting for its close" if now.deadline else "Starts with its first order"
        close = Button("close", "Close it yourself")
        return Clock(label=f"Round {now.round}", deadline=now.deadline, seconds=seconds, text=text, overdue=close)

    def curves(self, now: Status, note: str | None, price: Decimal | None) -> Panel:
        demand = list(accumulate((level.bids for level in reversed(now.levels)), EXACT.add))[::-1]
        supply = accumulate((level.asks for level in now.levels), EXACT.add)
        base = self.base.symbol
        return Panel(
            id="curves",
            title="Supply and demand",
            kind="curves",
            columns=[Column(f"Price ({self.quote.symbol})"), Column(f"Demand ({base})"), Column(f"Supply ({base})")],
            rows=list(zip((level.price for level in now.levels), demand, supply, strict=True)),
            empty="The market has ended." if now.finished else "This round has no orders yet. Yours would start it.",
            note=note,
            crossing=(price, now.volume) if price else None,
        )

    def past(
        self, rounds: Sequence[ClosedRound], gas_note: str, *, has_price: bool, shared: Collection[int] = ()
    ) -> list[Panel]:
        price, volume = f"Price ({self.quote.symbol})", f"Volume ({self.base.symbol})"
        points: list[tuple[int, Decimal | None]]
        points = [(each.time, each.price if has_price else each.volume) for each in rounds]
        line = Panel(
            id="line",
            title="Clearing price" if has_price else "Volume",
            kind="line",
            section="past",
            columns=[Column("Time", "time"), Column(price if has_price else volume)],
            rows=[point for point in points if point[1] is not None],
            empty="No round has traded yet.",
        )
        table = rounds_panel(rounds, "Round", "Past rounds", price if has_price else None, volume)
        return [line, gas_panel(rounds, gas_note, shared), table]
