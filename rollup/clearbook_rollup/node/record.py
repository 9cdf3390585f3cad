"""What each finished block did to the market as a whole."""

from collections import Counter
from functools import lru_cache

from clearbook_rollup.engine.changes import Cause
from clearbook_rollup.engine.storage import Header
from clearbook_rollup.node.replica import Replica
from clearbook_rollup.rpc import views

_BLOCKS_A_PAGE = 200
_KEPT_BLOCKS = 4_096


class Rounds:
    def __init__(self, replica: Replica) -> None:
        self._replica, self._engine = replica, replica.engine
        self._summary = lru_cache(_KEPT_BLOCKS)(self._summarise)

    def page(self, first: int, count: int, backwards: bool) -> views.RoundPage:
        with self._replica.locked():
            headers = [
                each for each in self._engine.headers(self._engine.base) if each.epoch <= self._replica.blocks.head
            ]
        if backwards:
            headers = [each for each in reversed(headers) if each.epoch <= first]
        else:
            headers = [each for each in headers if each.epoch >= first]
        rounds: list[views.RoundView] = []
        for passed, header in enumerate(headers):
            if len(rounds) == count or passed == _BLOCKS_A_PAGE:
                return views.RoundPage(tuple(rounds), header.epoch)
            with self._replica.locked():
                # A reorg may have undone it since. The caller sees that from the node's status.
                if self._replica.blocks.header(header.epoch) == header and (found := self._summary(header)).orders:
                    rounds.append(found)
        return views.RoundPage(tuple(rounds), None)

    def _summarise(self, header: Header) -> views.RoundView:
        events = [each for each in self._engine.events(header.epoch) if each.cause in (Cause.PLACED, Cause.FILLED)]
        sold: Counter[tuple[int, int]] = Counter()
        for each in events:
            sold[each.sell, each.buy] += each.amount if each.cause is Cause.FILLED else 0
        solution = None if header.solution is None else self._engine.solution_at(header.epoch)
        return views.RoundView(
            epoch=header.epoch,
            orders=len({each.key for each in events}),
            solution=solution.encode() if solution else None,
            sales=tuple(views.Sale(*pair, amount) for pair, amount in sorted((+sold).items())),
        )
