"""`--account`, and `--network` as Ape names it. Ape reads its folders on import, so it runs in a process of its own."""

import json
from pathlib import Path

import pytest
from eth_account import Account

KEY = "0x" + "4c" * 32
ADDRESS = Account.from_key(KEY).address


@pytest.fixture
def funded(net, market, quote_token):
    net.set_ether_balance(ADDRESS, 1)
    quote_token.mint(ADDRESS, 5000)


@pytest.fixture
def alias(funded):
    Path("ape/accounts").mkdir(parents=True)
    Path("ape/accounts/desk.json").write_text(json.dumps(Account.encrypt(KEY, "secret", "pbkdf2", iterations=2)))
    return "desk"


@pytest.mark.parametrize("choice", ["2", "carol", "Carol", "0x3C44CdDdB6a900fa2b585dd299e03d12FA4293BC"])
def test_a_devnet_account(cli, net, market, choice):
    assert cli.json(f"bid 1 2000 --account {choice}")["owner"] == net.accounts[2].address


def test_a_key_in_the_environment(cli, funded, monkeypatch):
    monkeypatch.setenv("DESK_KEY", KEY)
    assert cli.json("bid 1 2000 --account env:DESK_KEY")["owner"] == ADDRESS
    monkeypatch.setenv("DESK_KEY", KEY[:-1] + "x")
    complaint = cli.refused("bid 1 2000 --account env:DESK_KEY")
    assert complaint == "DESK_KEY does not hold a private key, which is 64 hexadecimal digits"


def test_an_address_can_look_but_not_sign(cli, funded):
    assert cli.json(f"balance --account {ADDRESS}")["tokens"]["USDC"]["wallet"] == "5000"
    assert cli.refused(f"bid 1 2000 --account {ADDRESS}").startswith("an address cannot sign")


def test_an_ape_alias_on_an_ape_network(alias, net, spawn):
    Path("ape-config.yaml").write_text(f"foundry:\n  host: {net.url}\n  manage_process: false\n")
    command = f"bid 1 2000 --account {alias} --network ethereum:local:foundry --json"
    out, err = spawn(command, env={"APE_ACCOUNTS_desk_PASSPHRASE": "secret"}).communicate()
    assert out, err
    assert json.loads(out)["owner"] == ADDRESS


@pytest.mark.parametrize(
    ("env", "cure"),
    [({}, "set APE_ACCOUNTS_desk_PASSPHRASE"), ({"APE_ACCOUNTS_desk_PASSPHRASE": "wrong"}, "check the passphrase")],
)
def test_an_alias_that_stays_locked(alias, spawn, env, cure):
    process = spawn(f"bid 1 2000 --account {alias} --json", env=env)
    out, err = process.communicate()
    assert (process.returncode, out) == (1, "")
    assert err.endswith(f"{cure}\n")
    assert len(err.splitlines()) <= 2, err


@pytest.mark.parametrize(
    "line",
    [
        f"balance --account {KEY}",
        f"balance --account={KEY[2:]}",
        f"balance --account env:{KEY}",
        f"balance --network {KEY}",
        f"balance --private-key {KEY}",
        f"bid 1 2000 {KEY}",
    ],
)
def test_a_key_on_the_command_line_is_refused_and_not_repeated(offline, line):
    assert offline.refused(line) == (
        "a key on the command line ends up in logs; put it in a variable and use --account env:VARIABLE"
    )


@pytest.mark.parametrize("secret", [KEY[:-1], "apple " * 11 + "pie"])
def test_a_mistyped_key_or_a_seed_phrase_is_not_repeated(cli, market, secret):
    complaint = cli.refused(f"balance --account '{secret}'")
    assert complaint == "that account looks like a key; put the key in a variable, and give env:VARIABLE"
