"""The contract that every registered environment keeps."""

import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode

import terminal_gym as tg
from support import ENV_IDS, example, legal_actions, roll_out
from terminal_gym import testing
from terminal_gym.registry import find_environment

every_id = pytest.mark.parametrize("env_id", ENV_IDS)
QUAY = "TerminalGym/QuayCrane-v0"


def test_import_loads_nothing_heavy():
    code = "import sys, terminal_gym.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "gymnasium" in loaded
    assert not {"torch", "ortools", "matplotlib", "numba"} & set(loaded)


@pytest.mark.slow
@every_id
@pytest.mark.filterwarnings("error")
def test_check_environment_passes_without_warnings(env_id):
    testing.check_environment(env_id)


@pytest.mark.slow
@every_id
def test_every_preset_gives_a_valid_schedule(env_id):
    presets = find_environment(env_id)[1].presets
    assert {"small", "medium", "large"} <= set(presets)
    for preset in presets:
        result, _ = roll_out(gym.make(env_id, preset=preset))
        assert result.bound <= result.objective


@every_id
def test_reset_samples_the_same_instance_as_generate(env_id):
    env = gym.make(env_id, preset="small")
    env.reset(seed=7)
    assert env.unwrapped.instance == tg.generate(env_id, "small", 7) != tg.generate(env_id, "small", 8)
    env.reset()
    assert env.unwrapped.instance.to_dict() | {"name": ""} != tg.generate(env_id, "small", 7).to_dict() | {"name": ""}


@every_id
def test_a_written_instance_gives_the_same_episode_as_the_sampled_one(env_id, tmp_path):
    for seed in range(4):
        tg.generate(env_id, "small", seed).write(tmp_path / "instance.json")
        envs = gym.make(env_id, preset="small"), gym.make(env_id, instance=tmp_path / "instance.json")
        sampled, read = (env.reset(seed=seed)[0] for env in envs)
        ended, rng = False, np.random.default_rng(seed)
        while not ended:
            rows = sampled["mask"].sum()
            assert read["mask"].sum() == rows
            assert np.array_equal(sampled["candidates"][:rows], read["candidates"][:rows])
            assert np.array_equal(sampled["context"], read["context"])
            action = rng.integers(rows)
            (sampled, reward, ended, *_), (read, other_reward, *_) = (env.step(action) for env in envs)
            assert reward == other_reward
        assert envs[0].unwrapped.result().to_dict() == envs[1].unwrapped.result().to_dict()


@every_id
def test_the_return_is_affine_in_the_objective(env_id):
    instance = tg.generate(env_id, "small", 1)
    dense, sparse = (gym.make(env_id, instance=instance, reward=reward) for reward in ("dense", "sparse"))
    episodes = [roll_out(dense, seed) for seed in range(6)]
    first_bounds = [result.objective / (1 - sum(rewards)) for result, rewards in episodes]
    assert first_bounds == pytest.approx([first_bounds[0]] * 6)
    assert len({result.objective for result, _ in episodes}) > 1
    _, sparse_rewards = roll_out(sparse, 0)
    assert not any(sparse_rewards[:-1])
    assert sparse_rewards[-1] == pytest.approx(sum(episodes[0][1]))


def alike(native, looped):
    """Whether a native step equals a looped one, in which the placeholders of the infos count as valid entries."""

    def filled(info):
        full = info | {"objective": np.where(info["_objective"], info["objective"], np.inf)}
        return {key: value for key, value in full.items() if key not in ("_objective", "_illegal_action")}

    outcomes = [(*step[:-1], filled(step[-1])) for step in (native, looped)]
    for *_, info in outcomes:
        if "final_info" in info:
            info["final_info"] = filled(info["final_info"])
    return data_equivalence(*outcomes, exact=True)


