"""The server, over real sockets, in front of a real node."""

import json
import random
import socket
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest
import requests

from clearbook.errors import InputError, NodeError
from clearbook_rollup.node.node import RollupNode
from clearbook_rollup.rpc import client
from clearbook_rollup.rpc.api import METHODS, Api
from clearbook_rollup.rpc.client import NodeClient
from clearbook_rollup.rpc.dispatch import MAX_BATCH, Dispatcher
from clearbook_rollup.rpc.limits import Limits
from clearbook_rollup.rpc.server import Server
from clearbook_rollup.rpc.values import MAX_TRANSACTIONS
from support.rollup_node import FUNDS, address, pay, tick, until

STATUS = {"jsonrpc": "2.0", "id": 1, "method": "rollup_status"}
HEADERS = {"Host": "127.0.0.1", "Content-Type": "application/json"}


@pytest.fixture
def node(market):
    return market.start()


@pytest.fixture
def serve(market, node):
    """Whatever a test sends, the node must meet no error of its own."""
    faults = []
    yield lambda **limits: market.nodes.enter_context(Server(node.api, limits=Limits(**limits), on_fault=faults.append))
    assert faults == []


def connect(server):
    return socket.create_connection(("127.0.0.1", urlsplit(server.url).port), timeout=120)


def exchange(server, data, *, finish=True):
    """The reply's status and body. With no `finish`, the server must answer without waiting for more."""
    with connect(server) as connection:
        connection.sendall(data)
        if finish:
            connection.shutdown(socket.SHUT_WR)
        head, _, body = connection.makefile("rb").read().partition(b"\r\n\r\n")
    return int(head.split()[1]) if head else None, json.loads(body) if body else None


def request(body=STATUS, method="POST", **changes):
    body = body if isinstance(body, bytes) else json.dumps(body).encode()
    headers = {**HEADERS, "Content-Length": len(body), **{name.replace("_", "-"): to for name, to in changes.items()}}
    lines = [f"{method} / HTTP/1.1", *(f"{name}: {value}" for name, value in headers.items() if value is not None)]
    return "\r\n".join([*lines, "", ""]).encode("latin-1") + body


def call(method, params):
    return {"jsonrpc": "2.0", "id": 1, "method": method, "params": params}


def test_every_method_has_a_name():
    assert set(METHODS.values()) == Api.__abstractmethods__


def test_the_json_of_a_call_and_of_its_reply(market, serve):
    server, (signed,) = serve(), market.sign(market.alice, pay(4, 5))
    batch = [
        call("rollup_sendTransactions", [["0x" + signed.hex(), "0x"]]),
        {**call("rollup_getAccount", {"owner": market.alice.address}), "id": "second"},
        {"jsonrpc": "2.0", "method": "rollup_status"},
    ]
    status, (sent, account) = exchange(server, request(batch))
    assert (status, sent["result"][0], sent["result"][1]["reason"]) == (200, None, "malformed")
    assert account == {
        "jsonrpc": "2.0",
        "id": "second",
        "result": {
            "epoch": 2,
            "sequence": 0,
            "next_sequence": 5,
            "balances": [str(FUNDS), "0"],
            "available": [str(FUNDS - 5), "0"],
            "arriving": ["0", "0"],
        },
    }
    assert exchange(server, request(batch[2])) == (204, None)


def test_a_web_page_cannot_drive_it(market, node, serve):
    server, send = serve(), call("rollup_sendTransactions", [["0x" + market.crossing()[0].hex()]])
    cases = [
        ({"Origin": "https://example.org"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "example.org:8547"}, 403),
        ({"Host": "127.0.0.1.example.org"}, 403),
        ({"Host": None}, 403),
        ({"Content_Type": "text/plain"}, 415),
        ({"Content_Type": "text/plain; application/json"}, 415),
        ({"Content_Type": "application/x-www-form-urlencoded"}, 415),
        ({"Content_Type": None}, 415),
        ({"method": "OPTIONS"}, 405),
        ({"method": "GET"}, 405),
    ]
    assert [exchange(server, request(send, **changes))[0] for changes, _ in cases] == [status for _, status in cases]
    assert node.api.status().pooled == 0
    assert exchange(server, request(send, Host="LocalHost:9", Content_Type="application/json; charset=utf-8"))[0] == 200
    assert node.api.status().pooled == 1


