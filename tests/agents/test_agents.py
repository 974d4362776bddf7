"""The Stable-Baselines3 interface, the network, and training with PPO."""

import json
import shutil
from importlib.metadata import version
from statistics import fmean

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.utils.env_checker import data_equivalence
from sb3_contrib import MaskablePPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import terminal_gym as tg
from support import ENV_IDS, EXAMPLES, PLANNING_IDS, changed, legal_actions
from terminal_agents import RowPolicy, TerminalVecEnv, train
from terminal_agents.network import RowNetwork

pytestmark = pytest.mark.xdist_group("torch")
every_id = pytest.mark.parametrize("env_id", ENV_IDS)
QUAY = "TerminalGym/QuayCrane-v0"
VESSEL = EXAMPLES / "quay-10-tasks.json"
BRIEF = {
    "steps": 256,
    "preset": "small",
    "settings": {"envs": 8, "rollout_steps": 16, "validation": 2},
    "progress": False,
}
torch.set_num_threads(1)


@every_id
@pytest.mark.filterwarnings("ignore:Your observation candidates has an unconventional shape")
@pytest.mark.filterwarnings("error::UserWarning:gymnasium")
def test_sb3s_checker_passes(env_id):
    check_env(gym.make(env_id, preset="small").unwrapped)


@every_id
def test_terminal_vec_env_matches_a_dummy_vec_env(env_id):
    native = TerminalVecEnv(env_id, 3, preset="small")
    looped = DummyVecEnv([lambda: Monitor(gym.make(env_id, preset="small"))] * 3)
    assert native.seed(5) == looped.seed(5)
    assert data_equivalence(native.reset(), dict(looped.reset()), exact=True)
    rng, endings = np.random.default_rng(0), 0
    while endings < 7:
        masks = native.env_method("action_masks")
        assert np.array_equal(masks, looped.env_method("action_masks"))
        actions = legal_actions(masks, rng)
        (observation, *rest, infos), (expected, *expected_rest, expected_infos) = (
            native.step(actions),
            looped.step(actions),
        )
        for env in np.flatnonzero(rest[1]):
            episode, monitored = infos[env].pop("episode"), expected_infos[env].pop("episode")
            assert episode == {"r": pytest.approx(monitored["r"], abs=1e-6), "l": monitored["l"]}
        assert data_equivalence(
            (observation, *rest, *infos), (dict(expected), *expected_rest, *expected_infos), exact=True
        )
        endings += rest[1].sum()
    assert native.get_attr("instance") == looped.get_attr("instance")
    assert native.get_attr("instance", -1) == looped.get_attr("instance", -1)


def test_sb3_logs_episodes_and_a_reset_starts_their_count_afresh():
    envs = TerminalVecEnv(QUAY, 4, instance=VESSEL)
    model = MaskablePPO(RowPolicy, envs, n_steps=32, n_epochs=1, seed=0)
    assert len(model.learn(128).ep_info_buffer) >= 4
    envs.reset()
    steps, ended = 0, [False]
    while not ended[0]:
        *_, ended, infos = envs.step(np.zeros(4, int))
        steps += 1
    assert infos[0]["episode"]["l"] == steps


@every_id
def test_stock_maskable_ppo_trains_with_no_adapter(env_id):
    model = MaskablePPO(
        "MultiInputPolicy", gym.make(env_id, preset="small", strict=True), n_steps=64, n_epochs=1, seed=0
    )
    before = model.policy.parameters_to_vector()
    model.learn(64)
    assert not np.array_equal(before, model.policy.parameters_to_vector())


@pytest.mark.slow
@pytest.mark.parametrize("env_id", PLANNING_IDS)
def test_a_run_is_a_solver_for_any_size(env_id, tmp_path):
    folder = train(env_id, tmp_path, **BRIEF)
    instance = tg.generate(env_id, "medium")
    greedy, sampled, again = (tg.solve(instance, folder, samples=samples) for samples in (1, 8, 8))
    assert sampled.objective <= greedy.objective
    assert sampled.operations == again.operations


def test_the_row_policy_predicts_legal_actions_through_sb3():
    envs = TerminalVecEnv(QUAY, 16, preset="mixed", strict=True)
    model, observation = MaskablePPO(RowPolicy, envs, seed=0), envs.reset()
    for _ in range(30):
        observation, *_ = envs.step(model.predict(observation)[0])
    only_first = np.arange(envs.action_space.n) == np.zeros((16, 1))
    assert not model.predict(observation, action_masks=only_first)[0].any()


