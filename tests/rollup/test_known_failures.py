"""The cases of test_known_failures.py that need a rollup node."""

import pytest

from clearbook import connect
from clearbook_rollup.engine.books import Books
from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.wire import limits
from clearbook_rollup.wire.messages import Kind
from clearbook_rollup.wire.parameters import MAX_AMOUNT
from clearbook_rollup.wire.transactions import Offer
from support.proxy import Proxy, result
from support.rollup_node import FUNDS, LATER, USDC, WETH, Market, address, ask, kinds, tick


@pytest.fixture
def market(net):
    market = Market(net)
    with market.nodes:
        yield market


def nonce(market):
    return int(market.node.rpc.request("eth_getTransactionCount", market.validator.address, "latest"), 16)


@pytest.mark.parametrize("limit", [limits.LEAST_DIGITS, limits.HIGHEST], ids=["lowest", "highest"])
def test_the_largest_offer_at_either_end_leaves_the_others_working(market, limit):
    whale, most = market.other, MAX_AMOUNT - FUNDS
    market.tokens[WETH].mint(whale, 10**10)
    market.deposit(whale, WETH, most)
    market.next_epoch()
    market.post(whale, Offer(1, LATER, WETH, USDC, limit, most))
    market.relay(market.crossing())
    market.next_epoch()
    node = market.start(roles=("prove",))
    assert tick(node) == ["prove"]
    market.next_epoch()
    node.sync()
    market.require_true_head(node)
    (fill,) = (each for each in node.api.all_events(address(market.bob)) if each.cause == "filled")
    assert fill.amount == 2 * 10**7
    assert fill.bought >= fill.amount * limits.price(fill.offer.limit) - 1


def test_each_page_of_a_large_book_reads_only_its_own_offers(market, monkeypatch, request):
    """With `--soak 50` the book has 50,000 offers."""
    count, read, offers_in = 1000 * request.config.getoption("--soak"), [], Books.offers_in
    for first in range(1, count, 1000):
        market.post(market.alice, *map(ask, range(first, first + 1000)))
    market.next_epoch()
    api = market.start(None).api
    monkeypatch.setattr(Books, "offers_in", lambda books, slots: read.append(len(slots)) or offers_in(books, slots))
    book = []
    while page := api.book(WETH, USDC, book[-1].id if book else None, 100):
        book += page
    assert [each.id.sequence for each in book] == list(range(1, count + 1))
    assert read == [100] * (count // 100) + [0]


@pytest.mark.parametrize("carrier", ["calldata", "blobs"])
def test_a_solution_that_is_ready_too_late_costs_no_gas(market, monkeypatch, carrier):
    market.relay(market.crossing())
    market.next_epoch()
    node, before, propose = market.start(roles=("prove",), carrier=carrier), nonce(market), Engine.propose
    with monkeypatch.context() as patch:
        patch.setattr(Engine, "propose", lambda *args, **options: market.next_epoch() or propose(*args, **options))
        assert "prove" not in kinds(node.tick())
    assert (market.epoch, nonce(market), market.posted(Kind.SOLUTION)) == (4, before, [])
    assert tick(node) == ["prove"]  # The offers rest, and trade in the next block.


@pytest.mark.parametrize("winner", [0, 1], ids=["the first", "the bump"])
def test_the_node_knows_which_of_two_blob_transactions_was_mined(market, winner):
    proxy, held, hashes = Proxy(market.net.url), [], []

    def hold(request):
        if request["method"] == "eth_blockNumber" and len(held) == 1:
            proxy.forward({**request, "method": "evm_mine"})
        if request["method"] != "eth_sendRawTransaction":
            return None
        if held and request["params"] == held[0]["params"]:  # The same bytes again are no bump.
            return result(request, "0x")
        held.append(request)
        if len(held) == 2:
            hashes.append(proxy.forward(held[winner])["result"])
        return result(request, "0x")

    proxy.on_request = hold
    try:
        node = market.start(net=connect(proxy.url), roles=("aggregate",), carrier="blobs")
        node.api.send(market.crossing())
        *_, resend, post = node.tick()
    finally:
        proxy.stop()
    assert (resend.kind, [each.hash for each in post.transactions], len(market.posted())) == ("resend", hashes, 1)
