"""What `deploy` and `export` take and say of a batch exchange."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import click

from clearbook.orders.amounts import plain
from clearbook_cli.options import parse_amounts

if TYPE_CHECKING:
    from clearbook.venues.batch.client import BatchExchange
    from clearbook_rollup import Rollup

OPTIONS: dict[str, dict[str, Any]] = {
    "tokens": {"metavar": "A,B,C", "help": "For batch and rollup: 2 to 64 tokens, each as for --base."},
    "commission": {"metavar": "SHARE", "help": "With --tokens: the prover's share of a sale. Default: 2^-15."},
    "tolerance": {"metavar": "SHARE", "help": "With --tokens: a limit this near its rate may rest. Default: 2^-10."},
    "batch_seconds": {"type": int, "help": "For batch: a batch's length from its first order. Default: 60."},
    "proof_seconds": {"type": int, "help": "For batch: from the deadline until solutions end. Default: 3600."},
    "minimums": {"metavar": "A=1,B=2", "help": "With --tokens: the least order by token. Default: the least allowed."},
}
_TERMS = ("commission", "tolerance", "batch_seconds", "proof_seconds", "fee")


def read_parameters(tokens: str | None = None, minimums: str = "", **others: Any) -> dict[str, Any]:
    if tokens is None:
        raise click.UsageError("Missing option '--tokens', such as --tokens WETH,USDC,DAI.")
    least = parse_amounts(minimums, "minimum", "10")
    if "units" in others:
        others["units"] = parse_amounts(others["units"], "unit", "0.01")
    return {"tokens": [token.strip() for token in tokens.split(",") if token.strip()], "minimums": least, **others}


def describe(exchange: "BatchExchange | Rollup", terms: Sequence[str] = _TERMS) -> dict[str, Any]:
    """`tokens` are in the contract's order."""
    tokens = [
        {"symbol": each.symbol, "address": each.address, "decimals": each.decimals, "minimum": exchange.minimums[name]}
        for name, each in exchange.tokens.items()
    ]
    return {
        "venue": exchange.venue,
        "contract": exchange._contract_name,
        "address": exchange.address,
        "tokens": tokens,
        **{name: getattr(exchange, name) for name in terms},
    }


def terms_in_words(exchange: "BatchExchange") -> list[str]:
    return [
        f"Batches last {exchange.batch_seconds:,} s, and take solutions for {exchange.proof_seconds:,} s more.",
        f"The commission is {plain(exchange.commission)}, the tolerance {plain(exchange.tolerance)}, "
        f"and the fee {plain(exchange.fee)} ETH.",
        f"The minimum order is {listed(exchange.minimums)}.",
    ]


def listed(amounts: Mapping[str, Decimal]) -> str:
    return ", ".join(f"{plain(amount)} {name}" for name, amount in amounts.items())
