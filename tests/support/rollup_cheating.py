"""A dishonest poster for the rollup, and the promise to traders, stated on fills alone and in fractions."""

from collections import Counter, defaultdict
from fractions import Fraction
from typing import NamedTuple

from clearbook_rollup.engine.changes import Cause
from clearbook_rollup.wire import limits
from clearbook_rollup.wire.solutions import Solution, Trade, Valuation
from clearbook_rollup.wire.transactions import Offer
from support.rollup_blocks import OWNERS, POSTER, deposits, direct, limit, posted

TRADER = OWNERS[0]
FUNDS = 10**18


class Outcome(NamedTuple):
    fills: dict
    """By the offer's sequence number: what it sold, and what it bought."""
    paid: list
    """What the poster got of each token, apart from its own offers' fills."""
    root: bytes


class Book:
    """One block's offers, each as (owner, sell, buy, limit price, amount). The owner is `TRADER` or `POSTER`."""

    def __init__(self, engine, offers):
        self.engine, self.parameters = engine, engine.parameters
        self.tokens = range(self.parameters.tokens)
        self.offers = [
            (owner, Offer(number, 1, sell, buy, limit(price), int(amount)))
            for number, (owner, sell, buy, price, amount) in enumerate(offers, 1)
        ]
        assert all(offer.is_well_formed(self.parameters) for _, offer in self.offers)
        self.funding = [deposits(*((owner, token, FUNDS) for owner in (TRADER, POSTER) for token in self.tokens))]
        self.messages = [direct(owner, offer) for owner, offer in self.offers]
        engine.rollback(None)
        engine.execute(0, self.funding)
        engine.begin(1, self.messages)

    def breach(self, solution):
        return self.engine.check(solution.encode()).breach

    def outcome(self, *solutions):
        engine = self.engine
        before = engine.account(POSTER).balances
        root = engine.finish([posted(each) for each in solutions]).root
        paid = [after - held for after, held in zip(engine.account(POSTER).balances, before, strict=True)]
        fills = defaultdict(lambda: (0, 0))
        for event in engine.events(1):
            if event.cause == Cause.FILLED:
                fills[event.key.sequence] = event.amount, event.bought
                paid[event.buy] -= event.bought * (event.key.owner == POSTER)
            elif event.cause == Cause.REFUNDED:
                paid[event.sell] -= event.amount * (event.key.owner == POSTER)
        engine.rollback(0)
        engine.begin(1, self.messages)
        return Outcome(fills, paid, root)

    def rate(self, valuations, sell, buy):
        return self.parameters.rules.rate(valuations[sell].price, valuations[buy].price)

    def broken_promises(self, solution, outcome):
        """The names of those that this outcome breaks."""
        rules, broken = self.parameters.rules, set()
        sold, bought, rounding, by_pair = Counter(), Counter(), Counter(), defaultdict(lambda: [0, 0])
        has_traded = any(amount for amount, _ in outcome.fills.values())
        for _, offer in self.offers:
            sale, purchase = outcome.fills[offer.sequence]
            rate, price = self.rate(solution.valuations, offer.sell, offer.buy), limits.price(offer.limit)
            if sale and not (price <= rate and (sale - 1) * rate - 1 < purchase <= sale * rate):
                broken.add("not at the one price")
            is_in_the_money = price < (1 - rules.tolerance) * rate and self._is_on_a_cycle(offer)
            if has_traded and is_in_the_money and (offer.amount - sale) * rate >= 2:
                broken.add("an offer is left out")
            sold[offer.sell] += sale
            bought[offer.buy] += purchase
            rounding[offer.buy] += sale > 0
            by_pair[offer.sell, offer.buy][0] += sale
            by_pair[offer.sell, offer.buy][1] += purchase
        for (sell, _), (sale, purchase) in by_pair.items():
            rounding[sell] += sale * (purchase <= 1)

        for token in self.tokens:
            surplus, commission = sold[token] - bought[token], rules.commission * sold[token]
            if outcome.paid[token] > min(surplus, commission):
                broken.add("the poster keeps more than the commission")
            if not 0 <= surplus <= 2 * commission + 4 * (len(self.tokens) - 1) + rounding[token]:
                broken.add("supply does not meet demand")
        if sum(sold.values()) and not any(purchase for _, purchase in outcome.fills.values()):
            broken.add("all is sold for nothing")
        return broken

    def _is_on_a_cycle(self, offer):
        reached = {offer.buy}
        for _ in self.tokens:
            reached |= {each.buy for _, each in self.offers if each.sell in reached}
        return offer.sell in reached


