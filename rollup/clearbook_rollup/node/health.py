"""How a node is doing, from what its loops last saw. It asks L1 nothing, and takes no lock."""

import time
from collections import Counter
from collections.abc import Iterator, Mapping

from clearbook.chain.node import Node
from clearbook.services.http.monitoring import Metric, counter, gauge
from clearbook_rollup.node.blob_supply import BlobSupply
from clearbook_rollup.node.defence.defence import Defence
from clearbook_rollup.node.log import Log
from clearbook_rollup.node.wallet import Wallet

STALE_SECONDS = 180
_VERDICTS = {True: "true", False: "false", None: "unknown"}


class Health:
    """`wallets` go by what they are for, `staking` and `posting`."""

    def __init__(self, l1: Node, defence: Defence, blobs: BlobSupply, wallets: Mapping[str, Wallet], log: Log) -> None:
        self._defence, self._blobs, self._wallets, self._log = defence, blobs, wallets, log
        self._has_own_clock = l1.is_devnet
        self.loops: tuple[str, ...] = ("tick",)
        self.sizes: dict[str, int] = {}
        """Counts that only the thread which follows the inbox may read."""

    def problems(self) -> list[str]:
        found = []
        for loop in self.loops:
            if (last := self._log.passes.get(loop)) is None:
                found.append(f"the node is starting, and has yet to finish its {loop}")
                continue
            if time.monotonic() - last.ended > STALE_SECONDS:
                found.append(f"the node is behind: its {loop} has been busy for {time.monotonic() - last.ended:.0f} s")
            found += last.alarms
        seen = self._defence.last_seen
        if seen and not self._has_own_clock and (age := time.time() - seen.block.time) > STALE_SECONDS:
            found.append(f"the L1 node is behind: its last block is {age:.0f} s old")
        return list(dict.fromkeys(found))

    def metrics(self) -> Iterator[Metric]:
        truth, log = self._defence.truth, self._log
        ages = {loop: time.monotonic() - each.ended for loop, each in log.passes.copy().items()}
        yield gauge("rollup_loop_age_seconds", "Since each loop last finished a pass.", ages, label="loop")
        yield counter("rollup_actions", "Lines in the log.", dict(log.counts))
        yield gauge("rollup_head_epoch", "The last block that the node has executed.", truth.head)
        yield gauge("rollup_final_epoch", "The last block that the node would stake on.", truth.final)
        yield gauge("rollup_size", "Transactions in the pool, and open offers.", self.sizes)
        yield gauge("rollup_failing_blob_sources", "Those that failed their last probe.", len(self._blobs.faults))
        purses = {use: each.last_purse for use, each in self._wallets.items() if each.last_purse}
        held = {use: each.wei / 1e18 for use, each in purses.items()}
        yield gauge("rollup_balance_ether", "What each account holds.", held, label="account")
        if purse := purses.get("staking"):
            reserve = self._wallets["staking"].reserve(purse.rate)
            yield gauge("rollup_reserve_ether", "What the staking account needs for disputes.", reserve / 1e18)
        yield from self._of_contract()

    def _of_contract(self) -> Iterator[Metric]:
        if (seen := self._defence.last_seen) is None:
            return
        truth, contract, wallet = self._defence.truth, seen.contract, self._wallets.get("staking")
        yield gauge("rollup_l1_block", "The last L1 block that the defence has seen.", seen.block.number)
        yield gauge("rollup_confirmed_epoch", "The last block with a confirmed root.", contract.confirmed.epoch)
        judged = Counter(map(truth.is_true, contract.assertions.values()))
        verdicts = {name: judged[verdict] for verdict, name in _VERDICTS.items()}
        yield gauge("rollup_open_assertions", "By what the node makes of them.", verdicts, label="verdict")
        yield gauge("rollup_open_games", "Anyone's.", len(contract.games))
        player = wallet.sender.address if wallet else None
        if due := [each.deadline - seen.now for each in contract.games.values() if each.mover == player]:
            yield gauge("rollup_move_due_seconds", "The least time left for a move of this node's.", min(due))
