"""Taking a batch from its deadline to the last settled order. What is left to do is always read from the chain."""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property

from clearbook.chain.contract import Contract
from clearbook.chain.lanes import Lanes
from clearbook.chain.node import Stage
from clearbook.chain.signers import Sender
from clearbook.chain.sizing import fit
from clearbook.chain.transactions import Call, Transaction, succeeded
from clearbook.errors import ClearbookError, InputError, Refused, RoundEnded, RoundStillOpen
from clearbook.orders.amounts import count
from clearbook.orders.batch import BatchToken
from clearbook.prover.check import Rules
from clearbook.venues.batch.calls import encode_clearing
from clearbook.venues.batch.form import CHUNK, ChainSolution
from clearbook.venues.batch.margin_tree import MarginTree
from clearbook.venues.batch.reading import (
    BatchState,
    hash_of,
    read_orders,
    read_pairs,
    read_solution,
    read_states,
    read_unsettled,
)
from clearbook.venues.batch.results import BatchPhase
from clearbook.venues.ids import pack_id
from clearbook.venues.multi.order import WHOLE

MOST_CHUNKS = 10
MOST_SETTLED = 4 * CHUNK
"""What one transaction takes when orders are at their cheapest. Dearer work is cut finer."""

_LOGGED_BYTES_PER_SLOT = 360
"""To log and hash so many bytes costs less than a new storage slot."""

_PROOF_BYTES = 800
_MOST_PROOFS = 64
"""The most that settling one order by its proof adds to a transaction, and so how many orders one takes."""

_LONGEST_RESENT = 64_000
"""A solution of more bytes is not sent again, so that settling fits a sequencer's limit: Arbitrum's is 95,000."""


class NoEquilibrium(ClearbookError):
    """The prover found no solution that the exchange would accept."""


