"""One market, read once for each change however many people watch it."""

import hashlib
import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import partial
from http import HTTPStatus

from clearbook.chain.network import Network
from clearbook.errors import ClearbookError
from clearbook.services.site.parts import HttpError, to_json
from clearbook.venues.protocol import Venue
from clearbook.venues.screen.documents import MarketView
from clearbook.venues.screen.protocol import Screen, ScreenOptions

_FIRST_READ_SECONDS = 20
_REMEMBERED = 512
_UNEXPECTED = "the server met a fault, which is in its log"


@dataclass(frozen=True)
class Reading:
    view: MarketView
    body: bytes
    revision: str
    """It changes with the body."""


@dataclass
class _Answer:
    lock: threading.Lock = field(default_factory=threading.Lock)
    body: bytes | None = None


class Watch:
    """It reads on a thread of its own, so that a slow market holds up no other."""

    def __init__(
        self,
        net: Network,
        name: str,
        address: str,
        venue: Venue,
        options: ScreenOptions,
        changed: Callable[[], None],
        on_fault: Callable[[str], None],
    ) -> None:
        self.name, self.address, self.venue = name, address, venue.name
        self.has_screen = venue.screen_class is not None
        self.reading: Reading | None = None
        self.problem: str | None = None
        """Why `reading` is stale."""
        self._open = partial(venue.screen, net, address, options)
        self._screen: Screen | None = None
        self._mark: Hashable = None
        self._changed, self._on_fault = changed, on_fault
        self._answers: dict[Hashable, _Answer] = {}
        self._due, self._tried, self._stopped = threading.Event(), threading.Event(), False
        self._thread = threading.Thread(target=self._run, name=f"watch {name}", daemon=True)
        self._thread.start()
        self.wake()

    def wake(self) -> None:
        self._due.set()

    def stop(self, seconds: float = 0) -> None:
        self._stopped = True
        self._due.set()
        self._thread.join(seconds)

    @property
    def screen(self) -> Screen:
        self.latest()
        assert self._screen is not None
        return self._screen

    def latest(self) -> Reading:
        self._tried.wait(_FIRST_READ_SECONDS)
        if self.reading is None:
            raise HttpError(HTTPStatus.SERVICE_UNAVAILABLE, self.problem or "the market is still being read; try again")
        return self.reading

    def shared(self, key: Hashable, read: Callable[[Screen], object]) -> bytes:
        """The JSON of an answer. All who ask with one key share one reading, so the key must say how fresh it is."""
        screen = self.screen
        if len(self._answers) >= _REMEMBERED:
            self.forget_answers()
        answer = self._answers.setdefault(key, _Answer())
        with answer.lock:
            if answer.body is None:
                answer.body = to_json(read(screen))
            return answer.body

    def forget_answers(self) -> None:
        self._answers = {}

    def _run(self) -> None:
        while self._due.wait() and not self._stopped:
            self._due.clear()
            before = self.reading, self.problem
            try:
                self._read()
                self.problem = None
            except Exception as error:  # One odd answer must not end the watch.
                self.problem = problem_of(error, self.problem, self._on_fault)
            self._tried.set()
            if self.reading is not before[0] or self.problem != before[1]:
                self._changed()

    def _read(self) -> None:
        self._screen = self._screen or self._open()
        if (mark := self._screen.mark()) != self._mark or self.reading is None:
            body = to_json(view := self._screen.view())
            self.reading, self._mark = Reading(view, body, hashlib.sha256(body).hexdigest()[:16]), mark
            self.forget_answers()


def problem_of(error: Exception, before: str | None, on_fault: Callable[[str], None]) -> str:
    """What viewers are told. An unexpected error may hold anything, so it goes only to the log, and once."""
    if isinstance(error, ClearbookError):
        return str(error)
    if before != _UNEXPECTED:
        on_fault(f"a reading failed: unexpected {error!r}")
    return _UNEXPECTED
