"""A batch that waits for a keeper, and the check that it was settled exactly once."""

import random
from collections import Counter

from clearbook.chain.network import node_of
from clearbook.prover.check import Rules
from clearbook.venues.batch.form import VERSION, derive_fills
from clearbook.venues.batch.reading import read_solution, read_states
from support.exchange import BATCH, CLEARED, VOID, RawExchange, chain_order

FUNDS = 10**15


class Scene:
    """Accounts 1 and 2 trade. Those from 5 on are for keepers."""

    def __init__(self, net, orders, *, tokens=3, seed=1, version=VERSION):
        self.net, self.node = net, node_of(net)
        self.exchange = RawExchange.create(net, tokens, version=version)
        self.contract, self.address = self.exchange.contract, self.exchange.address
        self.traders, self.keepers = net.accounts[1:3], net.accounts[5:]
        chance, self.orders, self.owners = random.Random(seed), [], []
        for trader, count in zip(self.traders, (orders // 2, orders - orders // 2), strict=True):
            own = [
                chain_order(*chance.sample(range(tokens), 2), chance.randint(10**8, 10**9), chance.uniform(0.9, 1.05))
                for _ in range(count)
            ]
            self.exchange.fund(trader, FUNDS)
            self.exchange.place_all(trader, own)
            self.orders += own
            self.owners += [trader.address] * count
        net.skip(BATCH)

    def rpc(self, method, *params):
        return self.node.rpc.request(method, *params)

    def events(self, name):
        return list(self.contract.events([name], 0, self.node.head()))

    def nonces(self, block="latest"):
        return [int(self.rpc("eth_getTransactionCount", each.address, block), 16) for each in self.keepers]

    def solution(self):
        """The one that cleared the batch, or until then the best that is verified."""
        return read_solution(self.contract, 1, read_states(self.contract, [1])[0])

    def assert_settled_once(self, phase=CLEARED):
        assert self.exchange.phase() == phase
        if phase == VOID:
            fills = [(0, 0)] * len(self.orders)
        else:
            fills = derive_fills(self.orders, Rules(), self.solution())
            assert any(sold for sold, _ in fills)
        settled = sorted(tuple(event.args.values()) for event in self.events("OrderSettled"))
        assert settled == [(1 << 32 | index, *fill) for index, fill in enumerate(fills)]

        change = Counter()
        for owner, order, (sold, bought) in zip(self.owners, self.orders, fills, strict=True):
            change[owner, order.sell] -= sold
            change[owner, order.buy] += bought
        for trader in self.traders:
            expected = [FUNDS + change[trader.address, token] for token in range(len(self.exchange.tokens))]
            assert self.exchange.free(trader) == expected


def kinds(actions):
    return [action.kind for action in actions]
