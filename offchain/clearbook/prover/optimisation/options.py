"""What a model is asked, and what each model can express."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

from clearbook.errors import InputError
from clearbook.orders.batch import Batch
from clearbook.prover.extensions import Extensions

OBJECTIVES = ("volume", "surplus", "utility", "disregarded-utility")
DEFAULT_SECONDS = 60.0
WIDE = 4
"""With no bound of the user's, a rate may move by this factor."""


class Model(NamedTuple):
    family: str
    is_disjunctive: bool = False


MODELS = {
    "mip1": Model("mip1"),
    "mip1-big-m": Model("mip1"),
    "mip1-disjunctive": Model("mip1", is_disjunctive=True),
    "mip2": Model("mip2", is_disjunctive=True),
    "mip2-big-m": Model("mip2"),
    "mip2-disjunctive": Model("mip2", is_disjunctive=True),
    "nlp": Model("nlp"),
    "convex": Model("convex"),
}

MOST_ORDERS = {"mip1": 2_000, "mip2": 2_000, "nlp": 1_000, "convex": 20_000}
MOST_TOKENS = 100

_EXTRAS = {"nlp": ("SCIP", "pyscipopt", "scip"), "convex": ("Clarabel", "clarabel", "conic")}


@dataclass(frozen=True, kw_only=True)
class Options:
    """Tokens and orders are indexes into the batch."""

    objective: str | None = None
    """By default the volume, or for `convex` the disregarded utility."""
    alpha: float = 0.0
    gap: float = 1e-4
    max_move: Fraction | None = None
    """δ."""
    mean_reference: bool = False
    """Whether worth is counted in an even mix of the tokens (3b), and not in one of them (3a)."""
    fee_token: int | None = None
    min_fills: Mapping[int, Fraction] = field(default_factory=dict)
    zero_disregarded: bool = False
    extensions: Extensions = field(default_factory=Extensions)
    inequalities: bool = True
    """Whether the MIPs get (17) to (19)."""

    @property
    def has_forced_fills(self) -> bool:
        """Whether some orders must trade. If none must, no trade at all is a solution."""
        return bool(self.min_fills) or self.zero_disregarded


def objective_of(method: str, options: Options) -> str:
    return options.objective or ("disregarded-utility" if method == "convex" else "volume")


def refuse_unfit(batch: Batch, method: str, options: Options) -> None:
    """Raise `InputError` if the method, a model or not, cannot take this batch or these options."""
    family = MODELS[method].family if method in MODELS else method
    for what, families in _needs(batch, method, options):
        if family not in families:
            *others, last = (each for each in families if each != "convex")  # It takes too few kinds of order.
            cure = f"{', '.join(others)} or {last}" if others else last
            raise InputError(f"{method} cannot express {what}; use the method {cure}")
    if family not in MOST_ORDERS:
        return
    if options.alpha and objective_of(method, options) in ("volume", "surplus"):
        raise InputError("alpha adjusts the utility; give it with the objective utility or disregarded-utility")
    tokens = len(np.union1d(batch.sell, batch.buy))
    for size, most, noun in ((len(batch), MOST_ORDERS[family], "orders"), (tokens, MOST_TOKENS, "tokens")):
        if size > most:
            raise InputError(
                f"{size:,} {noun} are too many for {method}, which takes {most:,}; use the default method, equilibrium"
            )
    if family in _EXTRAS and not find_spec(_EXTRAS[family][1]):
        solver, _, extra = _EXTRAS[family]
        raise InputError(
            f"{method} needs {solver}, which is an extra; in your clone of Clearbook, "
            f'run `uv sync --extra {extra}` or `pip install ".[{extra}]"`; with a wheel, its path replaces the dot'
        )


def _needs(batch: Batch, method: str, options: Options) -> list[tuple[str, tuple[str, ...]]]:
    """What was asked for, each with the families that have it. The rarest come first, so that one method suits all."""
    walther = ("mip1", "mip2", "nlp")
    by_objective = {"volume": walther, "disregarded-utility": ("nlp", "convex")}
    capped = batch.numbers[np.isfinite(batch.rough_buy) & (method == "convex")][:1]
    needs = [
        (options.extensions.baskets, "baskets", ("nlp",)),
        (options.objective, f"the objective {options.objective}", by_objective.get(options.objective or "", ("nlp",))),
        (options.alpha, "the adjustment alpha", ("nlp",)),
        (options.min_fills, "minimum fills", ("mip1", "nlp")),
        (options.zero_disregarded, "zero disregarded utility as a rule", ("mip1", "nlp", "convex")),
        (options.max_move is not None, "a bound on price moves", walther),
        (options.fee_token is not None, "a fee token", walther),
        (options.extensions.slopes, "amounts that depend on the price", walther),
        (options.mean_reference, "the mean as the reference", walther),
        *((True, f"the max_buy of order {number}", ("equilibrium", *walther)) for number in capped),
    ]
    return [(what, families) for is_asked, what, families in needs if is_asked]