class Settlement:
    """`max_fee` is the most wei for a unit of gas. The first sender is the prover, and earns the commission."""

    def __init__(
        self, contract: Contract, senders: Sequence[Sender], *, max_fee: int | None = None, stage: Stage | None = None
    ) -> None:
        self.lanes = Lanes(contract.node, senders, max_fee=max_fee)
        self._contract = contract
        self._sender = senders[0]
        self._stage: Stage = stage or (lambda _name, _count: lambda _mined: None)
        self._proofs: dict[tuple[int, int, int], ChainSolution] = {}

    def offer(self, solution: ChainSolution, state: BatchState) -> None:
        """`steps` will send this solution, which has passed the check, and not look for one."""
        batch = solution.batch
        self._proofs = {other: proof for other, proof in self._proofs.items() if other[0] > batch - 64}
        self._proofs[batch, state.deadline, state.orders] = solution

    def prove(self, batch: int) -> ChainSolution:
        """Solve the batch as it stands. Nothing is sent."""
        from clearbook.venues.batch.proving import prove

        if self._state(batch).phase is BatchPhase.UNOPENED:
            raise InputError(f"there is no batch {batch} yet")
        self._stage("prove", None)
        commission, tolerance, *_ = self._contract.read("rules")
        rules = Rules(Fraction(commission, WHOLE), Fraction(tolerance, WHOLE))
        tokens = [BatchToken(str(index), 0) for index in range(self._tokens)]
        orders = read_orders(self._contract, batch)
        version = self._version
        try:
            return prove(orders, tokens, rules, batch=batch, prover=self._sender.address, version=version)
        except Exception as error:  # Anyone's orders reach the prover, and one batch must not stop the others.
            raise NoEquilibrium(f"the prover failed with {error!r}") from error

    def is_worth_sending(self, solution: ChainSolution) -> bool:
        """Whether our own solution is better than any that the contract has. One that it would refuse raises."""
        if solution.most_left_out and self._version > 1:
            raise NoEquilibrium(
                f"the prover found no equilibrium, and its best leaves out {count(solution.most_left_out, 'order')}; "
                "unless another prover finds one in the window, the batch is void and its orders are refunded"
            )
        state = self._state(solution.batch)
        return state.solution is None or solution.most_left_out < state.left_out

    def verify(self, solution: ChainSolution) -> list[Transaction]:
        """Send the chunks that are not yet verified. If the window or a rival is first, it raises `RoundEnded`."""
        state, hash = self._state(solution.batch), hash_of(solution)
        done = self._contract.read_all([("isVerified", [hash, chunk]) for chunk in range(state.chunks)])
        if done and all(done):
            return []
        _require_window(solution.batch, state)
        self._contract.node.catch_up(state.deadline)
        argument = solution.as_argument()

        def build(part: Sequence[int]) -> Call:
            data = self._contract.abi.encode("verify", argument, part[0], part[-1] - part[0] + 1)
            # Whichever call lands last also logs and hashes the solution, and pays the prover in every token.
            return self._call(data, "close", 7 + 3 * self._tokens + len(data) // _LOGGED_BYTES_PER_SLOT)

        left = [chunk for chunk, is_done in enumerate(done) if not is_done]
        return self._send_in_window(solution.batch, state, fit(self._contract.node, left, build, most=MOST_CHUNKS))

    def finalize(self, batch: int) -> Transaction:
        """After the window, void the batch. Version 1 clears it by the best verified solution, if there is one."""
        self._contract.node.catch_up(self._state(batch).window_end)
        (sent,) = self._send("finalize", [self._call(self._contract.abi.encode("finalize", batch), "close", 5)])
        return sent

    def settle(self, batch: int, indexes: Iterable[int] | None = None) -> list[Transaction]:
        """Credit the owners of these orders, or of all, in a batch that is cleared or void."""
        state = self._state(batch)
        if not state.is_final:
            raise RoundStillOpen(f"batch {batch} is neither cleared nor void, so it cannot be settled; close it first")
        block = self._contract.node.head()  # A rival may settle the rest, and the contract then forget the orders.
        left = read_unsettled(self._contract, batch, state, block)
        if indexes is not None:
            wanted = set(indexes)
            if strays := wanted.difference(range(state.orders)):
                raise InputError(f"batch {batch} has {state.orders:,} orders, and none at index {strays.pop()!r}")
            left = [index for index in left if index in wanted]
        if not left:
            return []
        solution = read_solution(self._contract, batch, state) or ChainSolution(batch, self._sender.address, 0, (), ())
        argument = solution.as_argument()
        size = len(self._contract.abi.encode("settle", argument, []))
        if self._version > 1 and size > min(len(left) * _PROOF_BYTES, _LONGEST_RESENT):
            return self._settle_by_proofs(solution, left, block)

        def build(part: Sequence[int]) -> Call:
            return self._call(self._contract.abi.encode("settle", argument, _spans(part)), "claim", 5)

        return self._send("settle", fit(self._contract.node, left, build, most=MOST_SETTLED))

    def advance(self, batch: int) -> list[Transaction]:
        """Do all that can be done now. A step that a rival or the clock overtakes is dropped for the next."""
        return [transaction for _, sent in self.steps(batch) for transaction in sent]

    def steps(self, batch: int) -> Iterator[tuple[str, list[Transaction]]]:
        """`advance`, reporting each step once it is mined: verify, drop, finalize or settle."""
        if (state := self._state(batch)).phase is BatchPhase.PROVING:
            try:
                if sent := self._clear(batch, state):
                    yield "verify", sent
            except Refused:
                if self._state(batch).phase is BatchPhase.PROVING:
                    self._proofs.clear()  # A reorg may have changed the orders.
                    raise
                yield "drop", []
        if self._state(batch).phase is BatchPhase.OVERDUE:
            try:
                yield "finalize", [self.finalize(batch)]
            except Refused:
                if self._state(batch).phase is BatchPhase.OVERDUE:
                    raise
        if self._state(batch).is_final and (sent := self.settle(batch)):
            yield "settle", sent

    def _clear(self, batch: int, state: BatchState) -> list[Transaction]:
        key = batch, state.deadline, state.orders
        if key not in self._proofs:
            self.lanes.fees.opening()  # There is no use in a proof that is too dear to send.
            self.offer(self.prove(batch), state)
        if not self.is_worth_sending(solution := self._proofs[key]):
            return []
        if solution.most_left_out or state.chunks > 1:
            return self.verify(solution)
        _require_window(batch, self._state(batch))
        self._contract.node.catch_up(state.deadline)

        def build(part: Sequence[int]) -> Call:
            return self._call(encode_clearing(self._contract.abi, solution, len(part)), "close", 5)

        # An order is cheaper to settle in the transaction that has just read it. Any that do not fit come next.
        first, *_ = fit(self._contract.node, range(state.orders), build, most=CHUNK)
        return self._send_in_window(batch, state, [first])

    def _settle_by_proofs(self, solution: ChainSolution, indexes: Sequence[int], block: int) -> list[Transaction]:
        """Each order brings only its own pair's part of the solution."""
        tree, encode = MarginTree(solution), self._contract.abi.encode
        steps = [
            encode("settleOrder", pack_id(solution.batch, index), tree.proof(*pair))
            for index, pair in zip(indexes, read_pairs(self._contract, solution.batch, indexes, block), strict=True)
        ]

        def build(part: Sequence[bytes]) -> Call:
            return self._call(encode("multicall", part) if len(part) > 1 else part[0], "claim", 5)

        return self._send("settle", fit(self._contract.node, steps, build, most=_MOST_PROOFS))

    def _send_in_window(self, batch: int, state: BatchState, calls: list[Call]) -> list[Transaction]:
        sent = self.lanes.send_all(calls, self._stage("verify", len(calls)), expiry=state.window_end)
        if len(sent) < len(calls) or not all(map(succeeded, sent)):
            _require_window(batch, self._state(batch))
        return [each.wait() for each in sent]

    def _send(self, stage: str, calls: list[Call]) -> list[Transaction]:
        return [each.wait() for each in self.lanes.send_all(calls, self._stage(stage, len(calls)))]

    def _call(self, data: bytes, step: str, spare_slots: int) -> Call:
        return self._contract.call_with(data, sender=self._sender, step=step, spare_slots=spare_slots)

    def _state(self, batch: int) -> BatchState:
        if not isinstance(batch, int) or not 0 <= batch < 2**32:
            raise InputError(f"there is no batch {batch!r}; batches count from 1")
        return read_states(self._contract, [batch])[0]

    @cached_property
    def _version(self) -> int:
        return self._contract.version()

    @cached_property
    def _tokens(self) -> int:
        return len(self._contract.read("listings"))


def _require_window(batch: int, state: BatchState) -> None:
    if state.is_collecting:
        raise RoundStillOpen(f"batch {batch} has not reached its deadline, so it takes no solution yet")
    if state.phase is not BatchPhase.PROVING:
        cause = "its window has passed" if state.phase is BatchPhase.OVERDUE else f"it is {state.phase}"
        raise RoundEnded(f"batch {batch} takes no more solutions: {cause}")


def _spans(indexes: Sequence[int]) -> list[tuple[int, int]]:
    """Rising indexes as runs: the first of each, and its length."""
    spans: list[tuple[int, int]] = []
    for index in indexes:
        if spans and sum(spans[-1]) == index:
            spans[-1] = spans[-1][0], spans[-1][1] + 1
        else:
            spans.append((index, 1))
    return spans
