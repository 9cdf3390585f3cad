"""The index is a cache: whatever happens to its file, the answers stay right."""

import os
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

import clearbook
from clearbook.chain.logs import index
from clearbook.chain.logs.folder import index_path


def file_in(folder):
    (path,) = folder.rglob("*.sqlite")
    return path


def execute(path, statement):
    with closing(sqlite3.connect(path)) as db, db:
        db.execute(statement)


DAMAGE = {
    "deleted": lambda path: path.unlink(),
    "not a database": lambda path: path.write_bytes(b"not a database" * 99),
    "cut short": lambda path: os.truncate(path, 9_000),
    "a value changed": lambda path: path.write_bytes(path.read_bytes().replace((2 * 10**18).to_bytes(8), b"\x01" * 8)),
    "a table dropped": lambda path: execute(path, "DROP TABLE logs"),
    "read-only by its header": lambda path: path.write_bytes(path.read_bytes().replace(b"\x01\x01", b"\x03\x01", 1)),
    "another format": lambda path: execute(path, "PRAGMA user_version = 99"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_index_is_rebuilt_even_under_a_reader(deposits, folder, hosted, damage):
    view = deposits.follower().sync()
    before = view.events(["Deposited"])
    DAMAGE[damage](file_in(folder))
    assert view.events(["Deposited"]) == before
    deposits.make(4)
    assert deposits.seen() == deposits.seen(hosted) == [1, 2, 3, 4]
    assert hosted.calls["eth_getLogs"] == 0


@pytest.mark.parametrize("lock", ["IMMEDIATE", "EXCLUSIVE"])
def test_a_locked_index_is_bypassed_and_left_alone(deposits, folder, monkeypatch, lock):
    monkeypatch.setattr(index, "_LOCK_SECONDS", 0.01)
    deposits.seen()
    deposits.make(4)
    before = file_in(folder).read_bytes()
    with closing(sqlite3.connect(file_in(folder))) as other:
        other.execute(f"BEGIN {lock}")
        assert deposits.seen() == [1, 2, 3, 4]
    assert file_in(folder).read_bytes() == before


@pytest.mark.skipif(os.geteuid() == 0, reason="root may write to anything")
def test_a_read_only_index_is_no_error(deposits, folder):
    deposits.seen()
    deposits.make(4)
    path = file_in(folder)
    path.chmod(0o444)
    path.parent.chmod(0o555)
    try:
        assert deposits.seen() == [1, 2, 3, 4]
    finally:
        path.parent.chmod(0o755)


def test_a_folder_that_cannot_be_made_is_no_error(deposits, folder, monkeypatch):
    folder.mkdir(parents=True)
    (folder / "file").touch()
    monkeypatch.setenv("CLEARBOOK_INDEX", str(folder / "file"))
    assert deposits.seen() == [1, 2, 3]


def test_followers_that_race_for_one_file_agree(deposits, hosted):
    """Each has a connection of its own, as a process does. Two threads share each."""
    followers = [deposits.follower() for _ in range(3)] * 2
    with ThreadPoolExecutor(len(followers)) as threads:
        for last in (3, 4, 5):
            assert list(threads.map(deposits.seen_by, followers)) == [list(range(1, last + 1))] * len(followers)
            deposits.make(last + 1)


def test_two_chains_with_the_same_id_address_and_deployment_time_are_kept_apart(deposits, folder):
    with clearbook.devnet() as one, clearbook.devnet() as two:
        twins, time = [], one.now() + 1_000
        for net, amount in (one, 7), (two, 8):
            token = net.token("X")
            twins.append(twin := object.__new__(type(deposits)))
            twin.net, twin.node = net, net._node
            twin.node.rpc.request("evm_setNextBlockTimestamp", time)
            twin.market = clearbook.OrderBook.deploy(net, base=token, quote="ETH")
            twin.make(amount)
        view = twins[0].follower().sync()
        assert [twin.seen() for twin in twins * 2] == [[7], [8]] * 2
        assert [event.args["amount"] for event in view.events(["Deposited"])] == [7 * 10**18]
    assert file_in(folder)


def test_throwaway_devnets_do_not_fill_the_folder(deposits, folder):
    for time in range(50):
        (newest := index_path(deposits.node, deposits.market.address, time)).touch()
    assert len(list(folder.rglob("*.sqlite"))) == 32
    assert newest.exists()
