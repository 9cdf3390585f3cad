"""How `bench close` runs each venue. To add one, write its driver and name it in `DRIVERS`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

if TYPE_CHECKING:
    from clearbook.toolchain.compiler import Artifact

ROUND_SECONDS = 86_400
_FEE_WEI = 10**12

Invocation = tuple[str, Sequence[Any]]
"""A function's name and its arguments."""


@dataclass(frozen=True)
class Driver:
    queue: str | None = None
    """The choice that `queue_artifact` takes."""
    variant: str | None = None
    """The choice that `variant_artifact` takes. None is the driver's own contract."""

    harness: ClassVar[str]
    """The class that plays books, as `module:Class`, since it is slow to import. See `Harness`."""
    has_queue: ClassVar[bool] = False
    has_close: ClassVar[bool] = True
    close_grows: ClassVar[bool] = True
    """Whether enough orders take the close past any gas limit."""
    closes_in_chunks: ClassVar[bool] = False
    """Whether the close is as many transactions as it needs."""


class PairDriver(Driver, ABC):
    """A `PairMarket`, whose constructor takes the terms first. Amounts and prices are as the contracts take them."""

    harness = "clearbook_bench.close.harness:PairHarness"
    contract: ClassVar[str]

    def built(self, *, istanbul: bool) -> "Artifact":
        from clearbook.toolchain.compiler import artifact

        return artifact(self.contract, istanbul=istanbul)

    def fee(self, *, istanbul: bool) -> int:
        """Wei for each order."""
        return 0

    def bond(self, *, istanbul: bool) -> Callable[[int], int] | None:
        """What an ask of some amount locks, if its tokens stay in the wallet until the close."""
        return None

    @abstractmethod
    def parameters(self, most_orders: int, *, istanbul: bool) -> Sequence[Any]:
        """The constructor's arguments after the terms."""

    def opening(self) -> list[Invocation]:
        return []

    @abstractmethod
    def submit(self, side: str, amount: int, price: int) -> Invocation: ...

    @abstractmethod
    def close(self) -> Invocation | None:
        """None if orders trade as they arrive."""

    def claim(self, ids: Sequence[int]) -> Invocation | None:
        """What credits these orders' proceeds to their owners, or None if the close has done so."""
        return None


class Call(PairDriver):
    contract = "CallMarket"
    close_grows = False

    def parameters(self, most_orders: int, *, istanbul: bool) -> Sequence[Any]:
        return ROUND_SECONDS, 0

    def submit(self, side: str, amount: int, price: int) -> Invocation:
        return "submit", (("bid", "ask").index(side), amount, price, 0)

    def close(self) -> Invocation:
        return "close", ()

    def claim(self, ids: Sequence[int]) -> Invocation:
        return "claim", (ids,)


class SignedCall(Call):
    harness = "clearbook_bench.close.signed:SignedCallHarness"


class Lissy(PairDriver):
    contract = "LissyMarket"
    has_queue = True

    def built(self, *, istanbul: bool) -> "Artifact":
        from clearbook.venues.lissy.variants import variant_artifact

        return variant_artifact(self.variant, istanbul=istanbul) if self.variant else super().built(istanbul=istanbul)

    def fee(self, *, istanbul: bool) -> int:
        from clearbook.venues.lissy.variants import takes_fee

        return _FEE_WEI * takes_fee(self.built(istanbul=istanbul))

    def bond(self, *, istanbul: bool) -> Callable[[int], int] | None:
        from clearbook.venues.lissy.variants import UNFUNDED, bond_of, nearest_variant

        variant = nearest_variant(self.built(istanbul=istanbul).bytecode)
        return partial(bond_of, variant) if variant in UNFUNDED else None

    def parameters(self, most_orders: int, *, istanbul: bool) -> Sequence[Any]:
        from clearbook.venues.lissy.queues import queue_artifact  # `--help` lists the venues, and needs no compiler.

        assert self.queue is not None
        rules, fee = (ROUND_SECONDS, ROUND_SECONDS, most_orders), self.fee(istanbul=istanbul)
        return rules, queue_artifact(self.queue, istanbul=istanbul).bytecode, *([fee] if fee else [])

    def opening(self) -> list[Invocation]:
        return [("openMarket", ())]

    def submit(self, side: str, amount: int, price: int) -> Invocation:
        return "submitBid" if side == "bid" else "submitAsk", (amount, price, 0)

    def close(self) -> Invocation:
        return "closeMarket", ()


class ClearedLissy(Lissy):
    contract = "ClearedLissyMarket"


class SeparateLissy(Lissy):
    contract = "SeparateLissyMarket"


class Book(PairDriver):
    """Limit orders, through the free balance as on the other venues."""

    contract = "OrderBook"
    has_close = close_grows = False

    def parameters(self, most_orders: int, *, istanbul: bool) -> Sequence[Any]:
        return ()

    def submit(self, side: str, amount: int, price: int) -> Invocation:
        return "submit", ((("bid", "ask").index(side), 0, amount, price, 0), False, 0)

    def close(self) -> None:
        return None

    def claim(self, ids: Sequence[int]) -> Invocation:
        return "claim", (ids, False, 0)


class Batch(Driver):
    harness = "clearbook_bench.batch.close:CloseHarness"
    close_grows = False
    closes_in_chunks = True


class SignedBatch(Batch):
    harness = "clearbook_bench.batch.close:SignedCloseHarness"


DRIVERS: dict[str, type[Driver]] = {
    "call": Call,
    "call-signed": SignedCall,
    "lissy": Lissy,
    "book": Book,
    "batch": Batch,
    "batch-signed": SignedBatch,
}

CLEANUPS: dict[str, type[PairDriver]] = {"clear": ClearedLissy, "separate": SeparateLissy, "leave": Lissy}
"""What becomes of the unavailable balances, in the order of the paper's §4.3."""
