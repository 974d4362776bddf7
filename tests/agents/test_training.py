"""DQN, training on users' instances, fine-tuning, resuming, and the shipped agents."""

import json
import pickle
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import torch

import terminal_agents
import terminal_gym as tg
from support import ENV_IDS, EXAMPLES, changed
from terminal_agents import TerminalVecEnv, runs, train
from terminal_agents.inference.compiled import network_of
from terminal_agents.inference.compiled import scores as score_actions
from terminal_agents.network import RowNetwork
from terminal_agents.settings import DqnSettings
from terminal_agents.training.appraisal import Appraiser
from terminal_agents.training.buffers import Replay
from terminal_agents.training.checkpoints import weights_of
from terminal_agents.training.dqn import RowDQN
from terminal_agents.training.experience import Experience, tensors
from terminal_agents.training.imitation import Teacher
from terminal_agents.training.validation import Validation, split
from terminal_gym.engine.rules import rule_actions
from terminal_gym.registry import find_problem

pytestmark = pytest.mark.xdist_group("torch")
QUAY = "TerminalGym/QuayCrane-v0"
VESSEL = EXAMPLES / "quay-10-tasks.json"
FEW = {"envs": 8, "validation": 2}
QUICK = ("--set", "envs=8", "--set", "validation=2", "--steps", 600)


def read_run(folder):
    return runs.Run.read(folder / "settings.json")


def new_experience(**arguments):
    envs = TerminalVecEnv(QUAY, 16, preset="mixed", strict=True, **arguments)
    envs.seed(0)
    return Experience(envs, np.random.default_rng(0))


def new_dqn(**settings):
    experience = new_experience()
    model = RowDQN(experience.env, DqnSettings(envs=16, **settings), 0, "cpu", lambda: 0.0)
    model.experience, model._last_obs = experience, {}
    return model


@pytest.mark.parametrize("exploration", [0.0, 1.0])
def test_dqn_takes_only_legal_actions(exploration):
    model = new_dqn(exploration=exploration, return_steps=2)
    before = model.policy.parameters_to_vector()
    model.learn(16 * 50, reset_num_timesteps=False)  # past the warm-up; a strict environment raises on a masked action
    assert not np.array_equal(before, model.policy.parameters_to_vector())


def test_dqns_target_is_the_target_networks_value_of_the_online_networks_best_action():
    model = new_dqn()
    model.q_net_target.network = RowNetwork(
        *(len(getattr(model.env, f"{part}_names")) for part in ("feature", "context")), 8
    )
    next_observation = model.experience.observation
    with torch.no_grad():
        own, other = (network(tensors(next_observation, model.device)) for network in (model.q_net, model.q_net_target))
    chosen = [own[env, :count].argmax() for env, count in enumerate(next_observation.counts)]
    expected = torch.stack([other[env, row] for env, row in enumerate(chosen)])
    torch.testing.assert_close(
        model.targets(torch.ones(16), torch.full((16,), 0.5), next_observation), 1 + expected / 2
    )
    assert len(set(next_observation.counts)) > 1
    assert not torch.equal(expected, other.amax(1))


def test_returns_span_several_steps_and_stop_at_an_episodes_end():
    step = new_experience().step(np.zeros(16, np.int64))
    replay = Replay(max_steps=4, return_steps=3, gamma=0.5)
    for step_number, reward in enumerate((100, 8, 4, 2, 1), start=-1):
        replay.add(step._replace(rewards=np.full(16, reward, np.float32), ended=np.arange(16) == step_number))
    _, returns, _, discounts = replay.sample(np.random.default_rng(0))
    assert returns[:4].tolist() == [8, 10, 10.5, 10.5]
    assert discounts[:4].tolist() == [0, 0, 0, 0.125]


