import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import requests

import clearbook
from clearbook.services import playground
from clearbook.services.site.site import Site
from support.site import Trader, Visit, eventually


def test_traders_trade_until_they_are_paused(monkeypatch, tmp_path):
    monkeypatch.setattr(playground, "_SECONDS_BETWEEN_ORDERS", 0.05)
    faults = []
    with clearbook.devnet() as net:
        town = playground.Playground(net, tmp_path / "relay", faults.append, venues=["book"])
        with Site(net, parts=town.parts, simulation=town.simulation) as site, Visit(site.url) as visit:
            eventually(lambda: visit.ask("/api/markets")["markets"])
            Trader(visit, net, None, "book").view(lambda view: view["panels"]["trades"]["rows"])
            assert visit.ask("/api/devnet/traders", {"paused": True}) == {"paused": True, "coming": []}
            blocks = (each["block"] for each in visit.pulses())
            last = None
            while last != (last := next(blocks)) or last != next(blocks):
                assert last < 1000
    assert not faults


@pytest.mark.slow
def test_the_command_trades_on_every_venue_and_stops_whole(tmp_path):
    command = [Path(sys.executable).with_name("clearbook"), "playground", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as run:
        try:
            page, node = re.findall(r"http://[\d.:]+", "".join(run.stdout.readline() for _ in range(3)))
            with Visit(page) as visit:

                def traded():
                    markets = visit.ask("/api/markets")["markets"]
                    return {
                        each["venue"] for each in markets if (each["headline"] or {}).get("value") not in (None, "0")
                    }

                eventually(lambda: traded() == {"call", "lissy", "book", "batch", "rollup"}, seconds=900)
                assert all(visit.ask(f"/api/markets/{each}")["signed_actions"] for each in ("call", "batch", "rollup"))
        finally:
            run.send_signal(signal.SIGINT)
        notes = run.communicate(timeout=60)[1]
    assert (run.returncode, [line for line in notes.splitlines() if line and "first use only" not in line]) == (0, [])
    assert not list(tmp_path.iterdir())
    with pytest.raises(requests.ConnectionError), Visit(node) as anvil:
        anvil.get("/")
