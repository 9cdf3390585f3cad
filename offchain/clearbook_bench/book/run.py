"""`bench book`: every operation of the order book, from wallet to wallet, and the paper's comparison of sums."""

import random
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from clearbook_bench.book import requoting, sums
from clearbook_bench.book.harness import Action, Offer, OrderBookHarness
from clearbook_bench.book.references import BOOK_OPERATIONS
from clearbook_bench.chains.chain import Chain
from clearbook_bench.chains.forks import open_chain
from clearbook_bench.plan import Plan
from clearbook_bench.results.rows import Row, gas_row, if_past_limit
from clearbook_bench.workers import Job

_TICK = 10**17
"""The gap between prices from 1,000 to 10,000."""
_MIDDLE, _HALF_SPREAD = 20_000, 300
"""In ticks. The spread has room for the better levels that come and go."""
_CROWD = [f"maker {n}" for n in range(300)]
_BATCH = 20


class _Case(NamedTuple):
    name: str
    action: Action
    event: str
    times: int = 1
    shared_by: int = 1


def jobs(plan: Plan) -> dict[str, Job]:
    found: dict[str, Job] = {}
    for fork in plan.forks:
        found[f"the operations, {fork}"] = partial(operations, plan, fork)
        found[f"replacing quotes, {fork}"] = partial(requoting.measure, plan, fork)
        found |= {f"{method}, {fork}": partial(sums.measure, plan, fork, method) for method in sums.CONTRACTS}
    return found


def operations(plan: Plan, fork: str) -> list[Row]:
    """Each is measured with the makers asking and with the makers bidding, and the dearer is kept."""
    found: dict[str, dict[str, tuple[int, int]]] = {name: {} for name in BOOK_OPERATIONS}
    with open_chain(fork) as chain:
        for side in ("ask", "bid"):
            scenario = _Scenario(chain, side, random.Random(plan.seed))
            for case in scenario.cases():
                for wallet, gas in scenario.harness.probe(case.action, case.event, case.times).items():
                    found[case.name][wallet] = max(found[case.name].get(wallet, (0, 0)), (gas, case.shared_by))
    limit = plan.limit(fork)
    return [
        gas_row(
            name,
            round(gas / shared_by),
            {"venue": "book", "fork": fork, "wallet": wallet},
            if_past_limit("this", gas, limit),
        )
        for name, wallets in found.items()
        for wallet, (gas, shared_by) in wallets.items()
    ]


