"""Playing an order file on the batch exchange: solved with no chain, and then verified and settled on a devnet."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import cached_property, partial
from typing import Any

from clearbook.chain.abi import abi_of
from clearbook.chain.contract import Contract, deploy
from clearbook.chain.network import Network, node_of
from clearbook.chain.node import Stage
from clearbook.chain.signers import devnet_accounts
from clearbook.chain.tokens import Token
from clearbook.chain.transactions import Call, Transaction
from clearbook.errors import NodeError
from clearbook.orders.amounts import from_atoms
from clearbook.orders.batch import Batch
from clearbook.prover.check import Clearing, check
from clearbook.prover.result import Settings
from clearbook.toolchain.compiler import artifact
from clearbook.venues.batch.calls import encode_place, exchange_arguments, order_values
from clearbook.venues.batch.client import BatchExchange
from clearbook.venues.batch.form import ChainSolution, as_clearing, derive_fills
from clearbook.venues.batch.proving import prove
from clearbook.venues.batch.settlement import Settlement
from clearbook.venues.ids import pack_id
from clearbook.venues.multi.order import CANCELLED, ChainOrder
from clearbook.venues.multi.player import Check, Fills, MultiPlayer
from clearbook.venues.multi.terms import BatchTerms
from clearbook.venues.on_chain import OnChain, require_same_fills
from clearbook.venues.rounds.placement import Action, Placement
from clearbook.venues.signed.replay import ReplayRelay, Wish
from clearbook.venues.traders import deposit, new_token, send_each, withdraw

PERIOD = 86_400
"""The seconds of a batch, and of its window for solutions. Far longer than any file takes to send."""


def deploy_exchange(net: Network, terms: BatchTerms) -> tuple[Contract, list[Token]]:
    """Deploy an exchange on new test tokens that nobody holds."""
    tokens = [new_token(net, unit) for unit in terms.units]
    arguments = exchange_arguments(terms, [token.address for token in tokens], PERIOD, PERIOD)
    address, _ = deploy(node_of(net), artifact("BatchExchange"), *arguments, sender=net.accounts[0])
    return Contract(node_of(net), abi_of("BatchExchange"), address), tokens


class BatchPlayer(MultiPlayer):
    def __init__(self, orders: Any, **options: Any) -> None:
        super().__init__(orders, **options)
        self.solutions: dict[int, ChainSolution] = {}
        """By round, where one was needed."""

    def solve(self, number: int, sent: Sequence[Placement[ChainOrder]]) -> ChainSolution:
        """As the devnet's first account."""
        if number not in self.solutions:
            rules, prover = self.file.terms.rules, devnet_accounts()[0].address
            settings = Settings(reference=self.reference)
            listed = _listed(number, sent)
            if self.file.is_single_pair and self.rounds:
                listed = _near_the_crossing(sent, listed)
            found = prove(listed, self.file.tokens, rules, batch=1, prover=prover, settings=settings)
            # Only an equilibrium trades.
            self.solutions[number] = replace(found, margins=()) if found.most_left_out else found
        return self.solutions[number]

    def clear(self) -> Fills:
        if self.rounds and not self.may_trade():
            return [(0, 0)] * len(self.standing)
        solution = self.solve(self.round, self.sent)
        self.equilibrium &= not solution.most_left_out
        fills = derive_fills(_listed(self.round, self.sent), self.file.terms.rules, solution)
        return [fill for each, fill in zip(self.sent, fills, strict=True) if not each.is_cancelled]

    def pair_price(self) -> Decimal | None:
        if not self.file.is_single_pair:
            return None
        return from_atoms(self.solutions[self.round].prices[0], -self.base.decimals)

    def explain(self, batch: Batch, fills: Fills) -> tuple[Clearing, Check]:
        clearing = as_clearing(_listed(self.round, self.sent), self.file.terms.rules, self.solutions[self.round])
        return clearing, partial(check, on_chain=True)


def _listed(number: int, sent: Sequence[Placement[ChainOrder]]) -> list[ChainOrder]:
    """A round's orders, as the exchange holds them at its close."""
    return [CANCELLED if each.is_cancelled_in(number) else each.offer_in(number) for each in sent]


