"""Ape's accounts and networks."""

import json
import os
import subprocess
import sys
import textwrap

from eth_account import Account

import clearbook


def test_apes_test_accounts_deploy_and_trade(any_net, accounts):
    alice, bob = accounts[0], accounts[1]
    market = clearbook.CallMarket.deploy(any_net, base="ETH", quote=any_net.token("USD"), sender=bob)
    bid = market.bid(2, 12, sender=alice)
    market.submit([{"side": "ask", "amount": 1, "price": 10}] * 2, sender=bob)
    any_net.skip(60)
    assert market.close(sender=bob).price == 11
    assert (bid.owner, bid.filled) == (alice.address, 2)


def test_apes_snapshots_undo_what_clearbook_did(tester, chain):
    token, alice = tester.token("A", balance=1), tester.accounts[0]
    snapshot = chain.snapshot()
    token.mint(alice, 5)
    chain.restore(snapshot)
    token.mint(alice, 2)
    assert token.balance_of(alice) == 3


def test_a_script_connects_through_ape_and_signs_with_an_encrypted_key(net, tmp_path):
    folder, key = tmp_path, Account.create()
    (folder / "accounts").mkdir()
    keyfile = Account.encrypt(key.key, "open sesame", kdf="pbkdf2", iterations=2)
    (folder / "accounts" / "trader.json").write_text(json.dumps(keyfile))
    script = """
        import json, sys
        import clearbook
        from ape import accounts, networks

        def error_of(action):
            try:
                action()
            except clearbook.ClearbookError as error:
                return str(error)

        report = {"unconnected": error_of(clearbook.connect)}
        with networks.parse_network_choice(sys.argv[1]):
            net, trader = clearbook.connect(), accounts.load("trader")
            net.set_ether_balance(trader, 10)
            market = clearbook.CallMarket.deploy(net, base="ETH", quote=net.token("USD"))
            report["declined"] = error_of(lambda: market.ask(1, 10, sender=trader))
            trader.set_autosign(True, passphrase="open sesame")
            market.ask(2, 10, sender=trader)
            report |= {"url": net.url, "asks": [str(order.amount) for order in market.orders(owner=trader)]}
        open("report.json", "w").write(json.dumps(report))
    """
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(script), net.url],
        cwd=folder,
        env={**os.environ, "APE_DATA_FOLDER": str(folder)},
        input="n\n",
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert key.key.hex() not in done.stdout + done.stderr
    report = json.loads((folder / "report.json").read_text())
    assert "Ape is not connected" in report["unconnected"]
    assert "did not sign" in report["declined"]
    assert (report["url"], report["asks"]) == (net.url, ["2"])
