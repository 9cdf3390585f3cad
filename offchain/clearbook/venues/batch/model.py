"""`BatchExchange.sol` in plain Python, in atoms, with a clock that the caller sets. It verifies a solution whole."""

from collections import Counter
from collections.abc import Iterable, Sequence
from copy import deepcopy
from dataclasses import dataclass, field

from clearbook.errors import InsufficientFunds, NotOrderOwner, OrderNotOpen, Refused
from clearbook.orders.batch import BatchToken
from clearbook.prover.check import Breach, Rules, Verdict, check, check_surplus
from clearbook.venues.batch.form import PRICE_DIGITS, VERSION, ChainSolution, as_clearing, derive_fills
from clearbook.venues.multi.order import CANCELLED, ChainOrder, as_batch
from clearbook.venues.signed.model import Envelope, Signers


@dataclass
class Auction:
    deadline: int
    owners: list[str] = field(default_factory=list)
    orders: list[ChainOrder] = field(default_factory=list)
    best: ChainSolution | None = None
    left_out: int = 0
    fills: list[tuple[int, int]] | None = None
    """Set once the batch is cleared or void."""
    settled: set[int] = field(default_factory=set)


def judge(
    orders: Sequence[ChainOrder], tokens: int, rules: Rules, solution: ChainSolution, version: int = VERSION
) -> Verdict:
    """The exact check's verdict on the fills that the contract derives. Its orders skip the cancelled ones.

    Version 2 accepts only an equilibrium, and names the verdict's `first_breach`. Version 1 has no rule 5, and accepts
    a solution that leaves out no more than its `most_left_out`.
    """
    if not _is_well_formed(solution, tokens) or (version == 1 and not _suits_version_1(solution, orders)):
        return Verdict(Breach(0, "malformed"))
    batch = as_batch(orders, [BatchToken(str(token), 0) for token in range(tokens)])
    clearing = as_clearing(orders, rules, solution)
    verdict = check(batch, rules, clearing, on_chain=True)
    if version == 1 or not verdict.is_equilibrium:
        return verdict
    pairs = {order[:2] for order in orders if order.max_sell}
    is_padded = any(margin[:2] not in pairs for margin in solution.margins)
    return Verdict(check_surplus(batch, rules, clearing) or (Breach(0, "malformed") if is_padded else None))


def _is_well_formed(solution: ChainSolution, tokens: int) -> bool:
    ranks = [rank for _, _, rank in solution.valuations]
    return (
        len(ranks) == tokens
        and all(len(str(mantissa)) == PRICE_DIGITS for mantissa, _, _ in solution.valuations)
        and len({margin[:2] for margin in solution.margins}) == len(solution.margins)
        and all(
            sell != buy and max(sell, buy) < tokens and ranks[sell] == ranks[buy] for sell, buy, *_ in solution.margins
        )
        and all(margin.sold for margin in solution.margins if margin.withholds_last_atom)
    )


def _suits_version_1(solution: ChainSolution, orders: Sequence[ChainOrder]) -> bool:
    return len(solution.margins) <= len(orders) and all(margin.bought is None for margin in solution.margins)


