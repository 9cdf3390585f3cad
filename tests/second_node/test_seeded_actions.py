"""Behind every fault, no order is lost or doubled, and no fill is missed or repeated. No trader's call may fail."""

import random
import sqlite3
import time
from collections import Counter
from contextlib import closing, suppress
from decimal import Decimal
from types import SimpleNamespace

import pytest

import clearbook
from clearbook.chain.logs import index, stream
from clearbook.services.keeper import Keeper
from clearbook.venues import registry
from clearbook.venues.client import backend_of
from support.second_node import ACCOUNTS, HOUR, VENUES

pytestmark = pytest.mark.hardhat

ANN, BEN, KEEPER = ACCOUNTS.values()
FUNDS = 10_000
WEIGHTS = {"order": 10, "same_order": 2, "file": 2, "cancel": 2, "close": 4, "claim": 1}
DEAR_ACTIONS = ["idle", "spoil_index"]
"""Each comes once in 60 actions. The whole log is read again after the second, ten blocks at a time."""


class Done(Exception):
    pass


class Trading:
    """Ann sells X, and Ben buys it with ETH. `placed` and `cancelled` hold the ids that they were told of."""

    def __init__(self, second, relay, venue, folder, seed):
        self.second, self.relay, self.venue, self.folder = second, relay, venue, folder
        self.chance, self.placed, self.cancelled = random.Random(seed), [], []
        self.is_pair, self.net = venue in ("call", "lissy", "book"), clearbook.connect(relay.url)
        pair, many = {"base": second.token.address, "quote": "ETH"}, {"tokens": [second.token.address, "ETH"]}
        terms = {
            "call": {**pair, "round_seconds": HOUR},
            "lissy": {**pair, "round_seconds": HOUR, "variant": "reopening"},
            "book": pair,
            "batch": {**many, "batch_seconds": HOUR},
            "rollup": {**many, "epoch_seconds": HOUR, "window_seconds": 2 * HOUR},
        }
        self.market = registry.get(venue).client().deploy(self.net, **terms[venue], sender=KEEPER)
        self.market.deposit("X", FUNDS, sender=ANN)
        self.market.deposit("ETH", FUNDS, sender=BEN)
        second.skip(HOUR)
        self.last = self.draw()

    def seen_from(self, net):
        return type(self.market).at(net, self.market.address)

    def draw(self):
        trader = self.chance.choice([ANN, BEN])
        return trader, self.chance.randint(1, 5), Decimal(self.chance.randint(*(17, 20) if trader is ANN else (20, 23)))

    def place(self, trader, amount, tenths):
        market, price = self.market, tenths / 10
        if self.is_pair:
            order = (market.ask if trader is ANN else market.bid)(amount, price, sender=trader)
        elif trader is ANN:
            order = market.place("X", "ETH", max_sell=amount, min_price=price, sender=trader)
        else:
            order = market.place("ETH", "X", max_sell=amount * price, min_price=round(1 / price, 4), sender=trader)
        self.placed.append(order.id)
        return order

    def order(self):
        self.last = self.draw()
        self.place(*self.last)

    def same_order(self):
        self.place(*self.last)

    def file(self):
        trader, amount, tenths = self.draw()
        rows = [{"trader": "t", "side": "ask" if trader is ANN else "bid", "amount": amount, "price": tenths / 10}] * 3
        tokens = {} if self.is_pair else {"base": "X", "quote": "ETH"}
        self.placed += [order.id for order in self.market.submit(rows, sender=trader, **tokens)]

    def cancel(self):
        order = self.place(ANN, 1, Decimal(500))
        if self.venue != "lissy":  # Its variant that has many rounds cannot cancel.
            self.market.cancel(order, sender=ANN)
            self.cancelled.append(order.id)

    def close(self):
        if self.venue == "book":
            return self.order()
        self.second.skip(HOUR)
        if self.venue == "rollup":
            with suppress(clearbook.NothingToClose):
                self.market.close(sender=KEEPER)
        else:
            keeper = Keeper(self.net, [KEEPER], [self.market])
            if errors := [each.text for each in keeper.once() if each.kind == "error"]:
                print(f"The keeper needs a second tick: {errors}")
                assert [each for each in keeper.once() if each.kind == "error"] == []
        return None

    def claim(self):
        self.market.claim(sender=self.chance.choice([ANN, BEN]))

    def idle(self):
        """For so long that the follower takes the next action's block for an old one."""
        self.order()
        self.second.mine(70)

    def spoil_index(self):
        for path in self.folder.rglob("*.sqlite"):
            match self.chance.choice(["delete", "overwrite", "lock"]):
                case "delete":
                    path.unlink()
                case "overwrite":
                    path.write_bytes(self.chance.randbytes(5_000))
                case "lock":
                    with closing(sqlite3.connect(path)) as other, suppress(sqlite3.DatabaseError):
                        other.execute("BEGIN EXCLUSIVE")
                        self.seen_from(clearbook.connect(self.relay.url)).balance(ANN)
        self.order()

    def play(self, count, monkeypatch):
        """The fills that a stream gave. It has a connection of its own, and polls once after each action."""
        names = DEAR_ACTIONS * max(count // 60, 1)
        names += self.chance.choices(list(WEIGHTS), list(WEIGHTS.values()), k=count - len(names))
        self.chance.shuffle(names)
        steps = [getattr(self, name) for name in [*names, "close", "close"]]
        steps += [self.relay.end_branch, lambda: self.second.mine(2), lambda: None]

        def pause(_):
            if not steps:
                raise Done
            steps.pop(0)()

        fills, seen = self.seen_from(clearbook.connect(self.relay.url)).fills(**self.whose, follow=True), []
        monkeypatch.setattr(stream, "time", SimpleNamespace(sleep=pause, monotonic=time.monotonic))
        with pytest.raises(Done):
            seen.extend(fills)
        return seen

    @property
    def whose(self):
        return {"owner": ANN} if self.venue == "rollup" else {}

    def ids_on_chain(self, direct):
        """Those placed and those cancelled. On L1 they are from one request for the market's logs."""
        if self.venue == "rollup":
            self.second.skip(2 * HOUR)
            ledger = backend_of(direct).ledger
            states = [
                ledger.state_of(owner, each)
                for owner in (bytes.fromhex(trader.address[2:]) for trader in (ANN, BEN))
                for each in ledger.snapshots(owner, ended=True).values()
            ]
            return [each.id for each in states], [each.id for each in states if each.status == "cancelled"]
        logs = self.second.ask("eth_getLogs", {"address": direct.address, "fromBlock": "0x0", "toBlock": "latest"})
        events = list(map(backend_of(direct).contract.abi.decode_event, logs))
        placed, cancelled, taken = (
            [each.args["id"] for each in events if each.name == name]
            for name in ("OrderPlaced", "OrderCancelled", "OrderTaken")
        )
        return placed + [0] * taken.count(0), cancelled  # On the book, an order that never rests has the id 0.


def trade_of(fill):
    """What no reorg changes."""
    return fill.order_id, *((fill.amount, fill.price) if hasattr(fill, "price") else (fill.sold, fill.bought))


FEW = [pytest.param(venue, 12, id=f"{venue}-few") for venue in ("call", "book")]
MANY = [pytest.param(venue, 200, id=f"{venue}-many", marks=pytest.mark.slow) for venue in VENUES]


@pytest.mark.parametrize(("venue", "count"), FEW + MANY)
@pytest.mark.parametrize("hardfork", ["osaka"])
def test_each_order_and_each_fill_comes_once(second, venue, count, new_index, monkeypatch, request):
    monkeypatch.setattr(index, "_LOCK_SECONDS", 0.01)
    count, seed = count * request.config.getoption("soak"), f"{venue} {request.config.getoption('seed')}"
    with second.relay(seed) as relay:
        trading = Trading(second, relay, venue, new_index(), seed)
        fills = trading.play(count, monkeypatch)
    print(f"{venue}: {count} actions, {len(trading.placed)} orders, {len(fills)} fills, {dict(relay.faults)}")

    new_index()
    direct = trading.seen_from(second.net)
    placed, cancelled = trading.ids_on_chain(direct)
    assert Counter(placed) == Counter(trading.placed)
    assert Counter(cancelled) == Counter(trading.cancelled)
    assert list(map(trade_of, fills)) == list(map(trade_of, direct.fills(**trading.whose)))

    funds = direct.balance(ANN).base if trading.is_pair else direct.balance(ANN)["X"]
    sold = sum(trade_of(fill)[1] for fill in fills if fill.owner == ANN.address)
    assert sold > 0
    assert FUNDS - funds.free - funds.locked - funds.claimable == pytest.approx(sold, abs=Decimal("0.001"))
