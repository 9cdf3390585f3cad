import pytest

from clearbook import InputError
from clearbook.chain.network import node_of
from clearbook.venues.lissy.queue_check import check_queue
from clearbook.venues.lissy.queues import queue_artifact


def complaint(net, choice):
    with pytest.raises(InputError) as caught:
        check_queue(node_of(net), queue_artifact(choice))
    return str(caught.value)


@pytest.mark.parametrize(
    ("name", "fault", "sequence"),
    [
        ("NewestFirst", "gave (1, 2), and should give (1, 1)", "enqueue(1, 1), enqueue(1, 2), dequeue()"),
        ("Narrow", "should give (1, 2**256-1)", "enqueue(1, 2**256-1), dequeue()"),
        ("Endless", "endless loop", "enqueue(1, 1), enqueue(1, 2), dequeue()"),
        ("NeverEmpty", "isEmpty() gave false", "no call at all"),
    ],
)
def test_a_faulty_queue_is_refused_with_the_shortest_sequence(net, own, name, fault, sequence):
    first, second = complaint(net, f"{own}/Faulty.sol:{name}").splitlines()
    assert fault in first
    assert second == f"Shortest sequence: {sequence}"


def test_a_long_failure_is_shrunk(net, own):
    first, second = complaint(net, f"{own}/Faulty.sol:HoldsEight").splitlines()
    assert "reverted" in first
    assert (second.count("enqueue"), second.count("dequeue")) == (9, 0)


@pytest.mark.parametrize(
    ("choice", "words"),
    [
        ("Faulty.sol:Undeployable", "cannot be deployed"),
        ("Faulty.sol:WantsAnOwner", "may take one unsigned integer"),
        ("Faulty.sol:Unfinished", "is abstract"),
        ("Faulty.sol:OnlyEnqueues", "has no dequeue() returns (uint64 priority, uint256 order) and no isEmpty()"),
        ("Sorted.sol:Sortd", "has no contract named Sortd"),
        ("Missing.sol:Queue", "there is no file"),
        ("heap", "use heap-dynamic, heap-static"),
    ],
)
def test_what_is_not_a_queue_gets_one_sentence(net, own, choice, words):
    (sentence,) = complaint(net, f"{own}/{choice}").splitlines()
    assert words in sentence


def test_a_compile_error_stops_the_benchmark_with_the_compilers_message(bench, tmp_path):
    (tmp_path / "My.sol").write_text("contract My {\n  oops\n}")
    assert "My.sol:3" in bench.refused("queues --queue My.sol:My")
    assert "ParserError" in bench.err


def test_a_queue_that_sorts_wrongly_is_not_measured(bench, own):
    assert "Shortest sequence" in bench.refused(f"close --queue {own}/Faulty.sol:NewestFirst")


def test_an_own_queue_is_measured_beside_the_five(bench, own):
    rows = bench.rows(f"close --venues lissy --queue {own}/Sorted.sol --orders 6 --workloads paper --no-table5")
    closes = {row["queue"]: row["value"] for row in rows if row["name"] == "close"}
    assert list(closes) == ["heap-dynamic", "heap-static", "heap-mapping", "list", "list-mapping", "Sorted"]
    assert len(set(closes.values())) == 6
