"""A new batch exchange's parameters, checked and turned into its constructor's arguments."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from clearbook.chain.tokens import Token
from clearbook.errors import InputError
from clearbook.orders.amounts import Number
from clearbook.orders.terms import MAX_HOLDINGS
from clearbook.prover.api import read_rules
from clearbook.prover.check import Rules
from clearbook.venues.arguments import require_seconds
from clearbook.venues.batch.calls import exchange_arguments
from clearbook.venues.multi.listing import Listing
from clearbook.venues.multi.terms import least_minimum


def constructor_arguments(
    tokens: Sequence[Token],
    ether: Token,
    *,
    commission: Number | None,
    tolerance: Number | None,
    batch_seconds: int,
    proof_seconds: int,
    fee: Number,
    minimums: Mapping[Any, Number] | None,
) -> tuple[Any, ...]:
    if not isinstance(minimums, Mapping | None):
        raise InputError('minimums go by token, such as {"USDC": "10"}')
    rules = read_rules(commission, tolerance, Rules())
    least = least_minimum(rules)
    listing, chosen = Listing(tokens, ether, [], rules, 0), [least] * len(tokens)
    for token, amount in (minimums or {}).items():
        index = listing.index_of(token, to_trade=True)
        unit = listing.units[index]
        chosen[index] = unit.atoms(amount, "the minimum")
        if not least <= chosen[index] <= MAX_HOLDINGS:
            raise InputError(
                f"a minimum of {unit.show(chosen[index])} is out of range; at this commission give "
                f"{unit.show(least)} or more, and under 2^112 atoms"
            )
    if (wei := listing.units[listing.ether].atoms(fee, "fee")) > MAX_HOLDINGS:
        raise InputError("the fee is more ETH than an exchange can hold; lower it")
    seconds = require_seconds(batch_seconds, "a batch"), require_seconds(proof_seconds, "the window for solutions")
    return exchange_arguments(replace(listing.terms, minimums=chosen), listing.addresses, *seconds, wei)
