"""A chain on Hardhat that Clearbook takes for a public one: its id is no devnet's, and nor are its keys."""

import time

from eth_account import Account
from eth_utils import keccak

import clearbook
from clearbook.chain.contract import deploy
from clearbook.chain.network import node_of
from clearbook.toolchain.compiler import artifact
from clearbook.toolchain.hardhat import Hardhat
from support.hosted import EVERY_FAULT, HostedNode

VENUES = ("call", "lissy", "book", "batch", "rollup")
HOUR = 3600
ACCOUNTS = {name: Account.from_key(keccak(text=f"second node {name}")) for name in ("ann", "ben", "keeper")}
SUPPLY = 10**6
"""Whole tokens that each account starts with."""

_DEAR_GAS = {"osaka": 120 * 10**9, "amsterdam": 15 * 10**9}
"""Base fees at which a deployment fits geth's fee cap only with less than the usual headroom."""


class SecondNode(Hardhat):
    """`net` reaches it with no relay. `token` is X, of 18 decimals."""

    def __init__(self, hardfork):
        keys = [each.key for each in ACCOUNTS.values()]
        super().__init__(hardfork, keys=keys, chain_id=18400, allowBlocksWithSameTimestamp=True)
        self.hardfork, self.net = hardfork, clearbook.connect(self.url)
        self.ask, self._skipped_to = node_of(self.net).rpc.request, 0
        holders = [each.address for each in ACCOUNTS.values()]
        token = artifact("TestToken"), "X", 18, holders, SUPPLY * 10**18
        self.token = self.net.token_at(deploy(node_of(self.net), *token, sender=ACCOUNTS["keeper"])[0])

    def time(self):
        """The wall clock of a world in which the skipped time has passed."""
        return max(time.time(), self._skipped_to)

    def skip(self, seconds):
        self._skipped_to = max(self.net.now(), self._skipped_to) + seconds
        self.ask("evm_mine", self._skipped_to)
        self.mine(2)  # No backend lags by hours.

    def mine(self, blocks):
        node_of(self.net).rpc.batch([("evm_mine", [])] * blocks)  # `hardhat_mine` leaves out the parents' hashes.

    def make_gas_dear(self):
        self.ask("hardhat_setNextBlockBaseFeePerGas", hex(_DEAR_GAS[self.hardfork]))
        self.mine(1)

    def relay(self, seed, only=None):
        """With every fault, or `only` those named. All that is before the next block is pruned."""
        self.mine(4)
        faults = {**EVERY_FAULT, "reorgs": 0.3, "pruned_before": node_of(self.net).head() - 2}
        return HostedNode(self.url, seed, keeps_alive=True, **{name: faults[name] for name in only or faults})
