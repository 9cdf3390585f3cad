"""What an order would do if its batch were solved now."""

from clearbook.chain.addresses import ZERO_ADDRESS
from clearbook.orders.batch import BatchToken
from clearbook.venues.batch.backend import BatchBackend
from clearbook.venues.batch.form import derive_fills
from clearbook.venues.batch.proving import prove
from clearbook.venues.batch.reading import read_orders
from clearbook.venues.batch.results import BatchStatus
from clearbook.venues.multi.screen.orders import Typed, at_last_price
from clearbook.venues.screen.documents import Figure
from clearbook.venues.screen.typed import rounded

_MOST_SOLVED = 500
"""Anyone may ask for a preview, so a larger batch is not solved for one."""


def prospects(backend: BatchBackend, now: BatchStatus, typed: Typed, version: int) -> list[Figure]:
    listing, order, joins = backend.listing, typed.order, Figure("Joins batch", now.batch)
    if now.placed >= _MOST_SOLVED:
        return [joins, *at_last_price(listing, order, typed.last_rate)]
    sold = bought = 0
    if now.placed:
        orders, rules = [*read_orders(backend.contract, now.batch), order], listing.terms.rules
        tokens = [BatchToken(str(index), 0) for index in range(len(listing.listed))]
        solution = prove(orders, tokens, rules, batch=now.batch, prover=ZERO_ADDRESS, version=version)
        sold, bought = derive_fills(orders, rules, solution)[-1]
    sale, purchase = listing.units[order.sell], listing.units[order.buy]
    figures = [joins, Figure("Would fill if it closed now", rounded(sale.tokens(sold)), sale.symbol)]
    return [*figures, Figure("For", rounded(purchase.tokens(bought)), purchase.symbol)] if sold else figures