def test_the_replay_buffer_stays_within_its_memory_limit():
    experience, replay = new_experience(), Replay(max_steps=10**9, return_steps=2, gamma=1.0, max_bytes=200_000)
    for _ in range(100):
        replay.add(experience.step(np.zeros(16, np.int64)))
    assert 150_000 < replay.bytes <= 200_000


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{"imitation": 0.0}, {"imitation": 0.99}])
def test_brief_dqn_and_brief_imitation_beat_random(settings, tmp_path):
    settings = settings | {"envs": 64, "validation": 8, "return_steps": 4}
    folder = train(QUAY, tmp_path, algo="dqn", steps=30_000, preset="small", settings=settings, progress=False)
    agent, _ = tg.evaluate(QUAY, [folder, "random"], preset="small", reference="random").rows
    assert agent.interval_high < -20


def test_solving_scores_actions_as_training_does():
    experience = new_experience()
    observation = experience.env.batch.observe()
    network = RowNetwork(observation["candidates"].shape[2], observation["context"].shape[1], 16)
    with torch.no_grad():
        trained = network(tensors(experience.observation, torch.device("cpu")))[0].numpy()
    solved = score_actions(network_of(weights_of(network)), experience.observation)
    assert np.array_equal(np.isfinite(solved), observation["mask"][:, : solved.shape[1]])
    np.testing.assert_allclose(solved[np.isfinite(solved)], trained[np.isfinite(solved)], atol=1e-5)


def test_fine_tuning_on_a_folder_keeps_the_weights_that_validate_best(tmp_path, cli):
    instances = [tg.generate(QUAY, "small", seed, travel_time=9) for seed in range(10)]
    for instance in instances:
        instance.write(tmp_path / "vessels" / f"{instance.name}.json")
    words = ("--instances", tmp_path / "vessels", "--init", "shipped", "--set", "learning_rate=0.3")
    assert cli("train", QUAY, "--out", tmp_path / "run", *words, *QUICK, "--set", "rollout_steps=4")[0] == 0
    run, (trained, held_out) = read_run(tmp_path / "run"), split(instances, 2)
    assert (len(trained), len(held_out), len({one.name for one in trained + held_out})) == (8, 2, 10)
    scores = [point.over_rule for point in run.curve]
    validation, problem = Validation(held_out), find_problem("quay_crane")
    assert scores[0] == validation.score(runs.load(runs.shipped_folder(QUAY, "ppo"), problem)[1])
    assert validation.score(runs.load(tmp_path / "run", problem)[1]) == min(scores) < scores[-1]
    assert run.ga_over_rule <= 1.05
    assert (tmp_path / "run" / "curve.png").read_bytes().startswith(b"\x89PNG")


def test_flags_override_the_configuration_file(tmp_path, cli, refused):
    tg.read(VESSEL).write(tmp_path / "vessels" / "a.json")
    config = tmp_path / "train.toml"
    config.write_text('algo = "dqn"\nminutes = 90\nseed = 4\ninstances = "vessels"\nwidth = 8\n[settings]\nenvs = 99\n')
    assert cli("train", QUAY, "--out", tmp_path / "run", "--config", config, "--seed", 5, *QUICK)[0] == 0
    run = read_run(tmp_path / "run")
    assert (run.algo, run.minutes, run.seed, run.width, run.settings["envs"]) == ("dqn", None, 5, 8, 8)
    for text, cause in (("algo = ", "broken TOML"), ("seed = 1.5", "seed"), ("minuts = 1", 'unknown setting "minuts"')):
        config.write_text(text)
        assert cause in refused("train", QUAY, "--out", tmp_path / "other", "--config", config)


@pytest.mark.slow
@pytest.mark.parametrize("algo", ["ppo", "dqn"])
def test_a_killed_run_resumes_from_its_checkpoint(algo, tmp_path, cli, refused):
    command = ["train", QUAY, "--out", tmp_path, "--algo", algo, "--preset", "small", *QUICK[:4], "--steps", 30_000]
    with subprocess.Popen([sys.executable, "-m", "terminal_gym", *map(str, command)]) as process:
        while process.poll() is None and not (tmp_path / "settings.json").exists():
            time.sleep(0.005)
        process.kill()
    cut = read_run(tmp_path)
    assert not cut.finished
    tg.solve(VESSEL, tmp_path)
    assert "envs: the run has 8" in refused("train", QUAY, "--out", tmp_path, "--resume", "--set", "envs=4")
    steps = cut.trained_steps + 4000
    assert cli("train", QUAY, "--out", tmp_path, "--resume", "--steps", steps)[0] == 0
    whole = read_run(tmp_path)
    assert whole.finished
    assert steps <= whole.trained_steps < steps + 1000
    assert whole.curve[: len(cut.curve)] == cut.curve


