"""Why an order traded what it did, or which rule a solution breaks, in sentences with the figures."""

from fractions import Fraction

from clearbook.orders.batch import Batch
from clearbook.prover.check import Breach, Clearing, Rules, Verdict, sell_cap
from clearbook.prover.solutions.labels import Labels, figure
from clearbook.quoting import escaped

_RULES = {
    1: "one price",
    2: "limits",
    3: "conservation",
    4: "nobody is left out",
    5: "only the commission is left over",
}


def explain_order(batch: Batch, rules: Rules, clearing: Clearing, verdict: Verdict, index: int) -> str:
    order = _Order(batch, rules, clearing, index)
    breach = next((each for each in verdict.left_out if each.order == index), None)
    return f"{order.offer()} {order.outcome(breach)}"


def explain_breach(batch: Batch, rules: Rules, clearing: Clearing, breach: Breach) -> str:
    start = f"Rule {breach.rule} ({_RULES[breach.rule]}) is broken"
    if breach.order is not None:
        order = _Order(batch, rules, clearing, breach.order)
        return f"{start} at order {order.number}: {order.fault(breach.cause)}."
    token, labels = breach.token, Labels(batch)
    assert token is not None
    start = f"{start} at token {escaped(batch.tokens[token].name)}"
    if breach.cause == "basket":
        return f"{start}: the basket's price is not that of the tokens in it."
    if breach.cause == "unpacked":
        return f"{start}: counting what is in baskets, orders buy more of it than they sell."
    bought, sold = clearing.bought[batch.buy == token].sum(), clearing.sold[batch.sell == token].sum()
    if breach.cause == "for nothing":
        return (
            f"{start}: an order sells it and buys nothing, though {labels.amount(token, sold - bought)} is left over."
        )
    if breach.cause == "surplus":
        return (
            f"{start}: of the {labels.amount(token, sold)} sold, {labels.amount(token, sold - bought)} is left over, "
            f"which is more than twice the commission of {labels.amount(token, rules.most_paid(sold))}, plus rounding."
        )
    return f"{start}: orders buy {labels.amount(token, bought)} and sell only {labels.amount(token, sold)}."


def limit_of(batch: Batch, index: int) -> Fraction:
    return Fraction(batch.limit_numerator[index], batch.limit_denominator[index])


