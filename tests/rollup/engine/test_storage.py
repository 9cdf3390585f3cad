"""What is committed lasts, and what is not ours is left alone."""

import json
import os
import random
import signal
import subprocess
import sys
import time
from dataclasses import replace

import lmdb
import pytest

from clearbook.errors import InputError
from clearbook_rollup.engine import storage
from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.engine.storage import StorageError
from clearbook_rollup.stepper.state import GENESIS_ROOT
from support.rollup_blocks import Blocks, parameters_for

PARAMETERS = parameters_for(4)


@pytest.fixture(scope="module")
def history():
    """By epoch: a block's messages, and the root after it."""
    blocks, made = Blocks(PARAMETERS, 5), {}
    with Engine(PARAMETERS) as engine:
        for epoch in range(0, 60, 3):
            messages = blocks.block(engine, epoch, 40) if epoch else blocks.funding()
            made[epoch] = messages, engine.execute(epoch, messages).root
    return made


@pytest.fixture
def folder(tmp_path, history):
    with Engine(PARAMETERS, tmp_path / "engine") as engine:
        for epoch in 0, 3, 6:
            engine.execute(epoch, history[epoch][0], tag=bytes([epoch]))
    return tmp_path / "engine"


def edit(folder, key, change):
    with lmdb.open(str(folder), lock=False) as environment, environment.begin(write=True) as writing:
        cursor = writing.cursor()
        assert cursor.set_range(key)
        writing.put(cursor.key(), change(cursor.value()))


def refused(folder, message, parameters=PARAMETERS):
    before = {each.name: each.read_bytes() for each in folder.glob("*.mdb")}
    with pytest.raises(StorageError, match=message):
        Engine(parameters, folder)
    assert {each.name: each.read_bytes() for each in folder.glob("*.mdb")} == before


def test_an_open_block_is_forgotten_and_the_finished_ones_are_not(folder, history):
    with Engine(PARAMETERS, folder) as engine:
        engine.begin(9, history[9][0])
    with Engine(PARAMETERS, folder) as engine:
        assert [(each.epoch, each.tag, each.root) for each in engine.headers()] == [
            (epoch, bytes([epoch]), history[epoch][1]) for epoch in (0, 3, 6)
        ]
        assert engine.execute(9, history[9][0]).root == history[9][1]


@pytest.mark.parametrize("snapshots", [False, True])
def test_any_mix_of_blocks_rollbacks_and_restarts_keeps_to_the_history(tmp_path, history, monkeypatch, snapshots):
    if snapshots:
        monkeypatch.setattr(storage, "_LEAST_REPLAY_BYTES", 0)
        monkeypatch.setattr(storage, "_REPLAY_TO_SNAPSHOT", 1)
        monkeypatch.setattr(storage, "_PIECE_BYTES", 1000)
    rng, epochs, done = random.Random(1), list(history), 0
    roots = [GENESIS_ROOT, *(root for _, root in history.values())]
    for turn in range(25):
        with Engine(PARAMETERS, tmp_path) as engine:
            assert engine.root == roots[done]
            for epoch in epochs[done:][: rng.randrange(9)]:
                done += 1
                assert engine.execute(epoch, history[epoch][0]).root == roots[done]
            kept = 0 if turn == 12 else max(done - rng.randrange(5), 0)
            target = epochs[kept - 1] + rng.randrange(3) if kept else None
            assert engine.state_at(target).root == engine.root_at(target) == roots[kept]
            engine.rollback(target)
            done = kept
            assert (engine.root, len(engine.headers())) == (roots[done], done)


def test_blocks_come_in_order_and_one_at_a_time(folder):
    with Engine(PARAMETERS, folder) as engine:
        with pytest.raises(InputError, match="no block is open"):
            engine.finish([])
        for epoch in 6, 2**32:
            with pytest.raises(InputError, match="must be from 7 to"):
                engine.begin(epoch, [])
        engine.begin(7, [])
        with pytest.raises(InputError, match="block 7 is open"):
            engine.begin(8, [])


