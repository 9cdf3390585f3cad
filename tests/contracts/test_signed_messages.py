"""The layer that the markets share, tried on the call market. Each test breaks one rule."""

from functools import partial

import pytest
from eth_account import Account

from clearbook.chain.network import node_of
from clearbook.chain.tokens import wallet_balances
from support.call import CANCELLED, ONE, OPEN, RawCall
from support.raw import ASK, BID, ETHER, EVERYTHING, Raw, fixed, next_block_at, reverts
from support.signed import GAS_EACH, NEVER, call_order, message, outcomes, permit, submit_signed

FUNDS = 10**9
YES = "631626ba7e60e01b5f52"
"""Code that puts ERC-1271's answer at the start of memory."""
BURNS_ALL_GAS = "0xfe"


@pytest.fixture(scope="module")
def signed_market(clearbook_devnet):
    net = clearbook_devnet
    snapshot = net.snapshot()
    quote = net.token("Q", decimals=6, permit=True)
    market = RawCall.create(net, net.ether, quote)
    market.token = quote
    market.fund(net.accounts[1], 10 * ONE, FUNDS)
    yield market
    net.revert(snapshot)


@pytest.fixture
def market(signed_market, net):
    """Ether against a token with a permit. Alice has deposited both."""
    return signed_market


@pytest.fixture
def send(market, bob):
    def send(*calls, sender=bob):
        return outcomes(market, market.relay(calls, GAS_EACH, sender=sender, gas=3_000_000))

    return send


@pytest.fixture(params=["an order", "another message"])
def attempt(request, market, alice, bob, send):
    """Signs a message and sends it. A bundle of orders is checked by code of its own, so both kinds are tried."""

    def attempt(key=alice, sender=bob, change=lambda signature: signature, **terms):
        if request.param == "an order":
            *order, signature = call_order(market, key, BID, ONE, fixed(1), **terms)
            bundle = [(*order, change(signature))]
            ask_code = "owner" in terms and terms["owner"] != ETHER
            return outcomes(market, submit_signed(market, bundle, ask_code=ask_code, sender=sender, gas=10**6))[0]
        call = message(market, key, "Withdrawal", market.quote, 1, bob.address, change=change, **terms)
        return send(call, sender=sender)[0]

    return attempt


def set_code(net, address, code):
    node_of(net).rpc.request("anvil_setCode", address, code)


def test_a_signature_works_once_and_so_does_its_twin(attempt):
    def twin(signature):
        order = 0xFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFEBAAEDCE6AF48A03BBFD25E8CD0364141
        return signature[:32] + (order - int.from_bytes(signature[32:64])).to_bytes(32) + bytes([55 - signature[64]])

    assert [attempt(), attempt(), attempt(change=twin)] == ["done", "NonceSpent", "NonceSpent"]


def test_a_signature_is_for_one_owner_market_and_chain(attempt, alice, bob):
    assert attempt(bob, owner=alice.address) == "BadSignature"
    assert attempt(address=bob.address) == "BadSignature"
    assert attempt(chain_id=1) == "BadSignature"
    assert attempt(change=lambda signature: signature + b"\0") == "BadSignature"
    assert attempt(owner=ETHER, change=lambda _: bytes(65)) == "BadSignature"  # `ecrecover` fails with zero.
    assert attempt() == "done"


def test_a_message_works_up_to_its_expiry(net, attempt):
    next_block_at(net, expiry := net.now() + 100)
    assert attempt(expiry=expiry) == "done"
    next_block_at(net, expiry + 1)
    assert [attempt(expiry=expiry, nonce=1), attempt(expiry=0, nonce=1)] == ["MessageExpired"] * 2


def test_a_fee_cannot_be_taken_from_the_relay_that_is_named(net, market, attempt, bob):
    thief = net.accounts[5]
    assert attempt(sender=thief, relay=bob.address, fee=7) == "WrongRelay"
    assert attempt(relay=bob.address, fee=7) == "done"
    assert attempt(sender=thief, nonce=1, fee=3) == "done"
    assert (market.free(bob), market.free(thief)) == ((0, 7), (0, 3))


def test_a_message_that_cannot_pay_its_fee_spends_nothing(market, attempt, alice):
    assert [attempt(fee=FUNDS), attempt(fee=2**256 - 1)] == ["InsufficientBalance"] * 2
    assert (market.free(alice)[1], market.noncesOf(alice.address)) == (FUNDS, (0, 0))


