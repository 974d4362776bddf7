"""The rules of the stochastic environments: what is sampled, what stays hidden, and what can never happen."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from hypothesis import given, settings
from hypothesis import strategies as st

import terminal_gym as tg
from live.conditions import AGVS, CONDITIONS, DISRUPTED, STRADDLE, TINY_INSTANCES, UNLOADING, every_id, realisation_of
from support import broken_rule, changed, example, legal_actions, roll_out
from terminal_gym.api.generate import generate_many
from terminal_gym.live.solvers import carry_out
from terminal_gym.live.state import NONE
from terminal_gym.registry import find_environment
from terminal_gym.reports.views import Views

pytestmark = pytest.mark.filterwarnings("ignore:travel. the way back")


@pytest.mark.slow
@every_id
@settings(max_examples=250)
@given(data=st.data(), conditions=CONDITIONS, seed=st.integers(0, 2**32))
def test_a_random_rollout_is_valid_and_starts_nothing_in_the_past_or_while_broken(env_id, data, conditions, seed):
    env = gym.make(env_id, instance=data.draw(TINY_INSTANCES[env_id]), **conditions).unwrapped
    rng, states, ended = np.random.default_rng(seed), env._batch.states, False
    observation, _ = env.reset(seed=seed)
    while not ended:
        now, unbegun = states.sim["now"][0], states.work["start"][0] == NONE
        assert not states.machines["down"][0, states.sim["deciding"][0]]
        unassigned = unbegun & (states.work["machine"][0] == NONE)
        observation, _, ended, *_ = env.step(legal_actions(observation["mask"], rng))
        starts = states.work["start"][0][unassigned]
        assert states.sim["now"][0] >= now
        assert (starts[starts != NONE] >= now).all()
    result = env.result()
    tg.check(env.realised_instance(), result)
    for breakdown in result.breakdowns:
        own = [
            one for one in result.operations if (one.stage, one.resource) == (breakdown["stage"], breakdown["resource"])
        ]
        assert not any(breakdown["start"] <= one.start < breakdown["end"] for one in own)


@pytest.mark.slow
@every_id
@settings(max_examples=150)
@given(data=st.data(), conditions=CONDITIONS, seed=st.integers(0, 2**32))
def test_any_plan_can_be_carried_out_and_is_never_slower_without_disruptions(env_id, data, conditions, seed):
    instance = tg.read(data.draw(TINY_INSTANCES[env_id]))
    plan = tg.solve(instance, "random", seed=seed)
    undisturbed = carry_out(realisation_of(env_id, instance, noise=0), plan)
    disrupted = realisation_of(env_id, instance, seed, **conditions)
    tg.check(instance, undisturbed)
    assert undisturbed.objective <= plan.objective
    tg.check(disrupted.realised, done := carry_out(disrupted, plan))
    assert {(one.job, one.stage, one.resource) for one in done.operations} == {
        (one.job, one.stage, one.resource) for one in plan.operations
    }


@pytest.mark.parametrize(
    ("env_id", "name"),
    [
        (UNLOADING, "unloading-trucks"),
        (UNLOADING, "unloading-trucks-yard"),
        (AGVS, "agv-9-containers"),
        (STRADDLE, "straddle-8-containers"),
    ],
)
def test_an_optimal_plan_keeps_its_makespan_without_disruptions(env_id, name):
    instance, plan = example(name)
    undisturbed = realisation_of(env_id, instance, noise=0)
    assert carry_out(undisturbed, tg.Result.from_dict(plan)).objective == plan["objective"]


def trace(env_id, seed, alter):
    """Roll out a random policy after `alter(states)`. Return each step's (time, observation, reward), and `work`."""
    env, rng, ended = gym.make(env_id, **DISRUPTED).unwrapped, np.random.default_rng(seed), False
    (observation, _), states, steps = env.reset(seed=seed), env._batch.states, []
    alter(states)
    while not ended:
        observation, reward, ended, *_ = env.step(legal_actions(observation["mask"], rng))
        steps.append((int(states.sim["now"][0]), observation, reward))
    return steps, states.work[0].copy()


def require_alike_until(revealed, first, second):
    """Assert that two traces are equal before the time `revealed`, and differ later."""
    before = [[step for step in steps if step[0] < revealed] for steps in (first, second)]
    assert len(before[0]) > 5
    assert data_equivalence(tuple(before[0]), tuple(before[1]), exact=True)
    assert not data_equivalence(tuple(first), tuple(second), exact=True)


@pytest.mark.parametrize(
    ("env_id", "stage"), [(UNLOADING, 0), (UNLOADING, 1), (UNLOADING, 2), (AGVS, 0), (AGVS, 2), (STRADDLE, 0)]
)
@pytest.mark.parametrize("seed", range(4))
def test_an_actual_time_stays_hidden_until_its_operation_ends(env_id, stage, seed):
    steps, work = trace(env_id, seed, lambda states: None)
    job = np.argsort(work["start"][:, stage])[30]

    def lengthen(states):
        states.work["actual"][0, job, stage] += 400

    revealed = work["start"][job, stage] + work["actual"][job, stage]
    if env_id == STRADDLE:  # a lift that waits for the buffer is recorded later than it ran
        earlier = work["end"][(work["machine"][:, 0] == work["machine"][job, 0]), 0]
        revealed = earlier[earlier <= work["start"][job, 0]].max() + work["actual"][job, 0]
    require_alike_until(revealed, steps, trace(env_id, seed, lengthen)[0])


