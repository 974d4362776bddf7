"""Asserts that TorchRL's wrappers play the same episodes as Gymnasium. test_recipes.py runs it as a script."""

import gymnasium as gym
import numpy as np
import torch
from tensordict.nn import TensorDictModule
from torchrl.envs import GymEnv, GymWrapper, check_env_specs

import terminal_gym  # noqa: F401

QUAY, SEED, STEPS = "TerminalGym/QuayCrane-v0", 7, 50
LAST_LEGAL = TensorDictModule(lambda mask: mask.sum(-1) - 1, in_keys=["mask"], out_keys=["action"])


def play(env):
    check_env_specs(env)
    env.set_seed(SEED)
    return env.rollout(STEPS, LAST_LEGAL, break_when_any_done=False)


def assert_same_episodes(rollout, seed):
    assert rollout["next", "terminated"].sum() >= 2
    env = gym.make(QUAY, preset="small", strict=True)
    env.reset(seed=seed)  # TorchRL's set_seed resets, and its rollout resets again
    observation, _ = env.reset()
    for step in rollout:
        for key, array in observation.items():
            np.testing.assert_array_equal(step[key], array)
        observation, reward, terminated, _, _ = env.step(int(step["action"]))
        np.testing.assert_allclose(step["next", "reward"].item(), reward, atol=1e-6)
        assert step["next", "terminated"].item() == terminated
        if terminated:
            observation, _ = env.reset()


torch.manual_seed(0)
check_env_specs(GymEnv(QUAY))
assert_same_episodes(play(GymEnv(QUAY, preset="small", categorical_action_encoding=True)), SEED)
for mode in ("SameStep", "Disabled"):
    envs = gym.make_vec(QUAY, 2, preset="small", autoreset_mode=mode)
    for index, rollout in enumerate(play(GymWrapper(envs, categorical_action_encoding=True))):
        assert_same_episodes(rollout, SEED + index)
