import pytest

from support.call import ONE, RawCall
from support.raw import ASK, BID, EVERYTHING, fixed


@pytest.mark.parametrize(("snapshot", "grid"), [("call", {}), ("call-ticks", {"tick": "0.01", "min_price": "0.01"})])
def test_gas_snapshot(net, base_token, quote_token, alice, bob, gas_snapshot, snapshot, grid):
    market = RawCall.create(net, base_token, quote_token, lot=10**9, **grid)
    for trader in (alice, bob):
        market.fund(trader, 100 * ONE, 10**12)
    gas = {}

    def submit(name, trader, side, price):
        sent = market.submit(side, ONE, fixed(price), 0, sender=trader)
        gas[f"submit: {name}"] = sent.gas_used
        return market.events(sent, "OrderPlaced")[0]["id"]

    first = submit("the market's first", alice, BID, 2010)
    second = submit("a price in use", bob, BID, 2010)
    ask = submit("a new price", bob, ASK, 1990)
    gas["cancel"] = market.cancel(market.place(alice, BID, ONE, 2010), sender=alice).gas_used
    gas["replace"] = market.replace(market.place(alice, BID, ONE, 1900), ONE, fixed(1990), 0, sender=alice).gas_used
    others = [market.place(bob, ASK, ONE, 2020) for _ in range(10)]
    net.skip(3600)
    gas["close"] = market.close(sender=alice).gas_used
    gas["claim: a share of a level"] = market.claim([second], sender=bob).gas_used
    gas["claim: a whole fill"] = market.claim([ask], sender=bob).gas_used
    gas["claim: ten that did not fill"] = market.claim(others, sender=bob).gas_used
    submit("opens round 2", bob, ASK, 1990)
    submit("settles the order in its place", alice, BID, 2010)
    assert market.status_of(first) == 0
    submit("storage in use", bob, ASK, 1990)
    net.skip(3600)
    submit("closes the round", alice, BID, 2010)
    gas["withdraw"] = market.withdraw(market.base, EVERYTHING, bob.address, sender=bob).gas_used
    gas_snapshot(snapshot, gas)


@pytest.mark.parametrize(("asks", "beyond"), [([1990, 2000], 2010), ([1990], 1900)], ids=["all of it", "none of it"])
def test_a_claim_at_the_margin_costs_no_more_if_the_level_is_not_shared(net, base_token, quote_token, asks, beyond):
    market, trader = RawCall.create(net, base_token, quote_token, lot=10**9), net.accounts[1]
    market.fund(trader, 100 * ONE, 10**12)
    bids = {price: market.place(trader, BID, ONE, price) for price in (1900, 2000, 2010)}
    for price in asks:
        market.place(trader, ASK, ONE, price)
    net.skip(3600)
    market.close(sender=trader)
    at_margin, elsewhere = (market.claim([bids[price]], sender=trader).gas_used for price in (2000, beyond))
    assert at_margin == pytest.approx(elsewhere, abs=1500)  # Counting a share takes a write, at 2,900.
