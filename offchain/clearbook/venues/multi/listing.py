"""A multi-token market's tokens and terms, and the conversions between people's amounts and the contract's."""

from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction

from clearbook.chain.addresses import Addressable, address_of
from clearbook.chain.network import Network
from clearbook.chain.tokens import Token, unit_of
from clearbook.errors import InputError
from clearbook.orders.amounts import from_atoms
from clearbook.prover.check import Rules
from clearbook.venues.fills import Cursor, format_cursor
from clearbook.venues.multi.order import ChainOrder
from clearbook.venues.multi.results import PlacedOrderFill
from clearbook.venues.multi.terms import MAX_TOKENS, BatchTerms

_MOST_NAMED = 10


class Listing:
    """Tokens go by their index in the contract's list. ETH, which pays the fees, comes last unless it is listed."""

    def __init__(self, tokens: Sequence[Token], ether: Token, minimums: Sequence[int], rules: Rules, fee: int) -> None:
        self.listed = list(tokens)
        self.addresses = [token.address for token in tokens]
        self.held = self.listed if ether in tokens else [*tokens, ether]
        self.ether = self.held.index(ether)
        self.fee = fee
        self.units = [unit_of(token) for token in self.held]
        self.terms = BatchTerms(self.units[: len(tokens)], minimums, rules)
        # Names are keys in every result, and two tokens can share a symbol.
        uses = Counter(token.symbol for token in self.held)
        self.names = [t.symbol if uses[t.symbol] == 1 or t.is_ether else t.address for t in self.held]

    def index_of(self, token: Addressable, *, to_trade: bool = False) -> int:
        """By name or address; or by a symbol in any letter case, if only one token has it."""
        among = self.listed if to_trade else self.held
        text = token.strip() if isinstance(token, str) else address_of(token)
        if text in self.names[: len(among)]:
            return self.names.index(text)
        found = [n for n, each in enumerate(among) if text.casefold() in (each.address.lower(), each.symbol.casefold())]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"several tokens are called {text}; use {' or '.join(among[n].address for n in found)}")
        names = ", ".join(self.names[: min(len(among), _MOST_NAMED)]) + ", ..." * (len(among) > _MOST_NAMED)
        raise InputError(f"this exchange does not list {text[:42]!r}; use one of {names}")

    def by_name(self, amounts: Iterable[tuple[int, int]]) -> dict[str, Decimal]:
        """From indexes and atoms. What sums to zero is left out."""
        totals: Counter[int] = Counter()
        for index, atoms in amounts:
            totals[index] += atoms
        return {self.names[index]: self.units[index].tokens(atoms) for index, atoms in sorted(totals.items()) if atoms}

    def in_atoms(self, price: Decimal, sell: int, buy: int) -> Fraction:
        """From tokens bought for a token sold to atoms bought for an atom sold."""
        return Fraction(price) * Fraction(10) ** (self.units[buy].decimals - self.units[sell].decimals)

    def fill(
        self,
        order_id: int,
        batch: int,
        owner: str,
        sold: tuple[int, int],
        bought: tuple[int, int],
        cursor: Cursor,
        time: int,
        block: int | None,
        transaction: str | None,
    ) -> PlacedOrderFill:
        """`sold` and `bought` are each a token's index, and atoms."""
        return PlacedOrderFill(
            order_id=order_id,
            batch=batch,
            owner=owner,
            sell=self.names[sold[0]],
            buy=self.names[bought[0]],
            sold=self.units[sold[0]].tokens(sold[1]),
            bought=self.units[bought[0]].tokens(bought[1]),
            cursor=format_cursor(cursor),
            time=time,
            block=block,
            transaction=transaction,
        )

    def min_price(self, order: ChainOrder) -> Decimal:
        shift = self.units[order.buy].decimals - self.units[order.sell].decimals
        return from_atoms(order.mantissa, shift - order.exponent)


def tokens_to_list(net: Network, tokens: Sequence[Addressable]) -> list[Token]:
    if isinstance(tokens, str) or not isinstance(tokens, Iterable):
        raise InputError("`tokens` takes a list; write tokens=[weth, usdc]")
    listed = [net.token_at(net.token_at(token).address) for token in tokens]
    if not 2 <= len(listed) <= MAX_TOKENS:
        raise InputError(f"an exchange lists 2 to {MAX_TOKENS} tokens, not {len(listed)}")
    if twice := [token for n, token in enumerate(listed) if token in listed[:n]]:
        raise InputError(f"{twice[0].symbol} is listed twice; name each token once")
    return listed