@pytest.mark.parametrize(("trained", "played"), [("small", "large"), ("large", "small")])
def test_the_row_policy_predicts_for_any_size(trained, played):
    envs = TerminalVecEnv(QUAY, 3, preset=played)
    model, native = (MaskablePPO(RowPolicy, one, n_steps=64) for one in (TerminalVecEnv(QUAY, preset=trained), envs))
    native.policy.load_state_dict(model.policy.state_dict())
    envs.seed(0)
    observation = envs.reset()
    expected = native.predict(observation, deterministic=True)[0]
    assert np.array_equal(model.predict(observation, deterministic=True)[0], expected)
    first = {key: array[0] for key, array in observation.items()}
    action = model.predict(first, deterministic=True, action_masks=first["mask"])[0]
    assert (action.shape, action) == ((), expected[0])
    with pytest.raises(tg.InputError, match="another problem"):
        model.predict(first | {"candidates": first["candidates"][:, 1:]})


def test_an_actions_score_depends_neither_on_its_position_nor_on_padding():
    torch.manual_seed(0)
    network, rows, context = RowNetwork(5, 3, 16), torch.rand(1, 4, 5), torch.rand(1, 3)
    scores, value = network({"candidates": rows, "context": context, "mask": torch.ones(1, 4)})
    padded = torch.cat((rows.flip(1), torch.rand(1, 2, 5)), 1)
    other, other_value = network({"candidates": padded, "context": context, "mask": torch.tensor([[1, 1, 1, 1, 0, 0]])})
    torch.testing.assert_close((other[:, :4].flip(1), other_value), (scores, value))
    assert network.rescale_values(np.full(3, 0.01, np.float32), 1.0) == pytest.approx(0.01)
    torch.testing.assert_close(network({"candidates": rows, "context": context, "mask": torch.ones(1, 4)})[1], value)


@pytest.mark.slow
def test_brief_training_beats_random(run_folder):
    instances = [tg.generate(QUAY, "small", seed) for seed in range(20)]
    agent, random = (fmean(tg.solve(one, solver).objective for one in instances) for solver in (run_folder, "random"))
    assert agent < 0.8 * random


def test_the_run_folder_records_how_it_was_trained(run_folder):
    run = json.loads((run_folder / "settings.json").read_text())
    assert (run["format"], run["environment"], run["settings"]["envs"]) == (1, QUAY, 64)
    assert run["versions"]["torch"] == version("torch")
    assert "--steps 30000 --set envs=64" in run["command"]
    log = EventAccumulator(str(run_folder / "tensorboard")).Reload()
    returns = [point.value for point in log.Scalars("rollout/ep_rew_mean")]
    assert returns[-1] > returns[0]


def test_training_by_steps_is_reproducible_with_a_seed(tmp_path):
    first, again, other = (
        (train(QUAY, tmp_path / name, seed=seed, **BRIEF) / "weights.safetensors").read_bytes()
        for name, seed in (("first", 1), ("again", 1), ("other", 2))
    )
    assert first == again != other


def test_a_run_is_replaced_only_when_asked(run_folder, tmp_path, cli, refused):
    folder = shutil.copytree(run_folder, tmp_path / "run")
    weights = (folder / "weights.safetensors").read_bytes()
    command = ("train", QUAY, "--minutes", 0.005, "--out")
    assert "--overwrite" in refused(*command, folder)
    assert "something other than a run" in refused(*command, tmp_path, "--overwrite")
    assert (folder / "weights.safetensors").read_bytes() == weights
    status, _, progress = cli(*command, folder, "--overwrite")
    assert status == 0
    assert "100%" in progress
    assert (folder / "weights.safetensors").read_bytes() != weights
    assert len(list((folder / "tensorboard").iterdir())) == 1


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--algo", "sac"), "unknown algorithm"),
        (("--minutes", 0), "minutes"),
        (("--steps", -5), "steps"),
        (("--preset", "vast"), "unknown preset"),
        (("--set", "learning_rte=0.1"), '"learning_rate"'),
        (("--set", "envs=0"), "envs: must be at least 1"),
    ],
)
def test_bad_training_arguments_leave_no_folder(words, cause, tmp_path, refused):
    assert cause in refused("train", QUAY, "--out", tmp_path / "run", *words)
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("field", "value", "cause"),
    [
        ("format", 99, "newer"),
        ("problem", "unloading", "trained for unloading"),
        ("features/0", "colour", "other features"),
        ("width", 8, "do not fit"),
        (None, None, "cut off"),
    ],
)
def test_a_run_that_does_not_fit_is_refused(field, value, cause, run_folder, tmp_path, refused):
    folder = shutil.copytree(run_folder, tmp_path / "run")
    settings, weights = folder / "settings.json", folder / "weights.safetensors"
    if field:
        settings.write_text(json.dumps(changed(json.loads(settings.read_text()), field, value)))
    else:
        weights.write_bytes(weights.read_bytes()[:-100])
    assert cause in refused("solve", VESSEL, "--solver", folder)
