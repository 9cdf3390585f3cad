"""History goes behind the confirmed root, and nothing that a dispute or a withdrawal needs goes with it."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from clearbook_rollup.engine import storage
from clearbook_rollup.errors import Pruned
from clearbook_rollup.l1.views import Status
from clearbook_rollup.node.store import Store
from clearbook_rollup.rpc.client import NodeClient
from clearbook_rollup.rpc.server import Server
from clearbook_rollup.rpc.views import Cursor, Landing
from clearbook_rollup.wire.messages import Kind
from clearbook_rollup.wire.transactions import Withdraw
from support.rollup_l1 import FALSE, proof_of
from support.rollup_node import LATER, WETH, address, ask, pay

pytestmark = pytest.mark.usefixtures("shallow")


class Crash(BaseException):
    pass


@pytest.fixture
def old(market):
    """Alice offers in block 2 and withdraws in block 3, which is confirmed long ago. She has paid since."""
    market.post(market.alice, ask(1))
    market.next_epoch()
    market.post(market.alice, Withdraw(3, LATER, WETH, 5))
    _, state = market.confirm_all()
    market.post(market.alice, pay(5))
    market.bury()
    return state


def test_it_says_what_is_pruned_and_still_proves_a_withdrawal(market, old, tmp_path):
    node, alice = market.start(None, folder=tmp_path / "node"), address(market.alice)
    assert market.require_true_head(node).pruned == 3
    with Server(node.api) as server, closing(NodeClient(server.url)) as api:
        assert api.withdrawal(alice, WETH).proof == proof_of(old, market.alice, WETH)
        assert [(each.state, each.is_pruned) for each in api.landings(alice, [1, 3, 4, 5, 6])] == [
            *[("unknown", True)] * 2,
            *[(state, False) for state in ("void", "applied", "unknown")],
        ]
        # The second is how a released client asks about her open offer.
        assert [api.events(alice, start).pruned for start in (None, Cursor(2), Cursor(4))] == [3, 3, 0]
        assert (api.rounds().pruned, api.transfers(alice).pruned, api.block(4).root) == (3, 3, old.root)
        for asking in (
            *(lambda: api.block(2), lambda: api.block(3), lambda: api.events(alice, Cursor(3))),
            *(lambda: api.transfers(alice, 1), lambda: api.rounds(3), lambda: api.fills(Cursor(2))),
        ):
            with pytest.raises(Pruned, match=r"up to block 3 is pruned.*--archive"):
                asking()

    node.close()
    shutil.rmtree(tmp_path / "node" / "engine")
    (tmp_path / "node" / "logs.sqlite").unlink()
    assert market.require_true_head(market.start(None, folder=tmp_path / "node")).pruned == 3


def test_an_archive_stays_one_until_it_is_told_otherwise(market, old, tmp_path):
    for archive, pruned in (True, 0), (None, 0), (False, 3), (True, 3):
        with market.start(None, folder=tmp_path / "node", archive=archive) as node:
            assert node.api.status().pruned == pruned


def test_a_confirmation_that_a_reorg_could_undo_prunes_nothing_and_a_devnet_may_undo_any(market, tmp_path):
    fork = market.net.snapshot()
    market.post(market.alice, ask(1))
    market.confirm_all()
    node = market.start(None, folder=tmp_path / "node")
    assert node.api.status().pruned == 0
    market.bury()
    node.sync()
    assert node.api.status().pruned == 2

    market.net.revert(fork)
    market.post(market.alice, ask(2))
    market.go_to(5)
    node.sync()
    assert market.require_true_head(node).pruned == 0
    assert node.api.landings(address(market.alice), [1, 2]) == [Landing("void"), Landing("applied", 2)]


def test_a_liar_who_builds_on_an_old_root_is_still_beaten(market):
    market.post(market.alice, ask(1))
    market.go_to(4)
    true = market.assert_root(2, market.replay().root_at(2), market.other)
    market.skip_to(true.deadline - 3600)
    false = market.assert_root(3, FALSE, market.cheat)
    market.skip_to(true.deadline)
    market.settle(true)
    market.bury()
    node = market.start(roles=("challenge",))
    assert (false.parent_epoch, node.api.status().pruned) == (0, 0)
    node.once()
    game = market.rollup.game(1)
    market.skip_to(game.deadline)
    market.end(game)
    market.next_epoch()
    node.sync()
    assert (market.status(false), node.api.status().pruned) == (Status.REJECTED, 0)  # A reorg could reopen the game.
    market.bury()
    node.sync()
    assert node.api.status().pruned == 2


def test_an_assertion_that_is_left_unsettled_holds_nothing_back_and_is_still_judged(market):
    market.post(market.alice, ask(1))
    market.go_to(4)
    left = market.assert_root(1, market.replay().root_at(1), market.validator)
    market.assert_root(2, FALSE, market.cheat)
    market.confirm_all()
    market.bury()
    node = market.start(roles=("confirm",))
    status = node.api.status()
    assert (status.pruned, [each.is_true for each in status.assertions]) == (4, [True, False])
    node.once()
    assert market.status(left) is Status.CONFIRMED


def test_nothing_is_pruned_behind_a_false_root(market):
    market.go_to(4)
    false = market.assert_root(2, FALSE, market.cheat)
    market.skip_to(false.deadline)
    market.settle(false)
    market.bury()
    assert market.start(None).api.status().pruned == 0


@pytest.mark.parametrize("owner", [Store, storage.Store])
def test_a_crash_in_the_middle_of_pruning_loses_nothing(market, old, tmp_path, monkeypatch, owner):
    write = owner.set_base

    def crashing(*arguments, **options):
        write(*arguments, **options)
        raise Crash

    with monkeypatch.context() as patch:
        patch.setattr(owner, "set_base", crashing)
        with pytest.raises(Crash):
            market.start(None, folder=tmp_path / "node")
    market.nodes.close()
    node = market.start(None, folder=tmp_path / "node")
    assert market.require_true_head(node).pruned == 3
    assert node.api.withdrawal(address(market.alice), WETH).confirmed_total == 5


def test_what_is_kept_stays_level(market, tmp_path):
    folder, sizes = tmp_path / "node", []
    node = market.start(None, folder=folder)
    for turn in range(3):
        numbers = range(1 + 30 * turn, 1 + 30 * (turn + 1))
        market.post(market.alice, *map(pay, numbers))
        if turn == 0:
            market.send(market.rollup.post_blobs(Kind.SIGNED, [b""], sender=market.other))
        market.go_to(market.epoch + 2)
        node.sync()
        assertion = market.assert_root(market.epoch - 2, node.api.status().root, market.other)
        market.skip_to(assertion.deadline)
        market.settle(assertion)
        market.bury()
        node.sync()
        sizes.append([_rows(folder / "node.sqlite"), _rows(folder / "logs.sqlite")["logs"], _records(node)])
    assert sizes[1] == sizes[2]
    assert (sizes[2][0]["blobs"], sizes[2][0]["messages"]) == (0, 0)


def test_a_withdrawal_is_proved_without_going_through_the_window_again(market, monkeypatch):
    market.post(market.alice, Withdraw(1, LATER, WETH, 5))
    market.confirm_all()
    for number in range(2, 5):
        market.post(market.alice, Withdraw(number, LATER, WETH, 1))
        market.next_epoch()
    node, alice = market.start(None), address(market.alice)
    first = node.api.withdrawal(alice, WETH)
    assert (first.total, first.confirmed_total) == (8, 5)
    with monkeypatch.context() as patch:
        patch.delattr(storage.Store, "changes")
        assert node.api.withdrawal(alice, WETH) == first
    _, state = market.confirm_all()
    node.sync()
    assert node.api.withdrawal(alice, WETH).proof == proof_of(state, market.alice, WETH)


def _rows(path):
    with closing(sqlite3.connect(path)) as db:
        tables = [name for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        return {name: db.execute(f"SELECT count(*) FROM {name}").fetchone()[0] for name in tables}


def _records(node):
    return node._replica.engine._store._lmdb.stat()["entries"]