def test_nonces_land_in_any_order_within_the_window(attempt):
    assert [attempt(nonce=n) for n in (70, 7, 69)] == ["done"] * 3
    assert [attempt(nonce=n) for n in (6, 7, 69, 2**64 - 1)] == ["NonceSpent"] * 4


def test_an_owner_kills_one_nonce_or_all_up_to_it(market, attempt, alice, bob):
    market.kill(1, False, sender=alice)
    market.kill(2, False, sender=bob)
    assert [attempt(nonce=n) for n in (1, 0, 2, 9)] == ["NonceSpent", "done", "done", "done"]
    market.kill(5, True, sender=alice)
    assert [attempt(nonce=n) for n in (3, 5, 6)] == ["NonceSpent", "NonceSpent", "done"]
    with reverts("NonceSpent"):  # It would wrap round, and free every nonce.
        market.kill(2**64 - 1, False, sender=alice)


def test_a_contract_account_signs_by_erc_1271(net, market, attempt, alice, bob):
    wallet = Raw.deploy(net, "SigningWallet", alice.address)
    token = Raw(net, "TestToken", market.quote)
    token.mint(wallet.address, FUNDS, sender=bob)
    node_of(net).rpc.request("anvil_setBalance", wallet.address, hex(ONE))
    approval = "0x" + token.encode("approve", market.address, FUNDS).hex()
    request = {"from": wallet.address, "to": token.address, "data": approval}
    rpc = node_of(net).rpc
    assert rpc.find("eth_getTransactionReceipt", rpc.request("eth_sendUnsignedTransaction", request))
    deposit = message(market, alice, "Deposit", market.quote, FUNDS, owner=wallet.address)
    assert outcomes(market, market.relay([deposit], GAS_EACH, sender=bob)) == ["done"]

    assert attempt(bob, owner=wallet.address, nonce=1) == "BadSignature"
    wallet.setEffort(180_000, sender=bob)
    assert attempt(owner=wallet.address, nonce=1) == "done"


@pytest.mark.parametrize(
    "code",
    ["0x00", f"0x{YES}60045ff3", f"0x{YES}60205ffd", "0x60015f5260205ff3", f"0x60015f55{YES}60205ff3"],
    ids=["nothing", "four bytes", "a revert", "another word", "a write"],
)
def test_only_a_whole_yes_from_the_owners_code_counts(net, attempt, alice, bob, code):
    set_code(net, alice.address, code)
    assert attempt(bob, owner=alice.address) in ("BadSignature", "MessageFailed")
    set_code(net, alice.address, f"0x{YES}60205ff3")
    assert attempt(bob, owner=alice.address) == "done"


def test_a_precompile_signs_nothing(attempt):
    assert attempt(owner=f"0x{4:040x}") == "BadSignature"


def test_a_delegated_account_answers_to_its_key_and_to_its_code(net, attempt, alice, bob):
    set_code(net, alice.address, "0xef0100" + Raw.deploy(net, "SigningWallet", bob.address).address[2:])  # EIP-7702
    assert [attempt(), attempt(bob, owner=alice.address, nonce=1)] == ["done", "done"]
    assert attempt(net.accounts[5], owner=alice.address, nonce=2) == "BadSignature"


def test_a_starved_message_is_not_spent_and_a_starved_bundle_reverts(net, market, alice, bob):
    set_code(net, alice.address, "0xef0100" + Raw.deploy(net, "SigningWallet", bob.address).address[2:])
    order = call_order(market, bob, BID, ONE, fixed(1), owner=alice.address)
    call = message(market, bob, "Withdrawal", market.quote, 1, bob.address, owner=alice.address, nonce=1)
    for send, failure in [
        (partial(submit_signed, market, [order], ask_code=True, sender=bob), "BadSignature"),
        (partial(market.relay, [call], sender=bob), "MessageFailed"),
    ]:
        assert outcomes(market, send(2000)) == [failure]
        with reverts("TooLittleGas"):
            send(2**40)
        assert outcomes(market, send(GAS_EACH)) == ["done"]


