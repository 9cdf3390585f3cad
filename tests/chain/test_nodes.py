"""Nodes that are down, limited or out of date."""

import logging
import traceback

import pytest

import clearbook
from clearbook import CallMarket, NodeError
from clearbook.chain import rpc
from clearbook.chain.network import node_of
from clearbook.chain.sending import submission
from clearbook.chain.wire import Unavailable
from support.hosted import HostedNode
from support.proxy import HANG_UP, SECRET, dead_port, refusal, result


def through(proxy, market):
    return CallMarket.at(clearbook.connect(proxy.url), market.address)


def play_round(net, market):
    alice, bob = net.accounts[:2]
    rows = [
        {"trader": "alice", "side": "bid", "amount": "2", "price": "12"},
        {"trader": "bob", "side": "ask", "amount": "2", "price": "10"},
    ]
    market.submit(rows, sender={"alice": alice, "bob": bob})
    net.skip(3600)
    return market.close(sender=alice)


def shown(caught):
    return "".join(traceback.format_exception(caught.value))


@pytest.mark.parametrize("form", ["http://{}/v3/{}", "http://user:{1}@{0}", "https://{}?key={}"])
def test_a_node_that_is_down_is_named_by_its_host_alone(form, caplog):
    host = f"127.0.0.1:{dead_port()}"
    with caplog.at_level(logging.INFO), pytest.raises(NodeError, match=f"no node answers at {host}; start") as caught:
        clearbook.connect(form.format(host, SECRET))
    assert SECRET not in shown(caught) + caplog.text


@pytest.mark.parametrize("form", ["{}", "ws://127.0.0.1/{}", "http://[{}", "http://user:{}/x@127.0.0.1", "http:///{}"])
def test_a_malformed_url_is_not_repeated(form):
    with pytest.raises(clearbook.InputError, match="RPC URL") as caught:
        clearbook.connect(form.format(SECRET))
    assert SECRET not in shown(caught)


@pytest.mark.parametrize(
    ("reply", "words"),
    [
        (401, "HTTP 401"),
        (b"<html>Welcome</html>", "does not answer as an Ethereum node"),
        ({"status": "ok"}, "does not answer as an Ethereum node"),
        (result({"id": 0}, "hello"), "not an Ethereum node"),
        (refusal({}, f"unknown key {SECRET}"), r"unknown key \*\*\*"),
        (refusal({}, "cannot reach https://upstream.invalid/other-key"), "cannot reach <URL>$"),
        (refusal({}, "odd", data="0x123"), "refused eth_chainId: odd"),
    ],
)
def test_an_answer_that_is_no_answer(proxy, reply, words):
    proxy.on_request = lambda _: reply
    with pytest.raises(NodeError, match=words) as caught:
        clearbook.connect(proxy.url)
    assert SECRET not in shown(caught)


@pytest.mark.parametrize("reply", [413, refusal({}, "no batches"), [refusal({"id": 0}, "batch too large")]])
def test_a_node_that_refuses_batches(net, call_market, proxy, reply):
    proxy.on_batch = lambda _: reply
    assert play_round(net, through(proxy, call_market)).price == 11


def test_a_node_that_answers_a_batch_out_of_order(net, call_market, proxy):
    proxy.on_batch = lambda batch: [proxy.forward(request) for request in batch][::-1]
    assert play_round(net, through(proxy, call_market)).price == 11


def test_a_rate_limit_is_waited_out(proxy):
    replies = iter([429, None])
    proxy.on_request = lambda _: next(replies)
    assert clearbook.connect(proxy.url).chain_id == 31337


def test_a_node_with_only_the_basic_methods(net, call_market, proxy):
    missing = ("eth_maxPriorityFeePerGas", "web3_clientVersion")
    proxy.on_request = lambda request: request["method"] in missing and refusal(request, "no such method")
    assert play_round(net, through(proxy, call_market)).price == 11


@pytest.mark.parametrize("http_status", [None, 400])
def test_a_node_that_limits_log_ranges_gives_the_same_history(net, call_market, proxy, http_status):
    alice = net.accounts[0]
    for _ in range(2):
        play_round(net, call_market)

    def limit(request):
        if request["method"] == "eth_getLogs":
            span = int(request["params"][0]["toBlock"], 16) - int(request["params"][0]["fromBlock"], 16)
            return None if 0 <= span < 3 else http_status or refusal(request, "bad range")
        return None

    proxy.on_request = limit
    limited = through(proxy, call_market)
    assert limited.history(alice) == call_market.history(alice) != []
    assert list(limited.fills()) == list(call_market.fills()) != []
    assert list(limited.fills(confirmations=10**6)) == []
    assert list(limited.fills(after="999999:0")) == []


