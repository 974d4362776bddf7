from functools import partial

import gymnasium as gym
import numpy as np
import pytest

import terminal_gym as tg
from terminal_gym.engine.budget import Budget
from terminal_gym.engine.rule_scorer import scorer_of
from terminal_gym.engine.rules import rule_actions
from terminal_gym.live.lookahead import looking_ahead
from terminal_gym.live.state import LIFT
from terminal_gym.problems.port.parts import Cycles

CHANCE = {"noise": 0.3, "time_between_breakdowns": 5000, "repair_time": 400, "arrival_spread": 3000}
RULE = partial(scorer_of, np.zeros(0))


def started(instance, steps):
    env = gym.make("TerminalGym/Port-v0", instance=instance).unwrapped
    env.reset(seed=0)
    play(env, steps)
    return env


def play(env, steps):
    for _ in range(steps):
        env.step(int(rule_actions(env._batch)[0]))


def extra_costs(look_ahead, env):
    return np.nan_to_num(look_ahead.appraise(env._batch, 0)[1]).tolist()


@pytest.fixture(scope="module")
def gateway():
    return tg.generate("Port-v0", "medium", seed=3).model_copy(update=CHANCE)


def test_a_future_needs_nothing_that_is_left_out_of_it(gateway):
    env, tried = started(gateway, 0), 0
    sparse, whole = (looking_ahead(gateway, RULE, 2, Budget(), 0) for _ in range(2))
    for _ in range(150):
        play(env, 17)
        for copied, blank, table in zip(whole._walker.states, sparse._walker.states, env._batch.states, strict=True):
            copied[:], blank[:] = table[0], np.zeros((), table.dtype)
        for look_ahead in (sparse, whole):
            look_ahead(env._batch)
        costs = [one._walker.states.sim["estimate_seconds"][1] for one in (sparse, whole)]
        assert costs[0] == costs[1]
        tried += costs[0] > 0
    assert tried > 100


def test_it_does_not_see_the_true_future(gateway):
    env, look_ahead, seen = started(gateway, 0), looking_ahead(gateway, RULE, 2, Budget(), 0), set()
    for seed in range(20):
        play(env, 101)
        before, hidden = extra_costs(look_ahead, env), env._batch.states.changes["at"].tolist()
        env = env.fork(seed)
        assert env._batch.states.changes["at"].tolist() != hidden
        assert extra_costs(look_ahead, env) == before
        seen.update(before)
    assert len(seen) > 10


def test_it_does_not_see_an_instances_own_cycles():
    planned = tg.generate("Port-v0", "medium", seed=3)
    instance = planned.model_copy(update={"cycles": Cycles.of(planned.cycle_times)})
    env, look_ahead, seen = started(instance, 0), looking_ahead(instance, RULE, 1, Budget(), 0), set()
    for _ in range(20):
        play(env, 101)
        before, true_state, states = extra_costs(look_ahead, env), env.get_state(), env._batch.states
        states.containers["cycles"] += 30
        states.ends_at[states.machines["action"] == LIFT] += 30
        assert extra_costs(look_ahead, env) == before
        env.set_state(true_state)
        seen.update(before)
    assert len(seen) > 10


@pytest.mark.parametrize("solver", ["rule", "ga", "ppo", "dqn"])
@pytest.mark.parametrize("conditions", [{}, CHANCE])
def test_it_changes_decisions_and_repeats_them(solver, conditions):
    instance = tg.generate("Port-v0", "small", seed=2, days=3, vehicles=3)
    first, again, alone = (
        tg.solve(instance, solver, **options, **conditions) for options in ({"lookahead": 3}, {"lookahead": 3}, {})
    )
    assert first.operations == again.operations != alone.operations


def test_a_spent_budget_leaves_the_policy_alone():
    instance = tg.generate("Port-v0", "small", seed=2)
    assert tg.solve(instance, "ga", lookahead=1, time_limit=1e-9).operations == tg.solve(instance, "ga").operations


@pytest.mark.parametrize(
    ("solver", "cause"), [("rule:fifo", "fifo has no second choice"), ("random", "unknown option .lookahead")]
)
def test_a_policy_that_ranks_no_actions_cannot_look_ahead(solver, cause):
    with pytest.raises(tg.InputError, match=cause):
        tg.solve(tg.example("port-3-calls"), solver, lookahead=2)
