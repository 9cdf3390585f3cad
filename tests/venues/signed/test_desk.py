from dataclasses import replace
from decimal import Decimal

import pytest
from eth_account.messages import encode_typed_data

import clearbook
from clearbook.chain.network import node_of
from clearbook.venues.signed import bundles
from clearbook.venues.signed.desk import desk_of, next_call
from support.release import deploying_version_1


def statuses(fates):
    return [fate.status for fate in fates]


def test_a_wallet_with_no_ether_gets_in_trades_and_gets_out(net, market, desk, carol, relay, bob):
    terms = {"owner": carol, "relay": relay}
    entry = [
        desk.deposit("USDC", 5000, fee=1, **terms),
        desk.order("bid", 2, 2010, fee="0.5", **terms),
        desk.order("bid", "0.1", 1900, **terms),
    ]
    relayed = desk.relay([desk.sign(message, carol) for message in entry], sender=relay)
    assert (statuses(relayed.fates), len(relayed.transactions)) == (["done"] * 3, 1)
    assert [order.id for order in market.orders(owner=carol)] == [fate.order_id for fate in relayed.fates[1:]]
    assert desk.fates(entry) == relayed.fates

    desk.relay([desk.sign(desk.cancel(relayed.fates[2].order_id, fee=2, **terms), carol)], sender=relay)
    market.ask(2, 1990, sender=bob)
    net.skip(3600)
    assert market.close(sender=bob).price == 2000
    for account in carol, relay:
        held = market.balance(account).quote
        assert sum(row.quote for row in market.history(account)) == held.free + held.locked + held.claimable

    leaving = [desk.withdrawal("WETH", fee="0.001", **terms), desk.withdrawal("USDC", **terms)]
    assert statuses(desk.relay([desk.sign(each, carol) for each in leaving], sender=relay).fates) == ["done"] * 2
    assert [token.balance_of(carol) for token in (market.base, market.quote, net.ether)] == [
        Decimal("1.999"),
        Decimal("5996.5"),
        0,
    ]
    assert (market.balance(relay).base.free, market.balance(relay).quote.free) == (Decimal("0.001"), Decimal("3.5"))


def test_each_fate_is_read_from_the_chain(net, market, desk, alice, bob, relay):
    market.deposit("USDC", 100, sender=alice)
    soon = net.now() + 100
    done, unfunded, killed, waiting = messages = [
        desk.sign(desk.order("bid", amount, 10, owner=alice, expiry=soon, relay=relay), alice)
        for amount in (1, 50, 2, 3)
    ]
    twin = desk.sign(desk.order("bid", 4, 10, owner=alice, nonce=done.nonce), alice)
    retry = desk.sign(desk.order("bid", 5, 10, owner=alice, nonce=unfunded.nonce), alice)
    problems = desk.check([*messages, twin], relay=relay)
    assert [type(each) for each in problems if each] == [clearbook.InsufficientFunds, clearbook.NonceSpent]

    desk.kill(killed, sender=alice)
    sent = desk.relay([done, unfunded], sender=relay)
    # Neither a stranger's sending nor a forgery marks a message as skipped.
    assert statuses(desk.relay([waiting], sender=bob).fates) == ["skipped"]
    desk.relay([waiting.with_signature(done.signature)], sender=relay)
    fates = desk.fates([*messages, twin, retry])
    assert statuses(fates) == ["done", "skipped", "void", "pending", "void", "pending"]
    assert fates[:2] == sent.fates
    assert "deposit first" in fates[1].reason

    net.skip(101)
    assert statuses(desk.fates(messages)) == ["done", "expired", "void", "expired"]


def test_an_old_message_is_found_far_back(market, desk, alice, relay, monkeypatch):
    monkeypatch.setattr("clearbook.venues.signed.fates._RECENT_BLOCKS", 1)
    market.deposit("USDC", 100, sender=alice)
    messages = [desk.sign(desk.order("bid", 1, 10, owner=alice), alice) for _ in range(5)]
    fates = [desk.relay([message], sender=relay).fates[0] for message in messages]
    assert desk.fates(messages) == fates


def test_kill_all_reaches_messages_signed_elsewhere(net, market, desk, alice, relay):
    market.deposit("USDC", 100, sender=alice)
    before = desk.sign(desk.order("bid", 1, 10, owner=alice, nonce=500), alice)
    clearbook.CallMarket.at(net, market).signed.kill_all(sender=alice)
    after = desk.sign(desk.order("bid", 1, 10, owner=alice), alice)
    assert statuses(desk.relay([before, after], sender=relay).fates) == ["skipped", "done"]


def test_the_default_expiry_and_the_deadline_follow_the_round(net, market, desk, alice):
    early = desk.order("bid", 1, 10, owner=alice)
    assert desk.deadline(early) == early.expiry == pytest.approx(net.now() + 120, abs=20)
    market.bid(1, 10, sender=alice)
    last = market.status().deadline - 1
    assert desk.order("bid", 1, 10, owner=alice).expiry == last
    assert desk.deadline(desk.order("bid", 1, 10, owner=alice, expiry=last + 500)) == last
    assert desk.deadline(early) == early.expiry


def test_past_orders_are_claimed_only_for_a_message_that_they_make_work(net, market, desk, alice, bob, relay):
    for trader in alice, bob:
        market.update(place=[("bid", 1, 10)] * 2, sender=trader)
    net.skip(3600)
    market.close(sender=relay)
    orders = [desk.sign(desk.order("bid", n, 10, owner=who), who) for n, who in ((2, alice), (3, bob))]
    assert statuses(desk.relay(orders, sender=relay).fates) == ["done", "skipped"]
    assert [order.status for order in market.orders(owner=bob)] == ["claimable"]


