"""`deploy` and `export`."""

import json
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import click
from click.core import ParameterSource

import clearbook
import clearbook_rollup
from clearbook.orders.amounts import plain
from clearbook_cli import options
from clearbook_cli.adapters.batch import deploy as batch_deploy
from clearbook_cli.adapters.rollup import deploy as rollup_deploy
from clearbook_cli.terminal import files, output

if TYPE_CHECKING:
    from clearbook.chain.network import Network
    from clearbook.venues.batch.client import BatchExchange
    from clearbook_cli.session import AnyMarket
    from clearbook_rollup import Rollup

_EXPORT_FORMAT = 1
_FLAGS = {
    ("lissy",): ("queue", "variant", "max_orders", "grace_seconds"),
    ("call", "lissy"): ("round_seconds", "fee"),
    ("call", "lissy", "book"): ("base", "quote", "base_decimals", "quote_decimals", "min_order", "lot", "min_price"),
    ("batch",): ("batch_seconds", "proof_seconds"),
    ("batch", "rollup"): ("tokens", "commission", "tolerance", "minimums"),
    ("rollup",): tuple(rollup_deploy.OPTIONS),
}
_OF_SOME_VENUES = ("round_seconds", "fee", "variant", "max_orders", "grace_seconds")


def _with_many_tokens(command: options.Command) -> options.Command:
    for name, settings in reversed((batch_deploy.OPTIONS | rollup_deploy.OPTIONS).items()):
        command = click.option(f"--{name.replace('_', '-')}", **settings)(command)
    return command


@click.command()
@click.argument("venue", type=click.Choice((*options.VENUES, "batch", "rollup")))
@click.option("--base", help="The token that is traded: an address, a devnet token's name, or ETH.")
@click.option("--quote", help="The token that prices are in. For lissy it is ETH.")
@click.option("--name", help="The market's name in clearbook.json. Default: the venue's.")
@click.option("--round-seconds", type=int, help="A round's length from its first order. Default: 60.")
@click.option("--fee", help="Quote tokens per order (ETH for batch), paid to whoever closes. Default: 0.")
@click.option("--min-order", help="The least that an order is worth, in quote tokens. Default: one atom.")
@options.lot
@options.min_price
@options.queue
@options.variant
@click.option("--max-orders", type=int, help="For lissy: the most orders in a round. Default: 100.")
@click.option("--grace-seconds", type=int, help="For lissy: from the deadline until it can be voided. Default: 3600.")
@click.option("--base-decimals", type=int, help="For a token that does not state its decimals.")
@click.option("--quote-decimals", type=int, help="The same, for the quote.")
@_with_many_tokens
@options.network
@options.account
@options.as_json
def deploy(venue: str, name: str | None, network: str, account: str | None, as_json: bool, **flags: Any) -> None:
    """Deploy a market, and record it in clearbook.json."""
    from clearbook.chain.network import node_of
    from clearbook.venues.deployments import recorded
    from clearbook_cli.accounts import signer
    from clearbook_cli.session import open_network

    parameters = _parameters(venue, flags)
    net = open_network(network)
    if name is None:
        taken = recorded(node_of(net))
        name = next(free for n in count(1) if (free := venue if n == 1 else f"{venue}-{n}") not in taken)
    parameters |= {"sender": signer(net, account), "name": name}
    market: AnyMarket | BatchExchange | Rollup
    more = {}
    if venue == "rollup":
        with node_of(net).journal() as sent:
            market = clearbook_rollup.Rollup.deploy(net, **parameters)
        tokens, terms = ", ".join(market.tokens), rollup_deploy.terms_in_words(market)
        if not net.is_devnet:
            rollup_deploy.warn_if_hasty(market)
        more["judge_gas"] = judge_gas = sum(each.gas_used for each in sent[:-1])
        terms[:0] = [f"Deployed its judge at {market.judge}, for {judge_gas:,} gas."] if judge_gas else []
    elif venue == "batch":
        market = clearbook.BatchExchange.deploy(net, **parameters)
        tokens, terms = ", ".join(market.tokens), batch_deploy.terms_in_words(market)
    else:
        market = _deploy_pair(net, venue, **parameters)
        tokens, terms = f"{market.base.symbol}/{market.quote.symbol}", list(_terms_in_words(market))
    assert market.deployment is not None
    gas = market.deployment.gas_used
    output.report(
        as_json,
        {"name": name, **_describe(market), "hash": market.deployment.hash, "gas": gas, **more},
        f"Deployed {name} ({tokens}) at {market.address}, for {gas:,} gas.",
        *terms,
    )