def valuation(price, rank=0):
    """Rounded down to 12 digits."""
    price, exponent = Fraction(price), 0
    while price >= 10**12:
        price, exponent = price / 10, exponent + 1
    while price < 10**11:
        price, exponent = price * 10, exponent - 1
    return Valuation(int(price), exponent, rank)


def small_book(engine, chance):
    """A crossed pair, and a few offers of any size on any pair, some the poster's. Returns it and the fair prices."""
    tokens = engine.parameters.tokens
    values = [Fraction(10) ** chance.choice([0, 0, 1, 3]) for _ in range(tokens)]
    pairs = [(0, 1), (1, 0), *(chance.sample(range(tokens), 2) for _ in range(chance.randrange(1, 5)))]
    offers = []
    for index, (sell, buy) in enumerate(pairs):
        price = (
            values[sell] / values[buy] * Fraction(chance.choice([50, 90, 97] if index < 2 else [1, 50, 95, 110]), 100)
        )
        least = engine.parameters.minimums[0] * max(1, 1 / price) + 1
        owner = POSTER if index >= 2 and chance.random() < 0.4 else TRADER
        offers.append((owner, sell, buy, price, least * chance.choice([1, 1, 3, 100])))
    return Book(engine, offers), values


def attempt(book, prices, chance):
    """A solution near these prices. It tilts them, picks any amounts within the limits, and then tries to conserve."""
    prices, rules = list(prices), book.parameters.rules
    for _ in range(chance.randrange(3)):
        _, offer = chance.choice(book.offers)
        at_its_limit = prices[offer.buy] * limits.price(offer.limit) / (1 - rules.commission) * Fraction(1001, 1000)
        prices[offer.sell] = chance.choice(
            [at_its_limit, prices[offer.sell] * Fraction(chance.randrange(90, 111), 100)]
        )
    valuations = [valuation(price, chance.choice([0] * 14 + [1])) for price in prices]

    rates, allowed, forced = {}, Counter(), Counter()
    for _, offer in book.offers:
        pair = offer.sell, offer.buy
        if valuations[offer.sell].rank == valuations[offer.buy].rank:
            rates[pair] = rate = book.rate(valuations, *pair)
            allowed[pair] += offer.amount * (limits.price(offer.limit) <= rate)
            forced[pair] += offer.amount * (limits.price(offer.limit) < (1 - rules.tolerance) * rate)
    least = forced if chance.random() < 0.7 else Counter()
    amounts = {pair: chance.choice([least[pair], allowed[pair], min(least[pair] + 1, allowed[pair])]) for pair in rates}

    # Move one pair at a time, so that one of its tokens is left with nothing, the commission, or twice that.
    for sell, buy in chance.choices(list(rates), k=chance.choice([0, 4, 12])) if rates else ():
        token, share = chance.choice([sell, buy]), chance.choice([0, 1, 1, 2]) * rules.commission
        spare = sum((1 - share) * n for (each, _), n in amounts.items() if each == token)
        spare -= sum(n * rates[pair] for pair, n in amounts.items() if pair[1] == token)
        wanted = amounts[sell, buy] + (-spare / (1 - share) + 1 if token == sell else spare / rates[sell, buy])
        amounts[sell, buy] = min(max(int(wanted), least[sell, buy]), allowed[sell, buy])

    trades = []
    for pair, amount in sorted(amounts.items()):
        flag = chance.randrange(6) if amount > forced[pair] else None
        if flag == 0:
            trades.append(Trade(*pair, int((amount - 1) * rates[pair]), in_purchases=True))
        elif amount:
            trades.append(Trade(*pair, amount, withholds=flag == 1))
    return Solution(valuations, trades)
