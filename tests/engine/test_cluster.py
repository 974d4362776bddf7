"""Real Dask clusters on the loopback address."""

import dataclasses
import logging
import os
import shutil
import signal
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

import terminal_gym as tg
from support import EXAMPLES
from terminal_agents import train_seeds
from terminal_agents.runs import Run
from terminal_gym.engine import cluster

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("torch")]
QUAY = "TerminalGym/QuayCrane-v0"
BRIEF = {"preset": "small", "settings": {"envs": 8, "rollout_steps": 16, "validation": 2}, "progress": False}


@pytest.fixture(scope="module")
def client():
    options = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        LocalCluster(2, threads_per_worker=1, host="127.0.0.1", silence_logs=logging.CRITICAL, **options) as local,
        Client(local, set_as_default=False) as joined,
    ):
        yield joined


def kill_a_busy_worker(client, when):
    """Kill a busy worker in the background once `when()` is true. Return a list that will hold its process id."""
    client.wait_for_workers(2)
    processes, killed = client.run(os.getpid), []

    def watch():
        while not when() or not (busy := [worker for worker, tasks in client.processing().items() if tasks]):
            time.sleep(0.02)
        os.kill(processes[busy[0]], signal.SIGKILL)
        killed.append(processes[busy[0]])

    threading.Thread(target=watch, daemon=True).start()
    return killed


def without_seconds(evaluation):
    return [dataclasses.replace(row, seconds=None) for row in evaluation.rows]


def test_a_killed_worker_changes_nothing_in_the_table(client, run_folder, tmp_path, monkeypatch):
    # The workers are in another folder, so they get this agent only if it is sent to them.
    monkeypatch.chdir(tmp_path)
    shutil.copytree(run_folder, "agent")
    job = {"sources": QUAY, "solvers": "rule,ga,agent[samples=8]", "instances": 6, "seeds": 2}
    serial = tg.evaluate(**job)
    killed = kill_a_busy_worker(client, lambda: len(list(Path("out").glob("results/*.json"))) >= 4)
    on_workers = tg.evaluate(**job, out="out", scheduler=client.scheduler.address)
    assert killed
    assert not on_workers.failures
    assert without_seconds(on_workers) == without_seconds(serial)


def test_workers_start_a_local_cluster(cli):
    command = ("evaluate", QUAY, "--preset", "small", "--instances", 3, "--solvers", "rule,random")
    local, on_workers = (
        [line.rsplit("|", 2)[0] for line in cli(*command, *more)[1].splitlines()] for more in ((), ("--workers", 2))
    )
    assert len(local) == 4
    assert local == on_workers


def test_seeds_train_the_same_locally_and_on_workers(client, run_folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(run_folder, "first")
    here, there = (
        train_seeds(QUAY, name, 2, seed=3, steps=256, init="first", scheduler=address, **BRIEF)
        for name, address in (("here", None), ("there", client.scheduler.address))
    )
    assert there == [Path("there/seed-3"), Path("there/seed-4")]
    curves = [[point.over_rule for point in Run.read(folder / "settings.json").curve] for folder in (*here, *there)]
    assert curves[:2] == curves[2:]
    assert Run.read(there[1] / "settings.json").command == Run.read(here[1] / "settings.json").command
    assert (there[0] / "checkpoint.safetensors").read_bytes() != (there[1] / "checkpoint.safetensors").read_bytes()
    assert (there[0] / "curve.png").exists()


def test_a_teacher_reaches_the_workers_of_a_new_and_of_a_resumed_run(client, run_folder, tmp_path, monkeypatch):
    # The workers are in another folder, so they get the teacher only if it is sent to them.
    monkeypatch.chdir(tmp_path)
    shutil.copytree(run_folder, "teacher")
    taught = BRIEF | {"settings": BRIEF["settings"] | {"teacher": "teacher", "imitation": 0.5}}
    for name, address in (("here", None), ("there", client.scheduler.address)):
        train_seeds(QUAY, name, None, steps=256, scheduler=address, **taught)
        train_seeds(QUAY, name, None, steps=1024, scheduler=address, resume=True, progress=False)
    here, there = (Run.read(Path(name, "settings.json")) for name in ("here", "there"))
    assert (there.settings["teacher"], there.command) == ("teacher", here.command)
    assert Path("here/weights.safetensors").read_bytes() == Path("there/weights.safetensors").read_bytes()
    Path("teacher/weights.safetensors").write_bytes(b"cut")
    with pytest.raises(tg.InputError, match=r"teacher: teacher/weights\.safetensors: the weights are cut off"):
        train_seeds(QUAY, "untaught", None, steps=256, scheduler=client.scheduler.address, **taught)


def test_a_run_on_workers_holds_its_folder_and_replaces_the_old_run(client, run_folder, tmp_path, refused):
    folder = shutil.copytree(run_folder, tmp_path / "run")
    options = {"seed": 7, "steps": 256, "overwrite": True, "scheduler": client.scheduler.address, **BRIEF}
    # The workers' tasks wait for this lock, so the run cannot end too soon.
    client.wait_for_workers(2)
    client.run(lambda: cluster._one_at_a_time.acquire())
    with ThreadPoolExecutor() as pool:
        running = pool.submit(train_seeds, QUAY, folder, None, **options)
        try:
            while (folder / "checkpoint.safetensors").exists() and not running.done():
                time.sleep(0.005)
            assert "another run" in refused("train", QUAY, "-o", folder, "--resume")
        finally:
            client.run(lambda: cluster._one_at_a_time.release())
        running.result()
    assert Run.read(folder / "settings.json").seed == 7
    assert {file.name for file in folder.iterdir()} == {file.name for file in run_folder.iterdir()}
    assert len(list((folder / "tensorboard").iterdir())) == 1


def test_a_run_outlives_its_worker(client, tmp_path):
    first_seen = []

    def settings_arrived():
        if (tmp_path / "settings.json").exists():
            first_seen.append(Run.read(tmp_path / "settings.json"))
        return first_seen

    killed = kill_a_busy_worker(client, settings_arrived)
    train_seeds(QUAY, tmp_path, None, minutes=0.25, scheduler=client.scheduler.address, **BRIEF)
    run = Run.read(tmp_path / "settings.json")
    assert killed
    assert run.finished
    assert run.curve[: len(first_seen[0].curve)] == first_seen[0].curve != ()


def test_an_unreachable_scheduler_is_refused(tmp_path, refused):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert f"cannot reach the scheduler {address}" in refused(
            "evaluate", EXAMPLES / "quay-10-tasks.json", "--scheduler", address
        )
    assert "cannot reach the scheduler" in refused("train", QUAY, "-o", tmp_path, "--scheduler", "pigeon://loft")


def test_workers_find_a_users_problem_variant_and_solver(client, own_folder):
    shutil.copy(EXAMPLES / "berth_allocation" / "berths.py", own_folder)
    tg.register("Mine/Few-v0", "berths:Berths/Allocation-v0", ships=4, reward=lambda step: 2 * step.dense)
    arguments = {"solvers": ["rule", "berths:first_come"], "instances": 2}
    there = tg.evaluate("Mine/Few-v0", scheduler=client.scheduler.address, **arguments)
    assert not there.failures
    assert [row.objective for row in there.rows] == [
        row.objective for row in tg.evaluate("Mine/Few-v0", **arguments).rows
    ]
    train_seeds("Mine/Few-v0", own_folder / "runs", seeds=2, steps=300, scheduler=client.scheduler.address, **BRIEF)
    assert len(list(own_folder.glob("runs/*/weights.safetensors"))) == 2
