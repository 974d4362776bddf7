"""A loaded agent in NumPy, in torch and in ONNX Runtime."""

import json
import shutil
import subprocess
import sys

import gymnasium as gym
import numpy as np
import onnx
import onnxruntime
import pytest
import torch

import terminal_agents as ta
import terminal_gym as tg
from support import NEWEST_IDS
from terminal_agents import runs

pytestmark = pytest.mark.xdist_group("torch")
QUAY, TRUCKS = "TerminalGym/QuayCrane-v0", "TerminalGym/QuayTruck-v0"


def exported(agent, folder):
    agent.export_onnx(folder / "agent.onnx")
    return onnxruntime.InferenceSession(folder / "agent.onnx")


def played(env_id, preset, seed, act):
    env = gym.make(env_id, preset=preset, strict=True)
    observation, ended = env.reset(seed=seed)[0], False
    while not ended:
        observation, _, ended, _, _ = env.step(act(observation))
    return env.unwrapped.result().operations


def batch_of(env_id, preset="medium"):
    return gym.make_vec(env_id, 5, preset=preset).reset(seed=0)[0]


@pytest.mark.slow
@pytest.mark.parametrize("env_id", NEWEST_IDS)
def test_act_and_onnx_runtime_give_the_solvers_schedule(env_id, tmp_path):
    agent = ta.load("ppo", env_id)
    session = exported(agent, tmp_path)

    def in_onnx(observation):
        scores, action = session.run(None, {key: array[None] for key, array in observation.items()})
        assert action == scores.argmax()
        return int(action[0])

    for preset, seed in (("small", 0), ("small", 1), ("medium", 2)):
        envs = ta.TerminalVecEnv(env_id, preset=preset)
        envs.seed(seed)
        envs.reset()
        expected = tg.solve(envs.batch.instance(0), "ppo").operations  # on a live id, this instance holds the seed
        assert played(env_id, preset, seed, agent.act) == expected
        assert played(env_id, preset, seed, in_onnx) == expected
        assert tg.solve(envs.batch.instance(0), tg.Policy(agent.act)).operations == expected


def test_the_first_of_equal_rows_is_taken(tmp_path):
    agent, observation = ta.load("ppo", TRUCKS), batch_of(TRUCKS)
    session = exported(agent, tmp_path)
    for rows in range(2, 40):
        equal = {"candidates": observation["candidates"][:, :1].repeat(rows, 1), "mask": np.ones((5, rows), np.int8)}
        assert not agent.act(observation | equal).any()
        assert not session.run(None, observation | equal)[1].any()


@pytest.mark.parametrize("name", ["ppo", "dqn"])
def test_the_three_networks_agree_on_a_batch_with_any_mask(name, tmp_path):
    agent, observation = ta.load(name, QUAY), batch_of(QUAY, "large")
    forbidden = agent.act(observation)
    observation["mask"][np.arange(5), forbidden] = 0
    scores, actions = exported(agent, tmp_path).run(None, observation)
    assert agent.act(observation).tolist() == actions.tolist()
    assert (actions != forbidden).all()
    module = agent.to_torch()
    in_torch = module({key: torch.as_tensor(array) for key, array in observation.items()})
    np.testing.assert_allclose(in_torch.detach(), scores, atol=1e-4)
    first = {key: array[0] for key, array in observation.items()}
    assert module(first).argmax() == agent.act(first) == actions[0]


def test_the_torch_module_is_a_copy_and_leaves_the_seed_alone():
    agent, observation, state = ta.load("ppo", QUAY), batch_of(QUAY), torch.get_rng_state()
    before = agent.act(observation)
    for parameter in agent.to_torch().parameters():
        parameter.data.zero_()
    assert before.any()
    assert np.array_equal(agent.act(observation), before)
    assert torch.equal(torch.get_rng_state(), state)


def test_the_onnx_file_is_valid_and_names_its_features(tmp_path):
    agent = ta.load("ppo", QUAY)
    about = exported(agent, tmp_path).get_modelmeta().custom_metadata_map
    onnx.checker.check_model(tmp_path / "agent.onnx", full_check=True)
    assert about["format_version"] == "1"
    assert tuple(json.loads(about["features"])) == gym.make(QUAY).unwrapped.feature_names
    with pytest.raises(tg.InputError, match="is a folder"):
        agent.export_onnx(tmp_path)


def test_export_names_the_missing_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "onnx", None)
    monkeypatch.delitem(sys.modules, "terminal_agents.inference.onnx_model", raising=False)
    with pytest.raises(tg.InputError, match=r"terminal-gym\[onnx\]"):
        ta.load("ppo", QUAY).export_onnx(tmp_path / "agent.onnx")


@pytest.mark.slow
def test_acting_and_exporting_load_no_torch(tmp_path):
    code = f"""
import sys, gymnasium, terminal_agents
agent = terminal_agents.load("ppo", "{QUAY}")
agent.act(gymnasium.make("{QUAY}").reset()[0])
agent.export_onnx(sys.argv[1])
assert "torch" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", code, tmp_path / "agent.onnx"], check=True)


def test_a_folder_and_a_variant_load(own_folder):
    folder, observation = shutil.copytree(runs.shipped_folder(QUAY, "dqn"), own_folder / "run"), batch_of(QUAY)
    tg.register("Loading/Feeders-v0", base=QUAY, preset="small")
    for agent in (ta.load(folder, QUAY), ta.load(str(folder), QUAY), ta.load("dqn", "Loading/Feeders-v0")):
        assert np.array_equal(agent.act(observation), ta.load("dqn", QUAY).act(observation))


@pytest.mark.parametrize(
    ("name", "env_id", "cause"),
    [
        ("sac", QUAY, 'unknown agent "sac"'),
        (None, QUAY, "named by ppo"),
        ("ppo", "Nowhere-v0", "unknown environment"),
        (runs.shipped_folder(QUAY, "ppo"), TRUCKS, "trained for quay_crane"),
        (runs.shipped_folder(QUAY, "ppo").parent, QUAY, "not a run folder"),
    ],
)
def test_a_bad_agent_is_refused(name, env_id, cause):
    with pytest.raises(tg.InputError, match=cause):
        ta.load(name, env_id)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda one: (one, {}), "reset"),
        (lambda one: batch_of(TRUCKS), "another problem"),
        (lambda one: one | {"mask": 0 * one["mask"]}, "allows no action"),
        (lambda one: one | {"mask": 1}, "one entry for each row"),
        (lambda one: one | {"context": np.nan * one["context"]}, "not finite"),
        (lambda one: one | {"context": "text"}, "arrays of numbers"),
    ],
)
def test_a_bad_observation_is_refused(change, cause):
    with pytest.raises(tg.InputError, match=cause):
        ta.load("ppo", QUAY).act(change(batch_of(QUAY)))
