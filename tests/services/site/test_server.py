"""Who is served, and what the site says of itself."""

import json
import re
from pathlib import Path

import pytest

import clearbook
from clearbook.chain import rpc
from clearbook.errors import ToolchainError
from clearbook.services.site import page
from clearbook.services.site.site import Site
from support.proxy import HANG_UP, Proxy, result
from support.site import Visit, eventually

TYPES = Path(__file__).parents[3] / "offchain/web/src/api/types.ts"


@pytest.fixture
def proxy(net):
    yield (proxy := Proxy(net.url))
    proxy.stop()


def test_it_lists_the_markets_and_those_that_come_later(serve, net, base_token, quote_token):
    visit = serve()
    assert visit.ask("/api/markets") == {"markets": []}
    market = clearbook.CallMarket.deploy(net, base=base_token, quote=quote_token, name="a/b {c}")
    (listed,) = eventually(lambda: visit.ask("/api/markets")["markets"])
    assert (listed["name"], listed["venue"], listed["address"]) == ("a/b {c}", "call", market.address)
    assert visit.get("/api/markets/other").status_code == 404


def test_other_sites_are_refused(serve, net):
    visit, before = serve(names=["Market.example"]), net.now()

    def skip(**headers):
        return visit.post(
            "/api/devnet/skip", data='{"seconds": 9999}', headers={"Content-Type": "application/json"} | headers
        )

    assert skip(Origin="http://other.example").status_code == 403
    assert skip(Origin="null").status_code == 403
    assert skip(Origin="http://127.0.0.1:1").status_code == 403
    assert skip(Host="other.example", Origin="http://other.example").status_code == 403
    assert skip(**{"Sec-Fetch-Site": "same-site"}).status_code == 403
    assert skip(**{"Content-Type": "text/plain"}).status_code == 415
    assert visit.get("/api/markets", headers={"Host": "localhost.other.example"}).status_code == 403
    assert net.now() < before + 9999
    assert skip(Origin=visit.url).status_code == 200
    assert skip(Host="market.example", Origin="https://market.example").status_code == 200
    assert net.now() >= before + 2 * 9999


def test_off_a_devnet_there_are_no_accounts_and_no_controls(serve, proxy):
    proxy.on_request = lambda request: result(request, "0x1") if request["method"] == "eth_chainId" else None
    visit = serve(clearbook.connect(proxy.url))
    assert visit.ask("/api/network") == {"chain_id": 1, "is_devnet": False, "accounts": [], "rpc_url": None}
    for control in ("send", "sign", "fund", "skip"):
        assert visit.post(f"/api/devnet/{control}", json={}).status_code == 404
    assert not [path for path in visit.ask("/api/openapi.json")["paths"] if "devnet" in path]


def test_health_follows_the_node(serve, proxy, monkeypatch):
    monkeypatch.setattr(rpc, "RETRY_PAUSES", ())
    visit = serve(clearbook.connect(proxy.url))
    assert visit.ask("/api/network")["rpc_url"] is None  # It has a secret in its path.
    assert visit.ask("/health") == {"status": "ok", "problems": []}
    pulses = visit.pulses()
    proxy.on_request = lambda _: HANG_UP
    assert "dropped the connection" in next(each["problem"] for each in pulses if each["problem"])
    assert visit.get("/health").status_code == 503
    assert "clearbook_viewers 1.0" in visit.get("/metrics").text
    proxy.on_request = lambda _: None
    next(each for each in pulses if not each["problem"])
    assert visit.get("/health").status_code == 200


def test_a_bad_body_is_refused_by_name(serve):
    visit = serve()
    for body, cause in (("[", "the body"), ('{"seconds": "1"}', "'seconds'"), ('{"seconds": -1}', "cannot skip -1")):
        reply = visit.post("/api/devnet/skip", data=body, headers={"Content-Type": "application/json"})
        assert (reply.status_code, cause in reply.json()["error"]) == (400, True)
        assert reply.headers["Content-Security-Policy"].startswith("default-src 'none'")


def test_the_description_has_every_type_that_the_page_declares(serve):
    description = serve().ask("/api/openapi.json")
    schemas = description["components"]["schemas"]
    declared = dict(re.findall(r"^export interface (\w+) {\n(.*?)^}", TYPES.read_text(), re.MULTILINE | re.DOTALL))
    declared["NetworkView"] = declared.pop("Network")
    assert len(declared) > 10
    for name, body in declared.items():
        assert set(re.findall(r"^  (\w+):", body, re.MULTILINE)) == set(schemas[name]["properties"]), name
    assert set(re.findall(r"#/components/schemas/([\w-]+)", json.dumps(description))) <= set(schemas)
    assert {"/api/markets", "/api/markets/{market}/rounds", "/api/events", "/health"} <= set(description["paths"])


def test_the_api_is_served_if_the_page_cannot_be_built(net, monkeypatch):
    def fail():
        raise ToolchainError("npm is out of reach")

    monkeypatch.setattr(page, "built_page", fail)
    faults = []
    with Site(net, on_fault=faults.append) as site, Visit(site.url) as visit:
        assert (visit.get("/").status_code, visit.get("/api/markets").status_code) == (503, 200)
    assert faults == ["The API is served, but not the page: npm is out of reach"]


def test_the_lock_file_names_no_host():
    assert '"resolved"' not in (TYPES.parents[2] / "package-lock.json").read_text()
