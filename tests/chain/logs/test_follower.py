"""The follower behind nodes that lag, lose logs and prune."""

import pytest

from clearbook.chain import rpc
from clearbook.chain.logs import sync
from clearbook.chain.logs.follower import Follower
from clearbook.errors import NodeError
from support.proxy import refusal, result


def asks_for_logs(request):
    return request["method"] == "eth_getLogs"


def hide_logs(hosted, when=lambda _: True):
    hosted.on_request = lambda request: asks_for_logs(request) and when(request["params"][0]) and result(request, [])


def is_wide(query):
    return int(query["toBlock"], 16) - int(query["fromBlock"], 16) > 2 * sync.NEAR_BLOCKS


def test_a_second_command_reads_only_new_blocks(deposits, hosted):
    assert deposits.seen() == [1, 2, 3]
    assert deposits.seen(hosted) == [1, 2, 3]
    assert (hosted.calls["eth_getLogs"], hosted.calls["eth_getBlockByNumber"]) == (0, 1)
    deposits.make(4)
    asked = []
    hosted.on_request = lambda request: asked.extend(request["params"]) if asks_for_logs(request) else None
    assert deposits.seen(hosted) == [1, 2, 3, 4]
    assert [(query["fromBlock"], query["toBlock"]) for query in asked] == [(hex(deposits.node.head()),) * 2]


