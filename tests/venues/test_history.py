from decimal import Decimal

import pytest

from clearbook import CallMarket, ClearbookWarning
from clearbook.chain.network import node_of
from clearbook.chain.receipts import read_receipts


def test_rows_sum_to_the_balance_at_every_step(any_net):
    net, (alice, bob) = any_net, any_net.accounts[:2]
    market = CallMarket.deploy(net, base="ETH", quote=net.token("USD", decimals=6), fee="0.1", round_seconds=3600)
    steps = [
        lambda: market.update(place=[("bid", "1.000000001", "12.001"), ("bid", 2, 3), ("ask", 1, 50)], sender=alice),
        lambda: market.cancel(market.orders(owner=alice)[1], sender=alice),
        lambda: market.ask(3, 10, sender=bob),
        lambda: (net.skip(3600), market.close(sender=alice)),
        lambda: market.bid(1, 9, sender=bob),
        lambda: market.withdraw(sender=alice),
    ]
    for step in steps:
        step()
        for trader in (alice, bob):
            rows, balances = market.history(trader), market.balance(trader)
            for column in ("base", "quote"):
                held = getattr(balances, column)
                assert sum(getattr(row, column) for row in rows) == held.free + held.locked + held.claimable
    kinds = "approve deposit deposit order order order cancel close fill expire withdraw withdraw"
    assert [row.kind for row in market.history(alice)] == kinds.split()


def test_gas_is_that_of_the_receipts(net, call_market, alice, bob):
    with node_of(net).journal() as journal:
        bid = call_market.bid(1, 10, sender=alice)
    approval = journal[0]
    call_market.ask(1, 10, sender=bob)
    net.skip(3600)
    closed = call_market.close(sender=alice)
    claimed = call_market.claim([bid], sender=bob)

    def receipt(transaction, field):
        return int(node_of(net).rpc.request("eth_getTransactionReceipt", transaction.hash)[field], 16)

    sent = [approval, bid.transaction, closed.transaction, claimed.transactions[0]]
    assert [bid.gas_used, closed.gas_used, claimed.gas_used] == [receipt(each, "gasUsed") for each in sent[1:]]
    rows = call_market.history(alice)
    assert [row.gas_used for row in rows] == [approval.gas_used, bid.gas_used, 0, closed.gas_used, 0], (
        "bob paid for the claim"
    )
    wei = sum(receipt(each, "gasUsed") * receipt(each, "effectiveGasPrice") for each in sent[:3])
    assert sum(row.gas_eth for row in rows) == Decimal(wei).scaleb(-18)


def test_a_stranger_has_no_history(call_market, alice, bob):
    call_market.bid(1, 10, sender=alice)
    assert call_market.history(bob) == []


def test_a_receipt_that_the_node_lacks_is_noted(call_market, alice, monkeypatch):
    lost = call_market.bid(1, 10, sender=alice).transaction.hash
    monkeypatch.setattr("clearbook.venues.history.read_receipts", lambda node, all: read_receipts(node, all - {lost}))
    with pytest.warns(ClearbookWarning, match=f"no receipt for 1 transaction, such as {lost}"):
        rows = call_market.history(alice)
    assert [bool(row.gas_used) for row in rows] == [True, False, False]
