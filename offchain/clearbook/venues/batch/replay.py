"""Playing an order file on the batch exchange: solved with no chain, and then verified and settled on a devnet."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from clearbook.chain.abi import abi_of
from clearbook.chain.contract import Contract, deploy
from clearbook.chain.network import Network, node_of
from clearbook.chain.node import Stage
from clearbook.chain.signers import devnet_accounts
from clearbook.chain.tokens import Token
from clearbook.errors import NodeError
from clearbook.prover.check import check
from clearbook.prover.result import Settings
from clearbook.toolchain.compiler import artifact
from clearbook.venues.batch.calls import encode_place, exchange_arguments
from clearbook.venues.batch.form import as_clearing, derive_fills
from clearbook.venues.batch.proving import prove
from clearbook.venues.batch.settlement import Settlement
from clearbook.venues.ids import pack_id
from clearbook.venues.multi.order import CANCELLED
from clearbook.venues.multi.order_file import FileOrder
from clearbook.venues.multi.player import MultiOutcome, MultiPlayer
from clearbook.venues.multi.terms import BatchTerms
from clearbook.venues.on_chain import OnChain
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
    def close(self) -> None:
        """Solve the first batch of a new exchange, as the devnet's first account."""
        orders = [CANCELLED if each.cancelled_by else each.order for each in self.submitted]
        rules, prover = self.file.terms.rules, devnet_accounts()[0].address
        settings, started = Settings(reference=self.reference), time.perf_counter()
        self.solution = prove(orders, self.file.tokens, rules, batch=1, prover=prover, settings=settings)
        seconds = time.perf_counter() - started
        if self.solution.most_left_out:  # Only an equilibrium trades.
            self.solution = replace(self.solution, margins=())
        clearing, fills = as_clearing(orders, rules, self.solution), derive_fills(orders, rules, self.solution)
        self.record(clearing, fills, partial(check, on_chain=True), seconds)


class BatchOnChain(OnChain):
    def __init__(self, player: BatchPlayer, net: Network, stage: Stage) -> None:
        super().__init__(player, net, stage)
        self._expected, self._solution = player.outcome(), player.solution
        self._exchange, self.tokens = deploy_exchange(net, player.file.terms)
        self.address = self._exchange.address
        self._placed: dict[int, FileOrder] = {}
        self._fills: dict[int, tuple[int, int]] = {}
        """By the orders' ids, as `_placed` is."""

    def deposit(self) -> None:
        deposit(self.net, self._exchange, self.tokens, self.needs, self.stage)

    def submit(self, rows: Sequence[FileOrder]) -> None:
        exchange, listed, calls = self._exchange, [token.address for token in self.tokens], []
        for order_id, each in enumerate(rows, pack_id(1, 0)):
            self._placed[order_id] = each
            sender, data = self.traders[each.trader], encode_place(exchange.abi, listed, each.order)
            calls.append(exchange.call_with(data, sender=sender, step="submit", row=each.number))
            if row := each.cancelled_by:
                calls.append(exchange.call("cancel", order_id, sender=sender, step="cancel", row=row))
        send_each(self.net, sorted(calls, key=lambda call: call.row or 0), self.stage("submit", len(calls)))

    def close(self) -> None:
        """Verify the model's solution, or void the batch if that is no equilibrium. Then settle."""
        net, node, exchange = self.net, node_of(self.net), self._exchange
        if exchange.read("newestBatch") != 1:
            raise NodeError("the devnet's clock jumped, so the orders fell into several batches; run the file again")
        net.skip(PERIOD)
        settlement, first = Settlement(exchange, net.accounts[:1], stage=self.stage), node.head()
        if self._solution.most_left_out:
            net.skip(PERIOD)
            settlement.finalize(1)
        else:
            settlement.verify(self._solution)
        settlement.settle(1)
        for event in exchange.events(("OrderSettled",), first, node.head()):
            self._fills[event.args["id"]] = event.args["sold"], event.args["bought"]

    def finish(self) -> None:
        held = {trader: set(amounts) for trader, amounts in self.needs.items()}
        for order_id, (_, bought) in self._fills.items():
            if bought:
                each = self._placed[order_id]
                held[self.traders[each.trader]].add(each.order.buy)
        tokens = {trader: [self.tokens[n] for n in sorted(own)] for trader, own in held.items()}
        withdraw(self.net, self._exchange, tokens, self.stage)

    def outcome(self, changes: Mapping[str, Sequence[int]]) -> MultiOutcome:
        return replace(self._expected, fills=[self._fills.get(each, (0, 0)) for each in self._placed], changes=changes)
