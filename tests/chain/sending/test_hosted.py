"""Orders through a node that behaves as hosted ones do. Each is placed once, or the error says what became of it."""

import threading

import pytest

import clearbook
from chain.fee_spike import GWEI, mine_at, slow_chain, spike
from clearbook import CallMarket, NodeError, OrderBook
from clearbook.chain import rpc
from clearbook.chain.network import node_of
from clearbook.chain.sending.fees import FeesTooHigh
from clearbook.chain.transactions import Call
from clearbook.venues.client import backend_of
from support.hosted import EVERY_FAULT, SEND, HostedNode
from support.proxy import HANG_UP, refusal, result

COUNT = "eth_getTransactionCount"


@pytest.fixture
def hosted(net, monkeypatch):
    monkeypatch.setattr(rpc, "RETRY_PAUSES", [0.001] * len(rpc.RETRY_PAUSES))
    with HostedNode(net.url) as running:
        yield running


@pytest.fixture
def market(hosted, call_market, alice):
    """The call market as seen through the hosted node. Alice has funds in it."""
    call_market.deposit("quote", 10_000, sender=alice)
    return through(hosted, call_market)


def through(hosted, market):
    return type(market).at(clearbook.connect(hosted.url), market.address)


def prices(market, owner):
    return sorted(order.price for order in market.orders(owner=owner))


def rows(*bids):
    return [{"trader": "alice", "side": "bid", "amount": 1, "price": price} for price in bids]


def once(method, answer):
    """For `on_request`: answer the first request of this method so."""
    answers = [answer]
    return lambda request: request["method"] == method and answers and answers.pop()(request)


def one_too_low(hosted):
    return lambda request: result(request, hex(int(hosted.forward(request)["result"], 16) - 1))


@pytest.mark.parametrize("arrives", [True, False])
@pytest.mark.parametrize("fault", [504, 500, HANG_UP, "internal error"])
def test_after_an_unclear_answer_the_same_bytes_are_sent(hosted, market, call_market, alice, fault, arrives):
    sent = []

    def fail_the_first(request):
        if request["method"] != SEND:
            return None
        sent.append(request["params"][0])
        if len(sent) > 1:
            return None
        if arrives:
            hosted.forward(request)
        return refusal(request, fault) if isinstance(fault, str) else fault

    hosted.on_request = fail_the_first
    market.submit(rows(6, 7), sender=alice)
    assert (prices(call_market, alice), len(set(sent))) == ([6, 7], 2)


def test_a_mined_order_is_not_doubled_while_no_backend_shows_it(hosted, market, call_market, alice):
    """The gateway tried twice, so the answer is "nonce too low", and the lookups by hash reach a lagging backend."""
    blind = ["eth_getTransactionByHash", "eth_getTransactionReceipt"] * 10

    def hide(request):
        if request["method"] == SEND:
            return hosted.forward(request) and refusal(request, "nonce too low")
        return request["method"] in blind and not blind.remove(request["method"]) and result(request, None)

    hosted.on_request = hide
    market.bid(1, 5, sender=alice)
    assert prices(call_market, alice) == [5]


@pytest.mark.parametrize("from_new_process", [False, True])
def test_a_stale_nonce_neither_fails_nor_swallows_an_equal_order(hosted, market, call_market, alice, from_new_process):
    for _ in range(2):
        market.bid(1, 5, sender=alice)
    hosted.on_request = once(COUNT, one_too_low(hosted))
    (through(hosted, call_market) if from_new_process else market).bid(1, 5, sender=alice)
    assert prices(call_market, alice) == [5, 5, 5]


def test_a_stale_nonce_does_not_replace_an_order_that_waits(net, hosted, market, call_market, alice):
    with slow_chain(net) as anvil:
        first = call_market.bid(1, 5, sender=alice, wait=False)
        nonce = anvil("eth_getTransactionByHash", first.transaction.hash)["nonce"]
        answers = {
            COUNT: once(COUNT, lambda request: result(request, nonce)),
            SEND: once(SEND, lambda request: refusal(request, "replacement transaction underpriced")),
        }
        hosted.on_request = lambda request: request["method"] in answers and answers[request["method"]](request)
        market.bid(1, 6, sender=alice, wait=False)
        anvil("evm_mine")
    assert prices(call_market, alice) == [5, 6]


def test_nothing_is_left_waiting_behind_a_rejected_row(hosted, market, alice):
    hosted.on_request = once(SEND, lambda request: refusal(request, "insufficient funds for gas * price + value"))
    with pytest.raises(clearbook.InsufficientFunds):
        market.submit(rows(5, 6, 7), sender=alice)
    assert hosted.calls[SEND] == 1


def test_an_account_that_may_have_only_one_transaction_waiting(hosted, market, call_market, alice):
    def limit(request):
        is_second = request["method"] == SEND and hosted.calls[SEND] == 2
        return is_second and refusal(request, "in-flight transaction limit reached for delegated accounts")

    hosted.on_request = limit
    assert [order.price for order in market.submit(rows(5, 6, 7), sender=alice)] == prices(call_market, alice)


