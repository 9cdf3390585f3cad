"""Every reader of a file, as a function of the file's bytes, with files that it reads. For fuzzing."""

import json
import os
import signal
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import clearbook
from clearbook.chain.devnet_state import StateFolder
from clearbook.chain.records import Records
from clearbook.files.batch import read_batch
from clearbook.prover.solutions.document import read_previous

ADDRESS = "0x9fE46736679d2D9a65F0992F2272dE9f3c7fa6e0"
PAIR = "trader,side,amount,price,id,type\nalice,bid,5,12,a1,\nJosé,ask,1500.25,10,,limit\n,,,,a1,cancel\nc,buy,1,11,,\n"
BOOK = 'Orders\nTrader;Side;Amount;Price;Type\n"a;b";sell;1.234,5;2,5;post\nb;buy;1 000;;market\nc;ask;1,125;3;fok\n'
MULTI = "trader,sell,buy,max_sell,max_buy,min_price\nalice,A,B,2,,0.9\nJosé,B,A,2,3,0.9\nc,B,C,,1e3,\n"
GNOSIS = {
    "tokens": {"A": {"alias": "WÉTH", "decimals": 18}, "B": None},
    "refToken": "A",
    "accounts": {"a": {"A": "2000"}, "b": {"B": 4000}},
    "orders": [
        {"accountID": "a", "sellToken": "A", "buyToken": "B", "sellAmount": "2000", "buyAmount": "3900"},
        {"accountID": "b", "sellToken": "B", "buyToken": "A", "sellAmount": 4000, "buyAmount": "1900"},
    ],
    "fee": {"token": "A", "ratio": 0.001},
}
SOLUTION = {
    "prices": {"A": "1", "B": "1", "C": 1.5},
    "ranks": {"A": 1, "B": 1, "C": 0},
    "orders": [{"order": n, "sold": "2", "bought": "1.99993896484375"} for n in (1, 2)],
}
RECORDS = {
    "format": 1,
    "chains": {"1": {"markets": {"zwölf": {"address": ADDRESS, "deployed_at": 7}}, "tokens": {}}},
}
DEVNET = {"format": 1, "hardfork": "osaka", "fork_block": None, "genesis_time": 5, "time": 7, "tokens": {"É": ADDRESS}}

_ORDERS = [
    {"trader": "alice", "sell": "A", "buy": "B", "max_sell": 2, "min_price": "0.9"},
    {"trader": "bob", "sell": "B", "buy": "A", "max_sell": 2, "min_price": "0.9"},
]
_BATCH = read_batch(_ORDERS)


def orders(path):
    rows = clearbook.read_orders(path)
    if not any(isinstance(row, clearbook.BatchOrder) for row in rows):
        clearbook.preview(rows, venue="book", round_prices=True)
    return rows


def batch(path):
    return {name: repr(value) for name, value in vars(read_batch(path)).items()}


def solution(path):
    return clearbook.verify(_BATCH, path)


def previous(path):
    return read_previous(path, _BATCH)


def records(path):
    """The file is read, and then written with one more token."""
    with mock.patch.dict(os.environ, CLEARBOOK_RECORDS=str(path)):
        file = Records(SimpleNamespace(chain_id=1, is_devnet=False))
    markets = file.all("markets")
    file.add("tokens", "NEW", {"address": ADDRESS})
    assert (file.all("markets"), file.all("tokens")["NEW"]) == (markets, {"address": ADDRESS})
    return {(name, record["address"], record.get("deployed_at")) for name, record in markets.items()}


def devnet(path):
    path.replace(path.with_name("devnet.json"))
    path.with_name("chain.json").touch()
    folder = StateFolder(path.parent)
    try:
        settings = folder.load()
        return settings, folder.anvil_arguments(settings)[2:]
    finally:
        folder.release()


def _saved(document):
    return json.dumps(document, indent=1, ensure_ascii=False)


SAMPLES = {
    orders: [PAIR, BOOK, MULTI],
    batch: [_saved(GNOSIS), PAIR, MULTI],
    solution: [_saved(SOLUTION)],
    previous: [_saved(SOLUTION)],
    records: [_saved(RECORDS)],
    devnet: [_saved(DEVNET)],
}


def read(reader, content, folder):
    path = Path(folder) / "input"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return reader(path)


@contextmanager
def watchdog(seconds=30):
    """Turns a hang into a failure. It counts this process's own time, so a busy machine does not set it off."""

    def bark(*_):
        raise AssertionError(f"still at work after {seconds} s of CPU time")

    before = signal.signal(signal.SIGVTALRM, bark)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
