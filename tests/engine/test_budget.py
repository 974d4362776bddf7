"""A solver's clock stops for its own compiling, and for nobody else's."""

import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numba.core.compiler_lock import global_compiler_lock

import terminal_gym as tg
from terminal_gym.engine.budget import GRACE_SECONDS, Budget, while_in_grace
from terminal_gym.engine.threads import on_threads


def clock_runs_while_compiling(budget):
    with global_compiler_lock:
        before = budget.elapsed
        threading.Event().wait(0.05)
        return budget.elapsed - before >= 0.05


def test_the_clock_stops_only_for_the_solvers_own_threads():
    outer, inner = Budget(), Budget()
    with ThreadPoolExecutor(1) as stranger, outer.running(), inner.running():
        for budget in (outer, inner):
            assert stranger.submit(clock_runs_while_compiling, budget).result()
            assert on_threads(lambda _, budget=budget: clock_runs_while_compiling(budget), 2) == [False, False]


def test_a_compiled_solver_does_not_wait_for_another_threads_compiling():
    instance = tg.generate("QuayCrane-v0")
    expected = tg.solve(instance, "search", effort=0.01)
    with ThreadPoolExecutor(1) as pool, global_compiler_lock:
        assert pool.submit(tg.solve, instance, "search", effort=0.01).result(60).operations == expected.operations


@pytest.mark.parametrize("seconds", [np.int64(2), np.float32(2)])
def test_numpys_numbers_serve_as_a_time_limit(seconds):
    assert Budget(seconds).time_limit == 2


def test_a_rule_leaves_out_the_runs_that_would_overrun():
    with Budget(0).running():
        assert list(while_in_grace("abc")) == ["a", "b", "c"]
    with Budget(0).running():
        assert [threading.Event().wait(0.6 * GRACE_SECONDS) for _ in while_in_grace("abc")] == [False]


@pytest.mark.parametrize("outer_takes_budget", [False, True])
def test_ctrl_c_reaches_a_solver_and_the_one_that_it_calls(outer_takes_budget):
    def inner(instance, budget):
        signal.raise_signal(signal.SIGINT)
        assert budget.spent
        return tg.solve(instance, "rule")

    def plain(instance):
        return tg.solve(instance, inner)

    outer = (lambda instance, budget: plain(instance)) if outer_takes_budget else plain
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert tg.solve(tg.example("quay-10-tasks"), outer).interrupted
    finally:
        signal.signal(signal.SIGINT, before)
