"""The steps that check a block's solutions, a pair at a time, and carry out the best, an offer at a time."""

from dataclasses import replace

from clearbook_rollup.stepper.machine import Machine, Phase
from clearbook_rollup.stepper.state import LIMIT_SHIFT, OfferKey
from clearbook_rollup.stepper.step import Step
from clearbook_rollup.wire.solutions import TRADE_BYTES, Rate, Trade, decode_header, header_bytes


def read_prices(step: Step) -> None:
    step.machine.phase = Phase.CHECK_PAIR if _load_header(step) else Phase.SECOND_PASS


def check_pair(step: Step) -> None:
    """Every pair has its step, whether it trades or not, because rule 4 is about those that should have."""
    machine, tokens = step.machine, step.parameters.tokens
    sell, buy = divmod(machine.pair, tokens)
    trade = None
    if machine.trades_left and (listed := Trade.decode(step.read(TRADE_BYTES)))[:2] == (sell, buy):
        trade = listed
        machine.offset += TRADE_BYTES
        machine.trades_left -= 1

    if not _is_valid(step, sell, buy, trade):
        machine.phase = Phase.SECOND_PASS
        return
    machine.pair += 1
    if machine.pair == tokens * tokens:
        machine.phase = Phase.CHECK_TOTALS


def _is_valid(step: Step, sell: int, buy: int, trade: Trade | None) -> bool:
    """If so, the pair is added to the surplus and, if it is left out, to the count."""
    machine, offers = step.machine, step.open_book(sell, buy).offers
    selling, buying = machine.valuations[sell], machine.valuations[buy]
    if offers is None or selling.rank < buying.rank:
        return trade is None
    if selling.rank > buying.rank:
        return False

    rate = Rate.between(step.parameters, selling, buying)
    allowed = step.open(offers, (rate.highest_allowed() + 1) << LIMIT_SHIFT).amount_below()
    forced = step.open(offers, (rate.highest_forced(step.parameters) + 1) << LIMIT_SHIFT).amount_below()
    amount = 0
    if trade is not None:
        amount = trade.amount
        # Rule 2, limits. Rule 1, one price: an offer that must fill whole gets the rate on every unit.
        if not 0 < amount <= allowed or (trade.withholds and amount <= forced):
            return False
        _add(machine, sell, amount, buy, rate.bought_rounded_down(amount - trade.withholds))
    # Rule 4, nobody is left out. A remainder that would buy no more than one unit counts as filled.
    if amount < forced and rate.bought_rounded_down(forced - amount) > 1:
        machine.left_out += 1
    return True


def check_totals(step: Step) -> None:
    """Rule 3, conservation. A trade that is left over was out of order, or named no pair.

    The pass meets the latest solution first, so on a tie the one that it meets later wins.
    """
    machine = step.machine
    is_valid = machine.trades_left == 0 and min(machine.surplus) >= 0
    if is_valid and (machine.best is None or machine.left_out <= machine.best_left_out):
        machine.best, machine.best_left_out = machine.message, machine.left_out
    machine.phase = Phase.SECOND_PASS


def take_best(step: Step) -> None:
    machine = step.machine
    machine.message, machine.offset, machine.phase = machine.best, 0, Phase.NEXT_TRADE
    _load_header(step)


def next_trade(step: Step) -> None:
    machine = step.machine
    if not machine.trades_left:
        machine.phase = Phase.PAY_COMMISSION
        return
    sell, buy, machine.remaining, machine.withholds = Trade.decode(step.read(TRADE_BYTES))
    machine.pair = sell * step.parameters.tokens + buy
    machine.offset += TRADE_BYTES
    machine.trades_left -= 1
    machine.phase = Phase.FILL


def fill(step: Step) -> None:
    """Fill the pair's first offer. What is left of it rests, or is refunded if it is under a minimum."""
    machine = step.machine
    sell, buy = divmod(machine.pair, step.parameters.tokens)
    book = step.open_book(sell, buy)
    first = step.open(book.offers, 0)
    offer = first.nearest
    assert offer is not None
    key = OfferKey.decode(offer.key)

    sold = min(offer.amount, machine.remaining)
    machine.remaining -= sold
    rate = Rate.between(step.parameters, machine.valuations[sell], machine.valuations[buy])
    bought = rate.bought_rounded_down(sold - 1 if machine.withholds and not machine.remaining else sold)
    _add(machine, sell, sold, buy, bought)

    rest = offer.amount - sold
    rests = step.parameters.meets_minimums(sell, buy, key.limit, rest)
    book.put(first.replace_nearest(replace(offer, amount=rest) if rests else None))
    path, account = step.open_account(key.owner)
    step.put_account(path, account.plus(buy, bought).plus(sell, 0 if rests else rest))
    if not machine.remaining:
        machine.phase = Phase.NEXT_TRADE


def pay_commission(step: Step) -> None:
    """All that was sold and not bought goes to the solution's poster, so no unit is lost."""
    path, account = step.open_account(step.message.sender)
    balances = tuple(held + gained for held, gained in zip(account.balances, step.machine.surplus, strict=True))
    step.put_account(path, account._replace(balances=balances))
    step.machine = Machine(step.machine.state, Phase.END)


def _load_header(step: Step) -> bool:
    """Load the solution's prices, and return whether they are well formed. If not, no register changes."""
    machine, tokens = step.machine, step.parameters.tokens
    header = decode_header(step.read(header_bytes(tokens)), len(step.message.data), tokens)
    if header is None:
        return False
    machine.trades_left, machine.valuations = header
    machine.offset, machine.pair, machine.left_out, machine.surplus = header_bytes(tokens), 0, 0, (0,) * tokens
    return True


def _add(machine: Machine, sell: int, sold: int, buy: int, bought: int) -> None:
    surplus = list(machine.surplus)
    surplus[sell] += sold
    surplus[buy] -= bought
    machine.surplus = tuple(surplus)
