"""A batch's tokens, amounts and rates as people read them: by alias where there is one, and to a few digits."""

from collections import Counter
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from fractions import Fraction
from typing import TYPE_CHECKING

from clearbook.orders.amounts import EXACT, from_atoms, plain
from clearbook.quoting import escaped

if TYPE_CHECKING:
    from clearbook.orders.batch import Batch


def rounded(number: Decimal | Fraction, digits: int) -> Decimal:
    """To so many significant digits, however far it lies outside a float's range."""
    context = Context(prec=digits, Emax=MAX_EMAX, Emin=MIN_EMIN)
    return context.plus(number) if isinstance(number, Decimal) else context.divide(*number.as_integer_ratio())


def figure(number: Decimal | Fraction, digits: int = 9) -> str:
    near = EXACT.normalize(rounded(number, digits))
    return plain(near) if -10 <= near.adjusted() < 16 else f"{near:e}"


class Labels:
    def __init__(self, batch: "Batch") -> None:
        aliases = Counter(token.alias for token in batch.tokens) + Counter(token.name for token in batch.tokens)
        self._batch = batch
        self.names: list[str] = []
        self.decimals: list[int] = []
        for name, decimals, alias, alias_decimals in batch.tokens:
            # Without its decimals, an alias would pass off atoms as whole tokens.
            if alias and alias_decimals is not None:
                name = alias if aliases[alias] == 1 or alias == name else f"{alias} ({name})"
            self.names.append(escaped(name))
            self.decimals.append(decimals if alias_decimals is None else alias_decimals)

    def tokens(self, token: int, atoms: int) -> Decimal:
        return from_atoms(atoms, self.decimals[token])

    def amount(self, token: int, atoms: int) -> str:
        return f"{figure(self.tokens(token, atoms), 78)} {self.names[token]}"

    def whole_rate(self, sell: int, buy: int, atom_rate: Fraction) -> Fraction:
        return atom_rate * Fraction(10) ** (self.decimals[sell] - self.decimals[buy])

    def rate(self, sell: int, buy: int, atom_rate: Fraction, *, unlike: Fraction | None = None) -> str:
        """With as many digits as it takes to tell it from `unlike`. A buyer also sees what a token costs."""
        rate, digits = self.whole_rate(sell, buy, atom_rate), 9
        if unlike is not None and unlike != atom_rate:
            while digits < 80 and rounded(rate, digits) == rounded(self.whole_rate(sell, buy, unlike), digits):
                digits += 3
        text = f"{figure(rate, digits)} {self.names[buy]} per {self.names[sell]}"
        if rate and sell == self._batch.reference:
            return f"{text} ({figure(1 / rate, digits)} {self.names[sell]} per {self.names[buy]})"
        return text
