"""Port episodes end in valid schedules, agree with a plain model of the rules, and show nothing of the future."""

import copy
import runpy

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from hypothesis import given, settings
from hypothesis import strategies as st

import terminal_gym as tg
from problems.port.strategies import ports
from support import PORT, ROOT, env_for, example, roll_out
from terminal_gym.problems.port.state import CALLS_OFFERED

simulate = runpy.run_path(str(ROOT / "benchmarks" / "port_model.py"))["simulate"]
CHANCE = {"noise": 0.6, "congestion": 0.5, "time_between_breakdowns": 900, "repair_time": 200, "arrival_spread": 4000}
CONDITIONS = st.fixed_dictionaries(
    {},
    optional={
        "noise": st.sampled_from([0.3, 1]),
        "congestion": st.just(2),
        "time_between_breakdowns": st.sampled_from([3, 40]),
        "repair_time": st.sampled_from([1, 10]),
        "arrival_spread": st.sampled_from([2, 100]),
    },
)


def operations(result):
    return sorted(tuple(sorted(one.to_dict().items())) for one in result.operations)


def rest_of(env):
    """Take action 0 to the end. Return the steps, the result and the realised instance."""
    steps = [env.step(0)]
    while not steps[-1][2]:
        steps.append(env.step(0))
    return tuple(steps), env.result(), env.realised_instance()


def started(steps, seed=0, **conditions):
    env = gym.make(PORT, instance=tg.generate(PORT, "small", 2), **conditions).unwrapped
    env.reset(seed=seed)
    for _ in range(steps):
        env.step(0)
    return env


def test_fifo_gives_the_schedule_of_the_example():
    instance, expected = example("port-3-calls")
    result = tg.solve(instance, "rule:fifo")
    assert (result.objective, operations(result)) == (3532, operations(tg.Result.from_dict(expected)))


@settings(max_examples=200)
@given(ports())
def test_fifo_gives_the_schedule_of_the_plain_model_on_tight_terminals(fields):
    instance = tg.read(fields)
    assert operations(tg.solve(instance, "rule:fifo")) == operations(simulate(instance))


@pytest.mark.parametrize("preset", ["small", "medium"])
@pytest.mark.parametrize("chance", [{}, {"noise": 0.4, "arrival_spread": 5000}], ids=["planned", "uncertain"])
def test_fifo_gives_the_schedule_of_the_plain_model_with_the_gate_and_stock(preset, chance):
    instance = tg.generate(PORT, preset, 3).model_copy(update=chance).with_seed(5)
    assert {"gate", "yard"} <= {flow.origin for flow in instance.flows} & {flow.destination for flow in instance.flows}
    assert operations(tg.solve(instance, "rule:fifo")) == operations(simulate(instance.as_realised()))


@settings(max_examples=250)
@given(ports(), CONDITIONS, st.integers(0, 2**32))
def test_random_actions_end_in_a_valid_schedule_on_tight_terminals(fields, conditions, seed):
    result, _ = roll_out(env_for(fields, **conditions), seed)
    assert result.bound <= result.objective


@settings(max_examples=40)
@given(ports(), CONDITIONS)
def test_waiting_whenever_that_is_offered_never_deadlocks(fields, conditions):
    env = env_for(fields, **conditions).unwrapped
    observation, ended = env.reset(seed=0)[0], False
    while not ended:
        observation, _, ended, *_ = env.step(observation["mask"].sum() - 1)
    tg.check(env.realised_instance(), env.result())


def test_the_rewards_are_dense_and_add_up_to_the_objective():
    env = env_for(tg.generate(PORT, "medium"), **CHANCE)
    episodes = [roll_out(env, seed) for seed in range(2)]
    scales = [result.objective / (1 - sum(rewards)) for result, rewards in episodes]
    assert all(np.count_nonzero(rewards) > len(rewards) / 2 for _, rewards in episodes)
    assert scales[0] == pytest.approx(scales[1], rel=0.05)  # the first decision comes at another time


