"""`clearbook.compare`: one file of orders on several venues and round lengths."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import ROUND_UP, Context, Decimal
from functools import reduce
from typing import Any, cast

from clearbook.errors import InputError, Refused
from clearbook.files.collector import collector_paused
from clearbook.files.reader import Orders, as_rows
from clearbook.files.source import ColumnChoice, with_options
from clearbook.notes import add_note, collecting_notes
from clearbook.orders.amounts import EXACT, Number, count, from_atoms, to_positive
from clearbook.orders.limit import LimitOrder, OrderRow
from clearbook.replay.comparison import Comparison, ComparisonRow, Design, design_name
from clearbook.replay.driver import sample_on_chain, with_close_gas
from clearbook.replay.gas_sample import DEFAULT_TRANSACTIONS, Gas, choose_sample, estimate_gas
from clearbook.replay.measures import Arrival, arrivals_of, has_limit, measure
from clearbook.replay.venue_notes import VenueNotes
from clearbook.venues import registry
from clearbook.venues.protocol import Venue
from clearbook.venues.rounds.player import RoundPlayer
from clearbook.venues.rounds.results import RoundResult, choose_round
from clearbook.venues.rounds.schedule import Schedule, in_time_order

DEFAULT_VENUES = ("book", "call")
DEFAULT_ROUND_SECONDS = (1, 12, 60)

_ROWS_IN_A_SLICE = 100
"""An order book has no rounds. For a sample of its gas, a long file is cut into slices of about this many rows."""

Stage = Callable[[str, int | None], Callable[[int], None]]


def compare(
    orders: Orders,
    *,
    venues: str | Iterable[str] = DEFAULT_VENUES,
    round_seconds: Number | Iterable[Number] | None = None,
    carry: bool = True,
    chain: bool = True,
    signed: bool = False,
    gas_sample: int | None = DEFAULT_TRANSACTIONS,
    base_decimals: int = 18,
    quote_decimals: int = 18,
    lot: Number | None = None,
    tick: Number | None = None,
    queue: str | None = None,
    variant: str | None = None,
    columns: ColumnChoice | None = None,
    encoding: str | None = None,
    symbol: str | None = None,
) -> Comparison:
    """Play one pair's orders, from a path, a DataFrame or dicts, on each venue at each round length.

    The lengths are 1, 12 and 60 seconds by default, and a file with no times is one round. Unless `carry` is false,
    what is left of a limit order goes on into an auction's next round. On the order book it always rests.

    Gas is measured on a devnet, unless `chain` is false. A long file's is estimated from rounds with about `gas_sample`
    transactions for each row; None plays every round. A `ClearbookWarning` says what was assumed or sampled.
    With `signed`, the venues that take signed orders get them in a relay's bundles, which changes only the gas.
    `lot` and `tick` are for the single-pair venues, as in `preview`, and `queue` and `variant` for Lissy's market, as
    in its `deploy`. The last three are as for `read_orders`.
    """
    plan = Plan.of(venues, round_seconds, {"BASE": base_decimals, "QUOTE": quote_decimals}, lot=lot, tick=tick)
    plan = replace(plan, carry=carry, chain=chain, signed=signed, gas_sample=gas_sample)
    plan = plan.with_design(queue=queue, variant=variant)
    return play_all(with_options(orders, columns, encoding, symbol), plan)


@dataclass(frozen=True)
class Plan:
    venues: Sequence[Venue]
    lengths: Sequence[Decimal] | None
    decimals: Mapping[str, int]
    pair_options: Mapping[str, Any]
    """For the players of the single-pair venues."""
    design: Mapping[str, str] = field(default_factory=dict)
    """For the venues that have these among their `design_options`."""
    carry: bool = True
    chain: bool = True
    signed: bool = False
    gas_sample: int | None = DEFAULT_TRANSACTIONS
    shown_round: int | None = None
    """By default, each row's busiest."""

    def __post_init__(self) -> None:
        if self.gas_sample is not None and (type(self.gas_sample) is not int or self.gas_sample < 1):
            raise InputError("the sample for gas is a whole number of transactions, above zero")

    def with_design(self, **options: str | None) -> "Plan":
        design = {name: value for name, value in options.items() if value is not None}
        for name in design:
            if not any(name in venue.design_options for venue in self.venues):
                takers = [each for each in registry.BUILT_IN if name in registry.get(each).design_options]
                raise InputError(f"a {name} is for the {' or '.join(takers)} venue; add that to the venues")
        return replace(self, design=design)

    @classmethod
    def of(cls, venues: Any, round_seconds: Any, decimals: Mapping[str, int], **pair_options: Any) -> "Plan":
        names = dict.fromkeys(str(name).casefold() for name in _listed(venues, "venue", "book,call"))
        lengths = None
        if round_seconds is not None:
            given = (to_positive(each, "the round's length") for each in _listed(round_seconds, "round length", "1,12"))
            lengths = sorted({from_atoms(each, 0) for each in given})
        return cls([registry.get(name) for name in names], lengths, decimals, pair_options)


