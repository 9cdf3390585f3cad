"""A node with every role, from a trader's request to the trader's wallet."""

from dataclasses import replace

import pytest

from clearbook.chain.wire import to_hex
from clearbook.errors import InputError, NodeError
from clearbook_rollup.l1.views import Status
from clearbook_rollup.node.defence import budget
from clearbook_rollup.node.node import RollupNode
from clearbook_rollup.node.poster import is_blob_cheaper
from clearbook_rollup.node.settings import ROLES, Settings
from clearbook_rollup.node.wallet import GAME_GAS, SPARE_GAMES
from clearbook_rollup.rpc.client import NodeClient
from clearbook_rollup.rpc.server import Server
from clearbook_rollup.rpc.views import Cursor, Landing
from clearbook_rollup.wire.messages import MAX_MESSAGE_BYTES, Kind
from clearbook_rollup.wire.solutions import Solution, Valuation
from clearbook_rollup.wire.transactions import Cancel, Withdraw
from support.rollup_l1 import BOND, STAKE, WINDOW
from support.rollup_node import FUNDS, LATER, USDC, WETH, address, ask, bid, kinds, pay, tick


def test_an_order_goes_from_the_rpc_to_the_wallet(market, tmp_path):
    node, alice = market.start(folder=tmp_path / "node"), address(market.alice)
    api = NodeClient(market.nodes.enter_context(Server(node.api)).url)
    assert api.send(market.crossing()) == [None, None]
    assert (api.landings(alice, [1, 2]), api.status().pooled) == ([Landing("pooled"), Landing("unknown")], 2)
    assert tick(node) == ["post"]
    assert (api.landings(alice, [1]), api.status().pooled) == ([Landing("posted", 2)], 0)

    market.next_epoch()
    assert tick(node) == ["prove", "assert"]
    assert api.landings(alice, [1]) == [Landing("applied", 2)]
    placed, filled = api.all_events(alice)
    assert (placed.cause, filled.cause, filled.epoch, filled.amount) == ("placed", "filled", 2, 10**7)
    assert filled.bought >= 1.99 * 10**7
    assert api.account(alice).balances == (FUNDS - 10**7, filled.bought)
    assert len(Solution.decode(api.block(2).solution, 2).trades) == 2
    assert api.block(3) is None

    assert api.send(market.sign(market.alice, Withdraw(2, LATER, USDC, filled.bought))) == [None]
    assert tick(node) == ["post"]
    market.next_epoch()
    assert tick(node) == ["assert"]
    claim = api.withdrawal(alice, USDC)
    assert (claim.total, claim.confirmed_total, claim.proof) == (filled.bought, 0, b"")
    market.next_epoch()
    assert tick(node) == ["assert"]
    assert [(each.parent, each.epoch, each.is_true) for each in api.status().assertions] == [
        (0, 1, True),
        (1, 2, True),
        (2, 3, True),
    ]
    assert tick(node) == []

    market.net.skip(WINDOW)
    actions = node.tick()
    assert kinds(actions) == ["confirm", "confirm", "confirm", "collect"]
    assert actions[-1].text == "collected 3 ETH"
    assert market.owed(market.validator) == 0
    status = market.require_true_head(node)
    assert (status.confirmed_epoch, status.confirmed_root, status.assertions) == (3, status.root, ())

    claim, before = api.withdrawal(alice, USDC), market.tokens[USDC].balance_of(market.alice)
    market.send(market.rollup.withdraw(claim.assertion, market.alice.address, USDC, claim.proof, sender=market.other))
    assert (market.tokens[USDC].balance_of(market.alice) - before) * 10**6 == filled.bought


def test_a_new_node_reaches_the_same_root_from_calldata_and_blobs(market, tmp_path):
    node = market.start(carrier="blobs")
    node.api.send(market.crossing(pairs=3))
    (action,) = node.tick()
    assert action.text == "posted 6 transactions in a blob"
    market.post(market.alice, ask(7))
    market.send(market.rollup.post(Kind.SIGNED, b"\x02junk" * 50, sender=market.other))
    market.next_epoch()
    assert "prove" in tick(market.start(market.other))
    market.next_epoch()
    node.sync()

    late = market.start(None, folder=tmp_path / "late")
    assert late.api.status().root == market.require_true_head(node).root
    assert late.api.landings(address(market.alice), [3, 5, 7]) == [
        Landing("applied", 2),
        Landing("void"),
        Landing("applied", 2),
    ]


def test_a_node_with_no_account_only_follows(market):
    node, head = market.start(None), market.node.head()
    market.net.skip(WINDOW)
    assert (tick(node), market.node.head(), node.api.status().roles) == ([], head + 1, ())
    with pytest.raises(NodeError, match="does not aggregate"):
        node.api.send(market.crossing())


