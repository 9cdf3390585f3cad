"""The commands on Lissy's market."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from clearbook.orders.amounts import plain
from clearbook_cli.adapters.base import Flag
from clearbook_cli.adapters.call import CallAdapter
from clearbook_cli.adapters.run.pair import PairRun
from clearbook_cli.terminal.gas import hash_and_gas
from clearbook_cli.terminal.output import Report

if TYPE_CHECKING:
    from clearbook.venues.lissy.client import LissyMarket

_QUEUES = "heap-dynamic, heap-static, heap-mapping, list, list-mapping (the default), or My.sol:MyQueue."
_VARIANTS = (
    "paper, cancellable, reopening, stepped, amortised, bounty, one-call, approval, bond, cleared, separate, "
    "or Mine.sol:Mine."
)


class LissyRun(PairRun):
    def summary(self, traded: str) -> list[str]:
        return [
            f"{traded}, each side at its own limit. QUOTE is ETH.",
            f"The block's fee recipient is credited with the difference, {plain(self.outcome.surplus)} QUOTE.",
        ]


class LissyAdapter(CallAdapter):
    market: "LissyMarket"
    run_view = LissyRun
    flags = (
        *CallAdapter.flags,
        Flag("--quote", "deploy", "it is ETH, and may be left out."),
        Flag("--queue", "deploy run compare", _QUEUES, metavar="QUEUE"),
        Flag("--variant", "deploy run compare", _VARIANTS, metavar="NAME"),
        Flag("--max-orders", "deploy", "the most orders in a round. Default: 100.", type=int),
        Flag("--grace-seconds", "deploy", "from the deadline until a round can be voided. Default: 3600.", type=int),
    )
    terms = (*CallAdapter.terms, "variant", "max_orders", "grace_seconds")
    when_to_claim = "The close settles every order, and `clearbook withdraw` takes the funds out."

    @classmethod
    def read_parameters(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        return super().read_parameters({"quote": "ETH", **given})

    def terms_in_words(self) -> list[str]:
        return [
            *super().terms_in_words(),
            f"This is the {self.market.variant} variant. A round holds {self.market.max_orders:,} orders, and can be "
            f"voided {self.market.grace_seconds:,} s after its deadline.",
        ]

    def void(self) -> Report:
        sent = self.market.void(sender=self.session.signer())
        return Report(hash_and_gas(sent), f"Voided the round, for {sent.gas_used:,} gas.")


ADAPTER = LissyAdapter
