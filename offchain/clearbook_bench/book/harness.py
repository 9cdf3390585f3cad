"""An order book to measure, whose traders pay from their wallets and are paid into them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from clearbook.chain.abi import Abi
from clearbook.chain.wire import to_int
from clearbook.toolchain.compiler import artifact
from clearbook_bench.chains.chain import OPERATOR, Chain, Failed, Message, Receipt, address

_LOT, _MIN_ORDER, _MIN_PRICE = 10**9, 1, 10**13
_FUNDS = 10**27
_UNLIMITED = 2**256 - 1
_LIMIT_ORDER = 0


class Offer(NamedTuple):
    """The amount and the price are as the contract takes them."""

    trader: str
    side: str
    amount: int
    price: int


class Action(NamedTuple):
    message: Message
    pays: str | None = None
    """The token that leaves the sender's wallet."""


class OrderBookHarness:
    """An 18-decimal token against a 6-decimal one. Every trader holds both, and has approved them without limit."""

    def __init__(self, chain: Chain, traders: Sequence[str]) -> None:
        token, market = artifact("TestToken"), artifact("OrderBook")
        wallets = [address(trader) for trader in traders]
        self._chain, self._token_abi, self._abi = chain, Abi(token.abi), Abi(market.abi)
        base, quote = (chain.deploy(token, *named, wallets, _FUNDS) for named in (("WETH", 18), ("USDC", 6)))
        self._offered = {"ask": base, "bid": quote}
        self._market = chain.deploy(market, (base, quote, 18, 6, _LOT, _MIN_ORDER, _MIN_PRICE))
        chain.send_all([self._approval(wallet, each, _UNLIMITED) for wallet in wallets for each in (base, quote)])

    def submit(self, offer: Offer) -> Action:
        return Action(self._message(offer.trader, "submit", _request(offer)), self._offered[offer.side])

    def replace(self, old_id: int, offer: Offer) -> Action:
        return Action(self._message(offer.trader, "replace", old_id, _request(offer)), self._offered[offer.side])

    def cancel(self, trader: str, *ids: int) -> Action:
        return Action(self._message(trader, "cancel", ids))

    def claim(self, trader: str, *ids: int) -> Action:
        return Action(self._message(trader, "claim", ids))

    def deposit(self, trader: str) -> None:
        """Half of the trader's funds, for `update` and `cancel_and_submit`, which leave the wallet alone."""
        calls = [self._abi.encode("deposit", token, _FUNDS // 2) for token in self._offered.values()]
        self._chain.send_all([Message(address(trader), self._market, data) for data in calls])

    def update(self, ids: Sequence[int], offers: Sequence[Offer]) -> Action:
        data = self._abi.encode("update", ids, list(map(_request, offers)), False, 0)
        return Action(Message(address(offers[0].trader), self._market, data))

    def cancel_and_submit(self, ids: Sequence[int], offers: Sequence[Offer]) -> Action:
        steps = [self._abi.encode("submit", _request(offer), False, 0) for offer in offers]
        data = self._abi.encode("multicall", [self._abi.encode("cancel", ids, False, 0), *steps])
        return Action(Message(address(offers[0].trader), self._market, data))

    def send(self, *actions: Action) -> list[Receipt]:
        return self._chain.send_all([action.message for action in actions])

    def place(self, *offers: Offer) -> list[int]:
        """The ids of orders that rest."""
        receipts = self.send(*map(self.submit, offers))
        return [topics[2] for receipt in receipts for topics in self._logs(receipt, "OrderPlaced")]

    def probe(self, action: Action, event: str, times: int) -> dict[str, int]:
        """A `trial` from each kind of wallet."""
        wallets = {"usual": [], "dear": self._make_dear(action)}
        return {wallet: self.trial(action, event, times, preparations) for wallet, preparations in wallets.items()}

    def trial(self, action: Action, event: str, times: int, preparations: Sequence[Message] = ()) -> int:
        """The action's gas. The market is left as it was.

        The action must emit the event so many times, because one that did nothing would pass for a cheap one.
        """
        self._chain.save()
        receipt = self._chain.send_all([*preparations, action.message])[-1]
        if (emitted := len(self._logs(receipt, event))) != times:
            raise Failed(f"a measured transaction emitted {event} {emitted} times, not {times}")
        self._chain.restore()
        return receipt.gas

    def _make_dear(self, action: Action) -> list[Message]:
        """An allowance that must be counted down, and none of the tokens that the wallet may receive."""
        wallet = action.message.sender

        def emptying(token: str) -> Message:
            held = int.from_bytes(self._chain.read(token, self._token_abi.encode("balanceOf", wallet)))
            return Message(wallet, token, self._token_abi.encode("transfer", OPERATOR, held))

        return [
            self._approval(wallet, token, _FUNDS) if token == action.pays else emptying(token)
            for token in self._offered.values()
        ]

    def _approval(self, wallet: str, token: str, amount: int) -> Message:
        return Message(wallet, token, self._token_abi.encode("approve", self._market, amount))

    def _message(self, trader: str, function: str, *arguments: Any) -> Message:
        via_wallet, expiry = True, 0
        return Message(address(trader), self._market, self._abi.encode(function, *arguments, via_wallet, expiry))

    def _logs(self, receipt: Receipt, event: str) -> list[list[int]]:
        wanted = [to_int(topic) for topic in self._abi.topics(event)]
        return [topics for topics in receipt.topics if topics[:1] == wanted]


def _request(offer: Offer) -> tuple[int, ...]:
    return ("bid", "ask").index(offer.side), _LIMIT_ORDER, offer.amount, offer.price, 0