WRITER = """
import sys
from clearbook_rollup.engine import storage
from clearbook_rollup.engine.engine import Engine
from support.rollup_blocks import OWNERS, deposits, parameters_for

def commit(self, header, *rest, commit=storage.Store.commit):
    print("writing", header.epoch, header.root.hex(), flush=True)
    commit(self, header, *rest)
    print("written", header.epoch, header.root.hex(), flush=True)

storage.Store.commit, storage._LEAST_REPLAY_BYTES = commit, 0
block = [deposits(*((n.to_bytes(20), n % 4, 1) for n in range(4000)))] * 40
with Engine(parameters_for(4), sys.argv[1]) as engine:
    while True:
        engine.execute(len(engine.headers()), block)
"""


def test_a_kill_during_a_commit_loses_no_committed_block(tmp_path, pytestconfig, soak):
    environment, cut_short = os.environ | {"PYTHONPATH": str(pytestconfig.rootpath / "tests")}, 0
    for delay in [0, 0.002, 0.005] * soak:
        command = [sys.executable, "-c", WRITER, tmp_path]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as writer:
            lines = [writer.stdout.readline() for _ in range(5)]
            time.sleep(delay)
            writer.kill()
            lines += writer.stdout.readlines()
        assert writer.returncode == -signal.SIGKILL
        said = [(verb, int(epoch), bytes.fromhex(root)) for verb, epoch, root in map(str.split, lines)]
        with Engine(PARAMETERS, tmp_path) as engine:
            assert all(engine.root_at(epoch) == root for verb, epoch, root in said if verb == "written")
            assert (engine.epoch, engine.root) in [each[1:] for each in said[-2:]]
            assert engine.account(bytes(20)).balances[0] == 40 * len(engine.headers())
        cut_short += said[-1][0] == "writing"
    assert cut_short


def test_after_a_full_disk_the_engine_is_at_its_last_commit(folder, history):
    with Engine(PARAMETERS, folder) as engine:
        engine._store._lmdb.set_mapsize(1)
        with pytest.raises(StorageError, match="cannot write the database"):
            list(map(engine.execute, list(history)[3:], (messages for messages, _ in list(history.values())[3:])))
        epoch = 3 * len(engine.headers())
        assert (engine.open_epoch, engine.epoch, engine.root) == (None, epoch - 3, history[epoch - 3][1])
        engine._store._lmdb.set_mapsize(2**30)
        assert engine.execute(epoch, history[epoch][0]).root == history[epoch][1]


def test_a_newer_format_is_refused_untouched(folder):
    edit(folder, b"I", lambda value: json.dumps(json.loads(value) | {"format": 3}).encode())
    refused(folder, "in format 3, and this Clearbook reads up to 2; upgrade")


@pytest.mark.parametrize("change", [{"chain_id": 1}, {"address": b"\x01" * 20}, {"minimums": (2**20,) * 4}])
def test_another_rollups_database_is_refused_untouched(folder, change):
    refused(folder, f"belongs to another rollup .0x{'42' * 20} on chain 31337", replace(PARAMETERS, **change))


def test_what_is_not_an_engines_database_is_refused_untouched(tmp_path):
    with lmdb.open(str(tmp_path)) as environment, environment.begin(write=True) as writing:
        writing.put(b"theirs", b"data")
    refused(tmp_path, "not a Clearbook engine's")
    (tmp_path / "data.mdb").write_text("a letter" * 2000)
    refused(tmp_path, "cannot open the database")


def test_a_file_whose_last_pages_are_free_and_were_never_written_opens(folder):
    with Engine(PARAMETERS, folder) as engine:
        root = engine.root
    with lmdb.open(str(folder), lock=False, map_size=2**30) as environment:
        with environment.begin(write=True) as writing:
            writing.put(b"Z", b"")
            writing.put(b"Z", bytes(2**22))
            writing.delete(b"Z")
        assert (folder / "data.mdb").stat().st_size < environment.info()["last_pgno"] * environment.stat()["psize"]
    with Engine(PARAMETERS, folder) as engine:
        assert engine.root == root
        engine.execute(engine.epoch + 1, [])


def test_a_file_that_is_cut_short_is_refused_untouched(folder):
    os.truncate(folder / "data.mdb", 3 * 4096)
    refused(folder, "cut short")


@pytest.mark.parametrize("key", [b"C\0\0\0\3\1", b"C\0\0\0\3\4", b"H", b"P"])
def test_a_damaged_record_is_refused_untouched(folder, key):
    edit(folder, key, lambda value: b"\x7f" * len(value))
    refused(folder, "is damaged; sync again")


def test_one_engine_at_a_time(folder):
    with Engine(PARAMETERS, folder):
        refused(folder, "in use by another engine")
