"""`submit`: a file of orders through the batched sender."""

import pytest
from eth_account import Account

import clearbook
from clearbook import CallMarket
from clearbook.chain.network import node_of
from clearbook.chain.rpc import BATCH_SIZE
from clearbook.chain.tokens import mint_calls

FILE = """trader,side,amount,price,id,type
alice,bid,5,12,a,
bob,ask,3,10,,
,,,,a,cancel
alice,bid,4,11,,
alice,bid,1,11,,
"""


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "orders.csv"
    path.write_text(FILE)
    return path


def test_a_file_with_a_cancel_gives_what_the_preview_gave(any_net, file):
    traders = dict(zip(("alice", "bob"), any_net.accounts, strict=False))
    market = CallMarket.deploy(any_net, base=any_net.token("B"), quote=any_net.token("Q"), round_seconds=3600)
    counts = []
    orders = market.submit(file, sender=traders, progress=counts.append)
    assert (sum(counts), [order.status for order in orders]) == (5, ["cancelled", "open", "open", "open"])
    assert market.quote.balance_of(market) == 60, "the cancelled bid pays for the later ones"
    any_net.skip(3600)
    result, expected = market.close(sender=traders["bob"]), clearbook.preview(file)
    market.claim(orders, sender=traders["bob"])
    assert (result.price, result.volume) == (expected.price, expected.volume) == (11, 3)
    assert [order.filled for order in orders] == [outcome.filled for outcome in expected.orders]


def test_more_orders_than_a_batch_or_a_page_holds(net, call_market, alice):
    rows = [{"side": "ask", "amount": 1, "price": 1000 + n} for n in range(510)]
    orders = call_market.submit(rows, sender=alice)
    assert call_market.orders(owner=alice) == orders
    assert [level.price for level in call_market.status().levels] == [row["price"] for row in rows]
    net.skip(3600)
    call_market.close(sender=alice)
    call_market.withdraw(sender=alice)
    assert call_market.base.balance_of(call_market) == 0


def test_a_file_that_cannot_be_carried_out_sends_nothing(net, call_market, file, alice, bob):
    no_tokens, no_gas = Account.create(), Account.create()
    net.set_ether_balance(no_tokens, 1)
    call_market.base.mint(no_gas, 3)
    head = node_of(net).head()
    with pytest.raises(clearbook.InputError, match="no account is given for 'bob'"):
        call_market.submit(file, sender={"alice": alice})
    with pytest.raises(clearbook.InsufficientFunds, match="must deposit 3 WETH"):
        call_market.submit(file, sender={"alice": alice, "bob": no_tokens})
    with pytest.raises(clearbook.InsufficientFunds, match="too little ETH"):
        call_market.submit(file, sender={"alice": no_gas, "bob": bob})
    file.write_text(FILE + "bob,ask,1,2345.67,,\n")
    with pytest.raises(clearbook.OrderFileError, match=r"orders\.csv, line 7: price 2345\.67 is off the grid"):
        call_market.submit(file, sender={"alice": alice, "bob": bob})
    assert call_market.submit([], sender=alice) == []
    assert node_of(net).head() == head


def test_rows_after_the_deadline_go_into_the_next_round(net, call_market, alice):
    rows = [{"side": "ask", "amount": 1, "price": 10}] * (BATCH_SIZE + 2)
    orders = call_market.submit(rows, sender=alice, progress=lambda _: net.skip(3600))
    assert [order.status for order in orders[BATCH_SIZE - 1 :]] == ["claimable", "open", "open"]


def test_a_cancel_after_the_deadline_says_how_far_the_file_got(net, call_market, file, alice, bob):
    file.write_text(FILE.replace("alice,bid,4,11,,\nalice,bid,1,11,,\n", "bob,ask,1,20,,\n"))
    with pytest.raises(clearbook.RoundEnded, match=r"(?s)line 4: round 1 is past.*Every other row up to .*line 5 was"):
        call_market.submit(file, sender={"alice": alice, "bob": bob}, progress=lambda _: net.skip(3600))
    assert [level.price for level in call_market.status().levels] == [20]


def test_a_batch_that_overflows_a_block_loses_no_transaction(net):
    """anvil would drop the small call at the end, whose nonce is ahead of the large one that it skips."""
    token = net.token("T", balance=0)
    holders = {f"0x{n:040x}": 1 for n in range(1, 2402)}
    sent = node_of(net).send_all(mint_calls(token, holders))
    assert len({transaction.block for transaction in sent}) == 2
    assert token.balance_of(f"0x{2401:040x}") > 0
