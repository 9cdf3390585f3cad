from dataclasses import replace

import pytest

from clearbook.chain import sizing
from clearbook.chain.transactions import call_of, receipt_of
from clearbook.errors import InputError, Refused, RoundEnded, RoundStillOpen
from clearbook.files.batch import read_batch
from clearbook.services.keeper import Keeper
from clearbook.venues.batch import proving
from clearbook.venues.batch.reading import read_orders
from clearbook.venues.batch.settlement import Settlement
from support.exchange import PROVING, VOID, WINDOW
from support.keeper import Scene, kinds


def test_a_small_batch_takes_one_transaction(any_net):
    scene = Scene(any_net, 12)
    settlement = Settlement(scene.contract, scene.keepers)
    assert read_orders(scene.contract, 1) == scene.orders
    assert len(settlement.advance(1)) == 1
    assert settlement.advance(1) == []
    scene.assert_settled_once()


def test_orders_that_do_not_fit_beside_the_verifying_are_settled_next(net, monkeypatch):
    scene = Scene(net, 60)
    monkeypatch.setattr(sizing, "GAS_CAP", 800_000)
    first, *rest = Settlement(scene.contract, scene.keepers).advance(1)
    assert 0 < len(scene.contract.emitted(first, "OrderSettled")) < 60
    assert {call_of(each).step for each in rest} == {"claim"}
    scene.assert_settled_once()


def test_work_is_cut_to_the_gas_cap_and_shared_among_the_senders(net, monkeypatch):
    scene = Scene(net, 600)
    monkeypatch.setattr(sizing, "GAS_CAP", 2_000_000)
    mined = []
    settlement = Settlement(scene.contract, scene.keepers[:2], stage=lambda name, _: lambda n: mined.extend([name] * n))
    with scene.node.journal() as journal:
        sent = settlement.advance(1)
    assert journal == sent
    assert mined == [{"close": "verify", "claim": "settle"}[call_of(each).step] for each in sent]
    assert mined.count("verify") > 1 < mined.count("settle")
    assert max(each.gas_used for each in sent) < 2_000_000
    assert {receipt_of(each).sender for each in sent} == {each.address for each in scene.keepers[:2]}
    scene.assert_settled_once()


def test_only_what_is_left_is_sent(net, fine_cuts):
    scene = Scene(net, 300)
    settlement = Settlement(scene.contract, scene.keepers)
    solution = settlement.prove(1)
    scene.exchange.verify(solution.as_argument(), 1, 1, sender=net.accounts[0])
    assert scene.solution() is None
    with pytest.raises(RoundStillOpen, match="neither cleared nor void"):
        settlement.settle(1)

    assert len(settlement.verify(solution)) == 1
    assert settlement.verify(solution) == []
    assert scene.solution() == solution
    assert len(settlement.settle(1, range(0, 300, 2))) == 3
    assert settlement.settle(1, [0, 298]) == []
    with pytest.raises(InputError, match="none at index 300"):
        settlement.settle(1, [1, 300])
    assert len(settlement.settle(1)) == 3
    scene.assert_settled_once()


def test_a_false_or_stale_solution_costs_no_gas(net):
    scene = Scene(net, 12)
    settlement = Settlement(scene.contract, scene.keepers)
    solution, before = settlement.prove(1), scene.nonces()
    with pytest.raises(Refused, match="OrderLeftOut"):
        settlement.verify(replace(solution, margins=()))
    net.skip(WINDOW)
    with pytest.raises(RoundEnded, match="its window has passed"):
        settlement.verify(solution)
    assert scene.nonces() == before
    settlement.advance(1)
    scene.assert_settled_once(VOID)


def test_on_version_1_a_solution_that_leaves_orders_out_waits_for_the_window(net, monkeypatch):
    scene = Scene(net, 40, version=1)
    settlement = Settlement(scene.contract, scene.keepers)
    poor = replace(settlement.prove(1), margins=(), most_left_out=40)
    proofs = []
    monkeypatch.setattr(settlement, "prove", lambda batch: proofs.append(batch) or poor)
    assert len(settlement.advance(1)) == 1
    assert (settlement.advance(1), proofs, scene.exchange.phase()) == ([], [1], PROVING)
    net.skip(WINDOW)
    assert [name for name, _ in settlement.steps(1)] == ["finalize", "settle"]
    assert scene.solution() == poor
    assert [event.args["sold"] for event in scene.events("OrderSettled")] == [0] * 40


def test_version_1_is_cleared_and_settled_by_its_own_rules(net):
    scene = Scene(net, 300, tokens=8, version=1)
    settlement = Settlement(scene.contract, scene.keepers)
    settlement.verify(settlement.prove(1))
    assert len(settlement.settle(1, [7])) == 1
    settlement.advance(1)
    scene.assert_settled_once()


def test_a_few_orders_settle_by_proofs_and_many_by_the_whole_solution(net, monkeypatch):
    scene = Scene(net, 200, tokens=8)
    settlement = Settlement(scene.contract, scene.keepers)
    settlement.verify(solution := settlement.prove(1))
    whole = len(scene.exchange.encode("settle", solution.as_argument(), []))

    def sizes(indexes):
        return [len(call_of(each).data) for each in settlement.settle(1, indexes)]

    assert sizes([3]) < [800] < sizes([4, 150]) < [whole]
    assert sizes(range(10, 100)) == [whole + 64]
    monkeypatch.setattr("clearbook.venues.batch.settlement._LONGEST_RESENT", whole - 1)
    assert len(sizes(None)) == 2
    scene.assert_settled_once()


@pytest.mark.parametrize("crashes", [False, True])
def test_a_keeper_saves_a_batch_that_it_cannot_clear_and_then_voids_it(net, monkeypatch, tmp_path, crashes):
    scene, prove = Scene(net, 12), proving.prove
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(
        proving, "prove", lambda *args, **kw: 1 / 0 if crashes else replace(prove(*args, **kw), most_left_out=1)
    )
    keeper, nonces = Keeper(net, scene.keepers, [scene.address]), scene.nonces()
    (action,) = keeper.once()
    assert (action.kind, scene.nonces()) == ("error", nonces)
    assert ("ZeroDivisionError" if crashes else "no equilibrium") in action.text
    (saved,) = tmp_path.glob("unsolved-*.csv")
    assert f"clearbook solve {saved.name} " in action.text
    assert read_batch(saved).max_sell.tolist() == [order.max_sell for order in scene.orders]
    net.skip(WINDOW)
    assert kinds(keeper.once()) == ["finalize", "settle"]
    scene.assert_settled_once(VOID)
