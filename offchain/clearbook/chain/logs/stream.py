"""The loop that waits for more events, and gives what follows from them once, through reorgs and outages."""

import sys
import time
from collections import Counter, deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from clearbook.chain.abi import Event
from clearbook.chain.logs.faults import is_temporary
from clearbook.chain.logs.follower import Follower, View
from clearbook.chain.logs.index import Block
from clearbook.errors import InputError, NodeError

T = TypeVar("T")

OUTAGE_SECONDS = 300
"""A stream that has started waits so long for a node that fails."""

_REMEMBERED_BLOCKS = 1_000
"""After a reorg up to this depth, a stream knows which items it has given."""
_REMEMBERED_PASSES = 64


@dataclass(frozen=True)
class Polling:
    follow: bool
    seconds: float
    confirmations: int = 0

    def __post_init__(self) -> None:
        if not isinstance(self.confirmations, int) or self.confirmations < 0 or not self.seconds >= 0:
            raise InputError("confirmations must be a whole number, and neither it nor poll_seconds may be negative")

    def run(self, one_pass: Callable[[], Iterable[T]]) -> Iterator[T]:
        """One pass; or with `follow`, passes without end. A pass that fails must leave the next able to carry on."""
        yield from one_pass()
        failing_since = None
        while self.follow:
            time.sleep(self.seconds)
            try:
                yield from one_pass()
                failing_since = None
            except NodeError as error:
                if not is_temporary(error) or (failing_since and time.monotonic() - failing_since >= OUTAGE_SECONDS):
                    raise
                if failing_since is None:
                    failing_since = time.monotonic()
                    print(f"Waiting for the node, since {error}", file=sys.stderr)


class Item(NamedTuple, Generic[T]):
    value: T
    block: int
    """That of the event which brought it about."""
    identity: Hashable
    """What stays the same if a reorg moves it to another block."""


Player = Callable[[View, Sequence[Event], int], Iterable[Item[T]]]
"""Works out items from the next events, and may keep state. It may skip items of blocks before the `int`."""


def follow(
    follower: Follower, names: Sequence[str], new_player: Callable[[], Player[T]], polling: Polling, first: int = 0
) -> Iterator[T]:
    """A player gets each of the named events from block `first` on, once and in order.

    If a reorg undoes one that it got, a new player starts over, and only items that have not been given are given.
    """
    return polling.run(_Stream(follower, names, new_player, polling.confirmations, first).next_items)


class Given:
    """What a stream has given lately, so that it can read blocks again and give nothing twice."""

    def __init__(self) -> None:
        self.forgotten_before = 0
        """No item of an earlier block counts as new."""
        self._items: deque[tuple[int, Hashable]] = deque()
        self._repeats: Counter[Hashable] = Counter()

    def start_over(self, first: int = 0) -> None:
        """The items from block `first` on are about to come again, if they still stand."""
        self._repeats = Counter(identity for block, identity in self._items if block >= first)

    def is_new(self, item: Item[T]) -> bool:
        """If so, it now counts as given."""
        if item.block < self.forgotten_before:
            return False
        if self._repeats[item.identity]:
            self._repeats[item.identity] -= 1
            return False
        self._items.append((item.block, item.identity))
        while self._items[0][0] < item.block - _REMEMBERED_BLOCKS:
            self.forgotten_before = max(self.forgotten_before, self._items.popleft()[0] + 1)
        return True


class _Stream(Generic[T]):
    def __init__(
        self,
        follower: Follower,
        names: Sequence[str],
        new_player: Callable[[], Player[T]],
        confirmations: int,
        first: int,
    ) -> None:
        self._follower, self._names, self._new_player = follower, names, new_player
        self._confirmations, self._first = confirmations, first
        self._player: Player[T] | None = None
        self._played: tuple[int, Block] | None = None
        """The last log that the player is past."""
        self._passed: deque[tuple[int, Block] | None] = deque(maxlen=_REMEMBERED_PASSES)
        self._given = Given()

    def next_items(self) -> Iterator[T]:
        view = self._follower.sync()
        last = view.block - self._confirmations
        if (played := view.last_log(last)) in self._passed:
            return  # Nothing is new, or the answer is from a backend that lags.
        # Until this pass is through, no player is in a state to go on from.
        player, self._player = self._player, None
        if player is None or (self._played and view.last_log(self._played[1].number) != self._played):
            player, self._played = self._new_player(), None
            self._given.start_over()
        first = max(self._first, self._played[1].number + 1 if self._played else 0)
        for item in player(view, view.events(self._names, first=first, last=last), self._given.forgotten_before):
            if self._given.is_new(item):
                yield item.value
        self._player, self._played = player, played
        self._passed.append(played)
