"""Plays a book of orders on a batch exchange, from the first order to the last settlement, and records the gas."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

from clearbook.chain.abi import abi_of
from clearbook.chain.addresses import ZERO_ADDRESS
from clearbook.chain.rpc import chunks
from clearbook.orders.batch import BatchToken
from clearbook.toolchain.compiler import artifact
from clearbook.venues.batch.calls import (
    ORDER_FIELDS,
    encode_clearing,
    encode_place,
    encode_signed,
    encode_update,
    exchange_arguments,
    order_values,
)
from clearbook.venues.batch.form import CHUNK, ChainSolution, derive_fills
from clearbook.venues.batch.proving import prove
from clearbook.venues.batch.replay import PERIOD
from clearbook.venues.batch.settlement import MOST_CHUNKS, MOST_SETTLED
from clearbook.venues.ids import pack_id
from clearbook.venues.multi.order import ChainOrder
from clearbook.venues.signed.bundles import MOST_MESSAGES
from clearbook.venues.traders import trader_account
from clearbook_bench.chains.chain import OPERATOR, Chain, Failed, Gas, Message
from clearbook_bench.close.harness import Sent, shares
from clearbook_bench.workloads.ring import Book, terms_for
from clearbook_bench.workloads.signing import sign_orders

_CALLDATA_GAS = 25_000
"""More than a signed order's data costs. A node does not even mine a bundle whose limit is below that."""


@cache
def address(trader: str) -> str:
    return trader_account(trader).address


@dataclass(frozen=True)
class PlayedBatch:
    places: list[int]
    verifies: list[Gas]
    settles: list[Gas]
    traded: int
    left_out: int
    sent: Sent


