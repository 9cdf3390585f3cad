"""Every queue against a sorted list."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from clearbook import Refused
from clearbook.chain.addresses import checksummed
from clearbook.chain.network import node_of
from clearbook.toolchain.compiler import compile_sources, source_name, with_imports
from clearbook.venues.lissy.queues import QUEUES, UNTIDY_QUEUES, queue_artifact
from support.raw import Raw, reverts

ENQUEUE, DEQUEUE = 1, 2
RETURNED = 0

priorities = st.sampled_from([0, 1, 2, 2**64 - 1]) | st.integers(0, 2**64 - 1)
words = st.sampled_from([0, 2**256 - 1]) | st.integers(0, 2**256 - 1)
bursts = st.lists(st.tuples(st.lists(st.tuples(priorities, words), max_size=12), st.integers(0, 12)), max_size=3)
every_queue = pytest.mark.parametrize("queue", [*QUEUES, *UNTIDY_QUEUES])


@every_queue
def test_a_queue_behaves_as_a_sorted_list(net, queue, request):
    driver = Raw.deploy(net, "QueueDriver", queue_artifact(queue).bytecode, 36)

    @settings(max_examples=40 * request.config.getoption("--soak"))
    @given(bursts)
    def check(bursts):
        steps, expected, waiting = [], [], []
        for arrivals, leaving in [*bursts, ([], 36)]:
            for entry in arrivals:
                waiting.append(entry)
                steps.append((ENQUEUE, *entry))
                expected.append((RETURNED, False, 0, 0))
            waiting.sort(key=lambda entry: -entry[0])  # The sort is stable, so ties stay oldest first.
            for _ in range(min(leaving, len(waiting))):
                entry = waiting.pop(0)
                steps.append((DEQUEUE, 0, 0))
                expected.append((RETURNED, not waiting, *entry))
        assert list(driver.play(steps, 1_000_000)) == expected

    check()


@every_queue
def test_a_queue_keeps_its_order_across_transactions_and_answers_only_to_its_deployer(net, queue, alice, bob):
    raw = Raw.deploy(net, queue_artifact(queue), *[4] * (queue == "heap-static"), sender=alice)
    for entry in [(5, 1), (7, 2), (5, 3)]:
        raw.enqueue(*entry, sender=alice)
    with reverts("NotDeployer", bob.address):
        raw.enqueue(9, 4, sender=bob)
    with reverts("NotDeployer", bob.address):
        raw.dequeue(sender=bob)
    for entry in [(7, 2), (5, 1), (5, 3)]:
        assert raw.contract.read("dequeue", caller=alice.address) == entry
        raw.dequeue(sender=alice)
    with reverts("QueueEmpty"):
        raw.dequeue(sender=alice)


def test_only_its_contract_list_may_link_or_destroy_a_node(net, alice):
    queue = Raw.deploy(net, "ContractList", sender=alice)
    queue.enqueue(5, 1, sender=alice)
    head = "0x" + node_of(net).rpc.request("eth_getStorageAt", queue.address, "0x0", "latest")[-40:]
    source = source_name("ContractList")
    node = Raw(net, compile_sources(with_imports(source), source, "ListNode"), checksummed(head))
    assert node.contract.read("read")[:2] == (5, 1)
    for function, *args in [("link", head), ("destroy",)]:
        with pytest.raises(Refused, match="no reason"):
            getattr(node, function)(*args, sender=alice)


def test_the_static_heap_holds_its_capacity_and_no_more(net, alice):
    heap = Raw.deploy(net, "StaticHeap", 2, sender=alice)
    for order in range(2):
        heap.enqueue(1, order, sender=alice)
    with reverts("QueueFull", 2):
        heap.enqueue(1, 2, sender=alice)


def test_gas(net, alice, gas_snapshot):
    gas = {}
    for queue in QUEUES:
        driver, rng = Raw.deploy(net, "QueueDriver", queue_artifact(queue).bytecode, 12), random.Random(1)
        enqueues = [driver.enqueue(rng.randint(1, 200), order, sender=alice) for order in range(1, 13)]
        gas[f"{queue}: enqueue 12"] = sum(each.gas_used for each in enqueues)
        gas[f"{queue}: dequeue 12"] = driver.dequeueAll(sender=alice).gas_used
    gas_snapshot("queues", gas)
