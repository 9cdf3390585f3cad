"""A loopback proxy in front of anvil, which misbehaves as hosted nodes do."""

import json
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import urllib3

SECRET = "s3cr3t-api-key"
HANG_UP = object()


def refusal(request, message, **more):
    return {"jsonrpc": "2.0", "id": request.get("id"), "error": {"code": -32000, "message": message, **more}}


def result(request, value):
    return {"jsonrpc": "2.0", "id": request["id"], "result": value}


def dead_port():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        return held.getsockname()[1]


class Proxy:
    """`on_request(request)` and `on_batch(requests)` return a reply, an HTTP status, `HANG_UP`, or None to pass."""

    keeps_alive = False
    """That is quicker, but a connection outlives `stop`."""

    def __init__(self, upstream):
        self.on_request = self.on_batch = lambda _: None
        self._upstream = upstream
        self._pool = urllib3.PoolManager(maxsize=8, retries=False)
        self._server = ThreadingHTTPServer(("127.0.0.1", 0), _KeepAliveHandler if self.keeps_alive else _Handler)
        self._server.answer = self._answer
        self.host = f"127.0.0.1:{self._server.server_port}"
        self.url = f"http://{self.host}/v3/{SECRET}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def forward(self, request):
        return self._pool.request("POST", self._upstream, json=request).json()

    def stop(self):
        self._server.shutdown()
        self._server.server_close()
        self._pool.clear()

    def _answer(self, body):
        if isinstance(body, list):
            return self.on_batch(body) or [self._answer(request) for request in body]
        return self.on_request(body) or self.forward(body)


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        reply = self.server.answer(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        if reply is HANG_UP:
            self.close_connection = True
            return
        content = reply if isinstance(reply, bytes) else json.dumps(reply).encode()
        self.send_response(reply if isinstance(reply, int) else 200)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass


class _KeepAliveHandler(_Handler):
    protocol_version, wbufsize, disable_nagle_algorithm = "HTTP/1.1", -1, True
