import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import terminal_gym as tg
from problems.yard_storage.strategies import yards
from support import ROOT, changed, env_for, example, roll_out
from terminal_gym.engine.states import loaded_state
from terminal_gym.problems.yard_storage.problem import ENV_ID, PROBLEM

INSTANCE, RESULT = example("yard-3-containers")


def after(instance, *choices):
    """Return the environment and its observation after the actions with these descriptions."""
    env = env_for(instance).unwrapped
    observation, _ = env.reset()
    for choice in choices:
        observation = env.step(env.describe_actions().index(choice))[0]
    return env, observation


def test_the_worked_example_of_the_docs_agrees_to_the_second():
    table = re.findall(
        r"^\| [^|]+ \| ([\d.+ ]+) \| ([\d+ ]+) \| (\d+) \|$", (ROOT / "docs/problems/yard-storage.md").read_text(), re.M
    )
    metres, seconds = ([sum(map(float, row[column].split("+"))) for row in table] for column in (0, 1))
    clock = [int(row[2]) for row in table]
    assert clock == [sum(seconds[: count + 1]) for count in range(len(table))]
    stacks = ("container B goes on stack 2 of bay", "container C goes on stack 1 of bay")
    result = after(INSTANCE, "retrieve container A for gate", *stacks)[0].result().to_dict()
    assert result["operations"] == RESULT["operations"]
    times = ("from_enter", "start", "from_leave", "to_enter", "end", "to_leave")
    assert set(clock) == {move[time] for move in result["operations"] for time in times if time in move}
    assert sum(metres) == result["objective"] == 254


@settings(max_examples=250)
@given(yards(14, 3), st.integers(0, 99))
def test_random_rollouts_never_deadlock_and_pass_the_checker(instance, seed):
    result, _ = roll_out(env_for(instance), seed)
    leaving = {container["id"] for container in instance["containers"] if "due" in container}
    assert {move.job for move in result.operations if move.stage == "retrieve"} == leaving


@settings(max_examples=50)
@given(yards(3, 3))
def test_the_kernels_and_the_instance_agree_on_the_capacities(instance):
    instance = tg.read(instance)
    capacities = [*map(instance.arrival_room, instance.stations), *map(instance.capacity, instance.bays)]
    assert loaded_state(PROBLEM.dynamics, instance).locations["capacity"].tolist() == capacities


def test_storing_whenever_possible_fills_the_yard_and_still_ends():
    env = env_for(tg.generate(ENV_ID, "medium", containers=80, leaving=0, staying=0, bays=1, stations=1, slots=2))
    observation, ended = env.reset()[0], False
    while not ended:
        observation, _, ended, *_ = env.step(observation["mask"].sum() - 1)
    assert env.unwrapped.result().metrics["peak_occupancy"] == 1


def test_a_delivery_waits_for_a_slot_and_an_arrival_for_room():
    instance = changed(INSTANCE, "containers/1", {"id": "B", "destination": "gate", "due": 500})
    instance["containers"].append({"id": "D", "origin": "gate", "arrival": 20, "destination": "gate", "due": 900})
    env, _ = after(instance, "retrieve container B for gate")
    assert env.describe_actions() == ["retrieve container A for gate", "store container C from gate"]
    env.step(0)
    while not env.step(0)[2]:
        pass
    moves = {(move.job, move.stage): move for move in env.result().operations}
    assert moves["A", "retrieve"].end == 500
    assert moves["D", "store"].start > moves["C", "store"].start > 500


def test_a_retrieval_is_not_legal_while_its_blockers_have_nowhere_to_go():
    full = changed(INSTANCE, "bays/0", INSTANCE["bays"][0] | {"stacks": 1})
    full["containers"] = [{"id": name, "destination": "gate", "due": due} for name, due in (("A", 1), ("B", 2))]
    assert after(full)[0].describe_actions() == ["retrieve container B for gate"]


def test_features_show_which_stack_is_blocked():
    instance = changed(INSTANCE, "containers/1", {"id": "B", "destination": "gate", "due": 50})
    instance["bays"][0]["stacked"] = [["A"], ["B"]]
    instance["containers"][2]["due"] = 80
    env, observation = after(instance, "store container C from gate")
    columns = dict(zip(env.feature_names, observation["candidates"][:3].T, strict=True))
    assert columns["blocks"].tolist() == [0, 1, 0]
    assert columns["fit"][1] < 0 < columns["fit"][0] < columns["fit"][2]
    assert columns["level"].tolist() == [1, 1, 0.5]


@pytest.mark.parametrize("weight", [0, 2.5])
def test_the_weight_of_lateness_is_a_mode(weight):
    late = changed(INSTANCE, "containers/0/due", 0)
    result = tg.solve(late, "rule", lateness_weight=weight)
    assert result.metrics["tardiness"] > 0
    assert result.objective == result.metrics["distance"] + weight * result.metrics["tardiness"]
    tg.check(late, result.to_dict())
