"""A venue from another package plays a file, with no change to Clearbook."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ORDERS = """trader,side,amount,price,id,type
ann,bid,9,15,gone,
bob,bid,3,11,,
cy,bid,4,20,,
dee,ask,5,8,,
eve,ask,1,12,,
,,,,gone,cancel
"""
CHANGES = {"ann": ["0", "0"], "bob": ["3", "-30"], "cy": ["2", "-20"], "dee": ["-5", "50"], "eve": ["0", "0"]}


@pytest.fixture
def python(tmp_path):
    """Runs a script in a process for which the toy venue's package is installed."""
    metadata = tmp_path / "site" / "toy_venue-1.0.dist-info"
    metadata.mkdir(parents=True)
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: toy-venue\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text("[clearbook.venues]\ntoy = toy_venue:ToyVenue\n")
    shutil.copy(Path(__file__).with_name("toy_venue.py"), metadata.parent)
    (tmp_path / "orders.csv").write_text(ORDERS)

    def run(script, *arguments):
        command, environment = [sys.executable, "-c", script, *arguments], {"PYTHONPATH": str(metadata.parent)}
        done = subprocess.run(command, cwd=tmp_path, env=os.environ | environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.fixture
def run_toy(python):
    main = "from clearbook_cli.main import main; main()"
    return lambda *flags: python(main, "run", "orders.csv", "--venue", "toy", *flags)


def test_its_model_gives_text_a_csv_and_a_report(run_toy, tmp_path):
    lines = run_toy("--no-chain", "--lot", "1", "--csv", "fills.csv", "--report", "run.html").splitlines()
    assert lines[0] == "5 orders: 5 BASE traded at 10 QUOTE."
    assert {name: change for name, *change in map(str.split, lines[-5:])} == CHANGES
    assert (tmp_path / "fills.csv").read_text().splitlines()[3] == "3,cy,bid,4,20,2,,,,"
    assert "One round on the toy market" in (tmp_path / "run.html").read_text()


def test_on_a_devnet_its_changes_are_the_wallets(run_toy, net):
    played = json.loads(run_toy("--network", net.url, "--decimals", "QUOTE=6", "--json"))
    assert (played["venue"], played["price"], played["volume"]) == ("toy", "10", "5")
    assert {name: list(trader["change"].values()) for name, trader in played["traders"].items()} == CHANGES
    assert net.token_at(played["tokens"]["QUOTE"]).balance_of(played["traders"]["dee"]["address"]) == 50
    assert list(dict.fromkeys(sent["step"] for sent in played["transactions"]))[-2:] == ["deposit", "withdraw"]


def test_preview_finds_it(python):
    script = "import clearbook; print(*(int(o.filled) for o in clearbook.preview('orders.csv', venue='toy').orders))"
    assert python(script) == "0 3 2 5 0\n"
