"""A rollup on anvil with two funded traders, and nodes to follow it."""

import time
from contextlib import ExitStack

from coincurve import PrivateKey

from clearbook.chain.tokens import approval_call
from clearbook.chain.wire import to_bytes
from clearbook_rollup.node import store
from clearbook_rollup.node.node import RollupNode
from clearbook_rollup.node.settings import Settings
from clearbook_rollup.wire.messages import Kind
from clearbook_rollup.wire.signing import sign
from clearbook_rollup.wire.transactions import Offer, Pay
from support.rollup_l1 import World

WETH, USDC = 0, 1
FUNDS = 10**12
"""In units: Alice's WETH and Bob's USDC."""
LATER = 10**6
"""An epoch that no test reaches."""


def ask(sequence, amount=10**7):
    """At 1.99."""
    return Offer(sequence, LATER, WETH, USDC, 2_019_900, amount)


def bid(sequence, amount=2 * 10**7):
    """At 1 / 0.49."""
    return Offer(sequence, LATER, USDC, WETH, 1_949_000, amount)


def pay(sequence, amount=1, token=WETH, last_epoch=LATER):
    return Pay(sequence, last_epoch, token, amount, b"\x77" * 20)


def address(account):
    return to_bytes(account.address)


def kinds(actions):
    return [action.kind for action in actions]


def tick(node):
    """The kinds of what it did, none of which may be a complaint."""
    actions = node.tick()
    assert [each.text for each in actions if each.kind in ("error", "warning")] == []
    return kinds(actions)


def until(condition, seconds=300, pause=0.02):
    """The limit only ends a test that hangs."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(pause)
    return result


class Market(World):
    """It starts in epoch 2, in which the deposits can be spent."""

    def __init__(self, net, judge=None):
        super().__init__(net, judge=judge)
        self.nodes = ExitStack()
        self.deposit(self.alice, WETH, FUNDS)
        self.deposit(self.bob, USDC, FUNDS)
        self.next_epoch()

    def deposit(self, trader, token, units):
        atoms = units * self.rollup.listings[token].unit
        self.send(approval_call(self.tokens[token], trader, self.rollup.address, atoms))
        self.send(self.rollup.deposit(token, atoms, sender=trader))

    def next_epoch(self):
        self.go_to(self.epoch + 1)

    def start(self, sender="validator", *, folder=None, net=None, report=lambda _: None, **settings):
        """A node that has synced."""
        sender = self.validator if sender == "validator" else sender
        settings = Settings(**{"carrier": "calldata", **settings})
        node = RollupNode(net or self.net, self.rollup.address, sender, folder=folder, settings=settings, report=report)
        self.nodes.enter_context(node).sync()
        return node

    def sign(self, trader, *transactions):
        return [sign(self.rollup.parameters, each, PrivateKey(bytes(trader.key))) for each in transactions]

    def crossing(self, first=1, pairs=1):
        numbers = range(first, first + pairs)
        return self.sign(self.alice, *map(ask, numbers)) + self.sign(self.bob, *map(bid, numbers))

    def relay(self, signed):
        """As another aggregator would."""
        self.send(self.rollup.post(Kind.SIGNED, b"".join(signed), sender=self.other))

    def posted(self, kind=Kind.SIGNED):
        return [each.message.data for each in self.read().postings if each.message.kind == kind]

    def bury(self):
        """Put all that has happened deeper than a reorg is expected to reach, and start the next epoch."""
        self.node.rpc.request("anvil_mine", store.KEPT_BLOCKS + 1)
        self.next_epoch()

    def require_true_head(self, node):
        """By the stepper, from L1 alone."""
        status = node.api.status()
        assert status.root == self.replay().root_at(status.head)
        return status
