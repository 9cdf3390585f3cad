from support.call import ONE, RawCall
from support.raw import ASK, BID, EVERYTHING, fixed


def test_gas_snapshot(net, base_token, quote_token, alice, bob, gas_snapshot):
    market = RawCall.create(net, base_token, quote_token, lot=10**9)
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
    gas_snapshot("call", gas)