@every_id
@pytest.mark.parametrize("seed", range(4))
def test_a_breakdown_stays_hidden_until_it_begins(env_id, seed):
    moments = []

    def postpone(states):
        latest = states.hidden["changes_at"][0].argmax()
        moments.append(states.hidden["changes_at"][0, latest])
        states.hidden["changes_at"][0, latest] += 10**6

    altered = trace(env_id, seed, postpone)[0]
    require_alike_until(moments[0], trace(env_id, seed, lambda states: None)[0], altered)


@every_id
def test_every_policy_meets_the_same_realisation(env_id):
    realisations = []
    for choices in (0, 1):
        env, rng, ended = gym.make(env_id, **DISRUPTED).unwrapped, np.random.default_rng(choices), False
        observation, _ = env.reset(seed=3)
        while not ended:
            observation, _, ended, *_ = env.step(legal_actions(observation["mask"], rng))
        realisations.append((env.realised_instance(), [one for one in env.result().breakdowns if one["end"] < 2000]))
    assert realisations[0] == realisations[1]
    assert realisations[0][1]
    assert realisations[0][0] == generate_many(env_id, None, [3], DISRUPTED)[0].realised


@every_id
def test_actual_times_are_uniform_around_the_deterministic_instances_times(env_id):
    env = gym.make(env_id, preset="large")
    result, _ = roll_out(env)
    planned, realised = env.unwrapped.instance, env.unwrapped.realised_instance()
    planning_id = find_environment(env_id)[0].planning.environment_for(planned).id
    assert planned == tg.generate(planning_id, "large").model_copy(update={"name": planned.name})
    assert result.breakdowns == []
    pairs = np.array(
        [(one.quay_time, other.quay_time) for one, other in zip(planned.containers, realised.containers, strict=True)]
    )
    assert (abs(pairs[:, 1] - pairs[:, 0]) <= 0.3 * pairs[:, 0] + 0.5).all()
    assert np.percentile(pairs[:, 1] / pairs[:, 0], [5, 50, 95]) == pytest.approx([0.73, 1, 1.27], abs=0.05)


@every_id
def test_congestion_lengthens_trips(env_id):
    instance = tg.generate(env_id)
    plan = tg.solve(instance, "rule")
    free, slow = (
        carry_out(realisation_of(env_id, instance, noise=0, congestion=congestion), plan) for congestion in (0, 1)
    )
    assert slow.objective > 1.1 * free.objective
    tg.check(instance, slow)


@every_id
def test_breakdowns_are_checked_and_shown(env_id):
    env = gym.make(env_id, preset="small", **DISRUPTED)
    result, instance = roll_out(env)[0], env.unwrapped.realised_instance()
    assert "broken down" in [text.get_text() for text in tg.plot(instance, result).axes[0].get_legend().get_texts()]
    assert any(key.look == "broken" for actor in Views(instance, result).scene.actors for key in actor.keys)
    first = result.operations[0]
    breakdown = {"stage": first.stage, "resource": first.resource, "start": first.start, "end": first.start + 1}
    assert broken_rule(instance, result.to_dict() | {"breakdowns": [breakdown]}).rule == "breakdown"


@pytest.mark.parametrize("source", [{}, {"instance": example("agv-9-containers")[0]}], ids=["preset", "instance"])
@pytest.mark.parametrize(
    "bad",
    [
        {"noise": 1.1},
        {"noise": -0.1},
        {"noise": float("nan")},
        {"repair_time": -1},
        {"congestion": "much"},
        {"time_between_breakdowns": -5},
    ],
)
def test_bad_conditions_are_refused_by_name(source, bad):
    with pytest.raises(tg.InputError, match=f"{next(iter(bad))}: must be a number from 0"):
        gym.make(AGVS, **source, **bad)


def test_unsuitable_instances_and_an_early_realised_instance_are_refused():
    with pytest.raises(tg.InputError, match="belongs in TerminalGym/AgvLoading-v0"):
        gym.make(UNLOADING, instance=example("agv-9-containers")[0])
    leaving = {"id": "QC1", "windows": [{"start_bay": 1, "end_bay": 1, "withdraw": 500}]}
    with pytest.raises(tg.InputError, match="withdraws"):
        gym.make(UNLOADING, instance=changed(example("unloading-trucks")[0], "cranes/0", leaving))
    env = gym.make(AGVS).unwrapped
    env.reset(seed=0)
    with pytest.raises(tg.NoScheduleError, match="not ended"):
        env.realised_instance()
