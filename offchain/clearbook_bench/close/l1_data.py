"""`bench close --l1-data`: what the calls that were measured would cost on L1, if they were sent to Arbitrum."""

from collections.abc import Iterator, Mapping

from clearbook.chain.arbitrum import estimate_sizes
from clearbook_bench.close.harness import Played
from clearbook_bench.results.rows import Dimension, Row

_ESTIMATE = "an estimate: 16 gas for each compressed byte"


def l1_data_rows(played: Played, dimensions: Mapping[str, Dimension]) -> Iterator[Row]:
    """The close and the claims are the sums of their transactions. A venue that has none has no row."""
    sent = played.sent
    costs = iter(size.l1_gas for size in estimate_sizes([*sent.submits, *sent.closes, *sent.claims]))
    submits, closes, claims = ([next(costs) for _ in calls] for calls in sent)
    orders = len(played.submits)  # A bundle holds many.
    figures = {
        "close": sum(closes),
        "submit": round(sum(submits) / orders),
        "claim": round(sum(claims) / orders),
        "whole_life": round(sum(submits + closes + claims) / orders),
    }
    yield from (Row(f"l1_data_{name}", gas, "gas", dimensions, _ESTIMATE) for name, gas in figures.items() if gas)


def table_6_rows(played: Played, dimensions: Mapping[str, Dimension]) -> Iterator[Row]:
    (size,) = estimate_sizes(played.sent.closes)
    lifted = None if played.close.fits else "with the gas cap lifted"
    yield Row("table_6_close", played.close.used, "gas", dimensions, lifted)
    yield Row("table_6_l1_data", size.l1_gas, "gas", dimensions, _ESTIMATE)
    yield Row("table_6_size", size.plain, "bytes", dimensions)