class _Order:
    """One order under one solution. Amounts are in atoms."""

    def __init__(self, batch: Batch, rules: Rules, clearing: Clearing, index: int) -> None:
        self.batch, self.rules, self.clearing, self.index = batch, rules, clearing, index
        self.labels = Labels(batch)
        self.number, self.owner = int(batch.numbers[index]), int(batch.owner[index])
        self.sell, self.buy = int(batch.sell[index]), int(batch.buy[index])
        self.trader = escaped(batch.traders[self.owner])
        self.sell_name, self.buy_name = self.labels.names[self.sell], self.labels.names[self.buy]
        self.max_sell, self.max_buy = batch.max_sell[index], batch.max_buy[index]
        self.sold, self.bought = clearing.sold[index], clearing.bought[index]
        self.limit = limit_of(batch, index)
        self.rate = rules.rate(clearing.prices[self.sell], clearing.prices[self.buy])
        self.balance = None if batch.balances is None else batch.balances.get((self.owner, self.sell), 0)
        self.limit_text = self.labels.rate(self.sell, self.buy, self.limit, unlike=self.rate)
        self.rate_text = self.labels.rate(self.sell, self.buy, self.rate, unlike=self.limit)

    def offer(self) -> str:
        sells = self.sell_name if self.max_sell is None else f"up to {self._selling(self.max_sell)}"
        buys = self.buy_name if self.max_buy is None else f"up to {self._buying(self.max_buy)}"
        terms = f"at no less than {self.limit_text}" if self.limit else "at any price"
        return f"Order {self.number} ({self.trader}) sells {sells} for {buys}, {terms}."

    def outcome(self, breach: Breach | None) -> str:
        if self.max_sell == 0 or self.max_buy == 0:
            return "It can sell nothing: its cap is zero."
        if self.balance == 0:
            return f"It can sell nothing: its owner has no {self.sell_name}."
        if self.clearing.ranks[self.sell] != self.clearing.ranks[self.buy]:
            return (
                f"It did not trade: no chain of orders sells {self.buy_name} for {self.sell_name}, "
                f"so it is on no cycle, and no price would fill it ({self._ranks()})."
            )
        traded = (
            f"It sold {self._selling(self.sold)} for {self._buying(self.bought)}" if self.sold else "It did not trade"
        )
        reason = f"It was left out: {self.fault(breach.cause)}" if breach else self._reason()
        return f"The rate is {self.rate_text}, after the commission. {traded}. {reason}."

    def _reason(self) -> str:
        if self.limit > self.rate:
            return "Its limit is above the rate"
        if self.sold == self.max_sell:
            return "It is filled: it reached its max_sell"
        if self.sold >= self._cap():
            return "It is filled: one more atom sold would pass its max_buy"
        if (self._cap() - self.sold) * self.rate < 2:
            return "It counts as filled: the rest would buy no more than one atom"
        if self.balance is not None and (self.balance - self._spent(len(self.batch))) * self.rate < 2:
            return f"Its owner's balance of {self._selling(self.balance)} is spent{self._sharers()}"
        near = f"limit is within the tolerance of the rate ({figure(100 * self.rules.tolerance, 3)}%)"
        if self.sold:
            return f"It is marginal: its {near}, so it may fill in part"
        return f"Its {near}, so it need not trade"

    def fault(self, cause: str) -> str:
        sold, bought = self._selling(self.sold), self._buying(self.bought)
        match cause:
            case "rank":
                return f"it sells a higher rank for a lower one ({self._ranks()}), which makes the solution invalid"
            case "across ranks":
                return f"it sells {sold} for {bought}, but tokens of different ranks do not trade ({self._ranks()})"
            case "amount":
                return f"at {self.rate_text}, {sold} buys {self._buying(self.sold * self.rate // 1)}, not {bought}"
            case "limit":
                return f"it trades at {self.rate_text}, below its min_price of {self.limit_text}"
            case "max_sell":
                return f"it sells {sold}, past its max_sell of {self._selling(self.max_sell)}"
            case "max_buy":
                return f"it sells {sold} for {bought}, past its max_buy of {self._buying(self.max_buy)}"
            case "balance":
                spent, balance = self._selling(self._spent(self.index + 1)), self._selling(self.balance or 0)
                return f"with it, {self.trader} sells {spent}, past a balance of {balance}"
            case "in the money":
                limit = f"its limit of {self.limit_text} is more than the tolerance below" if self.limit else "it takes"
                return f"{limit} the rate of {self.rate_text}, yet it could sell {self._rest()} more"
            case _:
                return (
                    f"it could sell {self._rest()} more, yet order {self._last_to_trade()}, behind it in line, trades"
                )

    def _cap(self) -> int:
        return sell_cap(self.max_sell, self.max_buy, *self.rate.as_integer_ratio())

    def _rest(self) -> str:
        rest = self._cap() - self.sold
        return self._selling(rest if self.balance is None else min(rest, self.balance - self._spent(len(self.batch))))

    def _on_its_balance(self) -> list[int]:
        shared = (self.batch.owner == self.owner) & (self.batch.sell == self.sell)
        return [index for index in shared.nonzero()[0].tolist() if self.clearing.sold[index]]

    def _spent(self, before: int) -> int:
        return sum(self.clearing.sold[index] for index in self._on_its_balance() if index < before)

    def _sharers(self) -> str:
        numbers = [str(self.batch.numbers[index]) for index in self._on_its_balance()]
        if not numbers:
            return ", or as good as: it would buy no more than one atom"
        more = f" and {len(numbers) - 5:,} more" if len(numbers) > 5 else ""
        return f", by order{'s' * (len(numbers) > 1)} {', '.join(numbers[:5])}{more}"

    def _last_to_trade(self) -> int:
        batch = self.batch
        pair = ((batch.sell == self.sell) & (batch.buy == self.buy)).nonzero()[0]
        traded = (index for index in pair.tolist() if self.clearing.sold[index])
        last = max(traded, key=lambda n: (limit_of(batch, n), n))
        return int(batch.numbers[last])

    def _ranks(self) -> str:
        ranks = self.clearing.ranks
        return f"{self.sell_name} has rank {ranks[self.sell]} and {self.buy_name} rank {ranks[self.buy]}"

    def _selling(self, atoms: int) -> str:
        return self.labels.amount(self.sell, atoms)

    def _buying(self, atoms: int) -> str:
        return self.labels.amount(self.buy, atoms)
