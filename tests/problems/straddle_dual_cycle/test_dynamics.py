import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import terminal_gym as tg
from problems.straddle_dual_cycle.strategies import terminals
from support import best_by_exhaustion, env_for, example, roll_out

ENV_ID = "TerminalGym/StraddleDualCycle-v0"
INSTANCE, _ = example("straddle-8-containers")


@settings(max_examples=200)
@given(terminals(14, most_carriers=5, most_spare_slots=6), st.integers(0, 99))
def test_random_actions_always_give_a_valid_schedule(terminal, seed):
    result, _ = roll_out(env_for(terminal), seed)
    assert len(result.operations) == 2 * len(terminal["containers"])


@pytest.mark.slow
@settings(max_examples=80)
@given(terminals(5, most_spare_slots=1, least_crane_gap=1))
def test_the_actions_and_both_exact_solvers_agree(terminal):
    best = best_by_exhaustion(terminal, prune=len(terminal["slots"]) > 3)
    for solver in ("cp", "milp"):
        exact = tg.solve(terminal, solver)
        assert (exact.objective, exact.status) == (best, "optimal")
    for solver in ("rule", "ga"):
        result = tg.solve(terminal, solver)
        assert result.bound <= best <= result.objective


@pytest.mark.slow
def test_the_actions_reach_the_examples_optimum():
    assert best_by_exhaustion(INSTANCE, prune=True) == 544


def test_the_agent_chooses_container_carrier_and_slot():
    env = env_for(INSTANCE).unwrapped
    env.reset()
    assert env.describe_actions() == ["import C1 of QC1 is next", "import C2 of QC2 is next"]
    env.step(0)  # all carriers are alike so far, so SC1 takes it
    env.step(0)
    # Through S2, SC1 needs 116 + 64 to E1 and 180 back, after its lift at 107.
    assert env.describe_actions() == ["SC1 brings C3 at 467 or later", "SC2 brings C3 at 180"]
    env.step(0)
    rows = env.describe_actions()
    assert len(rows) == 7
    assert "SC1 takes C1 to S6 and brings C3 at 589" in rows


def test_the_legal_slots_are_the_eight_quickest():
    containers = [{"id": name, "crane": "Q", "kind": "import", "quay_time": 1} for name in "ab"]
    depths = {f"S{depth}": depth for depth in np.random.default_rng(0).permutation(range(1, 21)).tolist()}
    changes = {"cranes": ["Q"], "carriers": 1, "slots": list(depths), "containers": containers, "travel": {"Q": depths}}
    env = env_for(INSTANCE | changes).unwrapped
    env.reset()
    env.step(0)
    assert env.describe_actions() == [f"SC1 takes a to S{n} and lifts b at {1 + 2 * n}" for n in range(1, 9)]


@pytest.mark.parametrize("seed", range(4))
def test_coordinates_and_their_travel_table_give_the_same_schedule(seed):
    plane = tg.generate(ENV_ID, "40x2x5", seed).model_copy(update={"speed": 0.7})
    travel = {origin: {other: plane.travel_time(origin, other) for other in plane.places} for origin in plane.places}
    table = plane.model_copy(update={"travel": travel, "coordinates": None, "speed": None})
    assert roll_out(env_for(plane), 3)[0].operations == roll_out(env_for(table), 3)[0].operations


def test_a_pool_mixes_tables_and_coordinates():
    env = gym.make(ENV_ID, instances=[INSTANCE, tg.generate(ENV_ID, "30x2x4")])
    assert {len(roll_out(env, seed)[0].operations) for seed in range(8)} == {16, 60}


def test_features_have_no_unit_of_time():
    travel = {origin: {other: 60 * time for other, time in row.items()} for origin, row in INSTANCE["travel"].items()}
    containers = [container | {"quay_time": 60 * container["quay_time"]} for container in INSTANCE["containers"]]
    envs = env_for(INSTANCE), env_for(INSTANCE | {"travel": travel, "containers": containers})
    for env in envs:
        env.reset()
    for action in (0, 1, 0, 1, 0, 1):
        first, second = (env.step(action)[0] for env in envs)
        assert np.allclose(first["candidates"], second["candidates"], atol=1e-5)
        assert np.allclose(first["context"], second["context"], atol=0.01)


def test_the_largest_times_do_not_overflow():
    travel = {origin: dict.fromkeys(row, 10**9) for origin, row in INSTANCE["travel"].items()}
    containers = [container | {"quay_time": 10**9} for container in INSTANCE["containers"]]
    vast = INSTANCE | {"travel": travel, "containers": containers, "carriers": 1}
    optimum = tg.solve(vast, "cp").objective
    assert optimum > 2**32
    for result in (roll_out(env_for(vast))[0], tg.solve(vast, "rule"), tg.solve(vast, "ga")):
        assert result.bound <= optimum <= result.objective