def _parameters(venue: str, flags: dict[str, Any]) -> dict[str, Any]:
    """The flags that were given, if all are this venue's."""
    if click.get_current_context().get_parameter_source("min_price") is ParameterSource.DEFAULT:
        flags["min_price"] = None
    given: dict[str, Any] = {}
    if venue == "batch" and flags["fee"] is not None:  # In ETH, and not the other venues' fee in quote tokens.
        given["fee"], flags["fee"] = flags["fee"], None
    for venues, names in _FLAGS.items():
        given |= options.only_for(venues, venue, **{name: flags[name] for name in names})
    if venue in ("batch", "rollup"):
        return batch_deploy.read_parameters(**given)
    for needed in ("base",) if venue == "lissy" else ("base", "quote"):
        if needed not in given:
            raise click.UsageError(f"Missing option '--{needed}'.")
    return given


def _deploy_pair(
    net: "Network",
    venue: str,
    base: str,
    quote: str = "ETH",
    base_decimals: int | None = None,
    quote_decimals: int | None = None,
    **parameters: Any,
) -> "AnyMarket":
    from clearbook_cli.session import VENUES

    tokens = net.token_at(base, decimals=base_decimals), net.token_at(quote, decimals=quote_decimals)
    return VENUES[venue].deploy(net, base=tokens[0], quote=tokens[1], **parameters)


@click.command()
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path))
@click.option("--no-chain", is_flag=True, help="Leave out the addresses, and so need no node.")
@options.network
@click.option("--market", help="A name or an address. Default: all that are recorded for the chain.")
@options.as_json
def export(folder: Path, no_chain: bool, network: str, market: str | None, as_json: bool) -> None:
    """Write ABIs, addresses and Solidity interfaces, for a front end or another contract."""
    from clearbook.toolchain.compiler import artifact, source_name, with_imports

    texts, contracts = {}, {"BatchExchange", "CallMarket", "LissyMarket", "OrderBook", "Rollup", "OneStep"}
    if not no_chain:
        addresses = _addresses(network, market)
        texts["addresses.json"] = _as_json(addresses)
        contracts |= {each["contract"] for each in addresses["markets"].values()}
    for interface in ("IBatchExchange", "ICallMarket", "ILissyMarket", "IPriorityQueue", "IOrderBook", "IRollup"):
        texts |= with_imports(source_name(interface))
    texts |= {f"abi/{contract}.json": _as_json(artifact(contract).abi) for contract in contracts}
    for name, text in texts.items():
        files.write_text(folder / name, text)
    paths = [str(folder / name) for name in sorted(texts)]
    output.report(as_json, {"files": paths}, *paths)


def _addresses(network: str, market: str | None) -> dict[str, Any]:
    from clearbook.chain.network import node_of
    from clearbook.venues.deployments import recorded
    from clearbook_cli.session import open_market, open_network

    net = open_network(network)
    names = [market] if market else list(recorded(node_of(net)))
    markets = {name: _describe(open_market(net, name)) for name in names}
    return {"format": _EXPORT_FORMAT, "chain_id": net.chain_id, "markets": markets}


def _describe(market: "AnyMarket | BatchExchange | Rollup") -> dict[str, Any]:
    from clearbook_cli.session import AnyMarket

    if not isinstance(market, AnyMarket):
        is_rollup = market.venue == "rollup"
        return rollup_deploy.describe(cast("Rollup", market)) if is_rollup else batch_deploy.describe(market)
    tokens = {"base": market.base, "quote": market.quote}
    return {
        "venue": market.venue,
        "contract": market._contract_name,
        "address": market.address,
        **{role: {"symbol": t.symbol, "address": t.address, "decimals": t.decimals} for role, t in tokens.items()},
        "lot": market.lot,
        "min_order": market.min_order,
        "min_price": market.min_price,
        "max_price": market.max_price,
        **{key: getattr(market, key) for key in _OF_SOME_VENUES if hasattr(market, key)},
    }


def _terms_in_words(market: "AnyMarket") -> Iterator[str]:
    from clearbook.venues.book.client import OrderBook
    from clearbook.venues.lissy.client import LissyMarket

    base, quote = market.base.symbol, market.quote.symbol
    yield (
        f"Prices run from {plain(market.min_price)} to {plain(market.max_price)}. "
        f"The lot is {plain(market.lot)} {base}, and the minimum order {plain(market.min_order)} {quote}."
    )
    if not isinstance(market, OrderBook):
        yield f"Rounds last {market.round_seconds:,} s, and the fee is {plain(market.fee)} {quote}."
    if isinstance(market, LissyMarket):
        yield (
            f"This is the {market.variant} variant. A round holds {market.max_orders:,} orders, and can be voided "
            f"{market.grace_seconds:,} s after its deadline."
        )


def _as_json(document: Any) -> str:
    return json.dumps(document, indent=2, default=plain) + "\n"


COMMANDS = (deploy, export)
