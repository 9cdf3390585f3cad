import traceback

import pytest
from eth_account import Account
from hypothesis import given
from hypothesis import strategies as st

import clearbook
from clearbook import CallMarket, InputError
from clearbook.chain.network import node_of
from clearbook.chain.signers import sign
from clearbook.toolchain.anvil import Anvil
from support.raw import Raw

WORD = st.integers(0, 2**64 - 1)
FIELDS = st.fixed_dictionaries(
    {
        "chainId": st.integers(1, 2**48),
        "nonce": WORD,
        "gas": WORD,
        "value": st.integers(0, 2**256 - 1),
        "data": st.binary(max_size=80),
    },
    optional={"to": st.sampled_from(["0x" + "00" * 20, "0x" + "00" * 19 + "01", "0x" + "12" * 20])},
)
FEES = st.fixed_dictionaries({"gasPrice": WORD}) | st.fixed_dictionaries(
    {"maxFeePerGas": WORD, "maxPriorityFeePerGas": WORD}
)


@given(st.integers(1, 2**255), FIELDS, FEES)
def test_signatures_are_those_of_eth_account(key, fields, fees):
    account = Account.from_key(key.to_bytes(32))
    assert sign(account, fields | fees) == account.sign_transaction(fields | fees).raw_transaction


@pytest.mark.parametrize("fees", [{"gasPrice": 7}, {"maxFeePerGas": 7, "maxPriorityFeePerGas": 0}])
@pytest.mark.parametrize("to", [{}, {"to": "0x" + "12" * 20}])
def test_an_ape_account_signs_the_same_bytes(accounts, fees, to):
    fields = {"chainId": 5, "nonce": 0, "gas": 50_000, "value": 3, "data": b"\0\1", **fees, **to}
    assert sign(accounts[0], fields) == sign(Account.from_key(accounts[0].private_key), fields)


def test_a_key_in_the_wrong_place_is_not_repeated(net, call_market):
    key = Account.create().key.to_0x_hex()
    for misuse in (
        lambda: call_market.bid(1, 10, sender=key),
        lambda: call_market.submit([], sender=key),
        lambda: call_market.balance(key),
        lambda: call_market.withdraw(sender=net.accounts[0], to=key),
        lambda: net.token_at(key),
        lambda: CallMarket.at(net, key),
        lambda: CallMarket.deploy(net, base="ETH", quote=call_market.quote, sender=key),
    ):
        with pytest.raises(InputError) as caught:
            misuse()
        assert key[2:] not in "".join(traceback.format_exception(caught.value))


@pytest.fixture(scope="module")
def real():
    """A chain that is no devnet, with an account that has ETH and a token."""

    anvil = Anvil(["--chain-id", "987654", "--prune-history", "64"])
    try:
        net, own = clearbook.connect(anvil.url), Account.create()
        node_of(net).rpc.request("anvil_setBalance", own.address, hex(10**20))
        token = Raw.deploy(net, "TestToken", "USD", 6, [own.address], 10**12, sender=own)
        yield net, own, CallMarket.deploy(net, base="ETH", quote=token.address, sender=own)
    finally:
        anvil.stop()


def test_a_key_of_ones_own_trades_on_any_chain(real):
    net, own, market = real
    orders = market.submit([{"side": side, "amount": 1, "price": 10} for side in ("bid", "ask")], sender=own)
    assert not net.is_devnet
    assert market.orders(owner=own) == orders
    assert market.status().price == 10


def test_devnet_keys_are_refused_on_other_chains(real, net, accounts):
    _, own, market = real
    rows = [{"trader": name, "side": "bid", "amount": 1, "price": 10} for name in ("own", "public")]
    before = market.balance(own)
    for public in (net.accounts[3], accounts[3]):
        with pytest.raises(InputError, match="whose key everyone knows"):
            market.ask(1, 10, sender=public)
        with pytest.raises(InputError, match="whose key everyone knows"):
            market.submit(rows, sender={"own": own, "public": public})
    assert market.balance(own) == before


def test_devnet_powers_are_refused_on_other_chains(real):
    net, own, market = real
    for power in (
        lambda: net.accounts,
        lambda: net.token("A"),
        lambda: net.skip(1),
        net.snapshot,
        lambda: net.revert(1),
        lambda: net.set_ether_balance(own, 1),
        lambda: market.quote.mint(own, 1),
        lambda: CallMarket.deploy(net, base="ETH", quote=market.quote),
    ):
        with pytest.raises(InputError, match="chain 987654 is not a devnet"):
            power()
