"""What the exact check says of a solution, by order number and token name."""

from dataclasses import dataclass, field

from clearbook.orders.batch import Batch
from clearbook.prover.check import Clearing, Rules, Verdict
from clearbook.prover.extensions import Extensions
from clearbook.prover.solutions.explain import explain_breach


@dataclass(frozen=True, kw_only=True)
class Verification:
    """It is true only if all four rules hold."""

    equilibrium: bool
    """Whether all four rules hold."""
    safe: bool
    """Whether rules 1 to 3 hold, and the ranks are valid."""
    rule: int | None = None
    """The first that is broken."""
    order: int | None = None
    token: str | None = None
    """Where it is broken: at a token for rules 3 and 5 and for a basket's price, and otherwise at an order."""
    left_out: list[int] = field(default_factory=list)
    """The numbers of the orders for which rule 4 fails. Not worked out unless the solution is safe."""
    message: str

    def __bool__(self) -> bool:
        return self.equilibrium


def verify_clearing(
    batch: Batch, rules: Rules, clearing: Clearing, extensions: Extensions | None = None
) -> Verification:
    extensions = extensions or Extensions()
    verdict = extensions.check(batch, rules, clearing)
    batch = batch if verdict.is_equilibrium else extensions.batch_at(batch, clearing.prices)
    return verification_of(batch, rules, clearing, verdict, "All four rules hold: this is an equilibrium.")


def verification_of(batch: Batch, rules: Rules, clearing: Clearing, verdict: Verdict, if_true: str) -> Verification:
    if (breach := verdict.first_breach) is None:
        return Verification(equilibrium=True, safe=True, message=if_true)
    return Verification(
        equilibrium=False,
        safe=verdict.unsafe is None,
        rule=breach.rule,
        order=None if breach.order is None else int(batch.numbers[breach.order]),
        token=None if breach.token is None else batch.tokens[breach.token].name,
        left_out=[int(batch.numbers[each.order]) for each in verdict.left_out if each.order is not None],
        message=explain_breach(batch, rules, clearing, breach),
    )