class Trap:
    """An object that creates a file when it is unpickled."""

    def __init__(self, file):
        self.file = file

    def __reduce__(self):
        return Path.touch, (self.file,)


@pytest.mark.parametrize("name", ["weights", "checkpoint"])
def test_a_cut_off_or_pickled_file_is_refused_unopened(name, run_folder, tmp_path, refused):
    folder = shutil.copytree(run_folder, tmp_path / "run")
    file = folder / f"{name}.safetensors"
    command = ("solve", VESSEL, "--solver", folder) if name == "weights" else ("train", QUAY, "-o", folder, "--resume")
    for content in (file.read_bytes()[:-9], pickle.dumps(Trap(tmp_path / "sprung"))):
        file.write_bytes(content)
        assert "cut off or damaged" in refused(*command)
    assert not (tmp_path / "sprung").exists()


def test_bad_sources_are_refused_before_a_folder_is_made(run_folder, tmp_path, refused):
    newer = shutil.copytree(run_folder, tmp_path / "newer")
    (newer / "settings.json").write_text(json.dumps(changed(read_run(newer).to_dict(), "format", 99)))
    (tmp_path / "empty").mkdir()
    for env_id, words, cause in (
        (QUAY, ("--instances", tmp_path / "empty"), "holds no instance"),
        (QUAY, ("--instances", EXAMPLES), "belongs in"),
        (QUAY, ("--init", newer), "newer"),
        ("AgvLoading-v0", ("--init", run_folder), "trained for quay_crane"),
        (QUAY, ("--device", "abacus"), "device"),
        (QUAY, ("--resume",), "nothing to resume"),
        (QUAY, ("--seeds", 0), "seeds"),
    ):
        assert cause in refused("train", env_id, "--out", tmp_path / "run", *words)
        assert not (tmp_path / "run").exists()
    assert "newer" in refused("train", QUAY, "--out", newer, "--resume")


@pytest.mark.slow
@pytest.mark.parametrize("algo", ["ppo", "dqn"])
@pytest.mark.parametrize("env_id", ENV_IDS)
def test_a_shipped_agent_records_its_training_and_beats_random(env_id, algo):
    run = read_run(runs.shipped_folder(env_id, algo))
    assert (run.environment, run.algo, run.finished) == (env_id, algo, True)
    assert run.preset in ("mixed", "varied")
    assert f"--seed {run.seed} --steps {run.steps}" in run.command
    agent, *_ = tg.evaluate(env_id, [algo, "random"], instances=3, reference="random", time_limit=0).rows
    assert agent.wins == 3


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_the_guide_says_how_each_shipped_agent_began(env_id):
    def beginning(run):
        teachers = "the quay agent and the rule" if run.settings.get("teacher") else "the rule"
        teachers = "`ga`" if run.problem == "port" else teachers
        teachers += " with its look-ahead" if run.settings.get("lookahead_weight") else ""
        fraction = run.settings["imitation"]
        imitated = f"{'the plan' if env_id.endswith('-v1') else teachers}, {fraction:.0%}"
        if not run.init or run.init.endswith(".start"):  # a start is the same agent's first stage
            return f"Imitated {imitated}" if fraction else "From random weights"
        return f"From `{Path(run.init).name.rpartition('-')[0]}`" + (f", and imitated {imitated}" if fraction else "")

    ppo, dqn = (beginning(read_run(runs.shipped_folder(env_id, algo))) for algo in ("ppo", "dqn"))
    guide = (EXAMPLES.parent / "docs" / "guides" / "training.md").read_text(encoding="utf-8")
    assert f"| `{env_id.rpartition('/')[2]}` | {ppo} | {dqn} |" in guide


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_q_learning_improved_each_shipped_dqn_agent(env_id):
    run = read_run(runs.shipped_folder(env_id, "dqn"))
    best = min(run.curve, key=lambda point: point.over_rule)
    assert best.steps > run.settings["imitation"] * run.steps
    assert best.over_rule < run.curve[0].over_rule


