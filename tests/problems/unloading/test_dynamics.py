import gymnasium as gym
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import terminal_gym as tg
from problems.unloading.strategies import unloadings
from support import best_by_exhaustion, env_for, example, roll_out
from terminal_gym.problems.unloading.retime import retime


@settings(max_examples=150)
@given(unloadings(6, 12, 3), st.integers(0, 99))
def test_a_random_rollout_is_valid_and_has_no_needless_wait(instance, seed):
    result, _ = roll_out(env_for(instance), seed)
    assert retime(tg.read(instance), result.operations) == list(result.operations)


@settings(max_examples=40)
@given(unloadings(5, 9, 3, scenarios=True), st.integers(0, 99))
def test_a_random_rollout_under_scenarios_is_valid(instance, seed):
    result, _ = roll_out(env_for(instance), seed)
    assert [row["id"] for row in result.scenarios] == ["nominal", *(one["id"] for one in instance["scenarios"])]


@settings(max_examples=20)
@given(unloadings(3, 4, 2, windows=False))
def test_the_actions_cp_and_the_milp_agree(instance):
    cp, milp = (tg.solve(instance, solver) for solver in ("cp", "milp"))
    assert (cp.status, milp.status) == ("optimal", "optimal")
    assert best_by_exhaustion(instance, prune=True) == cp.objective == milp.objective
    for solver in ("rule", "sequential", "ga"):
        found = tg.solve(instance, solver, **({"generations": 5} if solver == "ga" else {}))
        assert found.bound <= cp.objective <= found.objective


@settings(max_examples=20)
@given(unloadings(2, 3, 2))
def test_with_closing_windows_cp_and_the_milp_agree_and_the_actions_do_no_better(instance):
    cp, milp = (tg.solve(instance, solver) for solver in ("cp", "milp"))
    assert best_by_exhaustion(instance) >= cp.objective == milp.objective


@pytest.mark.slow
@settings(max_examples=12)
@given(unloadings(3, 3, 2, scenarios=True))
def test_the_actions_cp_and_the_milp_agree_under_scenarios(instance):
    cp, milp = (tg.solve(instance, solver) for solver in ("cp", "milp"))
    bests = [row["best"] for row in cp.scenarios]
    assert bests == [row["best"] for row in milp.scenarios]
    assert bests == [best_by_exhaustion(case, prune=True) for case in tg.read(instance).cases.values()]
    assert all(row["proven"] for row in cp.scenarios + milp.scenarios)
    instance["nominal_best"] = bests[0]
    for scenario, best in zip(instance["scenarios"], bests[1:], strict=True):
        scenario["best"] = best
    assert best_by_exhaustion(instance, prune=True) == cp.bound == milp.bound
    assert tg.solve(instance, "ga", generations=5).objective >= cp.bound


def choose(env, *words):
    """Take the only legal action whose description contains all the words."""
    (row,) = (row for row, text in enumerate(env.unwrapped.describe_actions()) if all(word in text for word in words))
    return env.step(row)


def test_the_agent_chooses_the_task_the_container_the_truck_and_the_yard_crane():
    env = env_for(example("unloading-trucks-yard")[0])
    env.reset(seed=0)
    choose(env, "QC1", "task 1")
    choose(env, "QC2", "task 3")
    choose(env, "container C1")
    choose(env, "T3")
    choose(env, "container C1", "from T3")
    assert env.unwrapped.describe_actions() == [f"YC{n} takes container C1 from T3 at 264" for n in (1, 2)]


def test_a_crane_whose_window_is_closing_gets_the_truck_first():
    times = {"quay_time": 10, "truck_time": 20, "yard_time": 5}
    instance = {
        **{"format": 1, "problem": "unloading", "name": "tight", "bays": 9, "travel_time": 0, "safety_margin": 0},
        "tasks": [{"id": "a", "bay": 1}, {"id": "b", "bay": 9}],
        "cranes": [
            {"id": "leaves", "windows": [{"withdraw": 30, "start_bay": 1, "end_bay": 1}]},
            {"id": "stays", "bay": 9},
        ],
        "trucks": 1,
        "containers": [{"id": task, "task": task} | times for task in "ab"],
    }
    env = env_for(instance)
    env.reset(seed=0)
    choose(env, "leaves", "task a")
    assert choose(env, "stays", "task b")[2], "serving the other crane first must not be a legal action"
    assert env.unwrapped.result().objective == 80


@pytest.mark.parametrize(
    ("env_id", "source", "right"),
    [("QuayTruck", "QuayTruckYard", "QuayTruckYard"), ("RobustUnloading", "QuayTruck", "QuayTruck")],
)
def test_an_instance_of_the_wrong_kind_is_sent_to_its_environment(env_id, source, right):
    with pytest.raises(tg.InputError, match=f"belongs in TerminalGym/{right}-v0"):
        gym.make(f"TerminalGym/{env_id}-v0", instance=tg.generate(f"{source}-v0", "small"))