def require_like_single_environments(env_id, mode, **arguments):
    native = gym.make_vec(env_id, 3, preset="small", autoreset_mode=mode, **arguments)
    looped = gym.make_vec(env_id, 3, "sync", vector_kwargs={"autoreset_mode": mode}, preset="small", **arguments)
    assert native.metadata["autoreset_mode"] is native.autoreset_mode is mode
    assert native.observation_space == looped.observation_space
    assert alike(native.reset(seed=5), looped.reset(seed=5))
    rng, endings = np.random.default_rng(0), 0
    while endings < 7:
        masks = native.action_masks()
        assert np.array_equal(masks, looped.call("action_masks"))
        actions = legal_actions(masks, rng) if rng.random() < 0.9 else rng.integers(masks.shape[1], size=3)
        step = native.step(actions)
        assert alike(step, looped.step(actions))
        over = step[2] | step[3]
        endings += over.sum()
        if mode is AutoresetMode.DISABLED and over.any():
            with pytest.raises(ResetNeeded):
                native.step(actions)
            restarts = [envs.reset(options={"reset_mask": over}) for envs in (native, looped)]
            assert alike(*restarts)


@every_id
@pytest.mark.parametrize("mode", AutoresetMode)
def test_the_vector_environment_matches_single_environments(env_id, mode):
    require_like_single_environments(env_id, mode)


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("limit", [-1, 1, 5, 8, 9, 10, 11])
@pytest.mark.parametrize("reward", ["dense", lambda step: step.dense - 1], ids=["dense", "own"])
def test_the_vector_environment_truncates_as_single_environments_do(mode, limit, reward):
    require_like_single_environments(QUAY, mode, max_episode_steps=limit, reward=reward)


def test_the_info_has_the_same_keys_at_every_step():
    env, ended = gym.make(QUAY, preset="small"), False
    info = env.reset(seed=0)[1]
    while not ended:
        assert info == {"illegal_action": False, "objective": np.inf}
        _, _, ended, _, info = env.step(0)
    assert info == {"illegal_action": False, "objective": env.unwrapped.result().objective}


def test_the_vector_info_has_the_same_keys_and_marks_only_final_objectives():
    envs = gym.make_vec(QUAY, 3, preset="small")
    first = envs.reset(seed=0)[1]
    assert not first["_objective"].any()
    for _ in range(30):
        _, _, ended, _, info = envs.step(np.zeros(3, int))
        assert info.keys() == first.keys()
        assert np.array_equal(info["_objective"], ended)
        assert np.array_equal(info["objective"] > 0, ended)


def test_the_vector_environment_answers_calls_as_single_environments_do():
    native, looped = (gym.make_vec(QUAY, 2, mode, preset="small") for mode in ("vector_entry_point", "sync"))
    for envs in (native, looped):
        envs.reset(seed=0)
    assert data_equivalence(native.call("action_masks"), looped.call("action_masks"), exact=True)
    for name in ("describe_actions", "instance", "feature_names", "action_space", "render_mode", "render"):
        assert native.call(name) == native.get_attr(name) == looped.call(name)
    with pytest.raises(AttributeError, match="no 'lives'"):
        native.call("lives")


@pytest.mark.parametrize("make", [gym.make, gym.make_vec])
@pytest.mark.parametrize("source", [{}, {"instances": [example("quay-10-tasks")[0]]}], ids=["preset", "pool"])
def test_an_unknown_keyword_is_a_type_error_too(make, source):
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'") as caught:
        make(QUAY, frameskip=1, **source)
    assert isinstance(caught.value, tg.InputError)
    assert len(str(caught.value)) < 400


@pytest.mark.slow
@every_id
def test_rendering_shows_the_schedule_grow(env_id):
    env = gym.make(env_id, preset="small", render_mode="rgb_array")
    env.reset(seed=0)
    empty = env.render()
    roll_out(env)
    full = env.render()
    assert empty.dtype == np.uint8
    assert empty.shape == full.shape == (560, 1000, 3)
    assert (full < 250).sum() > (empty < 250).sum()