@pytest.mark.slow
def test_the_shipped_agents_are_small_and_need_no_torch():
    shipped = Path(terminal_agents.__file__).parent / "shipped"
    assert 0 < sum(file.stat().st_size for file in shipped.rglob("*")) < 10**7
    code = "import sys, terminal_gym as tg; tg.solve(sys.argv[1], 'ppo'); sys.exit('torch' in sys.modules)"
    subprocess.run([sys.executable, "-c", code, VESSEL], check=True)


def test_a_folder_with_a_solvers_name_is_told_apart(run_folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(run_folder, "ppo")
    with pytest.warns(UserWarning, match="write ./ppo"):
        shipped, own = tg.evaluate(QUAY, ["ppo", Path("ppo")], instances=2).rows
    assert (own.solver, own.losses, shipped.ties) == ("./ppo", 2, 2)


def test_a_teacher_sets_the_targets_of_decisions_that_use_only_its_features():
    envs = TerminalVecEnv("QuayTruckYard-v0", 64)
    envs.seed(0)
    observation, folder = Experience(envs, np.random.default_rng(0)).observation, runs.shipped_folder(QUAY, "ppo")
    targets = np.zeros((64, observation.counts.max()))
    Teacher(folder, find_problem("unloading")).override(targets, observation)
    choosing_task = observation.context[:, envs.context_names.index("choosing_task")]
    assert 0 < choosing_task.sum() < 64
    assert targets.sum(1) == pytest.approx(choosing_task, abs=1e-5)
    with pytest.raises(tg.InputError, match="not among"):
        Teacher(folder, find_problem("agv_loading"))


def test_a_warm_up_spreads_the_episodes_and_normalised_rewards_are_centred():
    envs = TerminalVecEnv("Port-v0", 8, instance=tg.generate("Port-v0", "medium"))
    experience = Experience(envs, np.random.default_rng(0), warm_up=1500, normalise=True)
    assert len(set(envs.batch.states.sim["moves_left"].tolist())) == 8
    rewards = np.array([experience.step(np.zeros(8, np.int64)).rewards for _ in range(400)])[100:]
    assert 0.005 < np.abs(rewards).mean() < 0.02
    assert abs(rewards.mean()) < 0.002
    assert np.abs(rewards).max() < 0.081


@pytest.mark.parametrize("env_id", ["Port-v0", "LiveStraddle-v0"])
def test_appraisals_correct_the_rules_costs_but_not_its_own_action(env_id):
    envs = TerminalVecEnv(env_id, 32, preset="small")
    envs.seed(0)
    Experience(envs, np.random.default_rng(0), warm_up=20)
    costs, corrections = Appraiser(envs.batch, 0.02, 0).appraise()
    own = np.arange(32), rule_actions(envs.batch)
    assert not costs[own].any()
    assert not corrections[own].any()
    assert np.nanmin(corrections) < 0 < np.nanmax(corrections)


def test_learning_from_appraisals_reaches_the_rule(tmp_path):
    settings = {"envs": 16, "validation": 16, "warm_up": 50, "imitation": 0.9, "lookahead_weight": 0.002}
    run = read_run(train("Port-v0", tmp_path, steps=8000, preset="small", settings=settings, progress=False))
    untrained = weights_of(RowNetwork(len(run.features), len(run.context), run.width))
    instances = [tg.generate("Port-v0", "small", seed=seed) for seed in range(8)]
    assert min(point.over_rule for point in run.curve) < 1 < 1.05 < Validation(instances).score(untrained)


@pytest.mark.parametrize(
    ("env_id", "imitation", "cause"), [(QUAY, 0.5, "quay_crane has no look-ahead"), ("Port-v0", 0, "imitation above 0")]
)
def test_appraisals_need_a_look_ahead_and_imitation(env_id, imitation, cause, tmp_path):
    with pytest.raises(tg.InputError, match=f"lookahead_weight: .*{cause}"):
        train(env_id, tmp_path, settings={"imitation": imitation, "lookahead_weight": 0.02})