class _Scenario:
    """One market's life, with the makers on one side. It pauses at each case, which is measured and then undone."""

    def __init__(self, chain: Chain, side: str, rng: random.Random) -> None:
        self.harness = OrderBookHarness(chain, ["maker", "taker", "other", *_CROWD])
        self._side, self._opposite, self._rng = side, "bid" if side == "ask" else "ask", rng

    def cases(self) -> Iterator[_Case]:
        self.harness.place(Offer("other", self._opposite, self._amount(), self._price(-2 * _HALF_SPREAD)))
        yield from self._thin_book()
        yield from self._ten_levels()
        yield from self._batch()
        yield from self._growing_tree()
        yield from self._long_queue()

    def _thin_book(self) -> Iterator[_Case]:
        yield self._make("make_first", self._offer(0))
        offers = [self._offer(1_000 * n) for n in range(1, 7)]
        ids = self.harness.place(*offers)
        yield self._take("take_five_far_levels", *offers[:5])
        self.harness.send(self.harness.cancel("maker", *ids))

    def _ten_levels(self) -> Iterator[_Case]:
        """These stay, behind all that follows."""
        harness, offers = self.harness, [self._offer(10 * n) for n in range(10)]
        ids, best = harness.place(*offers), offers[0]
        tenfold = best.price * 10 if self._side == "ask" else best.price // 10
        yield self._make("make_new_price", self._offer(15))
        yield self._make("make_new_price_far", self._offer(700))
        yield self._make("make_new_price_tenfold", self._offer(0)._replace(price=tenfold))
        yield self._make("make_existing_price", self._offer(0, "other"))
        yield self._take("take_one_level", best)
        yield self._take("take_part_of_level", _half(best))
        yield self._take("take_five_levels", *offers[:5])
        yield _Case("cancel_alone", harness.cancel("maker", ids[0]), "OrderCancelled")
        larger = self._offer(15)._replace(amount=2 * best.amount)
        yield _Case("replace", harness.replace(ids[0], larger), "OrderPlaced")

        better = harness.place(*(self._offer(-n, "other") for n in range(1, 501)))
        harness.send(harness.cancel("other", *better))
        yield self._take("take_after_500_cancelled", best)

        harness.send(self._taking(_half(best)))
        yield _Case("claim_part", harness.claim("maker", ids[0]), "OrderClaimed")
        yield _Case("cancel_half_filled", harness.cancel("maker", ids[0]), "OrderClaimed")
        harness.send(self._taking(_half(best)))
        yield _Case("claim_whole", harness.claim("maker", ids[0]), "OrderClaimed")

    def _batch(self) -> Iterator[_Case]:
        offers = [self._offer(-10 - n) for n in range(_BATCH)]
        ids = self.harness.place(*offers)
        self.harness.send(self._taking(*offers))
        yield _Case("claim_in_batch", self.harness.claim("maker", *ids), "OrderClaimed", _BATCH, shared_by=_BATCH)

    def _growing_tree(self) -> Iterator[_Case]:
        """The 33rd order at a price gives the tree a second storey, if an order there has been cancelled."""
        ids = self.harness.place(*(self._offer(5, "other") for _ in range(32)))
        self.harness.send(self.harness.cancel("other", ids[0]))
        yield self._make("make_growing_tree", self._offer(5))

    def _long_queue(self) -> Iterator[_Case]:
        harness, offers = self.harness, [self._offer(1, maker) for maker in _CROWD]
        ids, middle, last = harness.place(*offers), len(offers) // 2, len(offers) - 1

        def cancel(place: int) -> Action:
            return harness.cancel(_CROWD[place], ids[place])

        yield self._take("take_300_makers", *offers)
        yield _Case("cancel_in_queue", cancel(middle), "OrderCancelled")

        gone = self._rng.sample([place for place in range(last) if place != middle], 30)
        waiting = [offer for place, offer in enumerate(offers) if place not in gone]
        turn = waiting.index(offers[middle])
        harness.send(*map(cancel, gone), self._taking(*waiting[:50]))
        yield _Case("cancel_in_used_queue", cancel(middle), "OrderCancelled")
        harness.send(self._taking(*waiting[50:turn], _half(offers[middle])))
        yield _Case("cancel_half_filled_in_queue", cancel(middle), "OrderClaimed")
        harness.send(self._taking(_half(offers[middle]), *waiting[turn + 1 : -1], _half(offers[last])))
        yield _Case("claim_part_in_queue", harness.claim(_CROWD[last], ids[last]), "OrderClaimed")

    def _make(self, name: str, offer: Offer) -> _Case:
        return _Case(name, self.harness.submit(offer), "OrderPlaced")

    def _take(self, name: str, *offers: Offer) -> _Case:
        return _Case(name, self._taking(*offers), "Trade", len({offer.price for offer in offers}))

    def _taking(self, *offers: Offer) -> Action:
        worst = (max if self._side == "ask" else min)(offer.price for offer in offers)
        return self.harness.submit(Offer("taker", self._opposite, sum(offer.amount for offer in offers), worst))

    def _offer(self, ticks_behind: int, trader: str = "maker") -> Offer:
        return Offer(trader, self._side, self._amount(), self._price(ticks_behind))

    def _amount(self) -> int:
        return self._rng.randint(100, 5000) * 10**15

    def _price(self, ticks_behind: int) -> int:
        """So many ticks worse than the best of the ten levels."""
        return (_MIDDLE + (_HALF_SPREAD + ticks_behind) * (1 if self._side == "ask" else -1)) * _TICK


def _half(offer: Offer) -> Offer:
    return offer._replace(amount=offer.amount // 2)
