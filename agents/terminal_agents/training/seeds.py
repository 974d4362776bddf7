"""Trains one run a seed, in this process or on a Dask cluster."""

import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from terminal_agents import runs
from terminal_agents.training.train import train
from terminal_gym.api.register import resolve_environment
from terminal_gym.base.files import PathLike
from terminal_gym.base.schema import whole_number
from terminal_gym.engine import cluster
from terminal_gym.engine.sources import read_all
from terminal_gym.engine.streams import checked_seed
from terminal_gym.errors import InputError, cause_of, located
from terminal_gym.registry import FOLDER_FILES

_MOST_SEEDS = 10**4
_POST_SECONDS = 5
_CHECKPOINT = (runs.CHECKPOINT_FILE, *FOLDER_FILES)


def train_seeds(
    env_id: str,
    out: PathLike,
    seeds: int | None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    **options: Any,
) -> list[Path]:
    """`train` with each of `seeds` seeds from `seed` up, into the folders `out/seed-N`. With None, once into `out`."""
    cluster.require_choice(workers, scheduler)
    env_id = resolve_environment(env_id)[1].id  # a worker has neither the file nor the module's name
    first = checked_seed(options.get("seed") or 0)
    if seeds is None:
        plans = {Path(out): options}
    else:
        with located("seeds"):
            numbers = range(first, first + whole_number(seeds, 1, _MOST_SEEDS))
        plans = {Path(out, f"seed-{seed}"): options | {"seed": seed} for seed in numbers}
    begun = {folder for folder in plans if (folder / runs.CHECKPOINT_FILE).exists()}
    if options.get("resume") and not begun:
        raise InputError(f"{out}: nothing to resume; it has no {runs.CHECKPOINT_FILE}")
    for folder in plans:
        if options.get("resume") and folder not in begun:  # it may hold the log of a start that was killed
            plans[folder] = plans[folder] | {"resume": False, "overwrite": not (folder / runs.WEIGHTS_FILE).exists()}
        if not plans[folder].get("resume"):
            runs.require_free(folder, plans[folder].get("overwrite", False))
    with cluster.connect(workers, scheduler) as client:
        if client is not None:
            _on_workers(client, env_id, plans)
            return list(plans)
    for done, (folder, own) in enumerate(plans.items(), start=1):
        train(env_id, folder, **own)
        if not runs.Run.read(folder / runs.SETTINGS_FILE).finished:  # Ctrl-C stops them all
            return list(plans)[:done]
    return list(plans)


@dataclass(frozen=True)
class _Unpacked:
    """A folder on a worker, which the run's record calls by the name that the user gave."""

    name: str
    path: Path

    def __str__(self) -> str:
        return self.name

    def __fspath__(self) -> str:
        return str(self.path)


@dataclass(frozen=True, eq=False)
class _Job:
    env_id: str
    folder: Path
    options: dict[str, Any]
    init: cluster.Parcel | None
    post: Any
    """A `distributed.Variable` with the last checkpoint, which outlives a lost worker."""

    def run(self) -> cluster.Parcel:
        with tempfile.TemporaryDirectory() as scratch:
            checkpoint = self.post.get()
            folder = cluster.unpack(checkpoint, Path(scratch, "run"))
            options: dict[str, Any] = {
                **self.options,
                "resume": bool(checkpoint),
                "overwrite": False,
                "progress": False,
            }
            if self.init is not None:
                options["init"] = _Unpacked(str(options["init"]), cluster.unpack(self.init, Path(scratch, "init")))
            with _repeating(lambda: self._send(folder)):
                train(self.env_id, folder, **options)
            return cluster.pack(folder, ["**/*"])

    def _send(self, folder: Path) -> None:
        if runs.CHECKPOINT_FILE in (parcel := cluster.pack(folder, _CHECKPOINT)):
            self.post.set(parcel)


def _on_workers(client: cluster.Client, env_id: str, plans: dict[Path, dict[str, Any]]) -> None:
    from distributed import Variable

    jobs = []
    for folder, options in plans.items():
        if options.get("instances") is not None:
            options = options | {"instances": read_all(options["instances"])}
        init, post = options.get("init"), Variable(client=client)
        if init not in (None, runs.SHIPPED):
            runs.require_run(Path(init))
        post.set(cluster.pack(folder, _CHECKPOINT) if options.get("resume") else {})
        parcel = None if init in (None, runs.SHIPPED) else cluster.pack(Path(init), FOLDER_FILES)
        jobs.append(_Job(env_id, folder, options, parcel, post))
    running, writing, failures = list(jobs), threading.Lock(), []

    def collect() -> None:
        with writing:
            for job in running:
                cluster.unpack(job.post.get(timeout=_POST_SECONDS), job.folder)

    with _repeating(collect):
        for job, outcome in cluster.run_all(client, _Job.run, jobs):
            with writing:
                running.remove(job)
                job.post.delete()
                if isinstance(outcome, Exception):
                    failures.append(f"{job.folder}: {cause_of(outcome)}")
                else:
                    _replace_logs(job, outcome)
    if failures:
        raise InputError(failures[0] + f"; {len(failures) - 1} more runs failed" * (len(failures) > 1))


def _replace_logs(job: _Job, parcel: cluster.Parcel) -> None:
    old_logs: Sequence[Path] = [] if job.options.get("resume") else runs.logs_in(job.folder)
    cluster.unpack(parcel, job.folder)
    for log in old_logs:
        log.unlink(missing_ok=True)


@contextmanager
def _repeating(action: Callable[[], None]) -> Iterator[None]:
    stop = threading.Event()

    def repeat() -> None:
        while not stop.wait(_POST_SECONDS):
            with suppress(OSError, InputError):  # the next turn tries again, and the last write reports
                action()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(2 * _POST_SECONDS)