def test_nothing_is_lost_behind_a_node_that_lags_and_gives_empty_answers(deposits, hosted):
    hosted.lagging, hosted.empty_logs, hosted.log_range = 0.2, 0.4, 10
    follower = deposits.follower(hosted)
    for amount in range(4, 10):
        deposits.make(amount)
        events = follower.view_at(deposits.node.head()).events(["Deposited"])
        assert [event.args["amount"] // 10**18 for event in events] == list(range(1, amount + 1))
    assert min(hosted.faults[each] for each in ("lagging", "empty_logs", "log_range")) > 0


@pytest.mark.parametrize("has_block_receipts", [True, False])
def test_new_logs_are_found_even_if_every_answer_is_empty(deposits, hosted, has_block_receipts):
    deposits.seen()
    deposits.make(4, 5)
    missing = () if has_block_receipts else ("eth_getBlockReceipts",)
    hosted.on_request = lambda request: (
        refusal(request, "no such method")
        if request["method"] in missing
        else asks_for_logs(request) and result(request, [])
    )
    assert deposits.seen(hosted) == [1, 2, 3, 4, 5]


def test_where_headers_have_no_blooms_it_asks_by_hash(deposits, hosted):
    def change(request):
        if request["method"] == "eth_getBlockByNumber":
            return result(request, {**hosted.forward(request)["result"], "logsBloom": "0x"})
        return asks_for_logs(request) and "blockHash" not in request["params"][0] and result(request, [])

    deposits.seen()
    deposits.make(4)
    hosted.on_request = change
    assert deposits.seen(hosted) == [1, 2, 3, 4]


def test_a_backend_that_lacks_a_block_asked_for_by_hash_is_asked_again(deposits, hosted):
    refusals = ["unknown block"] * 2

    def without_blooms_or_logs(request):
        if request["method"] == "eth_getBlockByNumber":
            return result(request, {**hosted.forward(request)["result"], "logsBloom": None})
        if asks_for_logs(request) and "blockHash" in request["params"][0]:
            return refusals and refusal(request, refusals.pop())
        return asks_for_logs(request) and result(request, [])

    deposits.seen()
    deposits.make(4)
    hosted.on_request = without_blooms_or_logs
    assert (deposits.seen(hosted), refusals) == ([1, 2, 3, 4], [])


def test_one_empty_answer_about_old_blocks_is_not_believed(deposits, hosted):
    once = [True]
    hide_logs(hosted, lambda _: once and once.pop())
    assert deposits.seen(hosted) == [1, 2, 3]
    assert not once


def test_old_logs_that_a_node_keeps_denying_are_not_lost_for_good(deposits, hosted, monkeypatch):
    hide_logs(hosted, is_wide)
    assert deposits.seen(hosted) == [3]
    monkeypatch.setattr(sync, "RECHECK_SECONDS", 0)
    assert deposits.seen() == [1, 2, 3]


def test_old_logs_are_checked_against_the_contracts_counters(deposits, hosted):
    hide_logs(hosted, is_wide)
    plain = deposits.follower(hosted)
    counted = Follower(plain.node, plain.abi, deposits.market.address, lambda: 0, lambda _: {"Deposited": 3})
    with pytest.raises(NodeError, match="lack Deposited events that the contract has counted"):
        counted.sync()
    hosted.on_request = lambda _: None
    assert deposits.seen_by(counted) == [1, 2, 3]


@pytest.mark.parametrize("new_blocks", [0, 1, 5])
def test_after_a_reorg_it_has_the_new_chains_events(deposits, net, new_blocks):
    follower, fork = deposits.follower(), net.snapshot()
    deposits.make(4, 5)
    assert deposits.seen_by(follower) == [1, 2, 3, 4, 5]
    net.revert(fork)
    assert deposits.seen_by(follower) == [1, 2, 3]
    deposits.make(6, gap=new_blocks)
    assert deposits.seen() == deposits.seen_by(follower) == [1, 2, 3, 6]


@pytest.mark.parametrize("gap", [0, 70])
def test_a_reorg_in_the_middle_of_a_read_leaves_nothing_behind(deposits, net, hosted, gap):
    deposits.seen()
    forks = [net.snapshot()]
    deposits.make(4, gap=gap)

    def reorg(request):
        if asks_for_logs(request) and forks:
            answer = hosted.forward(request)
            net.revert(forks.pop())
            deposits.make(5, gap=gap)
            return answer
        return None

    hosted.on_request = reorg
    deposits.seen(hosted)
    assert deposits.seen(hosted) == [1, 2, 3, 5]


def test_it_needs_no_block_before_the_market_and_no_old_state(deposits, hosted):
    hosted.pruned_before, hosted.state_blocks = deposits.market.deployment.block, 0
    assert deposits.seen(hosted) == [1, 2, 3]


def test_a_node_that_has_pruned_the_markets_own_blocks_is_named(deposits, hosted):
    deposits.net.skip(10)
    hosted.pruned_before = deposits.node.head()
    with pytest.raises(NodeError, match=r"has pruned .* back to the market's deployment"):
        deposits.seen(hosted)


def test_a_long_first_sync_shows_progress_and_resumes(deposits, hosted, monkeypatch, capsys):
    monkeypatch.setattr(sync, "PROGRESS_SECONDS", 0)
    monkeypatch.setattr(sync, "_PIECES_PER_COMMIT", 2)
    middle, starts = deposits.market.deployment.block + 75, []

    def stop_halfway(request):
        return asks_for_logs(request) and int(request["params"][0]["fromBlock"], 16) > middle and refusal(request, "no")

    hosted.log_range, hosted.on_request = 40, stop_halfway
    with pytest.raises(NodeError, match="refused eth_getLogs: no"):
        deposits.seen(hosted)
    hosted.on_request = lambda r: starts.append(int(r["params"][0]["fromBlock"], 16)) if asks_for_logs(r) else None
    assert deposits.seen(hosted) == [1, 2, 3]
    assert min(starts) > middle - 50
    printed = capsys.readouterr()
    assert (printed.out, "to go..." in printed.err) == ("", True)


@pytest.mark.parametrize("logs_have_times", [True, False])
def test_a_blocks_time_is_asked_for_once_at_most(deposits, hosted, logs_have_times):
    def strip(request):
        if asks_for_logs(request) and not logs_have_times:
            return result(request, [{**log, "blockTimestamp": None} for log in hosted.forward(request)["result"]])
        return None

    hosted.on_request = strip
    view = deposits.follower(hosted).sync()
    true = {each.block: int(deposits.node.block(each.block)["timestamp"], 16) for each in view.events(["Deposited"])}
    hosted.reset_counts()
    assert view.times(true) == view.times(true) == true
    assert hosted.http_requests == (not logs_have_times)


def test_eleven_outages_cost_eleven_requests(deposits, hosted, new_index, monkeypatch):
    monkeypatch.setattr(rpc, "RETRY_PAUSES", (0,) * len(rpc.RETRY_PAUSES))
    deposits.seen(hosted)
    usual = hosted.calls.pop("eth_getLogs")
    new_index()
    hosted.fail_next(11, 503, "eth_getLogs")
    assert deposits.seen(hosted) == [1, 2, 3]
    assert hosted.calls["eth_getLogs"] == usual + 11


def test_a_limit_that_is_worded_as_an_outage_is_found(deposits, hosted):
    hosted.on_request = lambda request: asks_for_logs(request) and is_wide(request["params"][0]) and 500
    assert deposits.seen(hosted) == [1, 2, 3]


def test_a_backend_that_lags_does_not_hide_the_callers_own_transaction(deposits, hosted):
    follower = deposits.follower(hosted)
    deposits.make(4)
    follower.node.saw_block(head := deposits.node.head())
    hosted.on_request = lambda request: (
        request["params"] == ["latest", False] and hosted.forward({**request, "params": [hex(head - 1), False]})
    )
    assert deposits.seen_by(follower) == [1, 2, 3, 4]
