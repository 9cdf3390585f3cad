"""The scripts that users copy, under Ape and its own anvil."""

import subprocess
import sysconfig
from pathlib import Path

import pytest

from support.proxy import dead_port


@pytest.fixture
def ape_run(tmp_path, monkeypatch):
    monkeypatch.setenv("APE_DATA_FOLDER", str(tmp_path))
    # ape-foundry would draw a port at random, and not notice that another test's connection holds it.
    monkeypatch.setenv("APE_FOUNDRY_HOST", f"http://127.0.0.1:{dead_port()}")

    def run(line, network="ethereum:local:foundry"):
        command = [Path(sysconfig.get_path("scripts")) / "ape", "run", *line.split(), "--network", network]
        done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return [line for line in done.stdout.splitlines() if not line.startswith("INFO")]

    return run


def test_deploy(ape_run):
    lines = ape_run("deploy --venue book", "arbitrum:local:foundry")
    assert [line[:10] for line in lines] == ["WETH    0x", "USDC    0x", "market  0x"]


def test_trade(ape_run):
    assert ape_run("trade")[-1] == "bob holds 999998.5 WETH and 1003015 USDC"


def test_batch(ape_run):
    lines = ape_run("batch")
    assert lines[-5].startswith("Batch 1 is cleared")
    assert lines[-1] == "alice holds 999998 WETH and 1004000 USDC"


def test_measure_close(ape_run):
    rows = [line.replace(",", "").split() for line in ape_run("measure_close")[1:]]
    assert [int(orders) for orders, _, _ in rows] == [10, 304, 2000]
    assert all(21_000 < int(close) < 200_000 for _, _, close in rows)


def test_front_running_moves_outcomes_on_the_book_alone(ape_run):
    rows = [[float(cell) for cell in line.split()[1:]] for line in ape_run("front_running")[2:]]
    assert [call_moves for *_, call_moves in rows] == [0] * 8
    assert sum(book_moves > 0 for _, _, book_moves, *_ in rows) >= 6