def play_all(orders: Orders, plan: Plan, stage: Stage = lambda _name, _total: lambda _done: None) -> Comparison:
    """The file is read once, and the continuous book plays it first, even if it has no row."""
    stage("reading", None)
    rows = as_rows(Schedule(Decimal(1)).source(orders))
    if not any(isinstance(row, LimitOrder) for row in rows):
        raise InputError("there are no orders to compare the venues on")
    lengths: Sequence[Decimal | None] = plan.lengths or list(map(Decimal, DEFAULT_ROUND_SECONDS))
    if plan.lengths or all(row.time is not None for row in rows):
        rows = list(in_time_order(rows))
    else:
        add_note("The rows have no times, so an auction plays them as one round, and no wait is measured.")
        lengths = [None]

    trial = _Trial(rows, plan, stage)
    designs = [
        trial.design(venue, seconds) for venue in plan.venues for seconds in ([None] if venue.continuous else lengths)
    ]
    trial.give_notes(designs)
    return Comparison([each.row for each in designs], len(trial.arrivals), designs, trial.best_prices)


class _Trial:
    def __init__(self, rows: Sequence[OrderRow], plan: Plan, stage: Stage) -> None:
        self._rows, self._plan, self._stage = rows, plan, stage
        self._notes = VenueNotes()
        self._reference = next(each for each in map(registry.get, registry.BUILT_IN) if each.continuous)
        self._book = self._play(self._reference, None)
        self.best_prices = self._book.best_prices
        self.arrivals: dict[int, Arrival] = arrivals_of(rows, self.best_prices)

    def design(self, venue: Venue, seconds: Decimal | None) -> Design:
        try:
            player = self._book if venue.name == self._reference.name else self._play(venue, seconds)
        except InputError as error:
            raise InputError(f"{error}\nThat is on the {venue.name} venue, which --venues can leave out.") from error
        with collector_paused():
            quality = measure(self.arrivals, player.order_outcomes(), player.trades)
        rounds, gas = self._measure_gas(venue, seconds, player) if self._plan.chain else (player.rounds, None)
        volume = from_atoms(reduce(EXACT.add, (each.volume for each in rounds), Decimal(0)), 0)
        row = ComparisonRow(
            venue.name, seconds, volume, *quality, *((gas.per_order, gas.per_close) if gas else (None, None))
        )
        if venue.continuous:
            return Design(row, True, [], player.trades, player.best_prices, None, gas)
        chosen = choose_round(rounds, self._plan.shown_round)
        shown = None if chosen is None else (chosen, player.offers(chosen.round))
        return Design(row, False, rounds, player.trades, player.best_prices, shown, gas)

    def give_notes(self, designs: Sequence[Design]) -> None:
        self._notes.give({venue.name for venue in (self._reference, *self._plan.venues)})
        for venue in filter(lambda each: each.remark, self._plan.venues):
            add_note(f"{venue.name}: {venue.remark}")
        for venue in self._plan.venues:
            if chosen := [
                f"{name} {value}" for name, value in self._plan.design.items() if name in venue.design_options
            ]:
                add_note(f"{venue.name}: It has the {' and the '.join(chosen)}.")
        if self._plan.signed and (direct := [each.name for each in self._plan.venues if not each.desk_class]):
            add_note(f"No relay sends the orders of {' and '.join(direct)}, so signing changes nothing there.")
        trades = [trade for each in designs for trade in each.trades]
        if blind := {trade.order for trade in trades if self.arrivals[trade.order].midpoint is None}:
            add_note(
                f"Slippage leaves out {count(len(blind), 'order')} that traded, but arrived when a side of the "
                "continuous book was empty."
            )
        if free := {trade.order for trade in trades if not has_limit(self.arrivals[trade.order].order, trade)}:
            add_note(f"Welfare leaves out {count(len(free), 'order')} that traded with no limit.")
        gases = [(each.name, each.gas) for each in designs if each.gas]
        if samples := [f"{len(gas.counted):,} of {gas.rounds:,} ({name})" for name, gas in gases if gas.share < 1]:
            add_note(
                f"Gas is estimated from a sample of rounds: {', '.join(samples)}. --gas-sample all plays them all."
            )

    @collector_paused()
    def _play(self, venue: Venue, seconds: Decimal | None) -> RoundPlayer[Any]:
        self._stage(f"playing {design_name(venue.name, seconds)}", None)
        plan = self._plan
        schedule = Schedule(self._slice_seconds()) if venue.continuous else Schedule(seconds, plan.carry)
        options = {} if venue.multi_token else dict(plan.pair_options)
        options |= {name: value for name, value in plan.design.items() if name in venue.design_options}
        with collecting_notes() as notes:
            player = venue.player(self._rows, decimals=plan.decimals, schedule=schedule, **options)
            player.play()
        for note in notes:
            self._notes.add(venue.name, note)
        return cast(RoundPlayer[Any], player)

    def _slice_seconds(self) -> Decimal | None:
        rows, budget = self._rows, self._plan.gas_sample
        first, last = rows[0].time, rows[-1].time
        if not self._plan.chain or budget is None or len(rows) <= budget or first is None or last in (None, first):
            return None
        span = EXACT.subtract(last, first)
        return Context(prec=2, rounding=ROUND_UP).divide(EXACT.multiply(span, _ROWS_IN_A_SLICE), len(rows))

    def _measure_gas(
        self, venue: Venue, seconds: Decimal | None, player: RoundPlayer[Any]
    ) -> tuple[list[RoundResult], Gas | None]:
        """Each row has a devnet of its own. Returns the rounds, with the gas of the closes that were played."""
        from clearbook.chain.devnet import devnet
        from clearbook.chain.network import node_of

        if not player.rounds:
            return [], None
        name, sent = design_name(venue.name, seconds), player.transactions()
        sample = choose_sample(player, self._plan.gas_sample, can_skip=venue.on_chain().can_skip_rounds)
        advance = self._stage(f"gas of {name}", sum(sent[number] for number in sample.played))
        with devnet() as net:
            try:
                steps = sample_on_chain(
                    venue, player, net, sample.played, lambda number: advance(sent[number]), signed=self._plan.signed
                )
            except Refused as error:
                self._notes.add(name, f"There are no figures for gas, because {error}.")
                return player.rounds, None
            gas = estimate_gas(steps, sample.counted, sent, len(self.arrivals), node_of(net).hardfork())
        return with_close_gas(player.rounds, steps), gas


def _listed(given: Any, what: str, example: str) -> list[Any]:
    """From one value, several, or a text with commas."""
    if isinstance(given, str):
        given = [part.strip() for part in given.split(",") if part.strip()]
    if not (values := list(given) if isinstance(given, Iterable) else [given]):
        raise InputError(f"give at least one {what}, such as {example}")
    return values
