"""Each venue from its deployment to its last withdrawal, by the commands, each of which connects anew."""

import json
import os
from decimal import Decimal
from pathlib import Path

import pytest

from support.second_node import ACCOUNTS, HOUR, VENUES
from support.tour import command, working_in

pytestmark = pytest.mark.hardhat

TERMS = {
    "call": "--base {X} --quote ETH --round-seconds 3600",
    "lissy": "--base {X} --quote ETH --round-seconds 3600 --variant cancellable",
    "book": "--base {X} --quote ETH",
    "batch": "--tokens {X},ETH --batch-seconds 3600",
    "rollup": "--tokens {X},ETH --epoch-seconds 3600 --window-seconds 7200",
}


class Life:
    """In each of two rounds Ann sells 2 X to Ben at about 2 ETH. One is closed by hand, and one by the service."""

    def __init__(self, second, venue, url):
        self.second, self.venue, self.url = second, venue, url
        self.is_pair = venue in ("call", "lissy", "book")

    def run(self, account, line):
        return command(f"{line} --network {self.url} --account env:{account.upper()}_KEY")

    def json(self, account, line):
        return json.loads(self.run(account, f"{line} --json"))

    def live(self):
        second, before = self.second, self.wallets()
        second.make_gas_dear()
        address = self.json("keeper", f"deploy {self.venue} " + TERMS[self.venue].format(X=second.token.address))
        address = address["address"]
        self.run("ann", "deposit 10 X")
        self.run("ben", "deposit 10 ETH")
        second.skip(HOUR)
        self.first_round()
        self.second_round()
        self.leave()
        sold, bought = (abs(now - then) for now, then in zip(self.wallets(), before, strict=True))
        assert sold == pytest.approx(4, rel=Decimal("0.01"))
        assert bought == pytest.approx(sold, rel=Decimal("0.001"))
        assert second.token.balance_of(address) == sold - bought  # A prover's commission, if any.

    def other_commands(self):
        """Those that read the record, and those that only one venue has."""
        assert len(self.json("ann", "trades")["trades"]) >= 4
        if self.venue != "book":
            assert sum(each["orders"] for each in self.json("ann", "rounds")["rounds"]) >= 6
        command(f"export exported --network {self.url}")
        if self.venue == "book":
            self.run("ann", "ask 2 50")
            self.run("ann", f"reduce {self.json('ann', 'status')['orders'][0]['label']} 1")
        if self.venue == "lissy":
            self.run("keeper", f"deploy lissy --base {self.second.token.address} --quote ETH --name late")
            self.run("ann", "ask 1 2 --market late")
            self.second.skip(2 * HOUR)
            self.run("ann", "void --market late")
        if self.venue == "rollup":
            self.run("ann", "deposit 1 X")
            self.second.skip(HOUR)
            self.run("ann", f"pay 1 X --to {ACCOUNTS['ben'].address}")
            command(f"rollup status --network {self.url}")

    def wallets(self):
        return [self.second.token.balance_of(ACCOUNTS[name]) for name in ("ann", "ben")]

    def first_round(self):
        self.run("ann", "ask 1 50" if self.is_pair else "order X ETH --max-sell 1 --min-price 50")
        self.second.skip(HOUR * (self.venue == "rollup"))
        assert len(self.json("ann", "status")["orders"]) == 1
        self.run("ann", "cancel --all")
        self.run("ann", "ask 2 1.99" if self.is_pair else "order X ETH --max-sell 2 --min-price 1.99")
        self.run("ben", "bid 2 2" if self.is_pair else "order ETH X --max-sell 4 --min-price 0.499")
        if self.venue not in ("book", "lissy"):  # Lissy's variant that cancels has one round.
            self.second.skip(HOUR)
            self.run("keeper", "close")

    def second_round(self):
        for name, row in ("ann", "ask,1,1.99"), ("ben", "bid,1,2"):
            Path("orders.csv").write_text("trader,side,amount,price\n" + f"{name},{row}\n" * 2)
            self.run(name, "submit orders.csv" + ("" if self.is_pair else " --base X --quote ETH"))
        self.second.skip(HOUR)
        self.serve()

    def serve(self):
        if self.venue == "rollup":
            # Hardhat takes no blobs, so the beacon node is never asked.
            options = f"--confirmations 0 --assert-epochs 1 --carrier calldata --beacon {self.url}"
            self.run("keeper", f"rollup node --once {options}")
        elif self.venue != "book":
            self.run("keeper", "keep --once")

    def leave(self):
        self.second.skip(2 * HOUR)
        self.run("ann", "balance")
        if self.venue != "rollup":
            self.run("ann", "claim")
            self.run("ann", "history")
        for name in "ann", "ben":
            self.run(name, "withdraw")
        if self.venue == "rollup":
            for seconds in 3 * HOUR, 2 * HOUR + 1:  # It asserts, and then confirms.
                self.second.skip(seconds)
                self.serve()
            for name in "ann", "ben":
                self.run(name, "claim")


@pytest.fixture(autouse=True)
def user(tmp_path):
    index = os.environ["CLEARBOOK_INDEX"]
    with working_in(tmp_path):
        os.environ.update({f"{name.upper()}_KEY": each.key.hex() for name, each in ACCOUNTS.items()})
        os.environ["CLEARBOOK_INDEX"] = index
        yield


@pytest.mark.parametrize("venue", VENUES)
@pytest.mark.parametrize("hardfork", ["osaka", "amsterdam"])
def test_on_hardhat(second, venue):
    Life(second, venue, second.url).live()


@pytest.mark.parametrize("venue", VENUES)
@pytest.mark.parametrize("hardfork", ["osaka", pytest.param("amsterdam", marks=pytest.mark.slow)])
def test_behind_every_fault(second, venue, request):
    with second.relay(request.config.getoption("seed")) as relay:
        (life := Life(second, venue, relay.url)).live()
        life.other_commands()
    assert all(relay.faults[fault] for fault in ("lagging", "reorgs", "least_tip"))


@pytest.mark.slow
@pytest.mark.parametrize("venue", VENUES)
@pytest.mark.parametrize("fault", ["pruned_before", "fee_cap", "least_tip", "log_range", "pending_is_latest"])
@pytest.mark.parametrize("hardfork", ["osaka"])
def test_behind_one_limit(second, venue, fault):
    with second.relay(0, only=[fault]) as relay:
        (life := Life(second, venue, relay.url)).live()
        life.other_commands()
