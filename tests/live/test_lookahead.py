"""A look-ahead improves an agent or a rule on fresh futures, and never sees the real one."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest

import terminal_gym as tg
from live.conditions import AGVS, DISRUPTED, every_id
from terminal_gym.api.generate import generate_many
from terminal_gym.api.solve import prepare
from terminal_gym.live.solvers import problem_of
from terminal_gym.live.state import CARRY, FETCH, LIFT, QUAY, STACK, VEHICLE, YARD

TIMED_ACTIONS = {QUAY: [LIFT], VEHICLE: [CARRY], YARD: [FETCH, STACK]}
either = pytest.mark.parametrize("solver", ["ppo", "rule"])


def realised(env_id, seed=0, **conditions):
    return generate_many(env_id, "small", [seed], conditions)[0]


def policy_for(env_id, solver, lookahead):
    realisation = realised(env_id, **DISRUPTED)
    call = prepare(realisation, solver, lookahead=lookahead)
    return realisation, call.function.__wrapped__(realisation, **call.arguments)


@every_id
@either
def test_the_hidden_future_changes_neither_a_decision_nor_what_it_rests_on(env_id, solver):
    realisation, policy = policy_for(env_id, solver, 4)
    env, ended, looked = gym.make(env_id, instance=realisation).unwrapped, False, 0
    env.reset(seed=0)
    while not ended:
        states = env._batch.states
        twin = copy.deepcopy(env._batch)
        twin.states.hidden["changes_at"] += 1000
        for stage in problem_of(realisation).spec.uncertain:  # the other stages' times are no secret
            twin.states.hidden["ends_at"][np.isin(states.machines["action"], TIMED_ACTIONS[stage])] += 7
            twin.states.work["actual"][..., stage][states.work["start"][..., stage] < 0] += 7 * (states.sim["now"] == 0)
        seen = []
        for batch in (twin, env._batch):
            policy._walker.walks["prediction"] = 0
            seen.append((policy(batch).tolist(), policy._walker.walks["prediction"].tolist()))
        assert seen[0] == seen[1]
        looked += len(set(seen[0][1])) > 3
        ended = env.step(seen[0][0][0])[2]
    assert looked


@every_id
@either
def test_episodes_with_other_futures_begin_alike(env_id, solver):
    realisation, policy = policy_for(env_id, solver, 4)
    outcomes = []
    for seed in (1, 2):
        env = gym.make(env_id, instance=realisation.with_seed(seed)).unwrapped
        env.reset()
        policy(env._batch)
        outcomes.append(policy._outcomes(np.arange(2), briefly=False).tolist())
    assert outcomes[0] == outcomes[1]
    assert len(set(outcomes[0][0])) > 1


@every_id
def test_without_randomness_a_rule_that_looks_ahead_is_never_worse(env_id):
    realisations = [realised(env_id, seed, noise=0) for seed in range(5)]
    plain, ahead = (
        np.array([tg.solve(one, "rule", **how).objective for one in realisations]) for how in ({}, {"lookahead": 1})
    )
    assert (ahead <= plain).all()
    assert (ahead < plain).any()


@either
def test_the_threads_do_not_change_a_lookahead_and_no_time_leaves_the_policy_alone(solver):
    realisation = realised(AGVS, 1, **DISRUPTED)
    try:
        results = [tg.solve(realisation, solver, lookahead=6) for threads in (1, 3) if tg.set_threads(threads)]
    finally:
        tg.set_threads(None)
    assert results[0].operations == results[1].operations
    assert tg.solve(realisation, solver, 0, lookahead=6).operations == tg.solve(realisation, solver).operations


@pytest.mark.parametrize("name", ["agv-9-containers", "straddle-8-containers"])
@pytest.mark.parametrize("solver", ["ppo", "rule", "rule:nearest"])
def test_a_dispatcher_looks_ahead_through_delays_breakdowns_copies_and_files(name, solver, tmp_path):
    dispatcher = tg.Dispatcher(tg.example(name), solver, lookahead=3, noise=0.2)
    ends = {one: 2 * one.duration for one in dispatcher.start()}
    broken = next(iter(ends)).machine
    assert dispatcher.down(0, broken) == []
    events = 0
    while not dispatcher.finished:
        dispatcher.save(tmp_path / "saved.json")
        twins = [dispatcher, pickle.loads(pickle.dumps(dispatcher)), tg.Dispatcher.load(tmp_path / "saved.json")]
        events += 1
        if events == 3:
            time = int(dispatcher._state.sim["now"])
            answers = [twin.back(time, broken) for twin in twins]
        else:
            done = min(ends, key=ends.get)
            time = ends.pop(done)
            answers = [twin.ended(time, done.machine, done.container) for twin in twins[: 3 if events < 9 else 1]]
        assert all(answer == answers[0] for answer in answers)
        ends |= {one: time + 2 * one.duration for one in answers[0]}


def test_bad_lookaheads_are_refused():
    realisation = realised(AGVS)
    with pytest.raises(tg.InputError, match=r"a look-ahead on 1,000,000,000 futures .*\d GB"):
        tg.solve(realisation, "rule", lookahead=10**9)
    with pytest.raises(tg.InputError, match="lookahead: must be at least 1"):
        tg.Dispatcher(realisation.planned, "ppo", lookahead=0)
    with pytest.raises(tg.InputError, match="only an agent or a rule"):
        tg.Dispatcher(realisation.planned, lambda observation: 0, lookahead=2)
