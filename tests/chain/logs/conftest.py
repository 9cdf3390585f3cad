import pytest

import clearbook
from clearbook.chain.abi import abi_of
from clearbook.chain.contract import Contract
from clearbook.chain.logs import faults
from clearbook.chain.network import node_of
from support.hosted import HostedNode


class Deposits:
    """A market whose only events are deposits of ether, each of an amount that names it."""

    def __init__(self, net):
        self.net, self.node = net, node_of(net)
        self.market = clearbook.OrderBook.deploy(net, base=net.token("X"), quote="ETH")

    def make(self, *amounts, gap=0):
        for amount in amounts:
            self.market.deposit("ETH", amount, sender=self.net.accounts[0])
            self.mine(gap)

    def mine(self, blocks):
        self.node.rpc.request("anvil_mine", hex(blocks))

    def follower(self, through=None):
        """A new one, as another command would have."""
        node = node_of(clearbook.connect((through or self.net).url))
        return Contract(node, abi_of("OrderBook"), self.market.address).follower

    def seen_by(self, follower):
        return [event.args["amount"] // 10**18 for event in follower.sync().events(["Deposited"])]

    def seen(self, through=None):
        return self.seen_by(self.follower(through))


@pytest.fixture(scope="module")
def deployed(clearbook_devnet):
    """Deposits 1, 2 and 3, of which the first two are too old to be checked against their headers."""
    snapshot = clearbook_devnet.snapshot()
    clearbook_devnet.skip(10)
    deposits = Deposits(clearbook_devnet)
    deposits.make(1, 2, gap=70)
    deposits.make(3)
    yield deposits
    clearbook_devnet.revert(snapshot)


@pytest.fixture
def folder(new_index):
    return new_index()


@pytest.fixture
def deposits(deployed, net, folder, monkeypatch):
    monkeypatch.setattr(faults, "PAUSES", (0,) * len(faults.PAUSES))
    return deployed


@pytest.fixture
def hosted(net):
    with HostedNode(net.url) as node:
        yield node
