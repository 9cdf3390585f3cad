"""While anvil mines a block, it answers for the block before with the new one's state. The proxy holds that moment."""

import clearbook
from chain.fee_spike import slow_chain
from chain.payee import PAYEE, paid, payment
from clearbook.chain.network import node_of
from support.proxy import result


def test_a_transaction_that_is_being_mined_is_not_said_to_have_lost_its_nonce(net, proxy):
    searches = []
    with slow_chain(net) as rpc:

        def count_early(request):
            if request["method"] != "eth_getTransactionCount":
                return None
            sender, block = request["params"]
            if isinstance(block, dict):
                searches.append(block)
                if len(searches) == 3:
                    rpc("evm_mine")
            return result(request, rpc("eth_getTransactionCount", sender, "pending"))

        proxy.on_request = count_early
        sent = node_of(clearbook.connect(proxy.url)).send(payment(net.accounts[1], 5))
        assert (len(searches), sent.block) == (3, node_of(net).head())
        assert paid(net) == 5


def test_the_state_of_a_block_is_not_taken_from_the_next(net, proxy):
    node = node_of(net)
    block = node.head()

    def answer_from_the_next_block(request):
        if request["method"] != "eth_getBalance" or node.head() > block:
            return None
        node.send(payment(net.accounts[1], 5))
        return proxy.forward({**request, "params": [PAYEE, "latest"]})

    proxy.on_request = answer_from_the_next_block
    reader = node_of(clearbook.connect(proxy.url))
    assert [reader.read_state("eth_getBalance", [PAYEE], each) for each in (block, block + 1)] == [["0x0"], ["0x5"]]
