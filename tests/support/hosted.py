"""A loopback proxy with the faults of hosted nodes. Each is off until it is set, and chance is seeded."""

import random
import threading
from collections import Counter
from dataclasses import dataclass, field

import rlp

from support.proxy import HANG_UP, Proxy, refusal, result
from support.reorgs import Branch

SEND = "eth_sendRawTransaction"

_READS_STATE = {"eth_call": 1, "eth_estimateGas": 1, "eth_getBalance": 1, "eth_getCode": 1, "eth_getStorageAt": 2}
"""Where each has its block among its parameters."""

EVERY_FAULT = {
    "lost_answers": 0.1,
    "lost_requests": 0.03,
    "outages": 0.005,
    "rate_limits": 0.01,
    "lagging": 0.1,
    "empty_logs": 0.1,
    "stale_nonces": 0.1,
    "log_range": 10,
    "state_blocks": 128,
    "fee_cap": 10**18,
    "least_tip": 2 * 10**9,
    "pending_is_latest": True,
}
"""For `HostedNode(url, **EVERY_FAULT)`. `pruned_before` and `reorgs` are left out, since they depend on the chain."""


@dataclass(eq=False)
class HostedNode(Proxy):
    """A float is the chance that a request meets the fault. Fields can be changed while it runs.

    `on_request` and `on_batch` work as in `Proxy`, behind the faults.
    """

    upstream: str
    seed: int = 0
    lost_answers: float = 0
    """The node takes a transaction, and then the gateway answers 504 or hangs up."""
    lost_requests: float = 0
    """The same answers, but the node never saw the transaction."""
    outages: float = 0
    """HTTP 503, for `outage_requests` requests in a row."""
    outage_requests: int = 3
    rate_limits: float = 0
    """A JSON-RPC error for one request, even within a batch. For HTTP 429, use `fail_next`."""
    lagging: float = 0
    """The request reaches a backend that is `lag_blocks` behind. It cuts a range of logs short, and does not say so."""
    lag_blocks: int = 2
    empty_logs: float = 0
    """`eth_getLogs` over a range gives nothing. Asked by block hash, it says that it does not know the block."""
    stale_nonces: float = 0
    """`eth_getTransactionCount` is one too low."""
    reorgs: float = 0
    """A transaction's block is on a branch that loses, some requests later. See `Branch` for the node that it needs."""
    log_range: int | None = None
    """The most blocks in one `eth_getLogs`."""
    pruned_before: int = 0
    """Blocks and logs before this one are gone, but for the genesis block."""
    state_blocks: int | None = None
    """State is kept for this many blocks."""
    fee_cap: int | None = None
    """The most wei that a transaction may offer in all, as geth's --rpc.txfeecap."""
    least_tip: int = 0
    """As geth's --txpool.pricelimit. The tip that the node suggests takes no account of it."""
    pending_is_latest: bool = False
    """For state and blocks. Nonces still count the pool."""
    client: str | None = "Geth/v1.17.0"
    """What `web3_clientVersion` says. With None, the upstream node answers."""
    keeps_alive: bool = False
    http_requests: int = field(default=0, init=False)
    calls: Counter = field(default_factory=Counter, init=False)
    """Requests by method, those in batches included."""
    faults: Counter = field(default_factory=Counter, init=False)
    """How often each fault has struck, by the name of its field."""

    def __post_init__(self):
        self._random = random.Random(self.seed)
        self._lock = threading.Lock()
        self._failures = []
        self._branch, self._reorged_to = None, 0
        Proxy.__init__(self, self.upstream)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def fail_next(self, count, status=503, method=None):
        """Answer the next requests, or the next that hold this method, with an HTTP status or `HANG_UP`."""
        self._failures += [(status, method)] * count

    def reset_counts(self):
        self.http_requests = 0
        self.calls.clear()
        self.faults.clear()

    def ask(self, method, *params):
        """The upstream node's result, with no fault and no count."""
        return self.forward({"jsonrpc": "2.0", "id": 0, "method": method, "params": params})["result"]

    def end_branch(self):
        """Have the reorg that is on its way happen at once."""
        if branch := self._branch:
            self._branch = None
            branch.replace()
            self._reorged_to = self._head()

    def _follow_branch(self, requests):
        if self._branch and self.http_requests >= self._branch.ends_at:
            self.end_branch()
        sent = [request["params"][0] for request in requests if request["method"] == SEND]
        if sent and not self._branch and self._strikes("reorgs"):
            self._branch = Branch(self.ask, ends_at=self.http_requests + self._random.randint(1, 80))
        if self._branch:
            self._branch.sent += sent

    def _strikes(self, fault):
        struck = (chance := getattr(self, fault)) and self._random.random() < chance
        self.faults[fault] += bool(struck)
        return struck

    def _answer(self, body):
        requests = body if isinstance(body, list) else [body]
        methods = [request["method"] for request in requests]
        with self._lock:
            self.http_requests += 1
            self.calls.update(methods)
            if (status := self._gateway_failure(methods)) is not None:
                return status
            self._follow_branch(requests)
            loses_answer = SEND in methods and self._strikes("lost_answers") and self._random.choice([504, HANG_UP])
        if isinstance(body, list):
            reply = self.on_batch(body) or [self._backend(request) for request in body]
        else:
            reply = self._backend(body)
        return loses_answer or reply

    def _gateway_failure(self, methods):
        if not self._failures and self._strikes("outages"):
            self.fail_next(self.outage_requests)
        for position, (status, method) in enumerate(self._failures):
            if method is None or method in methods:
                del self._failures[position]
                return status
        if SEND in methods and self._strikes("lost_requests"):
            return self._random.choice([504, HANG_UP])
        return None

    def _backend(self, request):
        method, params = request["method"], list(request.get("params") or [])
        request = {**request, "params": params}
        if self._strikes("rate_limits"):
            return refusal(request, "rate limit exceeded", code=self._random.choice([429, -32005]))
        if method == "web3_clientVersion" and self.client:
            return result(request, self.client)
        if self.pending_is_latest and method != "eth_getTransactionCount":
            params[:] = ["latest" if each == "pending" else each for each in params]
        reply = self._limit(request, method, params) or self.on_request(request)
        if not reply and method != SEND and self._strikes("lagging"):
            reply = self._from_behind(request, method, params)
        reply = reply or self.forward(request)
        if method == "eth_getTransactionCount" and isinstance(reply, dict) and self._strikes("stale_nonces"):
            return result(request, hex(max(int(reply["result"], 16) - 1, 0))) if "result" in reply else reply
        return reply

    def _limit(self, request, method, params):
        """What the node refuses, or gets wrong, however far it has synced."""
        pruned = refusal(request, "pruned history unavailable", code=4444)
        if method == SEND:
            return self._check_fees(request, bytes.fromhex(params[0][2:]))
        if method == "eth_getBlockByNumber" and 0 < (_number(params[0]) or 0) < self.pruned_before:
            return pruned
        if method == "eth_getLogs" and "blockHash" in params[0]:
            return self._strikes("empty_logs") and refusal(request, "unknown block")
        if method == "eth_getLogs":
            first, last = self._range(params[0])
            if first < self.pruned_before:
                return pruned
            if self.log_range and last - first >= self.log_range:
                self.faults["log_range"] += 1
                return refusal(request, f"eth_getLogs is limited to a {self.log_range} block range", code=-32600)
            return self._strikes("empty_logs") and result(request, [])
        block = _number(_block_of(method, params))
        if self.state_blocks is not None and block is not None and block < self._head() - self.state_blocks:
            return refusal(request, f"historical state {block:064x} is not available")
        return None

    def _check_fees(self, request, raw):
        if raw[0] >= 0xC0:  # A legacy transaction has one price.
            _, most, gas, *_ = rlp.decode(raw)
            tip = most
        else:
            fields = rlp.decode(raw[1:])
            tip, most, gas = (fields[0] if raw[0] == 3 else fields)[2:5]
        tip, fee = int.from_bytes(tip), int.from_bytes(most) * int.from_bytes(gas)
        if self.fee_cap and fee > self.fee_cap:
            self.faults["fee_cap"] += 1
            figures = fee / 1e18, self.fee_cap / 1e18
            return refusal(request, "tx fee ({:.2f} ether) exceeds the configured cap ({:.2f} ether)".format(*figures))
        if tip < self.least_tip:
            self.faults["least_tip"] += 1
            figures = f"gas tip cap {tip}, minimum needed {self.least_tip}"
            return refusal(request, f"transaction gas price below minimum: {figures}")
        return None

    def _from_behind(self, request, method, params):
        head = max(self._head() - self.lag_blocks, self._reorged_to)
        if method == "eth_blockNumber":
            return result(request, hex(head))
        if method == "eth_getLogs" and "blockHash" in params[0]:
            block = self.ask("eth_getBlockByHash", params[0]["blockHash"], False)
            return (not block or int(block["number"], 16) > head) and refusal(request, "unknown block")
        if method == "eth_getLogs":
            first, last = self._range(params[0])
            query = {**params[0], "toBlock": hex(min(last, head))}
            return result(request, []) if first > head else self.forward({**request, "params": [query]})
        if method == "eth_getBlockByNumber" and params[0] in ("latest", "pending"):
            return self.forward({**request, "params": [hex(head), params[1]]})
        if method in ("eth_getBlockByNumber", "eth_getBlockByHash", "eth_getTransactionReceipt"):
            found = self.forward(request).get("result") or {}
            return int(found.get("number") or found.get("blockNumber") or "0x0", 16) > head and result(request, None)
        if (block := _block_of(method, params)) in ("latest", "pending"):
            older = self.forward({**request, "params": [hex(head) if each == block else each for each in params]})
            # An upstream node that keeps no old state cannot lag in this.
            return ("result" in older or older["error"].get("code") == 3) and older
        return (_number(block) or 0) > head and refusal(request, "header not found")

    def _head(self):
        return int(self.ask("eth_blockNumber"), 16)

    def _range(self, query):
        ends = (_number(query.get(end)) for end in ("fromBlock", "toBlock"))
        return tuple(self._head() if end is None else end for end in ends)


def _block_of(method, params):
    position = _READS_STATE.get(method)
    return params[position] if position is not None and position < len(params) else None


def _number(tag):
    return int(tag, 16) if isinstance(tag, str) and tag.startswith("0x") else None