def test_what_is_too_large_or_of_no_known_length_is_refused_before_its_body(serve):
    server = serve(seconds=600)
    cases = [
        ({"Content_Length": Limits.body_bytes + 1}, 413),
        ({"Content_Length": 10**19, "Expect": "100-continue"}, 413),
        ({"Content_Length": None}, 411),
        ({"Content_Length": -1}, 411),
        ({"Content_Length": "9" * 5000}, 411),
        ({"Content_Length": "\xb2"}, 411),
        ({"Content_Length": 5, "Transfer_Encoding": "chunked"}, 411),
        ({"Cookie": "x" * 20_000}, 431),
    ]
    assert [exchange(server, request(b"", **changes), finish=False)[0] for changes, _ in cases] == [
        status for _, status in cases
    ]
    assert exchange(server, request(b"{}", Content_Length=3))[0] == 400


def test_a_client_that_is_still_sending_too_much_gets_the_reason(serve):
    with requests.Session() as session:
        session.trust_env = False
        reply = session.post(serve(body_bytes=1000).url, json=["x" * 300_000], timeout=120)
    assert (reply.status_code, reply.json()["error"]) == (
        413,
        {"code": -32005, "message": "a body has at most 1,000 bytes"},
    )


def test_a_malformed_call_gets_its_code(serve):
    server, owner = serve(), "0x" + "11" * 20
    cases = [
        *((body, -32700) for body in (b"", b"{", b"\xff", b"[" * 100_000, b"NaN", b"9" * 5000)),
        *((body, -32600) for body in ([], 7, [STATUS] * (MAX_BATCH + 1), {**STATUS, "jsonrpc": "1.0"})),
        *(({**STATUS, **change}, -32600) for change in ({"id": {}}, {"id": "x" * 201}, {"method": 1}, {"params": 1})),
        (call("eth_chainId", []), -32601),
        (call("all_offers", [owner]), -32601),
        (call("rollup_status", [1]), -32602),
        (call("rollup_getAccount", {"self": owner}), -32602),
        (call("rollup_getAccount", ["0x" + "11 " * 20]), -32602),
        (call("rollup_getBlock", [True]), -32602),
        (call("rollup_getBlock", [1.0]), -32602),
        (call("rollup_getBook", [0, 9]), -32602),
        (call("rollup_getOffers", [owner, None, 1001]), -32602),
        (call("rollup_sendTransactions", [["0x"] * (MAX_TRANSACTIONS + 1)]), -32602),
        (call("rollup_sendTransactions", ["0x00"]), -32602),
    ]
    assert [exchange(server, request(body))[1]["error"]["code"] for body, _ in cases] == [code for _, code in cases]


def test_past_the_rate_it_does_nothing_and_says_so(serve):
    server = serve(calls_per_second=0.001)
    assert exchange(server, request())[0] == 200
    status, reply = exchange(server, request())
    assert (status, reply["error"]["code"]) == (429, -32005)

    server = serve(bytes_per_second=1)
    assert [exchange(server, request({**STATUS, "pad": "x" * 9000}))[0] for _ in range(2)] == [200, 429]


def test_each_call_of_a_batch_counts(node):
    charged = []
    Dispatcher(node.api, pytest.fail, charged.append).answer(json.dumps([STATUS] * 5).encode())
    assert charged == [4]


def test_the_client_waits_for_its_turn_and_splits_long_lists(market, node, serve, monkeypatch):
    monkeypatch.setattr(client, "MAX_TRANSACTIONS", 2)
    api = NodeClient(serve(calls_per_second=2).url)
    assert api.send(market.sign(market.alice, *map(pay, range(1, 8)))) == [None] * 7
    assert node.api.status().pooled == 7


def test_the_client_waits_for_a_node_that_is_starting(market, monkeypatch):
    with RollupNode(market.net, market.rollup.address) as node, Server(node.api) as server:
        assert exchange(server, request())[1]["error"]["code"] == -32002
        with monkeypatch.context() as patch:
            patch.setattr(client, "_PAUSES", (0,))
            with pytest.raises(NodeError, match="yet to catch up"):
                NodeClient(server.url).status()
        monkeypatch.setattr(client, "time", SimpleNamespace(sleep=lambda _: node.sync()))
        assert NodeClient(server.url).status().epoch == 2


def test_a_trickle_is_cut_off_and_its_place_is_freed(serve):
    server = serve(connections=1, seconds=0.3)
    with connect(server) as slow, pytest.raises(ConnectionError):  # noqa: PT012
        for byte in request(Cookie="x" * 10_000):
            slow.send(bytes([byte]))
            time.sleep(0.02)
    until(lambda: NodeClient(server.url).status())


def test_connections_past_the_limit_are_turned_away(serve):
    server = serve(connections=2, seconds=600)
    with connect(server), connect(server):
        assert exchange(server, b"", finish=False) == (429, None)
    assert NodeClient(server.url).status().epoch == 2


