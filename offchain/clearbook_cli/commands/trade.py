"""`order`, `bid`, `ask`, `submit`, `cancel`, `kill`, `reduce`, `close`, `void` and `claim`."""

from typing import Any

import click

from clearbook.errors import InputError
from clearbook.files.source import OrderFile
from clearbook.orders.limit import Side
from clearbook_cli import options
from clearbook_cli.adapters.registry import market_options, open_market
from clearbook_cli.signing import SignedTrader, Signing, signed_options
from clearbook_cli.terminal.gas import hash_and_gas
from clearbook_cli.terminal.output import Report

_expires_in = click.option(
    "--expires-in", type=click.IntRange(1, 2**32), metavar="SECONDS", help="Refuse the order if it is mined later."
)
_round_prices = click.option("--round-prices", is_flag=True, help="Round off-grid prices: bids down, asks up.")


@click.command()
@click.argument("sell")
@click.argument("buy")
@click.option("--max-sell", metavar="AMOUNT", help="The most to sell. Default: what --max-buy costs at the limit.")
@click.option("--max-buy", metavar="AMOUNT", help="The most to buy, on a market that has such a bound.")
@click.option("--min-price", metavar="PRICE", help="The least of BUY for each SELL. Rounded up to five digits.")
@click.option("--slippage", metavar="SHARE", help="In place of --min-price: how far under the price to go, as 0.01.")
@click.option("--price", metavar="PRICE", help="With --slippage: the price that you expect. Default: the last cleared.")
@_expires_in
@signed_options
@market_options("order")
def order(sell: str, buy: str, expires_in: int | None, signing: Signing | None, as_json: bool, **given: Any) -> None:
    """Offer the token SELL for the token BUY, on a market in many tokens."""
    bounds = {name: given.pop(name) for name in ("max_sell", "max_buy", "min_price", "slippage", "price")}
    if bounds["max_sell"] is None and bounds["max_buy"] is None:
        raise click.UsageError("Give --max-sell, --max-buy or both.")
    if (bounds["min_price"] is None) == (bounds["slippage"] is None):
        raise click.UsageError("Give either --min-price or, for a market order, --slippage such as 0.01.")
    market = open_market(**given)
    expiry = market.session.time_in(expires_in)
    if signing:
        SignedTrader(market, signing).order(*market.swap_to_sign(sell, buy), **bounds, expiry=expiry).show(as_json)
    else:
        market.order(sell, buy, **bounds, expiry=expiry).show(as_json)


def _bid_or_ask(side: Side, verb: str) -> click.Command:
    @click.command(
        side.value,
        help=f"Offer to {verb} AMOUNT base tokens at PRICE quote tokens each. Deposits what is missing, unless signed.",
    )
    @click.argument("amount")
    @click.argument("price")
    @click.option("--replace", metavar="ID", help="Cancel this order in the same transaction.")
    @_expires_in
    @_round_prices
    @signed_options
    @market_options(side.value)
    def command(
        amount: str,
        price: str,
        replace: str | None,
        expires_in: int | None,
        round_prices: bool,
        signing: Signing | None,
        as_json: bool,
        **where: Any,
    ) -> None:
        if signing and replace:
            raise InputError("two signed messages may not land together, so --replace takes no --signed; cancel first")
        market = open_market(**where)
        expiry = market.session.time_in(expires_in)
        if signing:
            trader = SignedTrader(market, signing)
            trader.order(*market.limit_to_sign(side, amount, price, round_prices), expiry=expiry).show(as_json)
        else:
            market.bid_or_ask(side, amount, price, replace, expiry=expiry, round_prices=round_prices).show(as_json)

    return command


@click.command()
@options.order_file
@_round_prices
@market_options("submit")
def submit(file: OrderFile, round_prices: bool, as_json: bool, **where: Any) -> None:
    """Send an order file to a market. A file with a bad row sends nothing.

    With --account, that account sends every row. Without it, on a devnet, each trader has an account of their own.
    """
    open_market(**where).submit(file, round_prices).show(as_json)


@click.command()
@click.argument("ids", metavar="ID...", nargs=-1)
@click.option("--all", "everything", is_flag=True, help="Cancel all of the account's open orders.")
@signed_options
@market_options("cancel")
def cancel(ids: tuple[str, ...], everything: bool, signing: Signing | None, as_json: bool, **where: Any) -> None:
    """Cancel orders, and free their funds. A round's orders are final from its deadline on."""
    if bool(ids) == everything:
        raise click.UsageError("Give the ids of the orders to cancel, or --all.")
    market = open_market(**where)
    (SignedTrader(market, signing) if signing else market).cancel(tuple(dict.fromkeys(ids))).show(as_json)


@click.command()
@click.argument("nonce", type=click.IntRange(0), required=False)
@click.option("--all", "everything", is_flag=True, help="Kill every nonce up to a million beyond the next.")
@market_options("kill")
def kill(nonce: int | None, everything: bool, as_json: bool, **where: Any) -> None:
    """Make a signed message void by its NONCE, in a transaction. An order that has landed needs `cancel`."""
    if (nonce is not None) == everything:
        raise click.UsageError("Give the nonce of the message to kill, or --all.")
    from clearbook.venues.signed.desk import desk_of, is_spent

    market = open_market(**where)
    desk, sender = desk_of(market.market), market.session.signer()
    if nonce is not None and is_spent(desk, sender.address, nonce):
        raise InputError(f"nonce {nonce} is spent: its message has landed or is void; see `clearbook status`")
    sent = desk.kill_all(sender=sender) if nonce is None else desk.kill(nonce, sender=sender)
    what = "all signed messages" if nonce is None else f"nonce {nonce}"
    line = f"Killed {what}, for {sent.gas_used:,} gas. Whatever had landed stands."
    Report({"nonce": nonce, **hash_and_gas(sent)}, line).show(as_json)


@click.command()
@click.argument("order_id", metavar="ID")
@click.argument("amount")
@market_options("reduce")
def reduce(order_id: str, amount: str, as_json: bool, **where: Any) -> None:
    """Take AMOUNT off an order in an order book. It keeps its place in the queue."""
    open_market(**where).reduce(order_id, amount).show(as_json)


@click.command()
@click.option("--wait", is_flag=True, help="Wait for the round's deadline first.")
@market_options("close")
def close(wait: bool, as_json: bool, **where: Any) -> None:
    """Clear the round, batch or block whose deadline has come."""
    open_market(**where).close(wait).show(as_json)


@click.command()
@market_options("void")
def void(as_json: bool, **where: Any) -> None:
    """End a round that nobody has closed within its grace period, and free its collateral."""
    open_market(**where).void().show(as_json)


@click.command()
@click.argument("ids", metavar="[ID]...", nargs=-1)
@click.option("--everyone", is_flag=True, help="Settle every trader's orders. Each owner gets their own funds.")
@market_options("claim")
def claim(ids: tuple[str, ...], everyone: bool, as_json: bool, **where: Any) -> None:
    """Settle filled and expired orders into the free balance: by default, all of the account's.

    On a rollup it pays confirmed withdrawals to the wallet, and takes a token in place of ids.
    """
    if ids and everyone:
        raise click.UsageError("Give ids or --everyone, not both.")
    open_market(**where).claim(ids, everyone).show(as_json)


COMMANDS = (
    order,
    _bid_or_ask(Side.BID, "buy"),
    _bid_or_ask(Side.ASK, "sell"),
    submit,
    cancel,
    kill,
    reduce,
    close,
    void,
    claim,
)