def _near_the_crossing(sent: Sequence[Placement[ChainOrder]], listed: Sequence[ChainOrder]) -> list[ChainOrder]:
    """For one pair, the orders that cross and each side's next price, with the rest blanked to speed the search.

    That price cannot trade, and an equilibrium that leaves it unfilled leaves every worse one unfilled too.
    """
    prices = [(order.sell, each.price) for each, order in zip(sent, listed, strict=True) if order.max_sell]
    bids, asks = ([price for sell, price in prices if sell == token] for token in (1, 0))
    if not (bids and asks):
        return list(listed)
    highest, lowest = max(bids), min(asks)
    floor = max((price for price in bids if price < lowest), default=lowest)
    ceiling = min((price for price in asks if price > highest), default=highest)
    return [
        order if (each.price >= floor if order.sell else each.price <= ceiling) else CANCELLED
        for each, order in zip(sent, listed, strict=True)
    ]


class BatchOnChain(OnChain):
    def __init__(self, player: BatchPlayer, net: Network, stage: Stage, numbers: Sequence[int]) -> None:
        super().__init__(player, net, stage, numbers)
        self._player, self._batch = player, 0
        self._exchange, self.tokens = deploy_exchange(net, player.file.terms)
        self.address, self._listed = self._exchange.address, [token.address for token in self.tokens]
        self._held = {trader: set(amounts) for trader, amounts in self.needs.items()}

    def deposit(self) -> None:
        deposit(self.net, self._exchange, self.tokens, self.needs, self.stage)

    def play(self, number: int) -> None:
        self._batch += 1
        ids = self._submit(number)
        sent = self._close(replace(self._player.solve(number, list(ids)), batch=self._batch))
        events = (event.args for each in sent for event in self._exchange.emitted(each, "OrderSettled"))
        fills = {each["id"]: (each["sold"], each["bought"]) for each in events if each["sold"] or each["bought"]}
        swaps = self._player.swaps[number]
        require_same_fills(number, fills, {ids[each]: fill for each, fill in swaps.items()})
        for placement, (_, bought) in swaps.items():
            if bought:
                self._held[self.traders[placement.order.trader]].add(placement.offer.buy)

    def finish(self) -> None:
        tokens = {trader: [self.tokens[n] for n in sorted(own)] for trader, own in self._held.items()}
        withdraw(self.net, self._exchange, tokens, self.stage)

    def _submit(self, number: int) -> dict[Placement[ChainOrder], int]:
        """Returns the orders' ids, oldest first."""
        actions = self._player.plan(number)
        placed = (each.placement for each in actions if each.step != "cancel")
        ids = {placement: pack_id(self._batch, index) for index, placement in enumerate(placed)}
        if self.is_signed:
            self._relay.send([self._wish(number, each, ids) for each in actions], self.stage)
        else:
            send_each(self.net, [self._call(number, each, ids) for each in actions], self.stage("submit", len(actions)))
        return ids

    def _call(self, number: int, action: Action, ids: Mapping[Placement[ChainOrder], int]) -> Call:
        exchange, placement = self._exchange, action.placement
        if action.step == "cancel":
            data = exchange.abi.encode("cancel", ids[placement])
        else:
            data = encode_place(exchange.abi, self._listed, placement.offer_in(number))
        return exchange.call_with(data, sender=self.traders[placement.order.trader], step=action.step, row=action.row)

    def _wish(self, number: int, action: Action, ids: Mapping[Placement[ChainOrder], int]) -> Wish:
        placement = action.placement
        owner, order = self.traders[placement.order.trader], placement.offer_in(number)
        if action.step == "cancel":
            return Wish(action.row, owner, "Cancel", {"order": ids[placement]}, self.tokens[order.sell])
        return Wish(action.row, owner, "Order", order_values(self._listed, order), self.tokens[order.sell])

    @cached_property
    def _relay(self) -> ReplayRelay:
        return ReplayRelay(BatchExchange(self.net, self.address).signed, self.net.accounts[0])

    def _close(self, solution: ChainSolution) -> list[Transaction]:
        """Verify the model's solution, or void the batch if that is no equilibrium. Returns the settlements."""
        net = self.net
        if self._exchange.read("newestBatch") != self._batch:
            raise NodeError("the devnet's clock jumped, so the orders fell into several batches; run the file again")
        net.skip(PERIOD)
        settlement = Settlement(self._exchange, net.accounts[:1], stage=self.stage)
        if solution.most_left_out:
            net.skip(PERIOD)
            settlement.finalize(self._batch)
        else:
            settlement.verify(solution)
        return settlement.settle(self._batch)