@every_id
def test_actions_and_features_have_names(env_id):
    env = gym.make(env_id, preset="small").unwrapped
    observation, _ = env.reset(seed=0)
    assert observation["candidates"].shape[1] == len(set(env.feature_names))
    assert len(observation["context"]) == len(set(env.context_names))
    ended = False
    while not ended:
        assert len(set(env.describe_actions())) == observation["mask"].sum()
        observation, _, ended, *_ = env.step(0)


def test_a_masked_action_becomes_action_0_unless_strict():
    lenient, plain, strict = (gym.make(QUAY, preset="small", strict=flag) for flag in (False, False, True))
    (masked,) = {env.reset(seed=0)[0]["mask"].argmin() for env in (lenient, plain, strict)}
    *outcome, info = lenient.step(masked)
    expected = plain.step(0)[:4]
    assert info["illegal_action"]
    assert data_equivalence(tuple(outcome), expected)
    with pytest.raises(tg.InputError, match=f"action {masked} is illegal"):
        strict.step(masked)
    assert data_equivalence(strict.step(0)[:4], expected)


@pytest.mark.parametrize("action", [-1, 10**6, 2**70, 1.5, "0", None])
def test_an_action_outside_the_space_is_refused(action):
    env, envs = gym.make(QUAY).unwrapped, gym.make_vec(QUAY, 2)
    env.reset(seed=0)
    envs.reset(seed=0)
    for step, argument in ((env.step, action), (envs.step, [0, action]), (envs.step, [0])):
        with pytest.raises(tg.InputError, match="action"):
            step(argument)


def test_calls_out_of_order_are_refused():
    env, envs = gym.make(QUAY, preset="small"), gym.make_vec(QUAY, 1, autoreset_mode="Disabled")
    for early in (lambda: env.unwrapped.step(0), env.unwrapped.result, lambda: envs.step([0])):
        with pytest.raises(ResetNeeded):
            early()
    env.reset(seed=0)
    with pytest.raises(tg.NoScheduleError, match="not ended"):
        env.unwrapped.result()
    roll_out(env)
    envs.reset(seed=0)
    while not envs.step([0])[2][0]:
        pass
    tg.check(envs.instance_of(0), envs.result_of(0))
    for late in (lambda: env.step(0), lambda: envs.step([0])):
        with pytest.raises(ResetNeeded):
            late()


def test_observations_are_not_changed_by_later_steps():
    envs = gym.make_vec(QUAY, 4, preset="small")
    envs.reset(seed=0)
    step = envs.step(np.zeros(4, int))
    kept = {name: array.copy() for name, array in step[0].items()}, step[1].copy()
    for _ in range(20):
        envs.step(np.zeros(4, int))
    assert data_equivalence(kept, step[:2], exact=True)


def test_a_pool_serves_instances_of_different_sizes(tmp_path):
    for preset in ("small", "medium"):
        tg.generate(QUAY, preset).write(tmp_path / f"{preset}.json")
    env = gym.make(QUAY, instances=tmp_path)
    assert {len(roll_out(env, seed)[0].operations) for seed in range(8)} == {10, 50}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"preset": "huge"}, 'unknown preset "huge"'),
        ({"taks": 5}, 'unknown setting "taks".*"tasks"'),
        ({"cranes": 0}, "cranes: must be at least 1"),
        ({"reward": "shaped"}, "unknown reward"),
        ({"preset": "small", "instance": "a.json"}, "only one of"),
        ({"instances": []}, "empty"),
        ({"max_episode_steps": 0}, "max_episode_steps"),
        ({"num_envs": 0}, "num_envs"),
        ({"num_envs": 10**9}, "GB of memory"),
        ({"autoreset_mode": "never"}, "unknown autoreset mode"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(tg.InputError, match=cause):
        gym.make_vec(QUAY, **arguments)
