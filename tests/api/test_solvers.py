"""The contract that every solver keeps on every environment."""

import os
import signal
import threading

import pytest

import terminal_gym as tg
from support import EXAMPLES, PLANNING_IDS
from terminal_gym.registry import FOLDER_SOLVER, find_environment, solver_entries

QUAY = "TerminalGym/QuayCrane-v0"
PAIRS = [
    (env_id, solver)
    for env_id in PLANNING_IDS
    for solver in solver_entries(find_environment(env_id)[0].name)
    if solver != FOLDER_SOLVER
]


@pytest.mark.slow
@pytest.mark.parametrize(("env_id", "solver"), PAIRS)
def test_a_solver_repeats_under_a_seed(env_id, solver):
    instance, options = tg.generate(env_id, "small", 2), {"effort": 0.2} if solver == "search" else {}
    first, second = (tg.solve(instance, solver, seed=3, **options) for _ in range(2))
    assert first.operations == second.operations
    assert (first.solver, first.seed, first.instance) == (solver, 3, instance.name)
    assert first.status == "feasible" or first.bound == pytest.approx(first.objective)
    assert tg.Result.from_dict(first.to_dict()) == first
    assert first.metrics


@pytest.mark.parametrize(("env_id", "solver"), PAIRS)
def test_a_solver_with_no_time_still_gives_a_valid_schedule(env_id, solver):
    instance = tg.generate(env_id, "medium", 2)
    tg.check(instance, tg.solve(instance, solver, time_limit=0, samples=10**9))


ENDLESS = {"cp": {}, "milp": {}, "ga": {"generations": 10**9, "stall_generations": 10**9}, "random": {"samples": 10**9}}
ENDLESS["search"] = {"effort": 10**6}


@pytest.mark.slow
@pytest.mark.parametrize("solver", ENDLESS)
def test_the_time_limit_ends_an_endless_search(solver):
    result = tg.solve(tg.generate(QUAY, "medium", 1), solver, time_limit=1, **ENDLESS[solver])
    assert (result.status, result.interrupted) == ("feasible", None)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ENDLESS)
def test_ctrl_c_returns_the_best_so_far(solver):
    instance = tg.generate(QUAY, "medium", 1)
    start = tg.solve(instance, solver, time_limit=0, **ENDLESS[solver])
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job ignores it
    try:
        threading.Timer(1.5, os.kill, (os.getpid(), signal.SIGINT)).start()
        result = tg.solve(instance, solver, **ENDLESS[solver])
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert result.interrupted
    assert result.objective <= start.objective


def test_more_samples_never_do_worse():
    instance = tg.generate(QUAY, "small")
    one, many = (tg.solve(instance, "random", samples=samples).objective for samples in (1, 2000))
    assert many < one


@pytest.mark.parametrize(
    ("solver", "arguments", "cause"),
    [
        ("genetic", {}, 'unknown solver "genetic"; choose from .*ga'),
        ("rule:fastest", {}, 'unknown rule "fastest"; choose from .*s-load'),
        ("ga:fast", {}, "has no variants"),
        ("ga", {"populaton": 5}, 'unknown option "populaton".*"population"'),
        ("ga", {"population": 1}, "ga: population: must be greater than or equal to 2"),
        ("ga", {"time_limit": -1}, "time limit"),
        ("ga", {"time_limit": float("nan")}, "time limit"),
        ("ga", {"seed": -1}, "seed: must be at least 0"),
        ("random", {"samples": 0}, "samples: must be at least 1"),
        ("milp", {"export": "model.txt"}, r"\.lp or \.mps"),
    ],
)
def test_bad_arguments_are_named(solver, arguments, cause):
    with pytest.raises(tg.InputError, match=cause):
        tg.solve(EXAMPLES / "quay-10-tasks.json", solver, **arguments)


@pytest.mark.parametrize("solver", ["cp", "milp"])
def test_a_model_too_big_for_memory_is_refused_before_it_is_built(solver):
    instance = tg.generate(QUAY, "large", tasks=5000, bays=200, cranes=50)
    with pytest.raises(tg.InputError, match="GB of memory"):
        tg.solve(instance, solver)
