import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import terminal_gym as tg
from problems.agv_loading.strategies import ship, ships
from support import best_by_exhaustion, env_for, example, roll_out
from terminal_gym.problems.agv_loading.bounds import lower_bound

# One yard crane must send the far container first, and the quay crane must load the near one first.
OVERTAKING = ship([("QC", "far", 10, 5), ("QC", "near", 50, 5)], {"QC": {"far": 60, "near": 1}}, 2, 1)


def take(env, *choices):
    """Step through the actions that have these descriptions."""
    for choice in choices:
        env.step(env.describe_actions().index(choice))


@settings(max_examples=150)
@given(ships(12, 4), st.integers(0, 99))
def test_random_actions_always_give_a_valid_schedule(instance, seed):
    result, _ = roll_out(env_for(instance), seed)
    assert len(result.operations) == 3 * len(instance["containers"])


@pytest.mark.parametrize("fleet", [{"agvs": 1}, {"yard_cranes": 1}, {"agvs": 1, "yard_cranes": 1}, {"agvs": 50}])
def test_random_episodes_end_with_any_fleet(fleet):
    env = env_for(tg.generate("AgvLoading-v0", "medium", containers=20, **fleet))
    assert all(len(roll_out(env, seed)[0].operations) == 60 for seed in range(3))


@pytest.mark.slow
@settings(max_examples=60)
@given(ships(4, 3))
def test_the_actions_and_both_exact_solvers_reach_the_same_optimum(instance):
    optimum = best_by_exhaustion(instance, prune=len(instance["containers"]) > 3)
    for solver in ("cp", "milp"):
        exact = tg.solve(instance, solver)
        assert (exact.objective, exact.status) == (optimum, "optimal")
    assert (
        lower_bound(tg.read(instance)) <= optimum <= min(tg.solve(instance, name).objective for name in ("rule", "ga"))
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_actions_and_both_exact_solvers_agree_on_generated_instances(seed):
    instance = tg.generate("AgvLoading-v0", "5x2x2x2", seed)
    optimum = best_by_exhaustion(instance, prune=True)
    assert [tg.solve(instance, solver).objective for solver in ("cp", "milp")] == [optimum, optimum]


def test_an_agv_overtakes_while_the_crane_waits():
    env = env_for(OVERTAKING).unwrapped
    env.reset()
    take(env, "send container c0 from far to QC", "QC waits for a later container", "QC loads container c1")
    assert env.result().objective == tg.solve(OVERTAKING, "cp").objective == 76
    assert tg.solve(OVERTAKING, "rule").objective > 76


def test_the_agent_chooses_the_container_the_yard_crane_and_the_agv():
    env = env_for(example("agv-9-containers")[0]).unwrapped
    env.reset()
    take(env, "send container 3 from B2 to QC1", "QC1 loads container 3", "send container 6 from B3 to QC2")
    assert env.describe_actions() == ["YC1 fetches container 6", "YC2 fetches container 6"]
    take(env, "YC1 fetches container 6")
    assert env.describe_actions() == ["AGV1 carries container 6", "AGV2 carries container 6"]


def test_features_show_the_waiting_that_an_action_causes():
    env = env_for(example("agv-9-containers")[0]).unwrapped
    env.reset()
    take(env, "send container 3 from B2 to QC1", "QC1 loads container 3", "send container 6 from B3 to QC2")
    rows = env.step(1)[0]["candidates"]
    used, unused = (dict(zip(env.feature_names, row, strict=True)) for row in rows[:2])
    # YC2 has the container at 98. AGV1 is back at 107 + 105 + 61; the mean of all times is 2730 / 27.
    scale = 2730 / 27 / 2
    assert used["yard_wait"] == used["delay"] == pytest.approx(175 / (175 + scale))
    assert unused["agv_wait"] == pytest.approx(98 / (98 + scale))
    assert used["agv_wait"] == unused["yard_wait"] == unused["delay"] == 0


def test_features_have_no_unit_of_time():
    seconds, tenths = (example("agv-9-containers")[0] for _ in range(2))
    tenths["block_travel"] *= 10
    for times in (*tenths["travel"].values(), *tenths["containers"]):
        times |= {name: 10 * time for name, time in times.items() if isinstance(time, int)}
    envs = env_for(seconds), env_for(tenths)
    for env in envs:
        env.reset()
    for action in (4, 0, 2, 1, 0, 1, 3, 0):
        first, second = (env.step(action)[0] for env in envs)
        assert all(np.allclose(first[part], second[part], atol=0.01) for part in first)
