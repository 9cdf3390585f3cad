"""Ways in which other exchanges have failed their users, tried on each venue.

Tokens' habits are in test_tokens_on_every_venue.py, and those that need a rollup node in rollup/test_known_failures.py.
These are tested beside the code that they concern:

An order whose fill rounds to zero
    call    test_a_share_that_rounds_to_nothing_pays_nothing
    book    test_a_sale_too_small_to_fetch_anything_costs_nothing
    batch   test_a_bad_order_is_refused_when_placed
    rollup  test_what_the_block_would_skip_in_silence_is_refused
The largest amount at the highest or lowest price
    call    test_the_largest_order_at_either_end_leaves_the_others_working
    lissy   test_the_most_lots_and_the_ends_of_the_grid_survive_the_queue
    book    test_a_level_at_its_greatest_depth_blocks_no_other, test_one_take_spans_both_ends_of_the_grid
    batch   test_the_largest_orders_at_the_highest_and_lowest_limits_leave_the_others_working
Reading a large book
    call, book and batch: tests/contracts/test_pages.py. Lissy's queues cannot be read.
A reorg drops a settlement
    batch   test_a_reorg_that_undoes_a_finished_batch
    rollup  test_a_reorg_that_drops_only_the_solution_opens_the_block_again
A solution is ready after its batch has ended
    batch   test_a_stale_solution_is_dropped_unsent
A fee bump races the first transaction
    all     test_it_knows_which_rival_for_a_nonce_was_mined
The aggregator ignores a trader
    rollup  test_with_the_aggregator_gone_a_trader_and_a_contract_wallet_get_their_funds_out
"""

from decimal import Decimal

import pytest

import clearbook
from clearbook.chain.network import node_of
from clearbook.services.keeper import Keeper
from support.pair_view import HOUR, VENUES
from support.proxy import Proxy, refusal


@pytest.fixture(params=VENUES)
def venue(net, base_token, request):
    return VENUES[request.param](net, base_token)


def only(*names):
    return pytest.mark.parametrize("venue", names, indirect=True)


def test_each_who_shares_a_fill_is_paid_what_was_shown_down_to_the_last(net, venue):
    buyer, *sellers = net.accounts[:4]
    for seller, amount in zip(sellers, (7, 11, 13), strict=True):
        venue.ask(amount, "1.2345", seller)
    venue.bid("20.000000003", "1.2345", buyer)
    venue.close()
    shown = {trader: venue.funds(trader) for trader in (*sellers[::-1], buyer, venue.closer)}
    assert shown[buyer][0] == pytest.approx(Decimal("20.000000003"), rel=venue.slack, abs=0)

    # On the call market, the claim of a shared level may sell one lot more than was shown.
    lot = Decimal("1e-9") if isinstance(venue.market, clearbook.CallMarket) else 0
    for trader, (tokens, ether) in shown.items():
        before = venue.holdings()
        venue.leave(trader)
        paid = [earlier - now for earlier, now in zip(before, venue.holdings(), strict=True)]
        assert paid in ([tokens, ether], [tokens - lot, ether + lot * Decimal("1.2345")])
    assert venue.is_empty()


@only("call", "lissy", "book")
def test_an_order_at_exactly_the_price_trades(venue, alice, bob):
    venue.ask(5, "7.0001", alice)
    venue.bid(5, "7.0001", bob)
    venue.close()
    assert (venue.funds(alice), venue.funds(bob)) == ((0, Decimal("35.0005")), (5, 0))


@only("lissy")
def test_the_least_order_at_the_lowest_price_is_paid_for(venue, alice, bob):
    venue.ask("1e-9", "0.00001", alice)
    venue.bid("1e-9", "0.00001", bob)
    venue.close()
    assert (venue.funds(alice), venue.funds(bob)) == ((0, Decimal("1e-14")), (Decimal("1e-9"), 0))


def test_an_order_larger_than_the_book_takes_what_is_there_as_foretold(venue, alice, bob):
    venue.ask(3, 2, alice)
    if not venue.closes:
        assert venue.market.would_take("bid", 1000, 2) == clearbook.Quote(3, 6)
    venue.bid(1000, 2, bob)
    if venue.closes and not venue.slack:
        assert venue.market.status().volume == 3
    venue.close()
    assert venue.funds(bob) == pytest.approx((3, 1994), rel=venue.slack, abs=0)
    assert venue.funds(alice) == pytest.approx((0, 6), rel=venue.slack, abs=0)


