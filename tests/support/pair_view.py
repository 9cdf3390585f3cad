"""Each venue's client as a market in one token against ETH, so that one test runs on all five."""

from decimal import Decimal

import clearbook
import clearbook_rollup
from support.raw import Raw

HOUR = 3600


class PairView:
    closes = True
    slack = 0
    """The share of a trade that the venue may keep."""

    def __init__(self, net, token):
        self.net, self.token = net, net.token_at(token.address)
        self.market = self.deploy()
        self.raw = Raw(net, type(self.market).__name__, self.market.address)
        self.closer = net.accounts[9]

    def bid(self, amount, price, sender):
        return self.market.bid(amount, price, sender=sender)

    def ask(self, amount, price, sender):
        return self.market.ask(amount, price, sender=sender)

    def close(self):
        self.net.skip(HOUR)
        return self.market.close(sender=self.closer)

    def balances(self, owner):
        """Of the token, and of ETH."""
        both = self.market.balance(owner)
        return both.base, both.quote

    def funds(self, owner):
        return tuple(each.free + each.locked + each.claimable for each in self.balances(owner))

    def withdraw(self, token, owner, to=None):
        self.market.withdraw(token, to=to, sender=owner)

    def leave(self, *owners):
        """Each withdraws everything, if they have anything."""
        for owner in owners:
            if any(self.funds(owner)):
                self.market.withdraw(sender=owner)

    def is_empty(self):
        return self.holdings() == (0, 0)

    def holdings(self):
        return self.token.balance_of(self.market.address), self.net.ether.balance_of(self.market.address)


class Call(PairView):
    def deploy(self):
        return clearbook.CallMarket.deploy(self.net, base=self.token, quote="ETH", round_seconds=HOUR)


class Lissy(PairView):
    def deploy(self):
        return clearbook.LissyMarket.deploy(self.net, base=self.token, round_seconds=HOUR)


class Book(PairView):
    closes = False

    def deploy(self):
        return clearbook.OrderBook.deploy(self.net, base=self.token, quote="ETH")

    def close(self):
        return None

    def leave(self, *owners):
        for owner in owners:
            self.market.cancel_all(sender=owner)
        super().leave(*owners)


class Batch(PairView):
    """Limits give way by a little more than the commission, so that a bid and an ask at one price cross."""

    slack = Decimal("0.002")

    def deploy(self):
        return clearbook.BatchExchange.deploy(self.net, tokens=[self.token, "ETH"], batch_seconds=HOUR)

    def bid(self, amount, price, sender):
        cost, least = Decimal(amount) * Decimal(price), round((1 - self.slack / 4) / Decimal(price), 9)
        return self.place(self.net.ether, self.token, cost, least, sender)

    def ask(self, amount, price, sender):
        return self.place(self.token, self.net.ether, amount, (1 - self.slack / 4) * Decimal(price), sender)

    def place(self, sell, buy, amount, least, sender):
        return self.market.place(sell, buy, max_sell=amount, min_price=least, sender=sender)

    def balances(self, owner):
        both = self.market.balance(owner)
        return both[self.token.symbol], both["ETH"]

    def is_empty(self):
        """A prover is paid at most the commission, so what rounding leaves beyond it stays: an atom, or a billionth."""
        tokens, ether = self.holdings()
        return tokens <= Decimal(10) ** -min(self.token.decimals, 9) and ether <= Decimal("1e-9")


class Rollup(Batch):
    """With no node, so each trader posts to the inbox, and the closer proves and asserts."""

    def deploy(self):
        tokens = [self.token, "ETH"]
        return clearbook_rollup.Rollup.deploy(self.net, tokens=tokens, epoch_seconds=HOUR, window_seconds=2 * HOUR)

    def bid(self, amount, price, sender):
        cost, least = round(Decimal(amount) * Decimal(price), 9), round((1 - self.slack / 4) / Decimal(price), 9)
        return self.place(self.net.ether, self.token, cost, least, sender)

    def place(self, sell, buy, amount, least, sender):
        """The rollup's client takes nothing from the wallet by itself."""
        held = self.market.balance(sender)[sell.symbol]
        if (missing := Decimal(str(amount)) - held.free - held.arriving) > 0:
            self.market.deposit(sell, missing, sender=sender)
        self.net.skip(HOUR)
        return super().place(sell, buy, amount, least, sender)

    def funds(self, owner):
        return tuple(
            each.arriving + each.free + each.locked + each.leaving + each.claimable for each in self.balances(owner)
        )

    def withdraw(self, token, owner, to=None):
        self.confirm_withdrawals([owner])
        self.market.claim(token, to=to, sender=owner)

    def leave(self, *owners):
        self.confirm_withdrawals(owners)
        for owner in owners:
            self.market.claim(sender=owner)

    def confirm_withdrawals(self, owners):
        for owner in filter(lambda each: self.market.orders(owner=each), owners):
            self.market.cancel_all(sender=owner)
        self.net.skip(2 * HOUR)
        leaving = [owner for owner in owners if any(each.free for each in self.balances(owner))]
        for owner in leaving:
            self.market.withdraw(sender=owner)
        if leaving:
            self.net.skip(2 * HOUR)
            self.market.assert_root(sender=self.closer)
            self.net.skip(self.market.window_seconds)
            self.market.claim(sender=self.closer)  # It confirms the root, and takes the stake back.


VENUES = {"call": Call, "lissy": Lissy, "book": Book, "batch": Batch, "rollup": Rollup}
