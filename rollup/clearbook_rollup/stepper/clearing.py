"""The steps that check a block's solutions, a pair at a time, and carry out one, an offer at a time.

Version 1 differs in four marked places: it ranks solutions that leave pairs out, it has no rule 5, it pays the poster
the whole surplus (`Parameters.poster_share`), and it counts no trade in purchases (`Trade.is_well_formed`).
"""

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
    if machine.trades_left:
        listed = Trade.decode(step.read(TRADE_BYTES))
        if (listed.sell, listed.buy) == (sell, buy) and listed.is_well_formed(step.parameters):
            trade = listed
            _pass_trade(machine)

    if not _is_valid(step, sell, buy, trade):
        machine.phase = Phase.SECOND_PASS
        return
    machine.pair += 1
    if machine.pair == tokens * tokens:
        machine.phase = Phase.CHECK_TOTALS


def _is_valid(step: Step, sell: int, buy: int, trade: Trade | None) -> bool:
    """Whether the pair meets rules 1, 2 and 4. Its trade is added to the tokens' totals."""
    machine, offers = step.machine, step.open_book(sell, buy).offers
    selling, buying = machine.valuations[sell], machine.valuations[buy]
    if offers is None or selling.rank < buying.rank:
        return trade is None
    if selling.rank > buying.rank:
        return False

    rate = Rate.between(step.parameters, selling, buying)
    allowed = step.open(offers, (rate.highest_allowed() + 1) << LIMIT_SHIFT).amount_below()
    forced = step.open(offers, (rate.highest_forced(step.parameters) + 1) << LIMIT_SHIFT).amount_below()
    sold = 0
    if trade is not None:
        sold, bought = trade.totals(rate)
        # Rule 2, limits. Rule 1, one price: an offer that must fill whole gets the rate on every unit.
        if not 0 < sold <= allowed or (trade.shorts_last_unit and sold <= forced):
            return False
        _add(machine, sell, sold, buy, bought)
        if bought == 0:
            machine.sold_for_nothing |= 1 << sell
        elif bought == 1:
            machine.sold_for_one = _plus(machine.sold_for_one, sell, sold)
    # Rule 4, nobody is left out. A remainder that would buy no more than one unit counts as filled.
    is_left_out = sold < forced and rate.bought_rounded_down(forced - sold) > 1
    if step.parameters.version == 1:
        machine.left_out += is_left_out
        return True
    return not is_left_out


def check_totals(step: Step) -> None:
    """Rules 3 and 5, for each token. A trade that is left over was malformed, out of order, or named no pair.

    The pass meets the latest solution first, so each that is valid replaces the last, and the earliest wins.
    """
    machine = step.machine
    machine.phase = Phase.SECOND_PASS
    # Rule 3, conservation.
    if machine.trades_left or min(machine.surplus) < 0:
        return
    if step.parameters.version == 1:
        if machine.best is None or machine.left_out <= machine.best_left_out:
            machine.best, machine.best_left_out = machine.message, machine.left_out
    elif all(surplus <= _most_surplus(step, token) for token, surplus in enumerate(machine.surplus)):
        machine.best = machine.message


def _most_surplus(step: Step, token: int) -> int:
    """Rule 5, only the commission is left over. A sale may buy nothing only where every unit of it is needed."""
    machine = step.machine
    if machine.sold_for_nothing >> token & 1:
        return 0
    return step.parameters.most_surplus(machine.sold[token]) + machine.sold_for_one[token]


def take_best(step: Step) -> None:
    machine = step.machine
    machine.message, machine.offset, machine.phase = machine.best, 0, Phase.NEXT_TRADE
    _load_header(step)


def next_trade(step: Step) -> None:
    machine = step.machine
    if not machine.trades_left:
        machine.phase = Phase.PAY_COMMISSION
        return
    trade = Trade.decode(step.read(TRADE_BYTES))
    rate = Rate.between(step.parameters, machine.valuations[trade.sell], machine.valuations[trade.buy])
    machine.pair, machine.withholds = trade.sell * step.parameters.tokens + trade.buy, trade.withholds
    machine.remaining, machine.due = trade.totals(rate)
    _pass_trade(machine)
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
    paid_for = sold - 1 if machine.withholds and not machine.remaining else sold
    # `due` can fall short only at the last offer of a trade that is counted in purchases.
    bought = min(rate.bought_rounded_down(paid_for), machine.due)
    machine.due -= bought
    _add(machine, sell, sold, buy, bought)

    rest = offer.amount - sold
    rests = step.parameters.meets_minimums(sell, buy, key.limit, rest)
    book.put(first.replace_nearest(replace(offer, amount=rest) if rests else None))
    path, account = step.open_account(key.owner)
    step.put_account(path, account.plus(buy, bought).plus(sell, 0 if rests else rest))
    if not machine.remaining:
        machine.phase = Phase.NEXT_TRADE


def pay_commission(step: Step) -> None:
    """Pay the solution's poster. A surplus beyond the commission goes to nobody, so no wash trade can win it back."""
    path, account = step.open_account(step.message.sender)
    shares = map(step.parameters.poster_share, step.machine.surplus, step.machine.sold)
    balances = tuple(held + share for held, share in zip(account.balances, shares, strict=True))
    step.put_account(path, account._replace(balances=balances))
    step.end_block()


def _load_header(step: Step) -> bool:
    """Load the solution's prices, and return whether they are well formed. If not, no register changes."""
    machine, tokens = step.machine, step.parameters.tokens
    header = decode_header(step.read(header_bytes(tokens)), len(step.message.data), tokens)
    if header is None:
        return False
    machine.trades_left, machine.valuations = header
    machine.offset, machine.pair, machine.left_out, machine.sold_for_nothing = header_bytes(tokens), 0, 0, 0
    machine.surplus = machine.sold = machine.sold_for_one = (0,) * tokens
    return True


def _pass_trade(machine: Machine) -> None:
    machine.offset += TRADE_BYTES
    machine.trades_left -= 1


def _add(machine: Machine, sell: int, sold: int, buy: int, bought: int) -> None:
    machine.sold = _plus(machine.sold, sell, sold)
    machine.surplus = _plus(_plus(machine.surplus, sell, sold), buy, -bought)


def _plus(totals: tuple[int, ...], token: int, amount: int) -> tuple[int, ...]:
    return (*totals[:token], totals[token] + amount, *totals[token + 1 :])