def test_a_far_block_costs_its_later_trip_at_once():
    instance, _ = example("port-3-calls")
    instance["blocks"][0]["capacity"] = 20
    instance["travel"]["QC1"]["Y2"] = instance["travel"]["QC1"]["Y1"]  # so that only the trip out differs
    instance["travel"]["QC2"]["Y2"] = instance["travel"]["QC3"]["Y2"] = 600
    env = env_for(instance).unwrapped
    env.reset(seed=0)
    while env.describe_actions() != ["container 1.1 goes to Y1", "container 1.1 goes to Y2"]:
        env.step(0)
    near, far = (copy.deepcopy(env).step(action)[1] for action in (0, 1))
    assert near > far


def test_the_rows_do_not_grow_with_the_containers_or_the_calls():
    instance, _ = example("port-3-calls")
    instance["calls"] = [{"id": number, "arrival": 0} for number in range(30)]
    instance["flows"] = [{"from": number, "to": "yard", "count": 40} for number in range(30)]
    env = env_for(instance)
    assert env.action_space.n == env.reset(seed=0)[0]["mask"].sum() == CALLS_OFFERED
    assert roll_out(env)[0].metrics["overflow"] == 1200 - 24


def test_solving_an_instance_plays_it_as_planned_unless_conditions_are_given():
    instance = tg.generate(PORT, "small", 1, **CHANCE)
    plain, again, noisy = (
        tg.solve(instance, "rule", seed=seed, **chance) for seed, chance in enumerate([{}, {}, CHANCE])
    )
    assert plain.operations == again.operations != noisy.operations
    assert noisy.breakdowns
    tg.check(instance, plain)
    tg.check(instance.model_copy(update=CHANCE), noisy)


def test_the_outcomes_of_a_seed_depend_on_no_decision():
    envs = [env_for(tg.generate(PORT, "small"), **CHANCE).unwrapped for _ in range(2)]
    roll_out(envs[0], 4)
    envs[1].reset(seed=4)
    realised, planned = rest_of(envs[1])[2], envs[1].instance
    assert realised == envs[0].realised_instance()
    delays = [call.arrival - expected.arrival for call, expected in zip(realised.calls, planned.calls, strict=True)]
    assert 0 < max(map(abs, delays)) <= CHANCE["arrival_spread"]
    assert 44 <= min(realised.cycles.load) < 90 < 130 < max(realised.cycles.load) <= 176


@pytest.mark.parametrize("steps", [0, 9, 25, 50])
def test_neither_observations_nor_rewards_nor_forks_show_the_future(steps):
    """Three episodes share a past, and differ in every arrival, cycle and breakdown that is still to come."""
    env = started(steps, **CHANCE)
    episodes = [env, env.fork(1), env.fork(2)]
    observations = [one.set_state(one.get_state()) for one in episodes]
    assert all(data_equivalence(observations[0], other, exact=True) for other in observations[1:])
    first, *others = (rest_of(one.fork(7)) for one in episodes)
    assert all(data_equivalence(first, other, exact=True) for other in others)
    futures = [rest_of(one) for one in episodes]
    assert len({result.objective for _, result, _ in futures}) == 3
    assert len({realised.cycles.load for *_, realised in futures}) == 3


@settings(max_examples=60)
@given(ports(), CONDITIONS, st.integers(0, 2**32))
def test_an_episode_that_is_forked_at_every_step_keeps_its_past_and_ends_validly(fields, conditions, seed):
    env, rng = env_for(fields, **conditions).unwrapped, np.random.default_rng(seed)
    observation, ended, past = env.reset(seed=seed)[0], False, set()
    while not ended:
        past |= {one for one in operations(env._batch.schedule(0)[1]) if ("stage", "berth") not in one}
        env = env.fork(int(rng.integers(2**32)))
        observation, _, ended, *_ = env.step(rng.integers(observation["mask"].sum()))
    assert past <= set(operations(env.result()))


def test_forks_bring_a_late_ship_within_what_is_left_of_its_spread():
    instance, _ = example("port-3-calls")
    env = env_for(instance, arrival_spread=1000).unwrapped
    seed = next(seed for seed in range(99) if roll_out(env, seed) and env.realised_instance().calls[2].arrival > 1400)
    env.reset(seed=seed)
    while (now := env._batch.states.sim["now"][0]) < 700:
        env.step(0)
    arrivals = [rest_of(env.fork(seed))[2].calls[2].arrival for seed in range(30)]
    assert now < min(arrivals) < now + 200 < 1411 < max(arrivals) <= 1611
