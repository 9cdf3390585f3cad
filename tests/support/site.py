"""A program that uses the site's API as the page does."""

import json
import time

import requests


def eventually(check, seconds=60):
    """The first true answer."""
    deadline = time.monotonic() + seconds
    while not (answer := check()):
        assert time.monotonic() < deadline, "it did not come about"
        time.sleep(0.03)
    return answer


class Visit(requests.Session):
    def __init__(self, url):
        super().__init__()
        self.url, self.trust_env = url, False

    def request(self, method, path, **options):
        return super().request(method, self.url + path, timeout=60, **options)

    def ask(self, path, body=None):
        reply = self.get(path) if body is None else self.post(path, json=body)
        assert reply.status_code == 200, reply.text
        return reply.json()

    def pulses(self):
        with self.get("/api/events", stream=True) as stream:
            for line in iter(stream.raw.readline, b""):
                if line.startswith(b"data: "):
                    yield json.loads(line[6:])
