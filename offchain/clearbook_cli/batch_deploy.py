"""What `deploy` and `export` take and say of a batch exchange."""

from typing import TYPE_CHECKING, Any

import click

from clearbook.orders.amounts import plain
from clearbook_cli.options import Command

if TYPE_CHECKING:
    from clearbook.venues.batch import BatchExchange

_OPTIONS: dict[str, dict[str, Any]] = {
    "tokens": {"metavar": "A,B,C", "help": "For batch: 2 to 64 tokens, each as for --base."},
    "commission": {"metavar": "SHARE", "help": "For batch: the prover's share of each sale. Default: 2^-15."},
    "tolerance": {"metavar": "SHARE", "help": "For batch: a limit this near its rate need not trade. Default: 2^-10."},
    "batch_seconds": {"type": int, "help": "For batch: a batch's length from its first order. Default: 60."},
    "proof_seconds": {"type": int, "help": "For batch: from the deadline until solutions end. Default: 3600."},
    "minimums": {"metavar": "A=1,B=2", "help": "For batch: the least order by token. Default: 4 / commission atoms."},
}
PARAMETERS = tuple(_OPTIONS)


def with_options(command: Command) -> Command:
    for name, settings in reversed(_OPTIONS.items()):
        command = click.option(f"--{name.replace('_', '-')}", **settings)(command)
    return command


def read_parameters(tokens: str | None = None, minimums: str = "", **others: Any) -> dict[str, Any]:
    if tokens is None:
        raise click.UsageError("Missing option '--tokens', such as --tokens WETH,USDC,DAI.")
    least = {}
    for pair in filter(str.strip, minimums.split(",")):
        token, _, amount = (part.strip() for part in pair.partition("="))
        if not (token and amount):
            raise click.UsageError(f"{pair.strip()!r} is not a token and its minimum; write it like USDC=10.")
        least[token] = amount
    return {"tokens": [token.strip() for token in tokens.split(",") if token.strip()], "minimums": least, **others}


def describe(exchange: "BatchExchange") -> dict[str, Any]:
    """`tokens` are in the contract's order."""
    tokens = [
        {"symbol": each.symbol, "address": each.address, "decimals": each.decimals, "minimum": exchange.minimums[name]}
        for name, each in exchange.tokens.items()
    ]
    terms = ("commission", "tolerance", "batch_seconds", "proof_seconds", "fee")
    return {
        "venue": exchange.venue,
        "contract": exchange._contract_name,
        "address": exchange.address,
        "tokens": tokens,
        **{name: getattr(exchange, name) for name in terms},
    }


def terms_in_words(exchange: "BatchExchange") -> list[str]:
    minimums = ", ".join(f"{plain(amount)} {name}" for name, amount in exchange.minimums.items())
    return [
        f"Batches last {exchange.batch_seconds:,} s, and take solutions for {exchange.proof_seconds:,} s more.",
        f"The commission is {plain(exchange.commission)}, the tolerance {plain(exchange.tolerance)}, "
        f"and the fee {plain(exchange.fee)} ETH.",
        f"The minimum order is {minimums}.",
    ]