class BatchModel:
    """An action that is refused raises an error, and changes nothing. Fees are in the token numbered `tokens`."""

    def __init__(
        self, tokens: int, rules: Rules, *, batch_seconds: int, proof_seconds: int, fee: int = 0, version: int = VERSION
    ) -> None:
        self.tokens, self.rules, self.fee, self.version = tokens, rules, fee, version
        self.batch_seconds, self.proof_seconds = batch_seconds, proof_seconds
        self.now = 0
        self.free: Counter[tuple[str, int]] = Counter()
        self.batches: dict[int, Auction] = {}
        self.signers = Signers()
        self.unearned_fees = 0
        self.unpaid: Counter[int] = Counter()
        """By token, the surplus beyond the commission, which is nobody's."""

    def place(self, owner: str, order: ChainOrder) -> tuple[int, int]:
        """Place an order that `BatchTerms.order` has accepted. Returns its batch and its index."""
        if self.free[owner, order.sell] < order.max_sell or self.free[owner, self.tokens] < self.fee:
            raise InsufficientFunds(f"{owner} has too little in the exchange for this order")
        self.free.subtract({(owner, order.sell): order.max_sell, (owner, self.tokens): self.fee})
        if not self.batches or self.now >= self.batches[len(self.batches)].deadline:
            self.batches[len(self.batches) + 1] = Auction(self.now + self.batch_seconds)
        batch = self.batches[len(self.batches)]
        batch.owners.append(owner)
        batch.orders.append(order)
        return len(self.batches), len(batch.orders) - 1

    def cancel(self, sender: str, number: int, index: int) -> None:
        batch = self.batches[number]
        if not (order := batch.orders[index]).max_sell:
            raise OrderNotOpen("the order was cancelled")
        if batch.owners[index] != sender:
            raise NotOrderOwner(f"the order belongs to {batch.owners[index]}")
        if self.now >= batch.deadline:
            raise Refused("the batch is past its deadline")
        batch.orders[index] = CANCELLED
        self.free[sender, order.sell] += order.max_sell

    def update(self, owner: str, cancels: Sequence[tuple[int, int]], orders: Sequence[ChainOrder]) -> None:
        """`cancel` for each batch and index, and then `place` for each order: all or nothing."""
        for model in (deepcopy(self), self):
            for number, index in cancels:
                model.cancel(owner, number, index)
            for order in orders:
                model.place(owner, order)

    def place_signed(self, relay: str, envelope: Envelope, order: ChainOrder) -> tuple[int, int]:
        """The contract skips an order for which this raises. The relay's fee is in the token sold."""
        self.signers.require_live(envelope, relay, self.now)
        if self.free[envelope.owner, order.sell] < order.max_sell + envelope.fee:
            raise InsufficientFunds(f"{envelope.owner} has too little in the exchange for this order and its fee")
        placed = self.place(envelope.owner, order)
        self._finish(relay, envelope, order.sell)
        return placed

    def cancel_signed(self, relay: str, envelope: Envelope, number: int, index: int, fee_token: int) -> None:
        self.signers.require_live(envelope, relay, self.now)
        order = self.batches[number].orders[index]
        if self.free[envelope.owner, fee_token] + order.max_sell * (order.sell == fee_token) < envelope.fee:
            raise InsufficientFunds(f"{envelope.owner} has too little in the exchange for the relay's fee")
        self.cancel(envelope.owner, number, index)
        self._finish(relay, envelope, fee_token)

    def verify(self, solution: ChainSolution) -> None:
        batch = self.batches[solution.batch]
        if batch.fills is not None or not batch.deadline <= self.now < batch.deadline + self.proof_seconds:
            raise Refused("the batch takes no solution now")
        verdict = judge(batch.orders, self.tokens, self.rules, solution, self.version)
        if verdict.unsafe or len(verdict.left_out) > (solution.most_left_out if self.version == 1 else 0):
            raise Refused(f"the solution breaks rule {(verdict.unsafe or verdict.left_out[0]).rule}")
        if batch.best is None or len(verdict.left_out) < batch.left_out:
            batch.best, batch.left_out = solution, len(verdict.left_out)
            if not batch.left_out:
                self._end(batch)

    def finalize(self, number: int) -> None:
        batch = self.batches[number]
        if batch.fills is not None or self.now < batch.deadline + self.proof_seconds:
            raise Refused("the batch is not overdue")
        self._end(batch)

    def settle(self, number: int, indexes: Iterable[int]) -> None:
        batch = self.batches[number]
        if batch.fills is None:
            raise Refused("the batch is neither cleared nor void")
        for index in set(indexes) - batch.settled:
            owner, order, (sold, bought) = batch.owners[index], batch.orders[index], batch.fills[index]
            self.free[owner, order.sell] += order.max_sell - sold
            self.free[owner, order.buy] += bought
            batch.settled.add(index)

    def _finish(self, relay: str, envelope: Envelope, fee_token: int) -> None:
        self.signers.spend(envelope.owner, envelope.nonce)
        self.free[envelope.owner, fee_token] -= envelope.fee
        self.free[relay, fee_token] += envelope.fee

    def _end(self, batch: Auction) -> None:
        """The prover gets the commission, and every fee that nobody has earned yet."""
        self.unearned_fees += self.fee * len(batch.orders)
        if batch.best is None:
            batch.fills = [(0, 0)] * len(batch.orders)
            return
        batch.fills, prover = derive_fills(batch.orders, self.rules, batch.best), batch.best.prover
        volume, surplus = [0] * self.tokens, [0] * self.tokens
        for order, (sold, bought) in zip(batch.orders, batch.fills, strict=True):
            volume[order.sell] += sold
            surplus[order.sell] += sold
            surplus[order.buy] -= bought
        for token, atoms in enumerate(surplus):
            paid = atoms if self.version == 1 else min(atoms, self.rules.most_paid(volume[token]))
            self.free[prover, token] += paid
            self.unpaid[token] += atoms - paid
        self.free[prover, self.tokens] += self.unearned_fees
        self.unearned_fees = 0
