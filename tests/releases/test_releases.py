"""Programs written against a release keep working, and what it stored still opens. `record.py` adds a release."""

import csv
import json
import pickle
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO

import terminal_agents
import terminal_gym as tg
from releases import surface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/signatures.json"))


def stored(path):
    return json.loads(path.read_text())


def each(names_in):
    """Runs a test for each name in each release."""
    cases = [pytest.param(one, name, id=f"{one.name}-{name}") for one in RELEASES for name in names_in(one)]
    assert cases
    return pytest.mark.parametrize(("release", "name"), cases)


each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
each_environment = each(lambda release: stored(release / "environments.json"))
each_instance = each(lambda release: sorted(path.stem for path in (release / "instances").iterdir()))
each_run = each(lambda release: stored(release / "runs.json"))


@pytest.fixture
def users_copy(release, own_folder):
    shutil.copytree(release, own_folder, dirs_exist_ok=True)
    return own_folder


def holds(now, then):
    """Whether `now` has all of `then`. A later version may add fields."""
    if isinstance(then, dict):
        return all(name in now and holds(now[name], value) for name, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


@each_release
def test_public_names_take_the_same_arguments(release):
    today = surface.signatures()
    for name, then in stored(release / "signatures.json").items():
        assert name in today
        if then is not None:
            now = today[name]
            assert now["order"][: len(then["order"])] == then["order"], name
            for parameter, default in then["defaults"].items():
                assert parameter in now["defaults"], name
                assert default in (now["defaults"][parameter], surface.REQUIRED), (name, parameter)
            added = now["defaults"].keys() - then["defaults"].keys()
            assert all(now["defaults"][parameter] != surface.REQUIRED for parameter in added), name


@each_release
def test_commands_keep_their_flags(release):
    today = surface.commands()
    for command, flags in stored(release / "commands.json").items():
        assert set(flags) <= set(today[command]), command


@each_environment
def test_an_id_keeps_its_features_presets_and_settings(release, name):
    now, then = surface.environment(name), stored(release / "environments.json")[name]
    assert (now["features"], now["context"]) == (then["features"], then["context"])
    for kind in ("presets", "settings", "modes"):
        assert set(then[kind]) <= set(now[kind])


@each_environment
def test_an_id_gives_the_same_observations_and_rewards(release, name):
    then = np.load(release / "episodes" / f"{surface.short(name)}.npz")
    now = surface.episode(name, then["actions"])
    assert set(now) == set(then)
    for part, values in then.items():
        np.testing.assert_allclose(now[part], values, rtol=1e-6, atol=1e-6, err_msg=part, strict=True)


@each_instance
def test_instances_workbooks_and_results_open_whole(release, name):
    instance_file, result_file = (release / kind / f"{name}.json" for kind in ("instances", "results"))
    instance, result = tg.read(instance_file), tg.Result.read(result_file)
    assert holds(instance.to_dict(), stored(instance_file))
    assert holds(result.to_dict(), stored(result_file))
    assert tg.read(release / "workbooks" / f"{name}.xlsx") == instance
    tg.check(instance, result)


@each_instance
def test_a_seed_generates_the_same_instance(release, name):
    assert tg.generate(name, "small", seed=1) == tg.read(release / "instances" / f"{name}.json")


@each_release
def test_users_own_pickles_open(release):
    objects = pickle.loads((release / "objects.pickle").read_bytes())
    assert gym.make(objects.pop("spec")).action_space.n > 1
    for name, (instance, result) in objects.items():
        assert instance == tg.read(release / "instances" / f"{name}.json")
        assert result == tg.Result.read(release / "results" / f"{name}.json")


@each_run
def test_a_run_solves_as_it_did(release, name):
    result = tg.solve(release / "vessels" / "0.json", release / "runs" / name)
    assert result.objective == stored(release / "runs.json")[name]["objective"]


@pytest.mark.xdist_group("torch")
@each_run
def test_a_run_resumes(release, name, users_copy):
    folder = Path("runs", name)
    before, instances = stored(folder / "settings.json"), stored(release / "runs.json")[name]["instances"]
    steps = before["trained_steps"] + 1024
    terminal_agents.train(before["environment"], folder, steps=steps, instances=instances, resume=True, progress=False)
    after = stored(folder / "settings.json")
    assert after["finished"]
    assert after["trained_steps"] >= steps
    assert holds(after["curve"][: len(before["curve"])], before["curve"])
    assert holds(after["settings"], before["settings"])


@each(lambda release: stored(release / "evaluations.json"))
def test_an_evaluation_solves_nothing_again(release, name, users_copy):
    folder = Path("evaluations", name)

    def results():
        return {path.name: (path.stat().st_mtime_ns, path.read_bytes()) for path in (folder / "results").iterdir()}

    def tables():
        return {path.name: list(csv.DictReader(path.read_text().splitlines())) for path in folder.glob("*.csv")}

    results_before, tables_before = results(), tables()
    evaluation = tg.evaluate(**stored(release / "evaluations.json")[name], out=folder)
    assert results() == results_before
    assert len(evaluation.results) == len(results_before)
    assert holds(tables(), tables_before)


@pytest.mark.xdist_group("torch")
@each_release
def test_a_saved_sb3_model_predicts_as_it_did_and_learns_on(release):
    envs = terminal_agents.TerminalVecEnv("TerminalGym/QuayCrane-v0", 4, preset="small")
    model, observation = MaskablePPO.load(release / "sb3" / "model.zip", envs), {}
    observation |= np.load(release / "sb3" / "predictions.npz")
    chances = observation.pop("chances")
    distribution = model.policy.get_distribution(model.policy.obs_to_tensor(observation)[0])
    np.testing.assert_allclose(distribution.distribution.probs.detach(), chances, atol=1e-5)
    steps = model.num_timesteps
    assert model.learn(64, reset_num_timesteps=False).num_timesteps == steps + 64
