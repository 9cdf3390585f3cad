"""`bench call`: every step of the call market, with funds already in the vault."""

import random
from collections.abc import Iterator, Sequence

import clearbook
from clearbook.chain.node import Progress, Stage
from clearbook.venues.traders import trader_account
from clearbook_bench.call.relayed import MOST_TRADERS, relayed_figures
from clearbook_bench.chains.forks import open_devnet
from clearbook_bench.plan import Plan
from clearbook_bench.results.rows import Row, gas_row, if_past_limit, mean
from clearbook_bench.workloads.pair import PairOrder, around_2000, longest_walk

_ROUND_SECONDS = 86_400
_LATER_ROUND_ORDERS = 1_000
_CLAIMED_ALONE = 20
_FUNDS = 10**9


class _Harness:
    """A fresh market in an 18-decimal and a 6-decimal token, in which the book's traders have deposited both."""

    def __init__(self, net: clearbook.Network, book: Sequence[PairOrder], *, fee: str = "0") -> None:
        tokens = net.token("WETH", balance=0), net.token("USDC", decimals=6, balance=0)
        self.net = net
        self.market = clearbook.CallMarket.deploy(
            net, base=tokens[0], quote=tokens[1], round_seconds=_ROUND_SECONDS, fee=fee
        )
        self.traders = {name: trader_account(name) for name in dict.fromkeys(order.trader for order in book)}
        for account in self.traders.values():
            net.set_ether_balance(account, 1000)
            for token in tokens:
                token.mint(account, _FUNDS)
                self.market.deposit(token, _FUNDS, sender=account)

    def submit(self, book: Sequence[PairOrder], progress: Progress) -> list[clearbook.Order]:
        return self.market.submit([order._asdict() for order in book], sender=self.traders, progress=progress)

    def close(self) -> int:
        self.net.skip(_ROUND_SECONDS)
        return self.market.close(sender=self.net.accounts[0]).gas_used


def measure(plan: Plan, stage: Stage) -> Iterator[Row]:
    for fork in plan.forks:
        limit = plan.limit(fork)
        with open_devnet(fork) as net:
            for name, orders, gas in _figures(net, plan.sizes(fork), plan.seed, stage):
                problem = if_past_limit("this", gas, limit)
                yield gas_row(name, gas, {"venue": "call", "fork": fork, "orders": orders}, problem)


def _figures(net: clearbook.Network, sizes: Sequence[int], seed: int, stage: Stage) -> Iterator[tuple[str, int, int]]:
    for size in sizes:
        rng, later = random.Random(f"{seed} {size}"), min(size, _LATER_ROUND_ORDERS)
        book = around_2000(size, rng)
        progress = stage(f"{size:,} orders", size + 2 * later)
        harness, closer, gas = _Harness(net, book), net.accounts[0], {}

        orders = harness.submit(book, progress)
        gas["submit"] = mean(order.gas_used for order in orders)
        gas["close"] = harness.close()
        before_claims = net.snapshot()
        alone = rng.sample(orders, min(size, _CLAIMED_ALONE))
        gas["claim_alone"] = mean(harness.market.claim([order], sender=closer).gas_used for order in alone)
        net.revert(before_claims)
        gas["claim_in_batch"] = round(harness.market.claim(orders, sender=closer).gas_used / size)

        for name in ("submit_returning", "submit_and_settle"):
            gas[name] = mean(order.gas_used for order in harness.submit(around_2000(later, rng), progress))
            harness.close()
        yield from ((name, size, value) for name, value in gas.items())

    # With a fee, the close also pays a bounty into new storage.
    book = longest_walk()
    harness = _Harness(net, book, fee="0.01")
    harness.submit(book, stage("the worst book", len(book)))
    yield "close_worst_book", len(book), harness.close()

    count = min(max(sizes), MOST_TRADERS)
    yield from ((name, count, gas) for name, gas in relayed_figures(net, count, seed, stage))