class BatchHarness:
    """Each book meets an unused exchange, in which its traders hold just what they sell."""

    def __init__(self, chain: Chain, tokens: int, *, ether: bool = False) -> None:
        """With `ether`, that is the last token."""
        self.terms = terms_for(tokens)
        token, exchange = (artifact(name, istanbul=chain.fork == "istanbul") for name in ("TestToken", "BatchExchange"))
        self._chain, self._abi = chain, abi_of("BatchExchange")
        erc20s = [chain.deploy(token, f"T{n}", 18, [], 0) for n in range(tokens - ether)]
        self._tokens = erc20s + [ZERO_ADDRESS] * ether
        arguments = exchange_arguments(self.terms, self._tokens, PERIOD, PERIOD)
        self._exchange = chain.deploy(exchange, *arguments)
        chain.save()

    def play(self, book: Book, limit: int, *, signed: bool = False) -> PlayedBatch:
        self._chain.restore()
        self._fund([(name, order.sell, order.max_sell) for name, order in book])
        if signed:
            bundles = self._bundles(book, limit, 0)
            submits, places = list(bundles), shares(sum(gas.used for gas in bundles.values()), len(book))
        else:
            submits, places = self._placing(book), self.place(book)
        solution = self._solve(1, book)
        verifies, settles = self._clear(solution, len(book), limit)

        fills = derive_fills([order for _, order in book], self.terms.rules, solution)
        self._require_payment(book, fills)
        traded = sum(sold > 0 for sold, _ in fills)
        sent = Sent(submits, list(verifies), list(settles))
        return PlayedBatch(places, [*verifies.values()], [*settles.values()], traded, solution.most_left_out, sent)

    def fund_each(self, traders: Sequence[str], atoms: int) -> None:
        self._fund([(name, token, atoms) for name in traders for token in range(len(self._tokens))])

    def place(self, book: Book) -> list[int]:
        return [each.gas for each in self._chain.send_all(self._placing(book))]

    def relay(self, book: Book, limit: int, *, nonce: int) -> list[Gas]:
        """Each trader signs their one order, for the operator to send."""
        return list(self._bundles(book, limit, nonce).values())

    def requote(self, trader: str, orders: Sequence[ChainOrder]) -> int:
        """The gas to replace these orders, once they have opened a batch."""
        self.place([(trader, order) for order in orders])
        batch = self._read("newestBatch")
        data = encode_update(self._abi, self._tokens, [pack_id(batch, n) for n in range(len(orders))], orders)
        return self._chain.send_all([Message(address(trader), self._exchange, data)])[0].gas

    def close(self, batch: int, book: Book, limit: int) -> list[Gas]:
        """Verify and settle a batch of one chunk, together as the keeper does. It must hold exactly this book."""
        if (placed := self._read("batchOf", batch)[2]) != len(book):
            raise Failed(f"batch {batch} has {placed} orders, not {len(book)}")
        data = encode_clearing(self._abi, self._solve(batch, book), len(book))
        return [self._chain.measure(Message(OPERATOR, self._exchange, data), limit)]

    def _bundles(self, book: Book, limit: int, first_nonce: int) -> dict[Message, Gas]:
        orders = ((name, order_values(self._tokens, order), self._tokens[order.sell]) for name, order in book)
        messages = sign_orders(self._exchange, ORDER_FIELDS, orders, first_nonce)

        def bundle(first: int, count: int) -> bytes:
            return encode_signed(self._abi, messages[first : first + count])

        return self._in_parts(bundle, len(book), min(MOST_MESSAGES, limit // _CALLDATA_GAS or 1), limit)

    def _placing(self, book: Book) -> list[Message]:
        calls = ((address(name), encode_place(self._abi, self._tokens, order)) for name, order in book)
        return [Message(trader, self._exchange, data) for trader, data in calls]

    def _solve(self, batch: int, book: Book) -> ChainSolution:
        self._chain.skip(PERIOD)
        tokens = [BatchToken(unit.symbol, unit.decimals) for unit in self.terms.units]
        return prove([order for _, order in book], tokens, self.terms.rules, batch=batch, prover=OPERATOR)

    def _clear(self, solution: ChainSolution, total: int, limit: int) -> tuple[dict[Message, Gas], dict[Message, Gas]]:
        """The transactions that verify, and those that settle."""
        chain, encode, argument = self._chain, self._abi.encode, solution.as_argument()
        verifies = self._in_parts(
            lambda *part: encode("verify", argument, *part), -(-total // CHUNK), MOST_CHUNKS, limit
        )
        if solution.most_left_out:
            chain.skip(PERIOD)
            finalize = Message(OPERATOR, self._exchange, encode("finalize", solution.batch))
            verifies[finalize] = chain.measure(finalize, limit)
        settles = self._in_parts(lambda *span: encode("settle", argument, [span]), total, MOST_SETTLED, limit)
        return verifies, settles

    def _read(self, function: str, *arguments: Any) -> Any:
        answer = self._chain.read(self._exchange, self._abi.encode(function, *arguments))
        return self._abi.decode_result(function, answer)

    def _in_parts(self, call: Callable[[int, int], bytes], total: int, size: int, limit: int) -> dict[Message, Gas]:
        """`call` takes a first item and a count. A part that does not fit the limit is halved."""
        done, sent = 0, {}
        while done < total:
            size = min(size, total - done)
            message = Message(OPERATOR, self._exchange, call(done, size))
            if size == 1:
                sent[message] = self._chain.measure(message, limit)
            elif gas := self._chain.attempt(message, limit):
                sent[message] = Gas(*gas, fits=True)
            else:
                size = -(-size // 2)
                continue
            done += size
        return sent

    def _fund(self, deposits: Sequence[tuple[str, int, int]]) -> None:
        """Each is a trader, a token and atoms."""
        needs: dict[str, Counter[str]] = defaultdict(Counter)
        for name, index, atoms in deposits:
            needs[self._tokens[index]][address(name)] += atoms
        erc20, messages = abi_of("TestToken"), []
        for token, amounts in needs.items():
            if token != ZERO_ADDRESS:
                for some in chunks(list(amounts.items()), 1000):
                    messages.append(Message(OPERATOR, token, erc20.encode("mintEach", *zip(*some, strict=True))))
            for trader, amount in amounts.items():
                if token != ZERO_ADDRESS:
                    messages.append(Message(trader, token, erc20.encode("approve", self._exchange, amount)))
                deposit = self._abi.encode("deposit", token, amount)
                messages.append(Message(trader, self._exchange, deposit, amount * (token == ZERO_ADDRESS)))
        self._chain.send_all(messages)

    def _require_payment(self, book: Book, fills: Sequence[tuple[int, int]]) -> None:
        """A settlement that paid nobody would pass for a cheap one. The first and the last trader stand for all."""
        for trader in (book[0][0], book[-1][0]):
            owed: Counter[int] = Counter()
            for (name, order), (sold, bought) in zip(book, fills, strict=True):
                if name == trader:
                    owed.update({order.sell: order.max_sell - sold, order.buy: bought})
            for token, amount in owed.items():
                query = self._abi.encode("freeBalance", address(trader), self._tokens[token])
                if int.from_bytes(self._chain.read(self._exchange, query)) != amount:
                    raise Failed("a trader was not paid what the solution says")
