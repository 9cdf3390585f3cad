"""Seeded random blocks for the rollup, with junk, conflicts, replays, and good and spoilt solutions."""

import random
from dataclasses import replace
from fractions import Fraction

from coincurve import PrivateKey

from clearbook_rollup.wire import limits
from clearbook_rollup.wire.messages import Deposit, Kind, Message
from clearbook_rollup.wire.parameters import MAX_AMOUNT, Parameters
from clearbook_rollup.wire.signing import address_of, sign
from clearbook_rollup.wire.solutions import Solution, Trade
from clearbook_rollup.wire.transactions import Cancel, CreateAccount, Offer, Pay, Withdraw

MINIMUM = 2**17
KEYS = [PrivateKey((n + 1).to_bytes(32)) for n in range(12)]
OWNERS = [address_of(key.public_key) for key in KEYS]
POSTER = b"\x77" * 20


def parameters_for(tokens, **more):
    return Parameters(**{"chain_id": 31337, "address": b"\x42" * 20, "minimums": (MINIMUM,) * tokens, **more})


def limit(price):
    return limits.rounded_up(Fraction(price))


def deposits(*each):
    """From (owner, token, amount)."""
    return Message(Kind.DEPOSIT, POSTER, b"".join(Deposit(*one).encode() for one in each))


def direct(owner, *transactions):
    return Message(Kind.DIRECT, owner, b"".join(each.encode() for each in transactions))


def posted(solution, sender=POSTER):
    return Message(Kind.SOLUTION, sender, solution.encode())