@pytest.mark.parametrize("code", [BURNS_ALL_GAS, "0x620400005ffd"], ids=["burns its gas", "answers at length"])
def test_a_bad_message_costs_its_allowance_at_most_and_undoes_no_other(net, market, alice, bob, code):
    trap = Account.from_key(b"trap".rjust(32)).address
    set_code(net, trap, code)
    good = [message(market, alice, "Withdrawal", ETHER, 1, bob.address, nonce=n) for n in range(4)]
    bad = message(market, alice, "Withdrawal", ETHER, 1, trap, nonce=9, fee=5)
    without, sent = (market.relay(calls, GAS_EACH, sender=bob) for calls in (good[:2], [good[2], bad, good[3]]))
    assert outcomes(market, sent) == ["EtherRefused", "done", "done"]
    assert [(event["owner"], event["nonce"]) for event in market.events(sent, "Skipped")] == [(alice.address, 9)]
    assert sent.gas_used - without.gas_used < GAS_EACH + 10_000
    assert (market.free(alice)[0], market.free(bob)[0]) == (10 * ONE - 4, 0)


def test_a_deposit_survives_a_permit_that_was_used_first(net, market, send, bob):
    carol, token = net.accounts[3], Raw(net, "PermitToken", market.quote)
    signature = permit(market.token, carol, market, 500)
    token.permit(carol.address, market.address, 500, NEVER, signature[64], signature[:32], signature[32:64], sender=bob)
    assert send(message(market, carol, "Deposit", market.quote, 500, permit=signature, fee=20)) == ["done"]
    assert (market.free(carol), market.free(bob)) == ((0, 480), (0, 20))


def test_a_permit_moves_nothing_without_its_owners_deposit(net, market, send, bob):
    carol = net.accounts[3]
    signature = permit(market.token, carol, market, 500)
    forged = message(market, bob, "Deposit", market.quote, 500, permit=signature, owner=carol.address, fee=500)
    bare, whole = (message(market, carol, "Deposit", market.quote, 500, permit=given) for given in (b"", signature))
    assert send(forged, bare, whole) == ["BadSignature", "ERC20InsufficientAllowance", "done"]


def test_only_the_markets_tokens_move(net, market, send, alice):
    other = net.token("X").address
    Raw(net, "TestToken", other).approve(market.address, 5, sender=alice)
    calls = [
        message(market, alice, "Deposit", other, 5),
        message(market, alice, "Deposit", ETHER, 5),
        message(market, alice, "Withdrawal", other, 5, alice.address),
        message(market, alice, "Withdrawal", market.quote, 5, alice.address, fee_token=other, fee=1),
    ]
    assert send(*calls) == ["UnsupportedToken"] * 4


def test_a_withdrawal_of_everything_leaves_the_fee(net, market, send, alice, bob):
    to = Account.from_key(b"to".rjust(32)).address
    lost, kept = (message(market, alice, "Withdrawal", market.quote, EVERYTHING, each, fee=9) for each in (ETHER, to))
    assert send(lost, kept) == ["InvalidRecipient", "done"]
    assert (wallet_balances(market.token, [to]), market.free(alice)[1], market.free(bob)[1]) == ([FUNDS - 9], 0, 9)


def test_only_its_owner_signs_an_orders_cancel_and_the_fee_comes_from_it(net, market, send, alice, bob):
    order = market.place(alice, ASK, 10 * ONE, 1)
    assert send(message(market, bob, "Cancel", order)) == ["NotOrderOwner"]
    assert market.status_of(order) == OPEN
    assert send(message(market, alice, "Cancel", order, fee=ONE)) == ["done"]
    assert (market.status_of(order), market.free(alice)[0], market.free(bob)[0]) == (CANCELLED, 9 * ONE, ONE)


@pytest.mark.parametrize("kind", ["Deposit", "Withdrawal"])
def test_a_signed_transfer_holds_the_reentrancy_lock(net, market, send, alice, kind):
    wallet = Raw.deploy(net, "TestWallet")
    inner = message(market, alice, kind, market.quote, 0, *[alice.address] * (kind == "Withdrawal"), nonce=1)
    wallet.prepareCallback(market.address, inner, sender=alice)
    market.withdraw(ETHER, 1, wallet.address, sender=alice, gas=10**6)
    assert market.contract.abi.error_name(wallet.callbackResult()) == "ReentrancyGuardReentrantCall"
    assert send(inner) == ["done"]
