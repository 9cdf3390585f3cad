"""A folder that a node wrote in format 1 must open whole in every release. Never make the archive again."""

import signal
import subprocess
import sys
import tarfile
from contextlib import closing
from pathlib import Path

import pytest

from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.node.folder import Folder
from clearbook_rollup.node.store import Store
from clearbook_rollup.stepper.run import run_block
from clearbook_rollup.stepper.state import State
from clearbook_rollup.wire.parameters import Parameters
from clearbook_rollup.wire.transactions import decode
from support.rollup_node import USDC, WETH, pay

PARAMETERS = Parameters(31337, bytes.fromhex("cf7ed3acca5a467e9e704c703e8d87f634fb0fc9"), (131072, 131072), version=1)
ALICE = bytes.fromhex("90f79bf6eb2c4f870365e785982e1f101e93b906")

OPEN_AND_DIE = """
import os, pathlib, signal, sqlite3, sys
from clearbook_rollup.node.database import Database

def connect(*arguments, connect=sqlite3.connect, **options):
    db = connect(*arguments, **options)
    db.set_trace_callback(lambda statement: sys.argv[2] in statement and os.kill(os.getpid(), signal.SIGKILL))
    return db

sqlite3.connect = connect
Database(pathlib.Path(sys.argv[1]))
"""


@pytest.mark.parametrize("killed_at", [None, "CREATE TABLE IF NOT EXISTS base ", "COMMIT", "wal_checkpoint"])
def test_format_1(tmp_path, killed_at):
    """It has deposits, a block in a blob with fills, a payment and a withdrawal, and a payment still in the pool."""
    with tarfile.open(Path(__file__).with_name("format_1.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    folder = Folder(tmp_path / "node", PARAMETERS, deployed_at=1798188833)
    if killed_at:
        killed = subprocess.run([sys.executable, "-c", OPEN_AND_DIE, folder.store, killed_at], check=False)
        assert killed.returncode == -signal.SIGKILL
    with closing(Store(folder.store)) as store, Engine(PARAMETERS, folder.engine) as engine:
        assert (store.is_archive, folder.store.read_bytes()[60:64]) == (True, (2).to_bytes(4))
        assert (engine.epoch, engine.root[:8].hex()) == (2, "febfc2c2de581ae8")
        assert engine.account(ALICE) == (5, (999_969_998_765, 39_998_777))
        assert [offer.key.sequence for offer in engine.offers_of(ALICE)] == [3]
        assert engine.withdrawal(2, ALICE, WETH)[0] == 1234
        assert store.landed(ALICE, 1).epoch == 2
        assert [decode(store.parcel(each)) for each in store.open_parcels()] == [pay(9, token=USDC)]

        first = run_block(PARAMETERS, State(), 1, store.messages(1))
        assert run_block(PARAMETERS, first, 2, store.messages(2)).root == engine.root
        engine.rollback(1)
        assert engine.root == first.root
        engine.prune(1)
        assert engine.execute(2, store.messages(2)).root[:8].hex() == "febfc2c2de581ae8"
    folder.release()
