"""What the single-pair venues' records of rounds share."""

from clearbook.chain.contract import Contract
from clearbook.orders.grid import price_from_fixed
from clearbook.orders.terms import Terms
from clearbook.venues.record.results import trade_in_words
from clearbook.venues.record.rounds import LoggedRecord, Traded


class PairRecord(LoggedRecord):
    def __init__(self, contract: Contract, terms: Terms) -> None:
        super().__init__(contract)
        self._base, self._quote = terms.base, terms.quote

    def traded(self, atoms: int, fixed_price: int = 0) -> Traded:
        base, volume = self._base.symbol, self._base.tokens(atoms)
        price = price_from_fixed(fixed_price) if fixed_price else None
        return Traded(
            price=price,
            volume=volume,
            reference=self._quote.symbol,
            prices={base: price} if price else {},
            volumes={base: volume} if volume else {},
        )

    def in_words(self, atoms: int, fixed_price: int = 0) -> str:
        traded = self.traded(atoms, fixed_price)
        return trade_in_words(traded["volumes"], traded["prices"], traded["reference"])