def test_no_request_crashes_it_or_hangs_it(market, node, serve, pytestconfig):
    """Good requests are damaged at random: in their values, in their bytes, and in their headers."""
    node.api.send(market.crossing())
    for _ in range(3):
        tick(node)
        market.next_epoch()
    server, chance, owner = serve(calls_per_second=10**9), random.Random(8), market.alice.address
    offer = {"sell": 0, "buy": 1, "limit": 2_019_900, "epoch": 2, "owner": owner, "sequence": 1}
    good = {
        "rollup_sendTransactions": [["0x" + each.hex() for each in market.crossing(first=2)]],
        "rollup_status": [],
        "rollup_getAccount": [owner],
        "rollup_getPending": [owner, 0, 5],
        "rollup_getTransactions": [owner, [1, 2]],
        "rollup_getOffers": [owner, offer, 5],
        "rollup_getEvents": [owner, {"epoch": 2, "skip": 1}, 5],
        "rollup_getBook": [0, 1, offer, 5],
        "rollup_getBlock": [2],
        "rollup_getFills": [{"epoch": 2, "skip": 1}, 5],
        "rollup_getRounds": [2, 5, True],
        "rollup_getWithdrawal": [owner, 0],
        "rollup_getTransfers": [owner, 1],
        "rollup_getSnapshot": [0, True],
    }
    assert good.keys() == METHODS.keys()
    odd = [None, True, 0, 1, -1, 255, 3_999_999, 2**32 - 1, 2**40 - 1, 2**63, 10**400, 1e308, "", "0x", "\ud800", "1"]
    odd += [[], {}, [[]], {"\ud800": 1}, "0x" + "ff" * 20, "0x" + "00" * 20, "0x02" + "ff" * 86, "0x01" + "7f" * 73]

    def damaged(value):
        if chance.random() < 0.07:
            return chance.choice(odd)
        if isinstance(value, list):
            return [damaged(each) for each in value if chance.random() > 0.05]
        if isinstance(value, dict):
            return {key: damaged(each) for key, each in value.items() if chance.random() > 0.02}
        return value

    statuses, codes = set(), set()
    for _ in range(1500 * pytestconfig.getoption("soak")):
        data = bytearray(request(damaged(call(*chance.choice(list(good.items()))))))
        for _ in range(chance.choice([0, 0, 0, 1, 3])):
            at = chance.randrange(len(data))
            data[at : at + chance.choice([0, 1, 1, 9])] = chance.choice([b"\r\n", b"\0", b" ", chance.randbytes(1)])
        status, reply = exchange(server, bytes(data))
        statuses.add(status)
        codes.add(reply["error"]["code"] if isinstance(reply, dict) and "error" in reply else None)
    assert statuses >= {200, 400, 403, 411, 415}
    assert codes == {None, -32700, -32600, -32601, -32602}
    assert "error" not in {each.kind for each in node.tick()}
    market.require_true_head(node)


def test_rival_requests_never_overdraw_together(market, node, serve):
    url, answers = serve().url, []
    rivals = market.sign(market.alice, *(pay(number, FUNDS) for number in range(1, 9)))
    threads = [threading.Thread(target=lambda one=one: answers.extend(NodeClient(url).send([one]))) for one in rivals]
    for thread in threads:
        thread.start()
    tick(node)
    for thread in threads:
        thread.join()
    assert (len(answers), answers.count(None)) == (8, 1)
    assert node.api.account(address(market.alice)).available == (0, 0)


def test_a_port_that_is_taken_is_named(node, serve):
    with pytest.raises(InputError, match="cannot listen on port"):
        Server(node.api, port=urlsplit(serve().url).port)


def test_the_client_names_what_went_wrong(market, node):
    with Server(node.api) as server, pytest.raises(InputError, match="numbered 0 to 1"):
        NodeClient(server.url).book(0, 7)
    with pytest.raises(NodeError, match="no rollup node answers"):
        NodeClient(server.url).status()
    with pytest.raises(NodeError, match="refused rollup_status"):
        NodeClient(market.net.url).status()
    with pytest.raises(InputError, match="starts with http"):
        NodeClient("localhost")

    class Page(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            self.wfile.write(b'HTTP/1.0 200 OK\r\n\r\n{"result": {"epoch": 1}}')

    with HTTPServer(("127.0.0.1", 0), Page) as other:
        threading.Thread(target=other.handle_request).start()
        with pytest.raises(NodeError, match="does not answer as a rollup node"):
            NodeClient(f"http://127.0.0.1:{other.server_port}").status()
