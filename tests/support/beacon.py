"""A beacon node on loopback, in front of anvil's blobs, that can fail as real ones do."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

from clearbook.chain.rpc import Rpc

FAULTS = {
    "prysm": (404, {"code": 404, "message": "Not found: the node does not custody enough data columns"}),
    "lighthouse": (500, {"code": 500, "message": "INTERNAL_SERVER_ERROR: Insufficient data columns: only 4"}),
    "newer lighthouse": (400, {"code": 400, "message": "BAD_REQUEST: Insufficient data columns: only 0"}),
    "pruned": (200, {"data": []}),
    "forged": (200, {"data": ["0x" + "00" * 131072]}),
}


class BeaconNode(ThreadingHTTPServer):
    """`fault` is a key of `FAULTS`, or None. While `is_awake` is clear, a request for a blob hangs."""

    def __init__(self, l1_url, fault=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.l1, self.fault, self.url = Rpc.at(l1_url), fault, f"http://127.0.0.1:{self.server_port}"
        self.is_awake, self.was_asked = threading.Event(), threading.Event()
        self.is_awake.set()
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def __exit__(self, *_):
        self.is_awake.set()
        self.shutdown()
        self.server_close()

    def answer(self, url):
        if url.path.endswith("/genesis"):
            return 200, {"data": {"genesis_time": "0"}}
        if url.path.endswith("/spec"):
            return 200, {"data": {"SECONDS_PER_SLOT": "12"}}
        self.was_asked.set()
        self.is_awake.wait()
        if self.fault:
            return FAULTS[self.fault]
        return 200, {"data": [self.l1.request("anvil_getBlobByHash", *parse_qs(url.query)["versioned_hashes"])]}


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        status, body = self.server.answer(urlsplit(self.path))
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        pass