def test_two_identical_orders_both_stand(venue, alice, bob):
    first, second = (venue.ask(3, 2, alice) for _ in range(2))
    assert first.id != second.id
    assert venue.market.orders(owner=alice) == [first, second]
    venue.bid(7, 2, bob)
    venue.close()
    assert venue.funds(alice) == pytest.approx((0, 12), rel=venue.slack, abs=0)


def test_a_decimal_amount_is_exactly_that_many_atoms(venue, alice):
    for amount, held in [(0.1, "0.1"), (1.005, "1.105")]:
        venue.ask(amount, 2, alice)
        assert venue.holdings()[0] == venue.balances(alice)[0].locked == Decimal(held)


@pytest.fixture
def traded(venue, alice, bob):
    venue.ask(3, 2, alice)
    venue.bid(3, 2, bob)
    venue.close()
    venue.leave(alice)
    return venue.market


def test_a_node_that_limits_log_ranges_gives_the_same_history(net, traded, alice, new_index):
    new_index()
    refused = []

    def limit(request):
        if request["method"] == "eth_getLogs":
            (query,) = request["params"]
            if not 0 <= int(query["toBlock"], 16) - int(query["fromBlock"], 16) < 3:
                refused.append(query)
                return refusal(request, "bad range")
        return None

    proxy = Proxy(net.url)
    proxy.on_request = limit
    try:
        limited = type(traded).at(clearbook.connect(proxy.url), traded.address)
        assert list(limited.fills(owner=alice)) == list(traded.fills(owner=alice)) != []
        if traded.venue != "rollup":
            assert limited.history(alice) == traded.history(alice) != []
            assert list(limited.fills(confirmations=10**6)) == []
    finally:
        proxy.stop()
    assert refused


@only("call", "lissy", "book", "batch")
def test_the_gas_in_a_history_is_that_of_the_receipts(net, traded, alice):
    rows = traded.history(alice)
    receipts = [node_of(net).rpc.request("eth_getTransactionReceipt", each) for each in {r.transaction for r in rows}]
    own = [
        (int(receipt["gasUsed"], 16), int(receipt["effectiveGasPrice"], 16))
        for receipt in receipts
        if receipt["from"].lower() == alice.address.lower()
    ]
    assert sum(row.gas_used for row in rows) == sum(gas for gas, _ in own) > 0
    assert sum(row.gas_eth for row in rows) * 10**18 == sum(gas * price for gas, price in own)


@only("rollup")
def test_the_gas_of_a_withdrawal_and_its_claim_is_that_of_the_receipts(net, venue, alice):
    node, rollup = node_of(net), venue.market
    rollup.deposit(venue.token, 3, sender=alice)
    net.skip(HOUR)
    with node.journal() as sent:
        reported = rollup.withdraw(sender=alice).gas_used
        net.skip(2 * HOUR)
        reported += sum(each.gas_used for each in rollup.assert_root(sender=alice))
        net.skip(rollup.window_seconds)
        reported += rollup.claim(sender=alice).gas_used
    blocks = [node.block(number) for number in range(sent[0].block, node.head() + 1)]
    assert reported == sum(int(block["gasUsed"], 16) for block in blocks)
    assert venue.is_empty()


@only("call", "lissy")
def test_a_close_that_a_reorg_drops_is_sent_again_once(net, venue, alice, bob):
    venue.ask(3, 2, alice)
    venue.bid(3, 2, bob)
    net.skip(HOUR)
    keeper, fork, node = Keeper(net, [venue.closer], [venue.market]), net.snapshot(), node_of(net)
    assert [action.kind for action in keeper.once()] == ["close"]
    net.revert(fork)
    node.rpc.request("anvil_mine", hex(2))
    assert venue.funds(bob) == (0, 6)
    assert [[action.kind for action in keeper.once()] for _ in range(2)] == [["close"], []]
    assert venue.funds(bob) == (3, 0)
    assert node.rpc.request("eth_getTransactionCount", venue.closer.address, "latest") == "0x1"
