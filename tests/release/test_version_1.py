"""Tests can deploy the released contracts afresh, whatever today's sources compile to."""

import dataclasses

import pytest

from clearbook import BatchExchange, CallMarket, LissyMarket, OrderBook
from clearbook.chain.network import node_of
from clearbook.toolchain import compiler
from clearbook_rollup import Rollup
from support.raw import Raw
from support.release import deploying_version_1, released


@pytest.mark.parametrize("kind", [CallMarket, LissyMarket, OrderBook, BatchExchange, Rollup])
def test_deploy_sends_the_released_code_inside_the_block(net, base_token, monkeypatch, kind):
    build = compiler.compile_sources

    def changed(*contract, **options):
        return dataclasses.replace(build(*contract, **options), bytecode=b"\xfe")

    tokens = (
        {"tokens": [base_token, "ETH"]} if kind in (BatchExchange, Rollup) else {"base": base_token, "quote": "ETH"}
    )
    with monkeypatch.context() as patch:
        patch.setattr(compiler, "compile_sources", changed)
        with deploying_version_1():
            market = kind.deploy(net, **tokens)
    sent = node_of(net).rpc.request("eth_getTransactionByHash", market.deployment.hash)["input"]
    assert sent.startswith("0x" + released(kind.__name__).bytecode.hex())
    assert Raw(net, released(kind.__name__), market.address).venue() == kind.venue
    assert kind.at(net, market.address).address == market.address
