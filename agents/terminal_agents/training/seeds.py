"""Trains one run for each seed, in this process or on a Dask cluster."""

import os
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from terminal_agents import runs
from terminal_agents.training import folders
from terminal_agents.training.arguments import own_instances
from terminal_agents.training.checkpoints import read_checkpoint
from terminal_agents.training.train import train
from terminal_gym.api.register import resolve_environment
from terminal_gym.base.files import PathLike
from terminal_gym.base.schema import whole_number
from terminal_gym.engine import cluster
from terminal_gym.engine.streams import checked_seed
from terminal_gym.errors import InputError, cause_of, located
from terminal_gym.registry import FOLDER_FILES

_MAX_SEEDS = 10**4
_SYNC_SECONDS = 5
_CHECKPOINT_FILES = (runs.CHECKPOINT_FILE, *FOLDER_FILES)
_RUN_FILES = (*_CHECKPOINT_FILES, runs.CURVE_FILE, f"{runs.LOG_FOLDER}/*")


def train_seeds(
    env_id: str,
    out: PathLike,
    seeds: int | None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> list[Path]:
    """Train several agents that differ only in their seed, one after another or in parallel on Dask.

    Workers send their checkpoints back every few seconds. If a worker is lost, another continues its run. They need
    no shared disk: the instances and the folders `init` and `teacher` are sent to them.

    Args:
        env_id: An environment id, such as "TerminalGym/QuayCrane-v0", or the TOML file of a variant.
        out: The parent folder. The run with seed N is written to its subfolder `seed-N`.
        seeds: The number of runs, from 1 to 10,000. Their seeds count up from the option `seed`, which defaults to 0.
            With None, a single run is written to `out` itself.
        workers: The number of Dask processes to start on this machine. A script that passes it needs the guard `if
            __name__ == "__main__":`.
        scheduler: The address of an existing Dask cluster's scheduler, instead of `workers`.
        **options: Any keyword arguments of `train`. With `resume=True`, the runs that have a checkpoint continue, and
            the others start anew.

    Returns:
        The run folders, in the order of their seeds. Without Dask, Ctrl-C saves the current run and skips the later
        ones, whose folders are left out.

    Raises:
        InputError: An argument is invalid, a run folder is not free or another run is training in it, there is
            nothing to resume, Dask is not installed or not reachable, or a run failed on a worker.

    Example:
        >>> import tempfile
        >>> from terminal_agents import train_seeds
        >>> brief = {"steps": 256, "preset": "small", "settings": {"envs": 8, "validation": 2}, "progress": False}
        >>> with tempfile.TemporaryDirectory() as out:
        ...     folders = train_seeds("QuayCrane-v0", out, 2, **brief)
        >>> [folder.name for folder in folders]
        ['seed-0', 'seed-1']
    """
    cluster.check_cluster_arguments(workers, scheduler)
    env_id = resolve_environment(env_id)[1].id  # a worker needs the plain id, not a TOML file or module:Id
    first = checked_seed(options.get("seed") or 0)
    if seeds is None:
        run_options = {Path(out): options}
    else:
        with located("seeds"):
            numbers = range(first, first + whole_number(seeds, 1, _MAX_SEEDS))
        run_options = {Path(out, f"seed-{seed}"): options | {"seed": seed} for seed in numbers}
    started = {folder for folder in run_options if (folder / runs.CHECKPOINT_FILE).exists()}
    if options.get("resume") and not started:
        raise InputError(f"{out}: nothing to resume; it has no {runs.CHECKPOINT_FILE}")
    with ExitStack() as locks:
        for folder in run_options:
            locks.enter_context(folders.locked(folder))
            if options.get("resume") and folder not in started:  # the folder may hold the log of a killed start
                run_options[folder] = run_options[folder] | {"resume": False, "overwrite": folders.may_restart(folder)}
            if not run_options[folder].get("resume"):
                folders.require_free(folder, run_options[folder].get("overwrite", False))
            if workers is None and scheduler is None:
                locks.close()  # `train` locks each folder in its turn
        with folders.replacing([folder for folder in run_options if not run_options[folder].get("resume")]):
            with cluster.connect(workers, scheduler) as client:
                if client is not None:
                    _on_workers(client, env_id, run_options)
                    return list(run_options)
            for done, (folder, arguments) in enumerate(run_options.items(), start=1):
                train(env_id, folder, **arguments)
                if not runs.Run.read(folder / runs.SETTINGS_FILE).finished:  # Ctrl-C stops all the runs
                    return list(run_options)[:done]
    return list(run_options)


@dataclass(frozen=True)
class _Unpacked:
    """A worker's copy of a folder. As text it is the user's original path, which the run's record stores."""

    name: str
    path: Path

    def __str__(self) -> str:
        return self.name

    def __fspath__(self) -> str:
        return str(self.path)


@dataclass(frozen=True)
class _Agent:
    """A trained agent on its way to a worker: the user's path of its folder, and its files."""

    name: str
    files: cluster.PackedFiles

    @classmethod
    def of(cls, folder: PathLike) -> "_Agent":
        return cls(str(folder), cluster.pack(Path(folder), FOLDER_FILES))

    def unpack(self, folder: Path) -> _Unpacked:
        return _Unpacked(self.name, cluster.unpack(self.files, folder))


@dataclass(frozen=True, eq=False)
class _Job:
    """One run to train on a worker, with the agents that it starts from and imitates, if there are any."""

    env_id: str
    folder: Path
    options: dict[str, Any]
    init: _Agent | None
    teacher: _Agent | None
    shared: Any
    """A `distributed.Variable` that holds the latest checkpoint on the scheduler, so that it survives a lost worker."""

    def run(self) -> cluster.PackedFiles:
        """Train in a temporary folder, from the shared checkpoint if there is one, and return the folder's files."""
        with tempfile.TemporaryDirectory() as scratch:
            checkpoint = self.shared.get()
            folder = cluster.unpack(checkpoint, Path(scratch, "run"))
            options: dict[str, Any] = {
                **self.options,
                "resume": bool(checkpoint),
                "overwrite": False,
                "progress": False,
            }
            if self.init is not None:
                options["init"] = self.init.unpack(Path(scratch, "init"))
            if self.teacher is not None:
                teacher = self.teacher.unpack(Path(scratch, "teacher"))
                options["settings"] = {**(options.get("settings") or {}), "teacher": teacher}
            try:
                with _repeating(lambda: self._send(folder)):
                    train(self.env_id, folder, **options)
            except InputError as error:
                raise InputError(self._with_users_paths(str(error), scratch)) from None
            return cluster.pack(folder, _RUN_FILES)

    def _with_users_paths(self, message: str, scratch: str) -> str:
        for name, agent in (("init", self.init), ("teacher", self.teacher)):
            if agent is not None:
                message = message.replace(str(Path(scratch, name)), agent.name)
        return message

    def _send(self, folder: Path) -> None:
        if runs.CHECKPOINT_FILE in (parcel := cluster.pack(folder, _CHECKPOINT_FILES)):
            self.shared.set(parcel)


def _on_workers(client: cluster.Client, env_id: str, run_options: dict[Path, dict[str, Any]]) -> None:
    """Train the runs on the cluster, and copy their checkpoints into the local folders as they arrive."""
    from distributed import Variable

    jobs, common = [], next(iter(run_options.values()))  # every seed has the same instances
    pool = own_instances(resolve_environment(env_id)[0], common.get("instances"), common.get("reading"))
    for folder, options in run_options.items():
        options = options | {"instances": pool, "reading": None}
        init, shared = options.get("init"), Variable(client=client)
        if init not in (None, runs.SHIPPED):
            runs.require_run(Path(init))
        shared.set(cluster.pack(folder, _CHECKPOINT_FILES) if options.get("resume") else {})
        start = None if init in (None, runs.SHIPPED) else _Agent.of(init)
        jobs.append(_Job(env_id, folder, options, start, _teacher(env_id, folder, options), shared))
    leftovers = {job: [] if job.options.get("resume") else folders.leftovers(job.folder) for job in jobs}
    running, write_lock, failures = list(jobs), threading.Lock(), []

    def receive(job: _Job, parcel: cluster.PackedFiles) -> None:
        cluster.unpack(parcel, job.folder)
        if parcel:
            leftovers[job] = [file for file in leftovers[job] if file.relative_to(job.folder).as_posix() not in parcel]
            folders.delete(leftovers[job])

    def collect() -> None:
        with write_lock:
            for job in running:
                receive(job, job.shared.get(timeout=_SYNC_SECONDS))

    with _repeating(collect):
        for job, outcome in cluster.run_all(client, _Job.run, jobs):
            with write_lock:
                running.remove(job)
                job.shared.delete()
                if isinstance(outcome, Exception):
                    failures.append(f"{job.folder}: {cause_of(outcome)}")
                else:
                    receive(job, outcome)
    if failures:
        raise InputError(failures[0] + f"; {len(failures) - 1} more runs failed" * (len(failures) > 1))


def _teacher(env_id: str, folder: Path, options: Mapping[str, Any]) -> _Agent | None:
    """Pack the run's teacher. A resumed run may name it only in its checkpoint.

    A missing folder is left for `train` to report, since a run that is past its imitation needs no teacher.
    """
    teacher = (options.get("settings") or {}).get("teacher")
    if teacher is None and options.get("resume"):
        teacher = read_checkpoint(folder, resolve_environment(env_id)[0]).run.settings.get("teacher")
    return _Agent.of(teacher) if isinstance(teacher, str | os.PathLike) and Path(teacher).is_dir() else None


@contextmanager
def _repeating(action: Callable[[], None]) -> Iterator[None]:
    """Call `action` in a background thread every few seconds while the block runs."""
    stop = threading.Event()

    def repeat() -> None:
        while not stop.wait(_SYNC_SECONDS):
            with suppress(OSError, InputError):  # the next call retries, and the final write reports the error
                action()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(2 * _SYNC_SECONDS)
