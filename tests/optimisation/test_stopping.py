"""The time limit, the gap and Ctrl-C, and the threads that make it possible."""

import signal
import threading

import numpy as np
import pytest

import clearbook
from clearbook.prover.optimisation import convex, pattern, solvers
from clearbook_bench.models.instances import walther_instance
from clearbook_bench.workloads.multi_token import thin_book
from support.optimisation import checked, orders

HARD = walther_instance(14, 240, 1).batch
"""Far more than any model proves in a test's time."""


@pytest.mark.parametrize(("method", "seconds"), [("mip1", 1.5), ("mip2", 1e-6), ("nlp", 1.5)])
def test_a_time_limit_gives_the_best_so_far_with_its_gap(method, seconds):
    solution = checked(HARD, method=method, time_limit=seconds)
    assert (solution.status, solution.timed_out) == ("time_limit", True)
    assert solution.gap == pytest.approx(float(solution.bound / solution.objective_value - 1))
    assert solution.gap > 0.01
    assert float(solution.volume) == pytest.approx(float(solution.objective_value))


def test_a_time_limit_stops_the_convex_program():
    solution = checked(thin_book(np.random.default_rng(1), tokens=8, orders=80), method="convex", time_limit=1e-6)
    assert (solution.status, solution.equilibrium, solution.gap > 0.01) == ("time_limit", False, True)
    assert "its answer in whole atoms does" in solution.notes[-1]


def test_a_time_limit_before_any_solution():
    with pytest.raises(clearbook.ClearbookError, match="no solution within the time limit"):
        clearbook.solve(HARD, method="mip1", min_fill=1, time_limit=1e-6)


def test_a_wide_gap_ends_the_search_early():
    solution = checked(walther_instance(8, 80, 1).batch, method="mip1", gap=1, max_move="0.1")
    assert solution.status == "optimal"
    assert 0.01 < solution.gap <= 1


@pytest.mark.parametrize("method", ["mip1", "nlp", "convex"])
def test_ctrl_c_stops_the_solver(method, monkeypatch):
    """Left alone, the first two would run for an hour."""
    real, stops = solvers.interruptibly, []

    def with_ctrl_c(run, stop):
        def interrupted():
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            asked.wait(60)
            stops.append(run())

        asked = threading.Event()
        return real(interrupted, lambda: (stop(), asked.set()))

    for module in (solvers, convex):
        monkeypatch.setattr(module, "interruptibly", with_ctrl_c)
    monkeypatch.setattr(pattern, "run_highs", lambda solver: solver.run())  # The start is made first, and is quick.
    batch = thin_book(np.random.default_rng(1), tokens=8, orders=80) if method == "convex" else HARD
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            clearbook.solve(batch, method=method, time_limit=3600)
    finally:
        signal.signal(signal.SIGINT, usual)
    assert len(stops) == 1
    assert method != "convex" or str(stops[0].status) == "CallbackTerminated"


def test_a_solver_that_cannot_stop_yet_is_asked_again():
    stopped, refusals = threading.Event(), [Exception("not at this stage")] * 2

    def run():
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        stopped.wait(60)

    def stop():
        if refusals:
            raise refusals.pop()
        stopped.set()

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            solvers.interruptibly(run, stop)
    finally:
        signal.signal(signal.SIGINT, usual)
    assert stopped.is_set()


def test_solves_share_threads():
    assert len({solvers.interruptibly(threading.current_thread, list) for _ in range(70)}) < 10


@pytest.mark.slow
def test_a_process_can_solve_more_often_than_scip_can_count_threads():
    """With a new thread for each solve, the 64th crashes the process."""
    book = orders("a,A,B,3,,1.6", "b,A,B,,9,1.9", "d,B,A,5,,0.4", "e,B,A,,3,0.48")
    assert {clearbook.solve(book, method="nlp", objective="utility", gap="0.01").status for _ in range(70)} == {
        "optimal"
    }