def test_a_node_answers_nothing_before_it_has_synced(market):
    with RollupNode(market.net, market.rollup.address, market.validator) as node:
        for call in (node.api.status, lambda: node.api.send(market.crossing())):
            with pytest.raises(NodeError, match="yet to catch up"):
                call()


@pytest.mark.parametrize("role", ["prove", "assert", "confirm"])
def test_a_role_can_be_switched_off(market, role):
    node = market.start(roles=tuple(each for each in ROLES if each != role))
    market.relay(market.crossing())
    market.next_epoch()
    done = tick(node)
    market.net.skip(WINDOW)
    assert {"prove", "assert", "confirm"} - {*done, *tick(node)} == ({role, "confirm"} if role == "assert" else {role})


def test_offers_that_nobody_solved_trade_in_a_later_block_that_is_empty(market):
    market.relay(market.crossing())
    market.go_to(6)
    node = market.start(roles=("prove",))
    assert tick(node) == ["prove"]
    assert [(each.cause, each.epoch) for each in node.api.all_events(address(market.bob))][:2] == [
        ("placed", 2),
        ("filled", 5),
    ]
    market.require_true_head(node)


def test_a_narrow_cross_that_a_rival_lets_rest_trades_in_the_next_block(market):
    """The limits are 1.999 and 1 / 0.5, so between them neither offer has to trade."""
    offers = (market.alice, replace(ask(1), limit=2_019_990)), (market.bob, replace(bid(1), limit=1_950_000))
    market.relay([market.sign(*each)[0] for each in offers])
    market.next_epoch()
    no_trades = Solution([Valuation(19_995 * 10**7, 0, 0), Valuation(10**11, 0, 0)], [])
    market.send(market.rollup.post(Kind.SOLUTION, no_trades.encode(), sender=market.cheat, epoch=2))
    node = market.start(roles=("prove",))
    assert tick(node) == []
    market.next_epoch()
    assert tick(node) == ["prove"]
    assert ("filled", 3) in [(each.cause, each.epoch) for each in node.api.all_events(address(market.bob))]


def test_it_does_not_post_a_solution_when_one_as_good_is_there(market):
    first, second = market.start(roles=("prove",)), market.start(market.other, roles=("prove",))
    market.relay(market.crossing())
    market.next_epoch()
    market.send(market.rollup.post(Kind.SOLUTION, b"no solution", sender=market.cheat, epoch=2))
    skipped, proved = first.tick()
    assert (skipped.kind, proved.kind, tick(second)) == ("skip", "prove", ["skip"])
    assert skipped.text.startswith(f"skipped {market.cheat.address}'s solution for block 2, as it is malformed")


def test_it_builds_on_its_own_assertions_and_not_on_those_of_others(market):
    node = market.start()
    market.relay(market.sign(market.alice, pay(1)))
    market.go_to(4)
    rival = market.assert_root(1, market.replay().root_at(1), market.other)
    assert tick(node) == ["assert"]
    own = market.rollup.assertion(2)
    assert own.parent == 0

    market.reject(rival, market.cheat)
    market.net.skip(WINDOW)
    tick(node)
    assert market.status(own) is Status.CONFIRMED


def test_it_asserts_again_after_its_chain_has_fallen_while_it_was_away(market):
    node = market.start()
    market.relay(market.sign(market.alice, pay(1)))
    for _ in range(2):
        market.next_epoch()
        assert tick(node) == ["assert"]
    market.reject(market.rollup.assertion(1), market.cheat)
    assert tick(node) == ["assert", "confirm", "collect"]
    assert [(each.status, each.parent) for each in market.rollup.assertions()] == [
        (Status.REJECTED, 0),
        (Status.ORPHANED, 1),
        (Status.PENDING, 0),
    ]


def test_it_stakes_only_on_blocks_that_are_buried_and_old_enough(market):
    buried, patient = market.start(confirmations=3), market.start(market.other, assert_epochs=2)
    market.next_epoch()
    assert (tick(buried), tick(patient)) == ([], [])
    market.node.rpc.request("anvil_mine", 3)
    assert (tick(buried), tick(patient)) == (["assert"], [])
    market.next_epoch()
    assert tick(patient) == ["assert"]


def test_it_keeps_a_reserve_for_disputes_and_warns_once(market):
    reported = []
    node = market.start(report=reported.append)
    market.node.rpc.request("anvil_setBalance", market.validator.address, hex(STAKE + BOND))
    market.next_epoch()
    assert kinds(node.tick() + node.tick()) == ["warning", "warning"]
    assert [("runs low" in each.text) for each in reported] == [True]
    assert market.rollup.last_assertion() == 0


