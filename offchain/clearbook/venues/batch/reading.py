"""What a `BatchExchange` holds about a batch. Everything is read from mined blocks."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from eth_abi.abi import encode
from eth_utils.crypto import keccak

from clearbook.chain.abi import Event
from clearbook.chain.addresses import checksummed
from clearbook.chain.contract import Contract
from clearbook.chain.logs.faults import Inconsistent, patiently
from clearbook.chain.logs.follower import View
from clearbook.errors import Refused
from clearbook.venues.batch.form import CHUNK, ChainSolution
from clearbook.venues.batch.ids import split
from clearbook.venues.batch.results import BatchPhase
from clearbook.venues.multi.order import CANCELLED, ChainOrder

_PAGE = 500
_SOLUTION = "(uint32,address,uint32,(uint64,int16,uint8)[],bytes)"


class BatchState(NamedTuple):
    phase: BatchPhase
    deadline: int
    window_end: int
    orders: int
    solution: bytes | None
    """The hash of the one that cleared the batch, or until then, on version 1, of the best."""
    left_out: int

    @property
    def is_collecting(self) -> bool:
        """Whether the deadline is still to come."""
        return self.phase in (BatchPhase.UNOPENED, BatchPhase.COLLECTING)

    @property
    def is_final(self) -> bool:
        return self.phase in (BatchPhase.CLEARED, BatchPhase.VOID)

    @property
    def chunks(self) -> int:
        return -(-self.orders // CHUNK)


def read_states(contract: Contract, batches: Sequence[int], block: int | str = "latest") -> list[BatchState]:
    """Each phase is that of the next block, since a quiet chain's last block can be old."""
    rules, *views = contract.read_all([("rules", []), *(("batchOf", [batch]) for batch in batches)], block=block)
    now, states = contract.node.now(), []
    for number, deadline, orders, solution, left_out in views:
        phase, end = list(BatchPhase)[number], deadline + rules[3]
        if phase in (BatchPhase.COLLECTING, BatchPhase.PROVING) and now >= deadline:
            phase = BatchPhase.PROVING if now < end else BatchPhase.OVERDUE
        states.append(BatchState(phase, deadline, end, orders, solution if any(solution) else None, left_out))
    return states


def read_orders(contract: Contract, batch: int) -> list[ChainOrder]:
    """By index, so cancelled ones are included. Those of a batch that the contract has forgotten come from its logs."""
    block = contract.node.head()
    count = contract.read("batchOf", batch, block=block)[2]
    try:
        pages = contract.read_all([("orders", [batch, first, _PAGE]) for first in range(0, count, _PAGE)], block=block)
    except Refused:
        return patiently(lambda: _logged_orders(contract.follower.sync(), batch, count))
    return [ChainOrder._make((*view[:4], *view[4])) for page in pages for view in page]


def order_in(placed: Event) -> ChainOrder:
    args = placed.args
    return ChainOrder(args["sell"], args["buy"], args["maxSell"], args["maxBuy"], *args["limit"])


def _logged_orders(view: View, batch: int, count: int) -> list[ChainOrder]:
    """A later batch has opened, so these were all placed and cancelled by then."""
    blocks = [event.block for number in (batch, batch + 1) for event in view.events(("BatchOpened",), number)]
    events = view.events(("OrderPlaced", "OrderCancelled"), first=blocks[0], last=blocks[1]) if blocks[1:] else []
    orders = {
        event.args["id"]: order_in(event) if event.name == "OrderPlaced" else CANCELLED
        for event in events
        if split(event.args["id"])[0] == batch
    }
    if len(orders) != count:
        raise Inconsistent(f"the node lacks logs of the orders of batch {batch}; try again, or use another node")
    return list(orders.values())


def read_pairs(contract: Contract, batch: int, indexes: Sequence[int], block: int) -> list[tuple[int, int]]:
    """The tokens that each of these orders sells and buys. Some order of the batch is unsettled at this block."""
    return [view[:2] for (view,) in contract.read_all([("orders", [batch, n, 1]) for n in indexes], block=block)]


def read_unsettled(contract: Contract, batch: int, state: BatchState, block: int | str = "latest") -> list[int]:
    words = contract.read_all([("settledIn", [batch, chunk]) for chunk in range(state.chunks)], block=block)
    return [index for index in range(state.orders) if not words[index // CHUNK] >> index % CHUNK & 1]


def read_solution(contract: Contract, batch: int, state: BatchState) -> ChainSolution | None:
    if state.solution is None:
        return None
    hash = state.solution
    return patiently(lambda: find_solution(contract.follower.sync(), batch, hash))


def find_solution(view: View, batch: int, hash: bytes) -> ChainSolution:
    for event in view.events(["SolutionVerified"], batch, int.from_bytes(hash)):
        solution = ChainSolution.from_argument(event.args["solution"])
        return replace(solution, prover=checksummed(solution.prover))
    raise Inconsistent(f"the node has no log of the solution of batch {batch}; try again, or use another node")


def hash_of(solution: ChainSolution) -> bytes:
    return keccak(encode([_SOLUTION], [solution.as_argument()]))
