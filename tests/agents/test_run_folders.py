"""A run's folder survives rival runs, kills, damage, Ctrl-C and a full disk."""

import json
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import numpy as np
import pytest

import terminal_gym as tg
from terminal_agents import runs, train, train_seeds
from terminal_agents.training.folders import locked

pytestmark = pytest.mark.xdist_group("torch")
QUAY = "TerminalGym/QuayCrane-v0"
FEW = {"envs": 8, "rollout_steps": 16, "validation": 2}
BRIEF = {"steps": 256, "preset": "small", "settings": FEW, "progress": False}
TRAIN = ("train", QUAY, "--preset", "small", "--set", "envs=8", "--set", "validation=2")


def read_run(folder):
    return runs.Run.read(folder / "settings.json")


def contents(folder):
    return {file.relative_to(folder): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@contextmanager
def long_run(folder, *words):
    """Yield a process that has begun its log in `folder`, and is far from its first validation. Then kill it."""
    logs = set(folder.rglob("events.*"))
    command = [sys.executable, "-m", "terminal_gym", *TRAIN, "--steps", str(10**12), "--out", folder, *words]
    # A test run in the background would pass on that Ctrl-C is ignored.
    with subprocess.Popen(command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as process:
        try:
            while not set(folder.rglob("events.*")) - logs:
                assert process.poll() is None
                time.sleep(0.005)
            yield process
        finally:
            process.kill()


@pytest.fixture
def folder(run_folder, tmp_path):
    return shutil.copytree(run_folder, tmp_path / "run")


@pytest.mark.parametrize("words", [(), ("--overwrite",), ("--resume",), ("--overwrite", "--workers", 1)])
def test_a_folder_in_use_is_refused(words, folder, refused):
    with locked(folder):
        before = contents(folder)
        assert "another run is training" in refused("train", QUAY, "--steps", 100, "--out", folder, *words)
        assert contents(folder) == before


def test_no_seed_starts_if_one_of_the_folders_is_in_use(tmp_path, refused):
    with locked(tmp_path / "seed-1"):
        assert "seed-1: another run" in refused(*TRAIN, "--steps", 100, "--seeds", 2, "--out", tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_killed_overwrite_leaves_neither_a_lock_nor_the_old_run_to_resume(folder, run_folder, refused):
    with long_run(folder, "--seed", "7", "--overwrite"):
        assert "another run is training" in refused(*TRAIN, "--out", folder, "--overwrite")
    assert "nothing to resume" in refused("train", QUAY, "--out", folder, "--resume")
    assert read_run(folder) == read_run(run_folder)
    train(QUAY, folder, overwrite=True, **BRIEF)
    assert {file.name for file in folder.iterdir()} == {file.name for file in run_folder.iterdir()}
    assert len(list((folder / "tensorboard").iterdir())) == 1


@pytest.mark.slow
def test_ctrl_c_saves_the_run_and_exits_130_and_no_replaced_seed_is_resumed(run_folder, tmp_path):
    for seed in range(2):
        shutil.copytree(run_folder, tmp_path / f"seed-{seed}")
    with long_run(tmp_path, "--seeds", "2", "--overwrite") as process:
        (log,) = set(tmp_path.rglob("events.*")) - {
            tmp_path / f"seed-{seed}" / old.relative_to(run_folder)
            for seed in range(2)
            for old in run_folder.rglob("events.*")
        }
        while b"rollout" not in log.read_bytes():
            assert process.poll() is None
            time.sleep(0.005)
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
    cut = read_run(tmp_path / "seed-0")
    assert (cut.finished, cut.steps) == (False, 10**12)
    first, second = map(read_run, train_seeds(QUAY, tmp_path, 2, resume=True, **BRIEF | {"settings": {"envs": 8}}))
    assert (first.finished, first.trained_steps) == (True, cut.trained_steps)
    assert (second.finished, second.seed, second.settings["envs"]) == (True, 1, 8)


@pytest.mark.parametrize("seeds", [(), ("--seeds", 1)])
def test_a_refused_overwrite_leaves_the_old_run_whole(seeds, run_folder, tmp_path, refused):
    folder = shutil.copytree(run_folder, tmp_path / "seed-0")
    words = ("--set", "imitation=0.5", "--set", f"teacher={tmp_path / 'nobody'}", "--overwrite", *seeds)
    assert "teacher" in refused(*TRAIN, "--out", tmp_path if seeds else folder, *words)
    assert contents(folder) == contents(run_folder)


@pytest.mark.parametrize("damage", [lambda file: file.unlink(), lambda file: file.write_bytes(file.read_bytes()[:99])])
def test_resuming_writes_the_solvers_files_again(damage, folder, run_folder, cli):
    damage(folder / "weights.safetensors")
    assert cli("train", QUAY, "--out", folder, "--resume")[0] == 0
    assert contents(folder) == contents(run_folder)
    damage(folder / "settings.json")
    assert cli("train", QUAY, "--out", folder, "--resume")[0] == 0
    assert read_run(folder).curve == read_run(run_folder).curve


@pytest.mark.parametrize(("most_bytes", "name"), [(40, "events.out"), (20_000, "checkpoint.safetensors")])
def test_a_full_disk_is_reported_and_spares_the_checkpoint(most_bytes, name, folder, run_folder):
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, before[1]))
    try:
        with pytest.raises(tg.InputError, match=f"{name}.*: cannot write the file: File too large"):
            train(QUAY, folder, overwrite=True, **BRIEF)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert contents(run_folder).items() <= contents(folder).items()


def test_numpys_numbers_give_the_same_run_as_pythons(tmp_path):
    settings = FEW | {"tasks": 8, "gamma": 0.5, "bfloat16": False}
    numbers = {"steps": 256, "seed": 3, "minutes": 9}
    records = []
    for name, cast in (("python", lambda value: value), ("numpy", lambda value: np.array(value)[()])):
        options = {key: cast(value) for key, value in numbers.items()} | {"preset": "small", "progress": False}
        options["settings"] = {key: cast(value) for key, value in settings.items()}
        (folder,) = train_seeds(QUAY, tmp_path / name, cast(1), **options)
        train(QUAY, folder, resume=True, **options)
        run = read_run(folder)
        records.append(json.dumps([run.command, run.generator, run.settings, run.minutes, run.seed]))
    assert records[0] == records[1]