class Blocks:
    """`records` are a block's transactions and deposits, as (kind, sender, bytes). `messages` bundles them."""

    def __init__(self, parameters, seed, accounts=6, spread=3):
        self.parameters, self.random, self.accounts = parameters, random.Random(seed), accounts
        self.values = [10 ** self.random.uniform(0, spread) for _ in range(parameters.tokens)]
        self.sequences = [0] * accounts
        self.offers, self.earlier = [], []

    def funding(self):
        tokens = range(self.parameters.tokens)
        return [deposits(*((owner, token, 10**17) for owner in OWNERS[: self.accounts] for token in tokens))]

    def records(self, epoch, count):
        made = [self._record(epoch, self.random.randrange(self.accounts)) for _ in range(count)]
        made += self.random.sample(self.earlier + made, min(count // 8, len(made)))
        self.earlier += [each for each in made if each[0] != Kind.DEPOSIT]
        return made

    def messages(self, records):
        """In a new order each time, and now and then with junk at the end of a message."""
        groups = {}
        for kind, sender, data in self.random.sample(records, len(records)):
            groups.setdefault((kind, sender, self.random.randrange(2)), []).append(data)
        tails = [b"", b"", b"\x00" * 40, b"\x09" + self.random.randbytes(20), b"\x02\x00\x00"]
        return [
            Message(kind, sender, b"".join(parts) + self.random.choice(tails))
            for (kind, sender, _), parts in groups.items()
        ]

    def junk(self):
        data = bytes([self.random.randrange(7)]) + self.random.randbytes(self.random.choice([0, 9, 73, 200]))
        kind = self.random.choice([Kind.SIGNED, Kind.DIRECT, Kind.SOLUTION])
        return Message(kind, self.random.randbytes(20), data[: self.random.choice([0, 500, 500, 500])])

    def block(self, engine, epoch, count):
        """Every message of a block, with solutions. The engine is left as it was."""
        messages = [*self.messages(self.records(epoch, count)), self.junk(), self.junk()]
        engine.begin(epoch, messages)
        good = engine.propose()
        engine.abandon()
        if good is not None:
            solutions = [self.spoilt(good) for _ in range(self.random.randrange(4))] + [good] * self.random.choice(
                [0, 1, 1, 2]
            )
            self.random.shuffle(solutions)
            messages += [posted(each, self.random.choice([POSTER, *OWNERS[:2]])) for each in solutions]
        return messages

    def spoilt(self, solution):
        """One change, after which it may be invalid, leave pairs out, or still be an equilibrium."""
        choice, valuations, trades = self.random.choice, list(solution.valuations), list(solution.trades)
        token, place = self.random.randrange(len(valuations)), self.random.randrange(len(trades))
        valuation, trade = valuations[token], trades[place]
        match self.random.randrange(11):
            case 0:
                mantissa = choice([valuation.mantissa + 10**6, valuation.mantissa - 10**9, 10**11 - 1, 10**12])
                valuations[token] = valuation._replace(mantissa=mantissa)
            case 1:
                valuations[token] = valuation._replace(exponent=choice([-32768, 32767, valuation.exponent + 1]))
            case 2:
                valuations[token] = valuation._replace(rank=choice([0, 1, 255]))
            case 3:
                trades[place] = trade._replace(amount=choice([0, trade.amount + 1, trade.amount - 1, MAX_AMOUNT]))
            case 4:
                trades[place] = trade._replace(withholds=not trade.withholds)
            case 5:
                del trades[place]
            case 6:
                trades.insert(place, choice([trade, Trade(0, 0, 1), Trade(255, 0, 1), trades[-1]]))
            case 7:
                trades = []
            case 8:
                trades[place] = trade._replace(in_purchases=not trade.in_purchases)
            case _:
                share = choice([2, 3, 1000])
                trades = [each._replace(amount=each.amount // share, withholds=False) for each in trades]
        return Solution(valuations, trades)

    def _record(self, epoch, account):
        draw = self.random.random()
        if draw < 0.06:
            token = self.random.randrange(self.parameters.tokens + 1)
            deposit = Deposit(self._address(), token, self.random.choice([0, 1, 10**12, 2**63]))
            return Kind.DEPOSIT, POSTER, deposit.encode()
        transaction = self._transaction(epoch, account)
        if draw < 0.35:
            return Kind.DIRECT, OWNERS[account], transaction.encode()
        data = sign(self.parameters, transaction, KEYS[account])
        if draw > 0.93:
            r, s = data[-64:-32], data[-32:]
            data = data[:-64] + self.random.choice([bytes(32) + s, r + bytes(32), b"\xff" * 32 + s, s + r, r + r])
        return Kind.SIGNED, POSTER, data

    def _transaction(self, epoch, account):
        rng = self.random
        self.sequences[account] += 0 if rng.random() < 0.015 else rng.choice([1, 1, 1, 5])
        head = self.sequences[account], max(epoch + rng.choice([0, 0, 0, 0, 3, 3, 3, 3, 3, -1]), 0)
        sell, buy = rng.sample(range(self.parameters.tokens), 2)
        amount = (
            MAX_AMOUNT
            if rng.random() < 0.01
            else int(MINIMUM * 10 ** rng.uniform(0, 3) * max(self.values) / self.values[sell])
        )
        own = [each for each in self.offers if each[0] == account]
        draw = rng.random()
        if draw < 0.6:
            price = limit(self.values[sell] / self.values[buy] * rng.choice([0.9, 1.1, rng.gauss(1, 0.01)]))
            self.offers.append((account, sell, buy, price, epoch, head[0]))
            made = Offer(*head, sell, buy, price, amount)
        elif draw < 0.75 and own:
            made = Cancel(*head, *rng.choice(own[-8:])[1:])
        elif draw < 0.85:
            made = Pay(*head, sell, amount, self._address())
        elif draw < 0.95:
            made = Withdraw(*head, sell, amount)
        else:
            made = CreateAccount(*head)
        faults = [
            ("sequence", 0),
            ("amount", 0),
            ("amount", 2**63),
            ("amount", MINIMUM - 1),
            ("token", 255),
            ("sell", buy),
        ]
        faults += [("buy", self.parameters.tokens), ("limit", 9999), ("limit", 4_010_000), ("limit", 10_000)]
        name, value = rng.choice([*faults, ("offer_sequence", head[0])])
        return replace(made, **{name: value}) if rng.random() < 0.15 and hasattr(made, name) else made

    def _address(self):
        return self.random.choice([*OWNERS[: self.accounts], bytes(20), b"\xff" * 20, self.random.randbytes(20)])