def test_a_long_list_is_sent_in_parts_that_build_on_each_other(desk, carol, relay, monkeypatch):
    monkeypatch.setattr(bundles, "MOST_MESSAGES", 2)
    messages = [desk.deposit("USDC", 50, owner=carol), *(desk.order("bid", 1, 10, owner=carol) for _ in range(4))]
    relayed = desk.relay([desk.sign(message, carol) for message in messages], sender=relay)
    assert (statuses(relayed.fates), len(relayed.transactions)) == (["done"] * 5, 3)


def test_a_deposit_needs_a_permit_or_an_allowance(net, call_market, desk, carol, alice):
    assert desk.permit(desk.deposit("USDC", 5, owner=carol))["primaryType"] == "Permit"
    assert desk.permit(desk.withdrawal("USDC", owner=carol)) is None
    with pytest.raises(clearbook.InputError, match="has no standard permit"):
        call_market.signed.sign(call_market.signed.deposit("quote", 5, owner=alice), alice)
    with_ether = clearbook.CallMarket.deploy(net, base=net.ether, quote=call_market.quote)
    with pytest.raises(clearbook.InputError, match="cannot move ETH"):
        with_ether.signed.deposit("ETH", 1, owner=alice)


def test_mistakes_are_named(market, desk, call_market, alice, bob):
    message, theirs = desk.order("bid", 1, 10, owner=alice), market.bid(1, 10, sender=bob)
    for mistake, words in [
        (lambda: desk.sign(message, bob), "cannot sign it"),
        (lambda: desk.kill(message, sender=bob), "only that account can kill"),
        (lambda: desk.kill(-1, sender=bob), "a nonce is a whole number"),
        (lambda: desk.relay(message, sender=bob), r"write \[message\]"),
        (lambda: desk.relay([message.to_json()], sender=bob), "not a message"),
        (lambda: call_market.signed.relay([message], sender=bob), "is for the market at"),
        (lambda: desk.cancel(theirs, owner=alice), "belongs to"),
        (lambda: desk.order("bid", 1, "10.00001", owner=alice), "10.001"),
    ]:
        with pytest.raises(clearbook.ClearbookError, match=words):
            mistake()


def test_what_lacks_signed_orders_says_so(net, base_token, quote_token):
    with deploying_version_1():
        address = clearbook.CallMarket.deploy(net, base=base_token, quote=quote_token).address
    old = clearbook.CallMarket.at(net, address)
    assert old.version == 1
    with pytest.raises(clearbook.InputError, match=r"CallMarket at .* is version 1, which lacks signed orders"):
        desk_of(old)
    with pytest.raises(clearbook.InputError, match="the book venue takes no signed orders"):
        desk_of(clearbook.OrderBook.deploy(net, base=base_token, quote=quote_token))


def test_a_browser_wallet_signs_a_deposit_and_an_order_from_their_json(desk, carol, relay):
    def in_wallet(typed_data):
        return (
            typed_data and "0x" + bytes(carol.sign_message(encode_typed_data(full_message=typed_data)).signature).hex()
        )

    built = desk.deposit("USDC", 50, owner=carol.address), desk.order("buy", 1, 10, owner=carol.address)
    sent = [each.with_signature(in_wallet(each.typed_data()), in_wallet(desk.permit(each))).to_json() for each in built]
    assert statuses(desk.relay(map(desk.parse, sent), sender=relay).fates) == ["done", "done"]
    for change in {"side": "bid"}, {"base": carol.address}, {"amount": 2**128}, {"feeToken": built[1].fields["base"]}:
        with pytest.raises(clearbook.InputError, match=f"`{next(iter(change))}`"):
            desk.parse(sent[1] | {"message": sent[1]["message"] | change})


def test_accounts_that_turn_hostile_after_the_trial_do_not_undo_the_bundle(net, market, desk, alice, relay):
    market.deposit("USDC", 100, sender=alice)
    node, wallets = node_of(net), [f"0x{0xABC000 + n:040x}" for n in range(12)]
    messages = [desk.withdrawal("USDC", owner=wallet).with_signature(b"yes") for wallet in wallets]
    messages.append(desk.sign(desk.order("bid", 1, 10, owner=alice), alice))
    for wallet in wallets:
        node.rpc.request("anvil_setCode", wallet, "0x631626ba7e60e01b5f5260205ff3")  # It accepts any signature.
    call, count = next_call(desk, messages, relay)
    call = replace(call, gas=node.gas.of([call])[0])
    for wallet in wallets:
        node.rpc.request("anvil_setCode", wallet, "0xfe")  # It burns all its gas.
    assert (count, node.send(call).gas_used > 12 * bundles.SIGNATURE_GAS) == (13, True)
    assert statuses(desk.fates(messages)) == ["skipped"] * 12 + ["done"]


def test_an_ape_account_signs_on_eth_tester(tester, accounts):
    base, quote = tester.token("B"), tester.token("Q", permit=True)
    desk, owner = clearbook.CallMarket.deploy(tester, base=base, quote=quote).signed, accounts[1]
    messages = [
        desk.sign(each, owner) for each in (desk.deposit("Q", 50, owner=owner), desk.order("bid", 1, 10, owner=owner))
    ]
    assert statuses(desk.relay(messages, sender=accounts[2]).fates) == ["done", "done"]