@pytest.mark.parametrize("fault", [429, 503, HANG_UP])
def test_an_outage_is_waited_out_and_batches_go_on(net, monkeypatch, fault):
    monkeypatch.setattr(rpc, "RETRY_PAUSES", [0] * len(rpc.RETRY_PAUSES))
    with HostedNode(net.url) as hosted:
        client, requests = rpc.Rpc.at(hosted.url), [("eth_chainId", [])] * 20
        hosted.fail_next(12, fault)
        assert client.batch(requests) == [hex(31337)] * 20
        hosted.fail_next(len(rpc.RETRY_PAUSES) + 1, fault)
        with pytest.raises(Unavailable, match=hosted.host):
            client.batch(requests)
        hosted.reset_counts()
        assert (client.batch(requests), hosted.http_requests) == ([hex(31337)] * 20, 1)


def test_batches_shrink_to_a_limit_and_grow_again(net, monkeypatch):
    with HostedNode(net.url) as hosted:
        client, requests = rpc.Rpc.at(hosted.url), [("eth_chainId", [])] * 40
        hosted.on_batch = lambda batch: len(batch) > 10 and 413
        assert (client.batch(requests), hosted.http_requests) == ([hex(31337)] * 40, 2 + 4)
        monkeypatch.setattr(rpc, "_SMALL_BATCH_SECONDS", 0)
        client = rpc.Rpc.at(hosted.url)
        client.batch(requests)
        hosted.on_batch = lambda _: None
        hosted.reset_counts()
        assert (len(client.batch(requests)), hosted.http_requests) == (40, 1)


def test_only_the_requests_of_a_batch_that_met_a_rate_limit_are_repeated(net):
    with HostedNode(net.url, rate_limits=0.3) as hosted:
        assert rpc.Rpc.at(hosted.url).batch([("eth_chainId", [])] * 20) == [hex(31337)] * 20
        assert hosted.calls["eth_chainId"] - 20 == hosted.faults["rate_limits"] > 0


def test_a_jump_of_the_clock_is_not_repeated_after_an_unclear_answer(net):
    with HostedNode(net.url) as hosted:
        hosted.fail_next(1, 504)
        with pytest.raises(Unavailable):
            rpc.Rpc.at(hosted.url).request("evm_increaseTime", 60)
        assert hosted.http_requests == 1


def test_a_node_that_serves_no_logs(net, call_market, proxy):
    proxy.on_request = lambda request: request["method"] == "eth_getLogs" and refusal(request, "logs are off")
    with pytest.raises(NodeError, match="logs are off"):
        through(proxy, call_market).history(net.accounts[0])


@pytest.mark.parametrize("method", ["eth_sendRawTransaction", "eth_getTransactionReceipt"])
def test_a_connection_lost_after_sending_names_the_transaction(net, call_market, proxy, method, monkeypatch):
    monkeypatch.setattr(rpc, "RETRY_PAUSES", ())
    monkeypatch.setattr(submission, "DEVNET_OUTAGE_SECONDS", 0.1)
    alice = net.accounts[0]
    call_market.deposit("quote", 100, sender=alice)
    proxy.on_request = lambda request: request["method"] == method and proxy.forward(request) and HANG_UP
    with pytest.raises(NodeError, match="may still be mined") as caught:
        through(proxy, call_market).bid(1, 10, sender=alice)
    net.skip(0)
    assert call_market.history(alice)[-1].transaction in str(caught.value)


def test_a_transaction_that_the_node_already_has_counts_as_sent(net, call_market, proxy):
    def twice(request):
        sending = request["method"] == "eth_sendRawTransaction"
        return sending and proxy.forward(request) and refusal(request, "already known")

    proxy.on_request = twice
    assert through(proxy, call_market).bid(1, 10, sender=net.accounts[0]).status == "open"


def test_orders_in_a_row_on_a_node_whose_pending_state_lags(net, call_market, proxy):
    """The node mines only when it is asked twice in a row for a receipt, as it is by a client that waits."""
    alice, anvil, methods = net.accounts[0], node_of(net).rpc, [None]

    def lag(request):
        method = request["method"]
        if method == methods[-1] == "eth_getTransactionReceipt":
            anvil.request("evm_mine")
        methods.append(method)
        if method != "eth_getTransactionCount":
            request["params"] = ["latest" if each == "pending" else each for each in request["params"]]
        return method == "web3_clientVersion" and result(request, "Geth")

    call_market.deposit("quote", 25, sender=alice)
    proxy.on_request = lag
    market = through(proxy, call_market)
    anvil.request("evm_setAutomine", False)
    try:
        orders = [market.bid(1, 10, sender=alice, wait=False) for _ in range(2)]
        assert call_market.orders(owner=alice) == [], "the free balance covers both, so neither is waited for"
        orders += [market.bid(1, 10, sender=alice, wait=False) for _ in range(2)]
        assert [order.status for order in orders] == ["open"] * 4
    finally:
        anvil.request("evm_setAutomine", True)
    assert call_market.balance(alice).quote.free == 0
