"""A relay for every recorded market that takes signed messages: its queues, and the thread that sends from them."""

import re
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from http import HTTPStatus
from pathlib import Path
from typing import Self

from clearbook.chain.lanes import Lanes
from clearbook.chain.limits import GAS_CAP
from clearbook.chain.network import Network, node_of
from clearbook.chain.signers import Sender
from clearbook.chain.transactions import Transaction, call_of, known_receipt
from clearbook.chain.wire import to_int
from clearbook.errors import ClearbookError, InputError
from clearbook.orders.amounts import count
from clearbook.quoting import quoted
from clearbook.services.http.monitoring import Metric, counter, gauge
from clearbook.services.relay.policy import ON_A_DEVNET, Policy
from clearbook.services.relay.queue import Bundle, Queue, Terms, is_called
from clearbook.services.relay.quotas import Quotas
from clearbook.services.relay.routes import RelayRoutes
from clearbook.services.relay.store import Store
from clearbook.services.site.parts import HttpError, Part, Route
from clearbook.venues import deployments, registry
from clearbook.venues.duty import Action
from clearbook.venues.signed.fates import Fate
from clearbook.venues.signed.message import Message

_CHORE_SECONDS = 30
_STUCK_SECONDS = 180


class Relay(Part):
    """It holds its folder from the moment that it is made, and sends while it is entered.

    Nothing else should send from its account. `max_fee` is the most wei for a unit of gas. A market goes by its name or
    its address.
    """

    def __init__(
        self,
        net: Network,
        sender: Sender,
        folder: Path,
        policy: Policy | None = None,
        *,
        max_fee: int | None = None,
        report: Callable[[Action], None] = lambda _: None,
    ) -> None:
        self._net, self._node, self._sender, self._report = net, node_of(net), sender, report
        self._lanes = Lanes(self._node, [sender], max_fee=max_fee, notify=lambda text: report(Action("resend", text)))
        self.address: str = sender.address
        self._policy = policy or (ON_A_DEVNET if net.is_devnet else Policy())
        self._queues: dict[str, Queue] = {}
        self._listing, self._admitting = threading.Lock(), threading.Lock()
        self._head: tuple[int, str] | None = None
        self._faults: dict[str | None, str] = {}
        self._totals, self._fates = Counter[str](), Counter(done=0, skipped=0)
        self._balance = self._reserve = 0
        self._chores_at, self._looked_at = -float("inf"), time.monotonic()
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._run, name="relay", daemon=True)
        with ExitStack() as undo:
            self._store = Store(folder)
            undo.callback(self._store.close)
            self._quotas = Quotas(self._store, self._policy)
            self._list_markets()
            self._require_known_fees()
            undo.pop_all()

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """What still waits is sent after the next start."""
        self._stopped.set()
        if self._thread.is_alive():
            self._thread.join(5)
        self._store.close()

    def terms(self, market: str, owner: str | None = None) -> Terms:
        return self.queue(market).terms(owner)

    def accept(self, market: str, message: Message) -> Fate:
        """It is on disk when this returns."""
        try:
            fate = self.queue(market).accept(message)
        except ClearbookError:
            self._totals["refused"] += 1
            raise
        self._totals["accepted"] += 1
        return fate

    def queued(self, market: str, owner: str) -> list[tuple[Message, Fate]]:
        """The owner's latest, oldest first. It asks no node."""
        return self.queue(market).messages(owner)

    def queue(self, market: str) -> Queue:
        if self._find(market) is None:
            self._list_markets()
        if (found := self._find(market)) is None:
            text = f"the relay serves no market {quoted(market)}: it must be recorded there, and take signed orders"
            raise HttpError(HTTPStatus.NOT_FOUND, text)
        return found

    def once(self) -> None:
        """Send a bundle for each market that is due, and wait until they are mined. `problems` has what failed."""
        with self._working_on(None):
            self._follow_chain()
            if due := [queue for queue in self._queues.values() if self._is_due(queue)]:
                self._lanes.resolve_pending()
                self._send(due)
                self._follow_chain()
            if due or time.monotonic() - self._chores_at >= _CHORE_SECONDS:
                self._do_chores()
        self._looked_at = time.monotonic()

    def routes(self) -> Sequence[Route]:
        return RelayRoutes(self.queue, self.accept).routes()

    def problems(self) -> Sequence[str]:
        found = [": ".join(filter(None, ["relay", market, text])) for market, text in self._faults.copy().items()]
        if self._balance < self._reserve:
            found.append(f"the relay's account {self.address} cannot pay for a full bundle; send it ETH")
        if (idle := time.monotonic() - self._looked_at) > _STUCK_SECONDS:
            found.append(f"the relay has waited {idle:,.0f} s for its node or for a transaction")
        return [*found, *filter(None, [self._quotas.why_paused()])]

    def metrics(self) -> Iterable[Metric]:
        waiting = {queue.name: queue.size() for queue in self._queues.values()}
        answers = {name: self._totals[name] for name in ("accepted", "refused")}
        yield gauge("relay_waiting", "Messages that wait to be sent.", waiting, label="market")
        yield counter("relay_answers", "Well-formed messages that were offered.", answers, label="answer")
        yield counter("relay_sent", "Messages in mined bundles.", dict(self._fates), label="fate")
        yield counter("relay_bundles", "Mined bundles.", self._totals["bundles"])
        yield counter("relay_gas", "The gas of mined bundles.", self._totals["gas"])
        yield gauge("relay_skips", "Messages that failed on chain in the last hour.", self._quotas.skips())
        yield gauge("relay_balance_eth", "What the relay's account holds.", self._balance / 10**18)

    def _run(self) -> None:
        while not self._stopped.wait(0.2 if self._node.is_devnet else 1):
            self.once()

    def _is_due(self, queue: Queue) -> bool:
        if not queue.size():
            self._faults.pop(queue.name, None)
        return queue.is_due()

    def _send(self, due: Sequence[Queue]) -> None:
        bundles: dict[str | None, tuple[Queue, Bundle]] = {}
        for queue in due:
            with self._working_on(queue.name):
                if bundle := queue.next_bundle():
                    bundles[queue.address] = queue, bundle
        if not bundles:
            return
        last_expiry = max(message.expiry for _, bundle in bundles.values() for message in bundle.messages)
        for sent in self._lanes.send_all([bundle.call for _, bundle in bundles.values()], expiry=last_expiry + 1):
            queue, bundle = bundles[call_of(sent).to]
            with self._working_on(queue.name):
                self._settle(queue, bundle, sent)

    def _settle(self, queue: Queue, bundle: Bundle, sent: Transaction) -> None:
        receipt = known_receipt(sent)
        self._totals.update(bundles=1, gas=receipt.gas_used if receipt else 0)
        fates = Counter[str](fate.status for fate in queue.settle(bundle, sent))
        self._fates.update(fates)
        skipped = f", of which {fates['skipped']:,} failed" if fates["skipped"] else ""
        self._report(Action("relay", f"sent {count(len(bundle.messages), 'message')}{skipped}", [sent], queue.name))

    def _follow_chain(self) -> None:
        """Fates hold for as long as the last head that was seen stays in the chain."""
        block = self._node.block("latest")
        head, last = (to_int(block["number"]), block["hash"]), self._head
        if last and head[0] < last[0] and not self._node.is_devnet:
            return  # A backend lags. If it is a reorg, that shows once the chain has grown.
        if last is None or (head != last and (head[0] <= last[0] or self._node.block(last[0])["hash"] != last[1])):
            if last and self._node.is_devnet:
                self._list_markets(afresh=True)
            for queue in self._queues.values():
                queue.review()
        self._head = head

    def _do_chores(self) -> None:
        self._store.forget_old()
        (self._balance,), self._reserve = self._lanes.balances(), GAS_CAP * self._lanes.fees.going_rate()
        self._chores_at = time.monotonic()

    def _find(self, market: str) -> Queue | None:
        queues = self._queues.values()
        return next((each for each in queues if market == each.name or market.lower() == each.address.lower()), None)

    def _list_markets(self, *, afresh: bool = False) -> None:
        """On a devnet a revert can undo a market, and another can then take its address."""
        with self._listing:
            queues = {} if afresh else dict(self._queues)
            for name, record in deployments.recorded(self._node).items():
                venue = registry.find(str(record.get("venue")))
                if record["address"].lower() in queues or not (venue and venue.desk_class):
                    continue
                if (market := venue.open(self._net, record["address"])).version > 1:
                    queue = Queue(name, market, self._sender, self._store, self._policy, self._admitting)
                    queues[queue.address.lower()] = queue
            self._queues = queues

    def _require_known_fees(self) -> None:
        tokens = [token for queue in self._queues.values() for token in queue.tokens]
        for name in self._policy.fees:
            if not any(is_called(token, name) for token in tokens):
                raise InputError(f"no recorded market takes signed orders in {quoted(name)}; check the fee's token")

    @contextmanager
    def _working_on(self, market: str | None) -> Iterator[None]:
        """A failure is logged once, and stays among the problems until the same work succeeds."""
        try:
            yield
        except Exception as error:  # One market's odd answer must not stop the work on the others.
            text = str(error) if isinstance(error, ClearbookError) else f"unexpected {error!r}"
            is_new = _without_figures(text) != _without_figures(self._faults.get(market, ""))
            self._faults[market] = text
            if is_new and not self._stopped.is_set():
                self._report(Action("error", text, market=market))
        else:
            self._faults.pop(market, None)


def _without_figures(text: str) -> str:
    return re.sub(r"[\d.,]+", "", text)
