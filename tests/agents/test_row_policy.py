"""`RowPolicy` with other layers, and with keys that a wrapper adds."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium import spaces
from sb3_contrib import MaskablePPO
from stable_baselines3.common.save_util import load_from_zip_file, save_to_zip_file

import terminal_gym as tg
from terminal_agents import RowPolicy

pytestmark = pytest.mark.xdist_group("torch")
torch.set_num_threads(1)


def plain(preset="small"):
    return gym.make("TerminalGym/QuayCrane-v0", preset=preset)


def with_keys(preset="small"):
    env = plain(preset)
    added = {
        "per_row": spaces.Box(-1, 1, (env.action_space.n, 2), np.float64, seed=0),
        "tide": spaces.Box(-1, 1, (3,), seed=0),
        "shift": spaces.Discrete(3, seed=0),
    }
    space = spaces.Dict({**env.observation_space, **added})
    return gym.wrappers.TransformObservation(
        env, lambda observation: observation | {key: part.sample() for key, part in added.items()}, space
    )


def new_model(env, **policy_kwargs):
    return MaskablePPO(RowPolicy, env, n_steps=16, batch_size=16, n_epochs=1, policy_kwargs=policy_kwargs, seed=0)


def outputs(policy, observation):
    tensors = policy.obs_to_tensor(observation)[0]
    return policy.get_distribution(tensors).distribution.probs.tolist(), policy.predict_values(tensors).item()


def units(layers):
    return [layer.out_features for layer in layers.modules() if isinstance(layer, torch.nn.Linear)]


@pytest.mark.parametrize(
    ("net_arch", "row_units", "value_units"),
    [
        (None, [8, 8], [8]),
        ([32, 24, 16], [32, 24, 16], [32, 24, 16]),
        ({"pi": [12], "vf": [6, 4]}, [12], [6, 4]),
        ([], [8], []),
    ],
)
def test_net_arch_sets_the_layers_and_survives_saving(net_arch, row_units, value_units, tmp_path):
    model = new_model(plain(), width=8, net_arch=net_arch).learn(16)
    network, observation = model.policy.network, plain("large").reset(seed=0)[0]
    assert (units(network.row_in) + units(network.row_hidden), units(network.value_hidden)) == (row_units, value_units)
    model.save(tmp_path / "model.zip")
    model.policy.save(tmp_path / "policy.pt")
    for policy in (MaskablePPO.load(tmp_path / "model.zip").policy, RowPolicy.load(tmp_path / "policy.pt")):
        assert outputs(policy, observation) == outputs(model.policy, observation)


@pytest.mark.parametrize("key", ["per_row", "tide", "shift"])
def test_an_added_key_is_used_at_any_size(key):
    policy, observation = new_model(with_keys()).learn(16).policy, with_keys("large").reset(seed=0)[0]
    other = observation | {key: (observation[key] + 1) % 3}
    assert all(
        one != another for one, another in zip(outputs(policy, observation), outputs(policy, other), strict=True)
    )
    del observation[key]
    with pytest.raises(tg.InputError, match=key):
        policy.predict(observation)


def test_a_stored_model_keeps_the_default_network_that_it_was_trained_with(tmp_path):
    """An earlier release stored `net_arch` and the added keys, but built the default network."""
    trained, observation = new_model(plain()).learn(16), with_keys().reset(seed=0)[0]
    new_model(with_keys(), net_arch=[32] * 3).save(tmp_path / "model.zip")
    data, _, variables = load_from_zip_file(tmp_path / "model.zip")
    save_to_zip_file(tmp_path / "model.zip", data, trained.get_parameters(), variables)
    model = MaskablePPO.load(tmp_path / "model.zip", with_keys())
    assert outputs(model.policy, observation) == outputs(trained.policy, observation)
    assert outputs(model.learn(16).policy, observation) != outputs(trained.policy, observation)


def test_what_cannot_be_used_is_named():
    with pytest.warns(UserWarning, match="ignores activation_fn"):
        new_model(plain(), activation_fn=torch.nn.Tanh)
    for net_arch in (64, [0], ["wide"]):
        with pytest.raises(tg.InputError, match="net_arch"):
            new_model(plain(), net_arch=net_arch)
    with pytest.raises(tg.InputError, match="context"):
        new_model(gym.wrappers.FilterObservation(plain(), ["candidates", "mask"]))
