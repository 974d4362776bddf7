"""`MaskedDQN`. The environments are strict, so a masked action raises."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import DQN
from stable_baselines3.dqn import MultiInputPolicy

import terminal_gym as tg
from support import ENV_IDS
from terminal_agents import MaskedDQN, TerminalVecEnv

pytestmark = pytest.mark.xdist_group("torch")
QUAY = "TerminalGym/QuayCrane-v0"
torch.set_num_threads(1)


def strict(env_id=QUAY, preset="small"):
    return TerminalVecEnv(env_id, 4, preset=preset, strict=True)


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_it_learns_without_a_masked_action(env_id):
    model = MaskedDQN("MultiInputPolicy", strict(env_id), exploration_fraction=1.0, seed=0)
    before = model.policy.parameters_to_vector()
    assert isinstance(model.learn(300), DQN)
    assert not np.array_equal(before, model.policy.parameters_to_vector())


def test_a_saved_model_still_masks_its_actions_and_its_targets(tmp_path):
    env = gym.make(QUAY, preset="small", strict=True)
    MaskedDQN(MultiInputPolicy, env, seed=0).learn(120).save(tmp_path / "model.zip")
    model = MaskedDQN.load(tmp_path / "model.zip", env).learn(120)
    observation = env.reset(seed=0)[0]
    model.exploration_rate = 0.5
    for row in range(env.action_space.n):
        only = observation | {"mask": np.eye(env.action_space.n, dtype=np.int8)[row]}
        assert {int(model.predict(only, deterministic=greedy)[0]) for greedy in (True, False, False)} == {row}
        with torch.no_grad():
            assert model.q_net_target(model.policy.obs_to_tensor(only)[0]).argmax() == row


def test_exploration_reaches_every_legal_action():
    model = MaskedDQN("MultiInputPolicy", strict(), seed=0)
    observation, model.exploration_rate = gym.make(QUAY, preset="small").reset(seed=0)[0], 1.0
    assert {int(model.predict(observation)[0]) for _ in range(100)} == set(np.flatnonzero(observation["mask"]))


def test_a_seed_repeats_the_training():
    first, again = (MaskedDQN("MultiInputPolicy", strict(), seed=3).learn(300).policy for _ in range(2))
    assert np.array_equal(first.parameters_to_vector(), again.parameters_to_vector())


def test_the_replay_buffer_fits_in_a_gigabyte_unless_its_size_is_given():
    buffer = MaskedDQN("MultiInputPolicy", strict(preset="large")).replay_buffer
    assert 0.9e9 < 2 * sum(array.nbytes for array in buffer.observations.values()) <= 1e9
    assert MaskedDQN("MultiInputPolicy", strict(), buffer_size=400).replay_buffer.buffer_size == 100


def test_an_observation_without_a_mask_is_refused():
    with pytest.raises(tg.InputError, match='"mask"'):
        MaskedDQN("MlpPolicy", gym.wrappers.FlattenObservation(gym.make(QUAY, preset="small")))
