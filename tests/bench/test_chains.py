import random

import pytest

from clearbook.chain.limits import GAS_CAP
from clearbook_bench.chains.anvil import AnvilChain
from clearbook_bench.chains.chain import Failed, Gas
from clearbook_bench.chains.pyevm import PyEvmChain
from clearbook_bench.close.drivers import Call, Lissy
from clearbook_bench.close.harness import PairHarness
from clearbook_bench.close.search import most_that_fit
from clearbook_bench.plan import Plan
from clearbook_bench.queues import run as queues
from clearbook_bench.workloads.pair import distinct, paper


@pytest.mark.parametrize(
    ("fork", "venue"), [("prague", Call()), ("prague", Lissy("heap-mapping")), ("cancun", Lissy("list"))], ids=str
)
def test_py_evm_charges_what_anvil_does(fork, venue):
    def play(chain):
        with chain:
            harness = PairHarness(chain, venue, 8)
            return [harness.play(workload(6, random.Random(1)), GAS_CAP) for workload in (distinct, paper)]

    assert play(PyEvmChain(fork)) == play(AnvilChain(fork))


@pytest.mark.parametrize(
    ("fork", "queue", "earned", "divisor"),
    [
        ("osaka", "list-mapping", 10 * 2 * 4_800, 5),
        ("istanbul", "list-mapping", 10 * 2 * 15_000, 2),
        ("istanbul", "list", 10 * 24_000 + 15_000, 2),
    ],
)
def test_refunds_follow_the_fork(fork, queue, earned, divisor):
    """A mapping's node is two slots. A contract's is one SELFDESTRUCT, and the list's head is cleared at the end."""
    plan = Plan((fork,), (10,), (10,), ("lissy",), {queue: queue}, None, 1, None)
    gas = {row.name: row.value for row in queues.jobs(plan)[f"{queue}, {fork}"]()}
    assert gas["refund_earned"] == earned
    assert gas["refund_paid"] == gas["dequeue_all_before_refund"] // divisor < earned


def test_a_close_needs_its_gas_before_the_refund():
    book = paper(20, random.Random(1))
    with AnvilChain("osaka") as chain:
        harness = PairHarness(chain, Lissy("list-mapping"), 20)
        close = harness.play(book, GAS_CAP).close
        assert close.fits
        assert close.used < close.before_refund - 1
        assert harness.play(book, close.before_refund - 1).close == close._replace(fits=False)


def test_a_transaction_that_reverts_is_not_measured():
    with AnvilChain("osaka") as chain, pytest.raises(Failed):
        PairHarness(chain, Lissy("list-mapping"), 3).play(paper(4, random.Random(1)), GAS_CAP)


@pytest.mark.parametrize(
    "cost",
    [lambda n: 50 + 30 * n, lambda n: 3 * n * n, lambda n: 9 * n if n < 70 else None, lambda n: 1, lambda n: 1e9],
)
def test_the_search_is_exact_in_few_trials(cost):
    limit, ceiling, tried = 10_000, 2_500, []

    def close(pairs):
        tried.append(pairs)
        return (gas := cost(pairs)) and Gas(gas, gas, gas <= limit)

    expected = max((n for n in range(1, ceiling + 1) if (cost(n) or limit + 1) <= limit), default=0)
    assert most_that_fit(close, {}, limit, ceiling) == expected
    assert len(tried) <= 20
