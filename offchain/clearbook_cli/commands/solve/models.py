"""The options of `solve` that only the optimisation models take."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click

from clearbook_cli.options import Command
from clearbook_cli.terminal import output

if TYPE_CHECKING:
    from clearbook.orders.batch import Batch
    from clearbook.prover.optimisation.options import Options

_OPTIONS = [
    click.option(
        "--objective",
        metavar="NAME",
        help="For a model: volume (the default), surplus, utility or disregarded-utility.",
    ),
    click.option("--alpha", metavar="SHARE", help="Adds this share of the volume to the utility, so that ties trade."),
    click.option(
        "--max-move",
        "--delta",
        "max_move",
        metavar="SHARE",
        help="No rate moves more than this, like 0.1, from --previous or else from the equilibrium.",
    ),
    click.option("--gap", metavar="SHARE", help="A model stops this near the optimum. Default: 0.0001."),
    click.option("--fee-token", metavar="TOKEN", help="The whole commission is paid in this token."),
    click.option(
        "--min-fill",
        metavar="SHARE",
        help="An order whose limit is met trades this share of its cap. For some orders only: 3=0.5,7=1.",
    ),
    click.option("--zero-disregarded", is_flag=True, help="Every order in the money fills, as in an equilibrium."),
]


def model_options(command: Command) -> Command:
    """The command takes these as keywords, and hands them to `read_model_options`."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def read_model_options(
    batch: "Batch", methods: Sequence[str], reference: str | None, given: Mapping[str, Any]
) -> "Options":
    """Refuses what a method cannot do, before any of them has run. Beside a model, the prover is only a baseline."""
    from clearbook.prover.arguments import read_options
    from clearbook.prover.optimisation.options import MODELS, Options, refuse_unfit

    options = read_options(batch, reference=reference, **{**given, "min_fill": _min_fill(given["min_fill"])})
    models = [method for method in methods if method in MODELS]
    for method in models or methods:
        refuse_unfit(batch, method, options)
    if options != Options(gap=options.gap) and (others := [method for method in methods if method not in models]):
        output.note(f"The options for models do not apply to {' or '.join(others)}.")
    return options


def _min_fill(text: str | None) -> str | dict[int, str] | None:
    if text is None or "=" not in text:
        return text
    shares = {}
    for entry in filter(str.strip, text.split(",")):
        number, _, share = (part.strip() for part in entry.partition("="))
        if not (number.isascii() and number.isdigit() and len(number) < 20 and share):
            raise click.UsageError(f"{entry.strip()!r} is not an order and its minimum fill; write it like 3=0.5.")
        shares[int(number)] = share
    return shares
