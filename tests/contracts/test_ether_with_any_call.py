"""Every function that changes state is payable, so each must credit the ETH that it is sent."""

import pytest

from clearbook.toolchain.compiler import artifact
from clearbook.venues.batch.margin_tree import MarginTree
from support.book import LIMIT, RawBook
from support.call import ONE, ROUND, RawCall
from support.exchange import BATCH, WINDOW, RawExchange, chain_order
from support.lissy import GRACE, VARIANTS, RawLissy
from support.raw import ASK, ETHER, fixed


class Tipping:
    """Sends a wei with each call, checks that it is credited once, and remembers which functions are still to try."""

    def __init__(self, market, name, sender):
        self.market, self.sender = market, sender
        self.untried = {each["name"] for each in artifact(name).abi if each.get("stateMutability") == "payable"}
        self("deposit", ETHER, 1)
        self("withdraw", market.tokens[0] if name == "BatchExchange" else market.base, 1, sender.address)
        self("multicall", [])

    def __call__(self, function, *args, value=1):
        sent = getattr(self.market, function)(*args, sender=self.sender, value=value)
        deposits = [each["amount"] for each in self.market.events(sent, "Deposited") if each["token"] == ETHER]
        assert deposits == [value], function
        self.untried.discard(function.partition("(")[0])
        return [each["id"] for each in self.market.events(sent, "OrderPlaced")]


def test_the_call_market_credits_ether(net, base_token, alice):
    market = RawCall.create(net, base_token, net.ether)
    market.fund(alice, 9 * ONE)
    call = Tipping(market, "CallMarket", alice)
    (first,) = call("submit", ASK, ONE, fixed(1), 0)
    (second,) = call("replace", first, ONE, fixed(2), 0)
    call("cancel", second)
    net.skip(ROUND)
    call("close")
    call("claim", [second])
    call("kill", 0, False)
    assert (call.untried, market.free(alice)[1]) == (set(), 9)


def test_the_order_book_credits_ether(net, base_token, alice):
    book, ask = RawBook.create(net, base_token, net.ether), (ASK, LIMIT, ONE, fixed(1), 0)
    book.fund(alice, 9 * ONE)
    call = Tipping(book, "OrderBook", alice)
    (first,) = call("submit", ask, False, 0)
    (second,) = call("replace", first, ask, False, 0)
    call("claim", [second], False, 0)
    call("reduce", second, 1, False, 0)
    call("cancel", call("update", [second], [ask], False, 0), False, 0)
    assert (call.untried, book.free(alice)[1]) == (set(), 9)


def test_the_batch_exchange_credits_ether(net, alice):
    exchange = RawExchange.create(net, 2)
    exchange.fund(alice, 9 * ONE)
    call, order = Tipping(exchange, "BatchExchange", alice), exchange.arguments(chain_order(0, 1, ONE, 1))
    call("cancel", *call("place", *order))
    call("place", *order)
    net.skip(BATCH)
    solution = exchange.solve(alice)
    call("verify", solution.as_argument(), 0, 1)
    call("settleOrder", 1 << 32 | 1, MarginTree(solution).proof(0, 1))
    call("settle", solution.as_argument(), [(0, 2)])
    call("place", *order)
    net.skip(BATCH + WINDOW)
    call("finalize", 2)
    call("update", [], [order[:5]], 0)
    call("kill", 0, False)
    assert (call.untried, exchange.freeBalance(alice.address, ETHER)) == (set(), 13)


@pytest.mark.parametrize("variant", ["reopening", "cancellable", "stepped", "bounty", "one-call"])
def test_lissys_market_credits_ether(net, alice, variant):
    market = RawLissy.create(net, variant=variant, opened=False)
    market.fund(alice, 9, 9 * ONE)
    call = Tipping(market, VARIANTS[variant], alice)
    market.allow(alice, 2)
    for function, *args in [
        ("openMarket",),
        ("depositEther",),
        ("depositToken", 1),
        ("claimTokens", 1),
        ("claimEther", 1),
    ]:
        call(function, *args)
    call("submitBid", 1, fixed(1), 0)
    (ask,) = call("submitAsk", 1, fixed(1), 0)
    if variant == "cancellable":
        call("cancel", ask)
    if variant == "bounty":
        call("refund", alice.address)
    if variant == "one-call":
        call("payAndBid", 1, fixed(1), 0, value=ONE)
        call("depositAndAsk", 1, fixed(1), 0)
    net.skip(ROUND + GRACE)
    if variant == "stepped":
        call("closeMarket(uint256)", 1)
    before = net.snapshot()
    call("closeMarket()")
    net.revert(before)
    call("voidMarket")
    assert call.untried == set()
