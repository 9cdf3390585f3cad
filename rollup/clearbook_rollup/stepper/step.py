"""One step's view of the machine. Whatever it reads from behind a hash goes into its witness, in the order read."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace

from clearbook_rollup.stepper.machine import Machine, Phase, hash_of
from clearbook_rollup.stepper.state import Account, owner_key, pair_key
from clearbook_rollup.stepper.trie import Path, Trie
from clearbook_rollup.wire import blobs
from clearbook_rollup.wire.messages import PAGE_BYTES, Message
from clearbook_rollup.wire.parameters import Parameters


class Step:
    def __init__(self, parameters: Parameters, before: Machine) -> None:
        self.parameters = parameters
        self.machine = copy(before)
        self._before = before
        # Few witnesses are ever wanted, and their hashes and KZG proofs cost far more than the step does.
        self._parts: list[Callable[[], bytes]] = []

    def witness(self) -> bytes:
        registers = self._before.encode()
        return b"".join([len(registers).to_bytes(2), registers, *(part() for part in self._parts)])

    def open_state(self) -> None:
        state = self.machine.state
        self._parts.append(lambda: state.roots)

    def open(self, trie: Trie, key: int) -> Path:
        path = Path(trie, key)
        self._parts.append(path.proof)
        return path

    def previous_message(self) -> Message:
        """Take the last message off the chain that is left, and start at its first byte."""
        link = self.machine.link
        assert link is not None
        self._parts.append(lambda: hash_of(link.previous) + link.message.header)
        self.machine.link, self.machine.message, self.machine.offset = link.previous, link.message, 0
        return link.message

    @property
    def message(self) -> Message:
        assert self.machine.message is not None
        return self.machine.message

    def read(self, length: int) -> bytes:
        """Read from the current message without moving the offset. At the message's end, fewer bytes come back."""
        message, start = self.message, self.machine.offset
        if data := message.data[start : start + length]:
            self._parts.append(lambda: _proof_of_bytes(message, start, start + len(data) - 1))
        return data

    def open_account(self, owner: bytes) -> tuple[Path, Account]:
        path = self.open(self.machine.state.accounts, owner_key(owner))
        return path, Account.decode(path.leaf.value) if path.leaf else Account(0, (0,) * self.parameters.tokens)

    def put_account(self, path: Path, account: Account) -> None:
        self.machine.state = replace(self.machine.state, accounts=path.put(value=account.encode()))

    def credit(self, owner: bytes, token: int, amount: int) -> None:
        path, account = self.open_account(owner)
        self.put_account(path, account.plus(token, amount))

    def end_block(self) -> None:
        self.machine = Machine(self.machine.state, Phase.END, version=self.parameters.version)

    def open_book(self, sell: int, buy: int) -> "Book":
        return Book(self, pair_key(sell, buy))


class Book:
    def __init__(self, step: Step, pair: int) -> None:
        self._machine, self._pair = step.machine, pair
        self._path = step.open(step.machine.state.books, pair)
        self.offers: Trie = step.machine.state.offers.get(pair)

    def put(self, offers: Trie) -> None:
        """A book that is emptied had offers, so its path ends at its own leaf."""
        state = self._machine.state
        tries = dict(state.offers)
        if offers is None:
            del tries[self._pair]
        else:
            tries[self._pair] = offers
        books = self._path.replace_nearest(None) if offers is None else self._path.put(value=offers.hash)
        self._machine.state = replace(state, books=books, offers=tries)


def _proof_of_bytes(message: Message, first: int, last: int) -> bytes:
    """Calldata: every page's hash, then the pages with these bytes. A blob: its commitment, then their elements."""
    if message.blob is None:
        pages = message.data[first // PAGE_BYTES * PAGE_BYTES : (last // PAGE_BYTES + 1) * PAGE_BYTES]
        return message.page_hashes + pages
    elements = range(first // blobs.ELEMENT_BYTES, last // blobs.ELEMENT_BYTES + 1)
    return blobs.commitment(message.blob) + b"".join(blobs.open_element(message.blob, index) for index in elements)
