"""The commands on a call market."""

from collections.abc import Sequence
from typing import ClassVar

from clearbook.orders.amounts import plain
from clearbook_cli.adapters.base import Flag
from clearbook_cli.adapters.pair import PairAdapter


class CallAdapter(PairAdapter):
    flags: ClassVar[Sequence[Flag]] = (
        *PairAdapter.flags,
        Flag("--round-seconds", "deploy", "a round's length from its first order. Default: 60.", type=int),
        Flag("--fee", "deploy", "quote tokens for each order, paid to whoever closes. Default: 0."),
    )
    terms: ClassVar[Sequence[str]] = (*PairAdapter.terms, "round_seconds", "fee")
    when_to_claim = "An order can be claimed once its round is closed."

    def terms_in_words(self) -> list[str]:
        market = self.market
        rounds = f"Rounds last {market.round_seconds:,} s, and the fee is {plain(market.fee)} {market.quote.symbol}."
        return [*super().terms_in_words(), rounds]


ADAPTER = CallAdapter
