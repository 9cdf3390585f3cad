import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from clearbook.errors import ClearbookError
from clearbook.prover.equilibrium.estimator import Estimator
from clearbook_bench.engine import parts
from clearbook_bench.engine.plan import EnginePlan
from clearbook_bench.engine.workload import PARAMETERS, Workload
from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.wire.transactions import Cancel, CreateAccount, Offer, Pay, decode


def test_the_workload_is_speedexs():
    workload = Workload(100, seed=1)
    blocks = [list(map(decode, workload.trading(epoch, 1101).bodies)) for epoch in range(56)]
    assert Counter(map(type, blocks[0])) == {Offer: 1000, Pay: 100, CreateAccount: 1}
    assert {len(block) for block in blocks} == {1101}
    assert all(each.is_well_formed(PARAMETERS) for block in blocks for each in block)
    cancels = [(epoch, each) for epoch, block in enumerate(blocks) for each in block if isinstance(each, Cancel)]
    of_the_first = [epoch for epoch, each in cancels if each.offer_epoch == 0]
    assert (min(of_the_first), max(of_the_first)) == (5, 50)
    assert len(of_the_first) == pytest.approx(700, abs=50)


def test_a_block_without_signatures_does_what_the_signed_one_does():
    workload = Workload(50, seed=1)
    draft, roots = workload.trading(1, 1200), set()
    for block in workload.signed(draft), workload.unsigned(draft):
        with Engine(PARAMETERS) as engine:
            engine.execute(0, next(workload.funding()).messages)
            assert engine.begin(1, block.messages, known_signers=block.signers) == 1200
            roots.add(engine.finish([]).root)
    assert len(roots) == 1


def test_a_validator_that_disagrees_spoils_the_run(monkeypatch):
    run_blocks = parts.run_blocks
    monkeypatch.setattr(parts, "run_blocks", lambda *given: run_blocks(*given[:3], [[]] if any(given[3:]) else None))
    with pytest.raises(ClearbookError, match="did not reach the proposer's root"):
        parts.measure(EnginePlan(("blocks",), 1000, 1, (), False, 1))


def test_a_python_without_coincurve_is_refused_in_one_line():
    program = (
        "import sys, clearbook_bench.engine.command; from clearbook_cli.main import invoke;"
        "sys.version_info, sys.modules['coincurve'] = (3, 14), None; sys.exit(invoke(['bench', 'engine']))"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stderr.partition(",")[0]) == (1, "the rollup needs coincurve")


def test_the_command_measures_every_part(bench):
    rows = bench.rows("engine --transactions 1000 --blocks 1 --open-offers 5000 --report page.html")

    def named(name):
        return [row for row in rows if row["name"] == name]

    cases = {(role, threads) for role in ("propose", "validate") for threads in (1, 2)}
    for name in "signed_tx_per_second", "unsigned_tx_per_second":
        assert {(row["role"], row["threads"]) for row in named(name)} == cases
        assert all(row["value"] > 0 and row["equilibria"] == 1 for row in named(name))
    assert {row["accounts"] for row in named("payments_per_second")} == {2, 1000}
    assert all(row["transactions"] == 5012 and 3500 < row["kept"] < 4000 for row in named("filter_seconds"))
    assert [row["open_offers"] for row in named("unsigned_with_open_offers")] == [5000]
    assert "as open offers grow" in Path("page.html").read_text()


def test_deep_books_reach_an_equilibrium_though_the_prover_sees_only_their_fronts(monkeypatch):
    workload, views, prices = Workload(200, seed=1), [], Estimator.prices

    def watched(estimator, method):
        found = prices(estimator, method)
        views.append((len(estimator._queues.limit), estimator.has_given_up))
        return found

    monkeypatch.setattr(Estimator, "prices", watched)
    with Engine(PARAMETERS) as engine:
        parts._load(engine, [*workload.funding(), *workload.stranded(400_000)])
        run = parts.run_blocks(engine, 100, [workload.unsigned(workload.trading(100 + n, 10_000)) for n in range(3)])
    assert run.equilibria == 3
    assert max(size for size, _ in views) < 100_000
    assert any(has_given_up for _, has_given_up in views)
