import shutil
import subprocess
from pathlib import Path

import pytest

from clearbook.chain.network import node_of
from clearbook.chain.tokens import approval_call
from clearbook.services.site.site import Site
from clearbook.toolchain.install import Packages, install, node_program
from clearbook_cli.main import invoke

VIEM = Packages("viem", "viem", Path(__file__).with_name("viem"), "viem", "viem/package.json")


@pytest.mark.hardhat  # It installs from npm, as those tests do.
def test_viem_signs_every_kind_of_message_from_the_exported_types(net, market, start, tmp_path):
    trader = net.accounts[2]
    node_of(net).send(approval_call(market.quote, trader, market.address, 2**128))
    before = market.quote.balance_of(trader)
    folder = tmp_path / "front"
    assert invoke(["export", str(folder), "--network", net.url]) == 0
    shutil.copytree(VIEM.manifests, folder, dirs_exist_ok=True)
    (folder / "node_modules").symlink_to(install(VIEM))

    with Site(net, parts=[start(fees={"USDC": 1})]) as site:
        arguments = [folder, site.url, "0x" + bytes(trader.key).hex(), str(net.now() + 3000)]
        done = subprocess.run(
            [node_program(), folder / "trade.js", *arguments], capture_output=True, text=True, timeout=300
        )
    kinds = "Deposit", "Order", "Order", "Cancel", "Withdrawal"
    assert done.stdout.splitlines() == [f"{kind} done" for kind in kinds], done.stderr
    assert [(order.side, order.amount, order.price) for order in market.orders(owner=trader)] == [("bid", 2, 10)]
    assert before - market.quote.balance_of(trader) == 20 + 5