def test_words_of_unknown_meaning_come_with_the_hash(hosted, market, alice):
    hosted.on_request = lambda request: request["method"] == SEND and refusal(request, "something odd")
    with pytest.raises(NodeError, match=r"something odd\. Transaction 0x\w{64} may still be mined"):
        market.bid(1, 5, sender=alice)


def test_a_stuck_order_is_replaced_at_a_higher_fee(net, hosted, market, call_market, alice):
    with slow_chain(net) as anvil:
        order = market.bid(1, 5, sender=alice, wait=False)
        first = order.transaction.hash
        hosted.on_request = spike(anvil, 500 * GWEI, started=True)
        assert anvil("eth_getTransactionReceipt", order.transaction.wait().hash)["status"] == "0x1"
    assert (order.transaction.hash != first, prices(call_market, alice)) == (True, [5])


def test_the_least_tip_is_learnt_once(hosted, market, call_market, alice):
    hosted.least_tip = 50 * GWEI
    market.submit(rows(5), sender=alice), market.bid(1, 6, sender=alice)
    assert (prices(call_market, alice), hosted.faults["least_tip"]) == ([5, 6], 1)


def test_the_fee_cap_takes_the_headroom_and_then_is_named(net, hosted, alice):
    hosted.fee_cap, node = 10**18, node_of(clearbook.connect(hosted.url))
    call = Call(sender=alice, to=alice.address, data=b"", step="fund", explain=None, gas=16_000_000)
    with slow_chain(net) as anvil:
        mine_at(anvil, 50 * GWEI)
        sent = node.send(call, wait=False)
        anvil("evm_mine")
        assert (sent.mined, hosted.faults["fee_cap"]) == (True, 1)
        mine_at(anvil, 100 * GWEI)
        with pytest.raises(FeesTooHigh, match="more than the 1 ETH that the node lets one transaction offer"):
            node.send(call)


def test_running_out_of_gas_is_named(net, hosted, alice, bob):
    book = OrderBook.deploy(net, base=net.token("X"), quote=net.token("Y"))
    book.deposit("X", 99, sender=bob), book.deposit("Y", 9999, sender=alice)
    hosted.on_request = once(SEND, lambda _: not book.update(place=[("ask", 1, 10 + n) for n in range(40)], sender=bob))
    with pytest.raises(clearbook.Refused, match="ran out of gas at its limit"):
        through(hosted, book).bid(50, 60, sender=alice)


def test_a_large_file_on_a_chain_with_small_blocks(net, alice):
    book, anvil = OrderBook.deploy(net, base=net.token("X"), quote=net.token("Y")), node_of(net).rpc.request
    usual = node_of(net).block("latest")["gasLimit"]
    anvil("evm_setBlockGasLimit", hex(10**7)), net.skip(1)
    try:
        assert len(book.submit(rows(*[1] * 500), sender=alice)) == 500
    finally:
        anvil("evm_setBlockGasLimit", usual)


def test_a_close_waits_for_a_block_where_pending_means_latest(net, hosted, market, alice, monkeypatch):
    market.bid(1, 5, sender=alice)
    deadline, hosted.pending_is_latest = market.status().deadline, True
    monkeypatch.setattr(backend_of(market).node, "now", lambda: deadline)  # As the wall clock would.
    block = threading.Timer(0.3, net.skip, [3600])
    block.start()
    assert market.close(sender=alice).round == 1
    block.join()


def test_an_order_is_not_tried_on_a_backend_that_lacks_its_approval(hosted, call_market, bob):
    market = through(hosted, call_market)

    def lag_from_now(request):
        if request["method"] == SEND:
            hosted.lagging, hosted.lag_blocks = 0.5, 1

    hosted.on_request = lag_from_now
    for price in range(5, 10):
        market.bid(1, price, sender=bob)
    assert (prices(call_market, bob), hosted.faults["lagging"] > 10) == ([5, 6, 7, 8, 9], True)


def test_no_order_is_lost_or_doubled_behind_every_fault(net, hosted, alice, request):
    count = 18 * request.config.getoption("soak")
    direct = CallMarket.deploy(net, base=net.token("X"), quote=net.token("Y"), round_seconds=10**6)
    market = through(hosted, direct)
    market.deposit("Y", 10 * count, sender=alice)
    vars(hosted).update(EVERY_FAULT, lost_answers=0.3, stale_nonces=0.3)
    for _ in range(count // 6):
        ids = {market.bid(1, 5, sender=alice).id for _ in range(3)}
        ids |= {order.id for order in market.submit(rows(5, 5, 5), sender=alice)}
        assert len(ids) == 6
    assert len(direct.orders(owner=alice)) == count
    assert all(hosted.faults[fault] for fault in ("lost_answers", "stale_nonces", "lagging", "least_tip"))