@pytest.mark.parametrize("carrier", ["calldata", "blobs"])
def test_traders_cannot_spend_the_reserve_and_each_open_game_adds_to_it(market, carrier, monkeypatch):
    node = market.start(carrier=carrier)
    market.next_epoch()
    assert tick(node) == ["assert"]

    def hold(games):
        """Enough for so many, and not for one more."""
        wei = SPARE_GAMES * BOND + int((games + 0.5) * GAME_GAS * node._wallet.lanes.fees.going_rate())
        market.node.rpc.request("anvil_setBalance", market.validator.address, hex(wei))

    market.challenge(market.rollup.assertion(1), market.cheat)
    assert kinds(node.once() + node.tick()) == ["dispute", "move", "move"]
    node.api.send(market.sign(market.alice, pay(1)))
    monkeypatch.setattr(budget, "gas_to_finish", lambda _: GAME_GAS)
    hold(SPARE_GAMES)
    action, _ = node.tick()
    assert (action.kind, "a post costs" in action.text, market.posted()) == ("warning", True, [])
    hold(SPARE_GAMES + 1)
    assert tick(node) == ["post"]


def test_a_node_that_stakes_nothing_keeps_no_reserve(market):
    node = market.start(roles=("aggregate",))
    market.node.rpc.request("anvil_setBalance", market.validator.address, hex(BOND // 10))
    node.api.send(market.crossing())
    assert tick(node) == ["post"]


def test_a_large_pool_is_cut_into_messages_in_order(market):
    node = market.start()
    signed = market.sign(market.alice, *map(pay, range(1, 1301)))
    assert node.api.send(signed) == [None] * 1300
    assert tick(node) == ["post", "post"]
    first, second = market.posted()
    assert (first + second, len(first)) == (b"".join(signed), MAX_MESSAGE_BYTES // 103 * 103)


def test_a_message_that_is_not_full_waits_but_not_into_the_end_of_its_epoch(market):
    node = market.start(post_seconds=10**6)
    node.api.send(market.crossing())
    assert tick(node) == []
    market.skip_to(market.rollup.start_of(3) - 55)
    assert tick(node) == ["post"]


def test_the_cheaper_carrier_is_taken(market):
    node = market.start(carrier="cheaper")
    node.api.send(market.sign(market.alice, pay(1)))
    node.api.send([])
    (small,) = node.tick()
    node.api.send(market.sign(market.alice, *map(pay, range(2, 200))))
    (large,) = node.tick()
    assert (small.text, large.text) == ("posted 1 transaction as calldata", "posted 198 transactions in a blob")
    assert large.transactions[0].gas_used < 198 * 103 * 16


def test_blobs_are_dearer_once_their_gas_is():
    """A full message has about 5.1 million gas as calldata, and a blob 2^17 blob gas."""
    full = b"\xff" * MAX_MESSAGE_BYTES
    assert [is_blob_cheaper(full, 10**9, times * 10**9) for times in (1, 38, 39)] == [True, True, False]


def test_books_offers_and_events_come_in_pages(market):
    node, alice = market.start(), address(market.alice)
    api = NodeClient(market.nodes.enter_context(Server(node.api)).url)
    api.send(market.sign(market.alice, *(ask(n, 10**7 + n) for n in range(1, 1004))))
    assert len(list(api.all_pending(alice))) == 1003
    tick(node)
    market.next_epoch()
    tick(node)
    book = api.book(WETH, USDC)
    book += api.book(WETH, USDC, book[-1].id)
    assert [each.amount - 10**7 for each in book] == [each.id.sequence for each in book] == list(range(1, 1004))
    assert list(api.all_offers(alice)) == book
    assert api.book(WETH, USDC, book[4].id, 2) == api.offers(alice, book[4].id, 2) == book[5:7]
    assert api.book(USDC, WETH) == []

    api.send(market.sign(market.alice, Cancel(1004, LATER, WETH, USDC, book[0].id.limit, 2, 1)))
    tick(node)
    market.go_to(5)
    tick(node)
    events = list(api.all_events(alice))
    assert [each.cause for each in events] == ["placed"] * 1003 + ["cancelled"]
    assert list(api.all_events(alice, 3)) == events[-1:]
    page = api.events(alice, Cursor(2, 1001), 2)
    assert (page.events, page.next) == (tuple(events[1001:1003]), Cursor(3, 0))


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda api: api.account(b"short"), "20 bytes"),
        (lambda api: api.account(to_hex(bytes(20))), "20 bytes"),
        (lambda api: api.book(0, 2), "numbered 0 to 1"),
        (lambda api: api.book(1, 1), "two different tokens"),
        (lambda api: api.book(0, 1, count=0), "count"),
        (lambda api: api.withdrawal(bytes(20), -1), "token"),
        (lambda api: api.landings(bytes(20), [2**40]), "sequences"),
        (lambda api: api.block(-1), "epoch"),
        (lambda api: api.send(["text"]), "as bytes"),
        (lambda _: Settings(roles=("mine",)), "no role 'mine'"),
        (lambda _: Settings(carrier="post"), "not in 'post'"),
    ],
)
def test_a_bad_argument_is_named(market, call, words):
    with pytest.raises(InputError, match=words):
        call(market.start().api)
