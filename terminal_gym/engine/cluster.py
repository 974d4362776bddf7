"""Runs tasks in this process or on a Dask cluster, whose workers need no shared disk."""

import importlib
import logging
import pickle
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

from terminal_gym.base.files import write_atomically
from terminal_gym.base.schema import whole_number
from terminal_gym.base.user_code import single_file_modules, user_errors
from terminal_gym.engine.threads import THREADS_VARIABLE, thread_count
from terminal_gym.errors import InputError, cause_of, located
from terminal_gym.registry import PortableId, registered_environments

Item = TypeVar("Item")
Value = TypeVar("Value")
# The contents of files, by their paths relative to a folder.
PackedFiles = Mapping[str, bytes]
# A `distributed.Client`, or None for this process.
Client = Any

_MOST_WORKERS = 1024
_CONNECT_SECONDS = 5
# Two tasks in one process would spoil each other's timings, and share torch's random numbers.
_one_at_a_time = threading.Lock()


def check_cluster_arguments(workers: int | None, scheduler: str | None) -> None:
    """Raise `InputError` if both `workers` and `scheduler` are given, or if `workers` is out of range."""
    if workers is not None and scheduler is not None:
        raise InputError("give only one of workers and scheduler")
    if workers is not None:
        with located("workers"):
            whole_number(workers, 1, _MOST_WORKERS)


@contextmanager
def connect(workers: int | None, scheduler: str | None) -> Iterator[Client]:
    """Yield a client of a new local cluster of `workers` processes, or of the cluster at `scheduler`, or else None."""
    if workers is None and scheduler is None:
        yield None
        return
    try:
        import distributed
    except ImportError:
        raise InputError('workers and scheduler need Dask: pip install "terminal-gym[dask]"') from None
    with ExitStack() as stack:
        if workers is None:
            client = stack.enter_context(_connect_to(str(scheduler)))
            _require_same_version(client)
            for file in sorted(single_file_modules):
                client.upload_file(str(file), load=False)
        else:
            local = distributed.LocalCluster(
                n_workers=int(workers),
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
                env={THREADS_VARIABLE: str(max(1, thread_count() // int(workers)))},
            )
            client = stack.enter_context(distributed.Client(stack.enter_context(local), set_as_default=False))
        yield client


def _connect_to(address: str) -> Client:
    import distributed

    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"cannot reach the scheduler {address}: {cause_of(error.__cause__ or error)}") from None


def _require_same_version(client: Client) -> None:
    own, theirs = version("terminal-gym"), client.run(version, "terminal-gym", on_error="return")
    if not theirs:
        warnings.warn("the scheduler has no workers yet; waiting for one", stacklevel=1)
    for worker, found in theirs.items():
        if found != own:
            raise InputError(
                f"the worker {worker} needs terminal-gym {own}, and has {found if isinstance(found, str) else 'none'}"
            )


def run_all(
    client: Client, work: Callable[[Item], Value], items: Sequence[Item]
) -> Iterator[tuple[Item, Value | Exception]]:
    """Run `work` on each item, and yield the item with its value or error as soon as it finishes.

    If a worker is lost, Dask runs its tasks again on another.
    """
    if client is None:
        for item in items:
            yield item, _attempt(work, item)
        return
    import distributed

    # Tasks travel as bytes, so that the scheduler needs none of the user's code.
    definitions = client.submit(bytes, _pickled([*map(PortableId, registered_environments)]), pure=False)
    futures = {
        client.submit(_run_task, definitions, _pickled((work, item)), pure=False, priority=-position): item
        for position, item in enumerate(items)
    }
    for future in distributed.as_completed(futures, loop=client.loop):
        try:
            outcome = future.result()
        except (CancelledError, OSError):
            raise InputError("lost the connection to the scheduler") from None
        except distributed.KilledWorker:
            outcome = RuntimeError("the task killed every worker that ran it")
        except Exception as error:
            outcome = error
        yield futures.pop(future), outcome
        future.release()


def _attempt(work: Callable[[Item], Value], item: Item) -> Value | Exception:
    try:
        return work(item)
    except Exception as error:
        return error


def _pickled(value: Any) -> bytes:
    import cloudpickle

    with user_errors("cannot send the work to the workers"):
        return cloudpickle.dumps(value)


def _run_task(definitions: bytes, task: bytes) -> Any:
    """Run one pickled task on a worker, after registering the user's environments there."""
    with _one_at_a_time:
        _register(definitions)
        return _attempt(*pickle.loads(task))


@lru_cache(maxsize=1)
def _register(definitions: bytes) -> None:
    importlib.invalidate_caches()  # a module may just have been uploaded
    pickle.loads(definitions)


def pack(folder: Path, patterns: Iterable[str]) -> PackedFiles:
    """Read the files in `folder` that match the glob patterns, to send them to another process."""
    files = (file for pattern in patterns for file in sorted(folder.glob(pattern)) if file.is_file())
    try:
        return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}
    except OSError as error:
        raise InputError(f"{error.filename}: cannot read the file: {error.strerror}") from None


def unpack(parcel: PackedFiles, folder: Path) -> Path:
    """Write packed files into `folder`, and return the folder. Refuse a path that leads outside it."""
    for name, content in parcel.items():
        if Path(name).is_absolute() or ".." in Path(name).parts:
            raise InputError(f"a worker sent the file {name}, which lies outside its folder")
        write_atomically(folder / name, content)
    return folder
