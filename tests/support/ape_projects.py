"""Users' Ape projects, and what they do with them."""

import json
from pathlib import Path

_COIN = """// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;
import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
contract Coin is ERC20("Coin", "COIN") {}
"""
IMPORTER = """// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;
import {ICallMarket} from "@clearbook/call/ICallMarket.sol";
contract Reader {
    function fee(ICallMarket market) external view returns (uint256) { return market.fee(); }
}
"""
_LAUNCH = """
from ape import accounts, project

def main():
    for contract in project.Coin, project.Reader:
        print("deployed at", contract.deploy(sender=accounts.test_accounts[0]).address)
"""


def default_project(folder):
    """It has no settings, imports OpenZeppelin and Clearbook, and deploys both contracts with `ape run launch`."""
    files = {"contracts/Coin.sol": _COIN, "contracts/Reader.sol": IMPORTER, "scripts/launch.py": _LAUNCH}
    for name, text in {**files, "ape-config.yaml": "name: mine\n"}.items():
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_text(text)
    return folder


def trade_with_the_template(run, ape_network):
    """The steps of its README. `run` takes a program and its arguments, and gives what it printed."""
    assert "bids for 100 MOON" in run("ape", "run", "deploy", "--network", ape_network)
    run("clearbook", "ask", "100", "2")
    run("clearbook", "skip", "60")
    closed = json.loads(run("clearbook", "close", "--json"))
    assert (closed["volume"], closed["price"]) == ("100", "2")
    assert "1000000 MOON" in run("clearbook", "fund", "bob", "--token", "MOON")
