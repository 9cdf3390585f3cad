"""Plays a book of orders on a batch exchange, from the first order to the last settlement, and records the gas."""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from clearbook.chain.abi import abi_of
from clearbook.chain.addresses import ZERO_ADDRESS
from clearbook.chain.rpc import chunks
from clearbook.orders.batch import BatchToken
from clearbook.toolchain.compiler import artifact
from clearbook.venues.batch.calls import encode_place, exchange_arguments
from clearbook.venues.batch.form import CHUNK, derive_fills
from clearbook.venues.batch.proving import prove
from clearbook.venues.batch.replay import PERIOD
from clearbook.venues.batch.settlement import MOST_CHUNKS, MOST_SETTLED
from clearbook_bench.chains.chain import OPERATOR, Chain, Failed, Gas, Message, address
from clearbook_bench.close.harness import Sent
from clearbook_bench.workloads.ring import Book, terms_for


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

    def play(self, book: Book, limit: int) -> PlayedBatch:
        chain, encode, orders = self._chain, self._abi.encode, [order for _, order in book]
        chain.restore()
        self._fund(book)
        placing = [(address(name), encode_place(self._abi, self._tokens, order)) for name, order in book]
        submits = [Message(trader, self._exchange, data) for trader, data in placing]
        places = [each.gas for each in chain.send_all(submits)]
        chain.skip(PERIOD)

        tokens = [BatchToken(unit.symbol, unit.decimals) for unit in self.terms.units]
        solution = prove(orders, tokens, self.terms.rules, batch=1, prover=OPERATOR)
        argument, total = solution.as_argument(), len(orders)
        verifies = self._in_parts(
            lambda *part: encode("verify", argument, *part), -(-total // CHUNK), MOST_CHUNKS, limit
        )
        if solution.most_left_out:
            chain.skip(PERIOD)
            finalize = Message(OPERATOR, self._exchange, encode("finalize", 1))
            verifies[finalize] = chain.measure(finalize, limit)
        settles = self._in_parts(lambda *span: encode("settle", argument, [span]), total, MOST_SETTLED, limit)

        fills = derive_fills(orders, self.terms.rules, solution)
        self._require_payment(book, fills)
        traded = sum(sold > 0 for sold, _ in fills)
        sent = Sent(submits, list(verifies), list(settles))
        return PlayedBatch(places, [*verifies.values()], [*settles.values()], traded, solution.most_left_out, sent)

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

    def _fund(self, book: Book) -> None:
        needs: dict[str, Counter[str]] = defaultdict(Counter)
        for name, order in book:
            needs[self._tokens[order.sell]][address(name)] += order.max_sell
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
