"""How wide a range is asked for. The node is a stand-in, since these take millions of blocks."""

import pytest

from clearbook.chain.logs.faults import Inconsistent, Pruned
from clearbook.chain.logs.ranges import RangeReader
from clearbook.chain.wire import RpcError, Unavailable


class Node:
    def __init__(self, fault):
        self.fault, self.answered, self.requests = fault, [], 0

    def request(self, _, query):
        first, last = int(query["fromBlock"], 16), int(query["toBlock"], 16)
        self.requests += 1
        if error := self.fault(first, last - first + 1):
            raise RpcError("eth_getLogs", error) if isinstance(error, str) else error
        self.answered.append((first, last))
        return []

    def read(self, blocks):
        assert list(RangeReader(self, {}).read(0, blocks - 1)) == []
        assert [first for first, _ in self.answered] + [blocks] == [0] + [last + 1 for _, last in self.answered]
        return self.requests


@pytest.mark.parametrize(
    "words",
    [
        "query returned more than 10000 results",
        "Log response size exceeded. You can make eth_getLogs requests with up to a 2K block range",
        "query exceeds max results 20000, retry with the range 24383075-24383096",
        "Under the Free tier plan, you can make eth_getLogs requests with up to a 10 block range.",
        "words that no node has used yet",
    ],
)
@pytest.mark.parametrize("limit", [1, 10, 2_000])
def test_it_stays_close_to_a_limit(words, limit):
    assert Node(lambda _, width: width > limit and words).read(500 * limit) < 700


def test_it_widens_again_past_a_busy_stretch():
    assert Node(lambda first, width: first < 100 and width > 10 and "too many logs").read(10_000_000) < 100


def test_an_outage_does_not_narrow_the_range():
    failures = [Unavailable("down")] * 2
    assert Node(lambda *_: failures and failures.pop()).read(4_000) == 3


def test_a_gateway_that_gives_up_on_wide_ranges_is_a_limit():
    assert Node(lambda _, width: width > 10_000 and Unavailable("timed out")).read(100_000) < 40


@pytest.mark.parametrize(
    ("error", "raised", "requests"),
    [
        ("pruned history unavailable", Pruned, 1),
        ("Receipt not available for 'From' block '11052984'.", Pruned, 1),
        ("block range extends beyond current head block", Inconsistent, 1),
        ("requested block range is in the future", Inconsistent, 1),
        ("17 could not be found", Inconsistent, 1),
        ("Receipt not available for To block 17.", Inconsistent, 1),
        ("service unavailable", Inconsistent, 1),
        (Unavailable("down"), Unavailable, 4),
    ],
)
def test_other_faults_are_not_taken_for_a_limit(error, raised, requests):
    node = Node(lambda *_: error)
    with pytest.raises(raised):
        node.read(4_000)
    assert node.requests == requests
