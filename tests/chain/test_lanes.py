import pytest
from eth_account import Account

import clearbook
from chain.fee_spike import GWEI, SEND, mine_at, slow_chain, spike
from chain.payee import paid, payment
from clearbook.chain.lanes import Lanes
from clearbook.chain.network import node_of
from clearbook.chain.sending.fees import FeesTooHigh
from clearbook.chain.transactions import receipt_of
from support.proxy import refusal, result


def payments(net, count):
    """Of 1, 2, 4 ... wei, so that the payee's balance tells which were made, and how often."""
    return [payment(net.accounts[0], 1 << n) for n in range(count)]


def lanes_through(proxy, senders, **options):
    return Lanes(node_of(clearbook.connect(proxy.url)), senders, **options)


def test_every_lane_sends_before_any_receipt(net, proxy):
    with slow_chain(net) as rpc:
        proxy.on_request = spike(rpc, 1)
        sent = lanes_through(proxy, net.accounts[1:4]).send_all(payments(net, 9))
    assert [receipt_of(each).sender for each in sent] == [each.address for each in net.accounts[1:4]] * 3
    assert (len({each.block for each in sent}), paid(net)) == (1, 2**9 - 1)


def test_a_lane_keeps_at_most_64_waiting(net, proxy):
    with slow_chain(net) as rpc:
        proxy.on_request = spike(rpc, 1)
        sent = lanes_through(proxy, net.accounts[1:2]).send_all(payments(net, 66))
    assert ([each.block - sent[0].block > 0 for each in sent], paid(net)) == ([False] * 64 + [True] * 2, 2**66 - 1)


def test_an_empty_account_is_passed_over(net):
    empty = Account.from_key(b"\x07" * 32)
    sent = Lanes(node_of(net), [empty, net.accounts[1]]).send_all(payments(net, 2))
    assert {receipt_of(each).sender for each in sent} == {net.accounts[1].address}
    with pytest.raises(clearbook.InsufficientFunds, match=empty.address):
        Lanes(node_of(net), [empty]).send_all(payments(net, 1))


@pytest.mark.parametrize("winner", [0, 1])
def test_it_knows_which_rival_for_a_nonce_was_mined(net, proxy, winner):
    held, hashes = [], []

    def hold(request):
        if request["method"] == "eth_blockNumber":
            proxy.forward({**request, "method": "evm_mine"})
        if request["method"] != SEND:
            return None
        if request["params"] not in [each["params"] for each in held]:
            held.append(request)
            if len(held) == 2:
                hashes.append(proxy.forward(held[winner])["result"])
        return result(request, "0x")

    proxy.on_request = hold
    (sent,) = lanes_through(proxy, net.accounts[1:2]).send_all(payments(net, 1))
    assert ([sent.hash], paid(net)) == (hashes, 1)


def test_a_transaction_that_the_node_drops_is_sent_again(net, proxy):
    sends = []

    def drop_the_first(request):
        sends.extend([request] * (request["method"] == SEND))
        return result(request, "0x") if sends and request is sends[0] else None

    proxy.on_request = drop_the_first
    assert len(lanes_through(proxy, net.accounts[1:2]).send_all(payments(net, 3))) == 3
    assert paid(net) == 7


def test_a_nonce_that_another_program_takes_is_reported(net, proxy):
    def replace_it(request):
        return request["method"] == SEND and node_of(net).send(payments(net, 2)[1]) and result(request, "0x")

    proxy.on_request = replace_it
    with pytest.raises(clearbook.NodeError, match=r"another transaction took nonce .* was not mined"):
        lanes_through(proxy, net.accounts[:1]).send_all(payments(net, 1))
    assert paid(net) == 2


def test_what_is_unmined_at_its_expiry_is_withdrawn(net, proxy):
    expiry, sends = net.now() + 1000, []
    with slow_chain(net) as rpc:

        def run_late(request):
            sends.extend([request] * (request["method"] == SEND))
            if sends and request["method"] == "eth_blockNumber":
                if len(sends) == 2:
                    rpc("evm_increaseTime", 2000)
                else:
                    rpc("evm_mine")

        proxy.on_request = run_late
        assert lanes_through(proxy, net.accounts[1:2]).send_all(payments(net, 2), expiry=expiry) == []
    assert (len(sends), paid(net)) == (4, 0)


def test_what_is_stuck_from_earlier_is_withdrawn(net, proxy):
    """anvil evicts a transaction that is too cheap, so the proxy plays a pool that keeps one."""
    rpc, sender, notes, sends = node_of(net).rpc.request, net.accounts[8], [], []
    nonce = int(rpc("eth_getTransactionCount", sender.address, "latest"), 16)

    def pool(request):
        if request["method"] == "eth_getTransactionCount" and request["params"][1] == "pending":
            return result(request, hex(nonce + 1))
        if request["method"] == "eth_blockNumber":
            rpc("evm_mine")
        if request["method"] == SEND:
            sends.append(request)
            return refusal(request, "replacement transaction underpriced") if len(sends) < 3 else None
        return None

    proxy.on_request = pool
    lanes_through(proxy, [sender], notify=notes.append).resolve_pending()
    assert notes == ["withdrawing 1 stuck from earlier"]
    assert len({each["params"][0] for each in sends}) == 3
    assert int(rpc("eth_getTransactionCount", sender.address, "latest"), 16) == nonce + 1


def test_a_transaction_that_a_reorg_undoes_is_sent_again_and_counted_once(net, proxy):
    fork, sends, progress = net.snapshot(), [], []

    def drop_the_second(request):
        sends.extend([request] * (request["method"] == SEND))
        return result(request, "0x") if len(sends) == 2 and request is sends[1] else None

    def reorg(mined):
        if not progress:
            net.revert(fork)
        progress.append(mined)

    proxy.on_request = drop_the_second
    sent = lanes_through(proxy, net.accounts[1:2]).send_all(payments(net, 2), reorg)
    assert (len(sent), sum(progress), paid(net)) == (2, 2, 3)


def test_nothing_is_sent_above_the_ceiling(net):
    with slow_chain(net) as rpc:
        mine_at(rpc, 50 * GWEI)
        with pytest.raises(FeesTooHigh, match=r"gas costs [\d.]+ gwei, and the ceiling is 2.5"):
            Lanes(node_of(net), net.accounts[:1], max_fee=25 * GWEI // 10).send_all(payments(net, 1))
        assert not node_of(net).has_waiting(net.accounts[0].address)
