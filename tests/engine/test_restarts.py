"""`use_all_time`: solvers go on until their limit or a proof, and record their progress."""

import threading

import pytest

import terminal_gym as tg
from support import LIVE_IDS, PLANNING_IDS
from terminal_gym.api.generate import generate_many
from terminal_gym.api.solve import prepare
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.restarts import progress_to

VESSEL = tg.generate("QuayCrane-v0", "medium", 1)


def solved(instance, solver, seconds=0.1, **options):
    return tg.solve(instance, solver, seconds, use_all_time=True, **options)


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("ga", {"generations": 1, "stall_generations": 1}),
        ("tabu", {"iterations": 1}),
        ("tabu-sa", {"iterations": 1}),
        ("random", {}),
        ("ppo", {}),
        ("search", {}),
    ],
)
def test_a_solver_goes_on_past_its_own_caps(solver, options):
    result = solved(VESSEL, solver, **options)
    assert result.seconds >= 0.09 or result.status == "optimal"
    assert result.objective <= tg.solve(VESSEL, solver, 0, **options).objective
    seconds, objectives = zip(*result.progress, strict=True)
    assert list(seconds) == sorted(seconds)
    assert list(objectives) == sorted(set(objectives), reverse=True)
    assert objectives[-1] == result.objective


@pytest.mark.slow
@pytest.mark.parametrize("env_id", PLANNING_IDS)
@pytest.mark.parametrize("solver", ["ga", "search", "tabu", "ppo"])
def test_no_objective_of_a_subproblem_is_recorded(env_id, solver):
    instance = tg.generate(env_id, "medium", 2)
    call = prepare(instance, solver, 0.2, use_all_time=True)
    with call.budget.running():
        result = call.function(instance, **call.arguments)
    least = min(objective for _, objective in call.budget.progress)
    # A robust objective rises when a scenario's best makespan falls.
    assert least >= tg.solve(instance, "rule").bound if "Robust" in env_id else least == pytest.approx(result.objective)


def test_a_users_solver_is_restarted_with_new_seeds_and_the_time_left():
    calls = []

    def mine(instance, time_limit, seed):
        calls.append((time_limit, seed, tg.solve(instance, "random", seed=seed)))
        return calls[-1][2]

    result = solved(VESSEL, mine, 0.5, seed=7)
    limits, seeds, results = zip(*calls, strict=True)
    assert seeds[0] == result.seed == 7
    assert len(set(seeds)) == len(seeds) > 1
    assert list(limits) == sorted(limits, reverse=True)
    assert result.objective == min(one.objective for one in results)


def test_a_solver_that_cannot_be_stopped_is_not_started_too_late():
    calls = []

    def slow(instance, seed):
        calls.append(threading.Event().wait(0.06))
        return tg.solve(instance, "rule")

    solved(VESSEL, slow)
    assert len(calls) == 1


def test_a_failed_run_is_followed_by_another():
    def lucky(instance, seed, budget):
        if seed == 0:
            raise tg.NoScheduleError("not with this seed")
        return tg.solve(instance, "rule")

    def hopeless(instance, seed, budget):
        raise tg.NoScheduleError("never")

    assert solved(VESSEL, lucky).objective == tg.solve(VESSEL, "rule").objective
    with pytest.raises(tg.NoScheduleError, match="never"):
        solved(VESSEL, hopeless, 0.01)


def test_a_proof_or_a_rule_ends_it_early():
    assert solved(tg.example("quay-10-tasks"), "cp", 10**6).status == "optimal"
    assert solved(VESSEL, "rule", 10**6).operations == tg.solve(VESSEL, "rule").operations


@pytest.mark.parametrize("env_id", LIVE_IDS)
def test_no_solver_picks_the_best_of_several_outcomes_of_a_realisation(env_id):
    (realisation,) = generate_many(env_id, "small", [3], {"noise": 0.3})
    for solver in ("random", "ppo"):
        assert solved(realisation, solver, 5).operations == tg.solve(realisation, solver).operations
    assert not hasattr(solved(realisation, "ga"), "progress")


def test_progress_keeps_only_improvements_above_the_checked_objective():
    budget = Budget(1, use_all_time=True)
    budget.progress = [(0.1, 9), (0.2, 10), (0.3, 4), (0.4, 7), (0.5, 5), (0.6, 5)]
    budget._started -= 1
    assert progress_to(5, budget) == [[0.1, 9], [0.4, 7], [0.5, 5]]


def test_a_start_does_not_pass_on_its_progress():
    start = solved(VESSEL, "ga")
    assert not {"progress", "cores"} & tg.solve(VESSEL, lambda instance: start).to_dict().keys()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [({"use_all_time": True}, "needs a time limit"), ({"use_all_time": "no", "time_limit": 1}, "true or false")],
)
def test_bad_arguments_are_refused(arguments, cause):
    with pytest.raises(tg.InputError, match=cause):
        tg.solve(VESSEL, "ga", **arguments)
