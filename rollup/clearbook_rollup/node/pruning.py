"""How far back a node must be able to go, and so what it may drop.

A withdrawal needs the state of the latest confirmed assertion. A dispute needs every block from its assertion's parent
on, and a new assertion's parent is never older than the latest confirmed one. A reorg can undo a confirmation or
reopen a game, so whatever happened in the last `KEPT_BLOCKS` of L1 counts as still open.
"""

from clearbook.chain.logs.follower import View
from clearbook_rollup.l1.views import Assertion, Status
from clearbook_rollup.node import store
from clearbook_rollup.node.follower import Snapshot

_SECONDS_A_BLOCK = 12


def disputable(snapshot: Snapshot) -> list[Assertion]:
    """Those that have a game, or may yet get one. One that has merely been left unsettled holds nothing back."""
    then = snapshot.now - store.KEPT_BLOCKS * _SECONDS_A_BLOCK
    return [each for each in snapshot.contract.assertions.values() if each.games or each.can_challenge(then)]


def start_of_disputes(snapshot: Snapshot) -> tuple[int, int, bytes]:
    """The epoch, the number and the root of the confirmed assertion from which every open dispute can be played."""
    contract = snapshot.contract
    starts = [(contract.confirmed.epoch, contract.confirmed.id, contract.confirmed.root)]
    for each in disputable(snapshot):
        while each.parent in contract.assertions:
            each = contract.assertions[each.parent]
        if each.parent_status is Status.CONFIRMED:
            starts.append((each.parent_epoch, each.parent, each.parent_root))
    return min(starts)


def next_base(snapshot: Snapshot, view: View, base: store.Base) -> int | None:
    """The number of the latest confirmed assertion after `base`, if any, before which nothing can still be needed."""
    deep = view.block - store.KEPT_BLOCKS
    endings = view.events(["Settled", "GameEnded"], first=base.l1_block)
    confirmed = [
        each.args["assertion"] for each in endings if each.block <= deep and each.args.get("status") == Status.CONFIRMED
    ]
    if not confirmed:
        return None
    made = {each.args["assertion"]: each.args for each in view.events(["Asserted"], first=base.l1_block)}
    epochs = {id: each["epoch"] for id, each in made.items()}
    reopenable = {each.args["assertion"] for each in endings if each.block > deep} & made.keys()
    needed = [each.parent_epoch for each in disputable(snapshot)]
    needed += [epochs.get(made[id]["parent"], base.epoch) for id in reopenable]
    horizon = min([snapshot.contract.confirmed.epoch, *needed])
    allowed = (id for id in confirmed if base.epoch < epochs.get(id, 0) <= horizon)
    return max(allowed, key=epochs.__getitem__, default=None)
