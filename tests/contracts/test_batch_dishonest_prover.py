"""A seeded search for any solution that the contract accepts and that breaks the promise. `--soak` makes it longer."""

import random
from collections import Counter

from clearbook.prover.check import Rules
from clearbook.venues.batch.margin_tree import MarginTree
from clearbook.venues.batch.model import Auction, BatchModel
from support.dishonest_prover import LISTED, attempts, broken_promises, random_book
from support.exchange import BATCH, WINDOW, RawExchange

ATTEMPTS = 30


def search(net, version, seeds):
    """After each book, the counts so far: of promises that accepted solutions break, and of the contract's verdicts."""
    trader, prover = net.accounts[1:3]
    exchange, broken, verdicts = RawExchange.create(net, LISTED, version=version), Counter(), Counter()
    for account in trader, prover:
        exchange.fund(account, 2**110)

    def exit_bytes(solution, order):
        if version == 1:
            return len(exchange.encode("settle", solution.as_argument(), [(0, 1)]))
        return len(exchange.encode("settleOrder", 0, MarginTree(solution).proof(order.sell, order.buy)))

    for seed in range(seeds):
        rng, start = random.Random(seed), net.snapshot()
        book = random_book(rng)
        exchange.place_all(trader, book.honest)
        exchange.place_all(prover, book.own)
        net.skip(BATCH)
        for solution in dict.fromkeys(attempts(rng, book, exchange.solve(prover), ATTEMPTS)):
            refusal = exchange.assert_agrees(book.orders, solution)
            verdicts[refusal and refusal.name] += 1
            if not refusal:
                broken.update(broken_promises(book, solution, pay_for(exchange, book, solution), exit_bytes))
        net.revert(start)
        yield broken, verdicts


def pay_for(exchange, book, solution):
    """What the contract credits the prover if no other solution comes. The model credits the same."""
    net, snapshot = exchange.net, exchange.net.snapshot()
    cleared = exchange.events(exchange.verify_all(solution), "BatchCleared")
    if not cleared:
        net.skip(WINDOW)
        cleared = exchange.events(exchange.finalize(1, sender=net.accounts[0]), "BatchCleared")
    settled = exchange.events(exchange.settle_all(solution), "OrderSettled")
    net.revert(snapshot)

    model = BatchModel(LISTED, Rules(), batch_seconds=0, proof_seconds=1, version=exchange.rules_version)
    model.batches[1] = Auction(0, [""] * len(book.orders), book.orders)
    model.verify(solution)
    if model.batches[1].fills is None:
        model.now = 1
        model.finalize(1)
    assert [(each["sold"], each["bought"]) for each in settled] == model.batches[1].fills
    assert list(cleared[0]["commissions"]) == [model.free[solution.prover, token] for token in range(LISTED)]
    return cleared[0]["commissions"]


def test_on_version_1_it_leaves_an_order_out_keeps_a_surplus_and_makes_an_exit_dear(net):
    known = {"left out", "overpaid", "out of balance", "dear exit"}
    assert any(broken.keys() >= known for broken, _ in search(net, 1, seeds=40))


def test_it_finds_no_way_to_break_the_promise(net, request):
    *_, (broken, verdicts) = search(net, 2, seeds=12 * request.config.getoption("--soak"))
    assert not broken
    assert verdicts[None] > verdicts.total() / 10
    assert verdicts.keys() >= {"OrderLeftOut", "SurplusTooLarge", "TokenMinted", "LimitCrossed"}
