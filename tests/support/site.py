"""A program that uses the site's API as the page does."""

import json
import time

import requests

from clearbook.chain.network import node_of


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
        reply = self.patiently(path, body)
        assert reply.status_code == 200, reply.text
        return reply.json()

    def patiently(self, path, body=None):
        """As the page does, it asks again if the chain moved under a reading."""
        for _ in range(20):
            if (reply := self.get(path) if body is None else self.post(path, json=body)).status_code != 503:
                break
            time.sleep(0.2)
        return reply

    def pulses(self):
        with self.get("/api/events", stream=True) as stream:
            for line in iter(stream.raw.readline, b""):
                if line.startswith(b"data: "):
                    yield json.loads(line[6:])


class Trader:
    """Takes a plan's steps with a key, as a wallet would."""

    def __init__(self, visit, net, account, market="m"):
        self.visit, self.net, self.account, self.path = visit, net, account, f"/api/markets/{market}"

    def ask_plan(self, action, signed=False, **fields):
        intent = {"owner": self.account.address, "action": action, "fields": fields, "signed": signed}
        return self.visit.patiently(f"{self.path}/plan", intent)

    def plan(self, action, **fields):
        reply = self.ask_plan(action, **fields)
        assert reply.status_code == 200, reply.text
        return reply.json()

    def refusal(self, action, **fields):
        reply = self.ask_plan(action, **fields)
        assert reply.status_code in (400, 422), reply.text
        return reply.json()["error"]

    def do(self, action, signed=False, **fields):
        """Returns the first plan, and what became of its last step."""
        first = plan = self.plan(action, signed=signed, **fields)
        while (progress := self.take(plan["steps"][0]))["state"] == "done" and len(plan["steps"]) > 1:
            plan = self.plan(action, signed=signed, **plan["fields"])
        assert progress["state"] == "done", progress
        return first, progress

    def take(self, step):
        if request := step["signature"]:
            signatures = [sign_typed(self.account, each) for each in request["typed_data"]]
            signed = {"owner": self.account.address, "ticket": request["ticket"], "signatures": signatures}
            return self.visit.ask(f"{self.path}/signed", signed)
        path = f"{self.path}/transactions/{send_with(self.net, self.account, step['transaction'])}"
        return eventually(lambda: (now := self.visit.ask(path))["gas_used"] and now)

    def standing(self):
        return self.visit.ask(f"{self.path}/accounts/{self.account.address}")

    def order(self, outcome, place=0):
        """One of the account's orders, counted from the newest, once it has this outcome."""

        def found():
            return next(
                (each for each in self.standing()["orders"][place : place + 1] if each["outcome"] == outcome), None
            )

        return eventually(found)

    def view(self, ready=lambda _: True):
        """With figures by label and panels by id."""

        def read():
            view = self.visit.ask(self.path)
            view |= {"figures": by_label(view["figures"]), "panels": {each["id"]: each for each in view["panels"]}}
            return ready(view) and view

        return eventually(read)


def by_label(figures):
    return {each["label"]: each["value"] for each in figures}


def sign_typed(account, typed_data):
    return account.sign_typed_data(full_message=typed_data).signature.to_0x_hex()


def send_with(net, account, request):
    """What a wallet does for `eth_sendTransaction`."""
    rpc = node_of(net).rpc
    fields = {name: request[name] for name in ("to", "data", "value", "gas")}
    nonce = rpc.request("eth_getTransactionCount", account.address, "pending")
    fields |= {"nonce": nonce, "chainId": net.chain_id, "maxFeePerGas": 10**10, "maxPriorityFeePerGas": 10**9}
    return rpc.request("eth_sendRawTransaction", account.sign_transaction(fields).raw_transaction.to_0x_hex())
