"""The gas of a played file, from all its rounds or from a sample of them."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import TYPE_CHECKING, Any, NamedTuple

from clearbook.venues.rounds.player import RoundPlayer

if TYPE_CHECKING:
    from clearbook.venues.on_chain import Step

DEFAULT_TRANSACTIONS = 5_000

_RUN = 3
"""Rounds in a row. The first of them warms the market up."""
_CLOSE_IN_TRANSACTIONS = 15
"""A close and its claims wait for the node, and so take about as long as this many orders."""
_GLANCES = 9


class Sample(NamedTuple):
    """Numbers of rounds, in order."""

    played: list[int]
    counted: list[int]


@dataclass(frozen=True)
class Gas:
    """What one venue's rounds cost on a devnet, without deployment, deposits and withdrawals."""

    fork: str | None
    by_step: Mapping[str, float]
    """For each of the file's orders."""
    per_close: int | None
    """None on a venue that has no close."""
    counted: Sequence[int]
    """The rounds whose gas was counted."""
    rounds: int
    """How many the file has."""
    share: float
    """Of the file's transactions, those in the counted rounds."""

    @property
    def per_order(self) -> int:
        return round(sum(self.by_step.values()))


def choose_sample(player: RoundPlayer[Any], budget: int | None, *, can_skip: bool = True) -> Sample:
    """Short runs of rounds, evenly spaced, with about `budget` transactions in all. With None, every round.

    A market's storage is dearer the first time that it is written, so a round counts only if the one before it was
    played too. The busiest round is always played, because it is the likeliest to pass the gas cap.
    """
    numbers, sent = [each.round for each in player.rounds], player.transactions()
    if budget is None or sum(sent.values()) + _CLOSE_IN_TRANSACTIONS * len(numbers) <= budget:
        return Sample(numbers, numbers)
    # A plan has the orders that rebuild an order book, too.
    typical = fmean(len(player.plan(each)) for each in numbers[:: len(numbers) // _GLANCES + 1])
    size = max(_RUN, int(budget / (typical + _CLOSE_IN_TRANSACTIONS)))
    if size >= len(numbers) or not can_skip:
        return Sample(numbers[:size], numbers[:size])

    runs = size // _RUN
    starts = [(2 * run + 1) * (len(numbers) - _RUN + 1) // (2 * runs) for run in range(runs)]
    played = {start + step for start in starts for step in range(_RUN)}
    counted = [numbers[index] for index in sorted(played) if not index or index - 1 in played]
    if not player.continuous:
        played.add(max(range(len(numbers)), key=lambda index: len(player.fills.get(numbers[index], ()))))
    return Sample([numbers[index] for index in sorted(played)], counted)


def estimate_gas(
    steps: "Sequence[Step]", counted: Sequence[int], sent: Mapping[int, int], orders: int, fork: str | None
) -> Gas:
    """A ratio estimate: the counted gas, scaled by the file's transactions over the counted ones.

    `sent` has each round's transactions. Its close is counted as one more, so that no round weighs nothing.
    """
    chosen, gas = set(counted), Counter[str]()
    for step in steps:
        if step.round in chosen:
            gas[step.step] += step.gas
    share = sum(sent[number] + 1 for number in chosen) / (sum(sent.values()) + len(sent))
    by_step = {step: total / share / orders for step, total in gas.items()}
    per_close = round(gas["close"] / len(chosen)) if "close" in gas else None
    return Gas(fork, by_step, per_close, counted, len(sent), share)
