"""Divides work among threads. Kernels release the interpreter's lock, so plain Python threads are enough.

Numba's own parallel loops are not used: their threads die in a forked child, and can take milliseconds to wake.
"""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from queue import SimpleQueue
from typing import Any, TypeVar

import numpy as np

from terminal_gym.base.resources import usable_cores
from terminal_gym.base.schema import whole_number
from terminal_gym.compiler.intrinsics import fetch_add, give_way
from terminal_gym.compiler.jit import inlined
from terminal_gym.errors import located
from terminal_gym.model.problem import Table

Item = TypeVar("Item")

THREADS_VARIABLE = "TERMINAL_GYM_THREADS"
_MOST_THREADS = 1024
# `progress[_DONE]` counts the finished chunks, and `progress[1 + t]` the chunks claimed from thread t's range.
_DONE = 0
# The `progress` of a call that runs on one thread.
ALONE = np.zeros(0, np.int64)

_wanted: int | None = None
_jobs: SimpleQueue[Any] = SimpleQueue()
_workers: list[threading.Thread] = []


def set_threads(count: int | None) -> int:
    """Set the number of threads that vector environments and searches use in this process.

    Args:
        count: A number from 1 to 1,024, or None for the default. The default is the environment variable
            `TERMINAL_GYM_THREADS` if it is set, and otherwise the number of available cores.

    Returns:
        The number of threads before the call.

    Raises:
        InputError: `count` or `TERMINAL_GYM_THREADS` is not a whole number in that range.

    Example:
        >>> import terminal_gym as tg
        >>> before = tg.set_threads(1)
        >>> tg.set_threads(None)
        1
    """
    global _wanted
    before = thread_count()
    with located("threads"):
        _wanted = None if count is None else whole_number(count, 1, _MOST_THREADS)
    return before


def thread_count() -> int:
    """Return the number of threads to use: from `set_threads`, else the environment variable, else the cores."""
    if _wanted is not None:
        return _wanted
    if text := os.environ.get(THREADS_VARIABLE):
        with located(THREADS_VARIABLE):
            return whole_number(int(text) if text.strip().isdecimal() else text, 1, _MOST_THREADS)
    return usable_cores()


def on_threads(work: Callable[[int], Item], count: int) -> list[Item]:
    """Run `work(0)` to `work(count - 1)` in parallel, and return their values. Each should take 1 ms or more."""
    if count == 1:
        return [work(0)]
    with ThreadPoolExecutor(count - 1) as pool:
        # The context tells a solver's clock that these threads work for it.
        others = [pool.submit(copy_context().run, work, index) for index in range(1, count)]
        return [work(0), *(other.result() for other in others)]


def in_chunks(kernel: Callable[..., None], arguments: tuple[Any, ...], threads: int) -> None:
    """Run `kernel(*arguments, progress, thread)`, which takes its work from `next_chunk`, on several threads.

    The calling thread starts at once and takes over unclaimed chunks, so a worker that is slow to wake delays nothing.
    """
    if threads <= 1:
        kernel(*arguments, ALONE, 0)
        return
    while len(_workers) < threads - 1:
        _workers.append(threading.Thread(target=_serve, args=(_jobs,), name="terminal-gym", daemon=True))
        _workers[-1].start()
    progress, errors = np.zeros(1 + threads, np.int64), list[BaseException]()
    for thread in range(1, threads):
        _jobs.put((kernel, arguments, progress, thread, errors))
    kernel(*arguments, progress, 0)
    if errors:
        raise errors[0]


@inlined
def next_chunk(progress: Table, thread: int, chunks: int, finished: int) -> int:
    """Record the chunk `finished` as done, and claim the next one. Pass -1 as `finished` in the first call.

    Returns -1 when no chunk is left. Before that, thread 0 waits until all the chunks are done.
    """
    if len(progress) == 0:
        return finished + 1 if finished + 1 < chunks else -1
    fetch_add(progress, _DONE, int(finished >= 0))
    threads = len(progress) - 1
    # A thread starts with its own range of chunks, which is still in its core's cache, and then steals from the others.
    for offset in range(threads):
        owner = (thread + offset) % threads
        chunk = owner * chunks // threads + fetch_add(progress, 1 + owner, 1)
        if chunk < (owner + 1) * chunks // threads:
            return chunk
    while thread == 0 and fetch_add(progress, _DONE, 0) < chunks:
        give_way()
    return -1


def _serve(jobs: SimpleQueue[Any]) -> None:
    while True:
        _run_job(*jobs.get())


def _run_job(
    kernel: Callable[..., None], arguments: tuple[Any, ...], progress: Table, thread: int, errors: list[Any]
) -> None:
    try:
        kernel(*arguments, progress, thread)
    except Exception as error:
        errors.append(error)
        progress[_DONE] = 2**60  # so that the caller stops waiting


def _forget_workers() -> None:
    """Reset the thread pool in a forked child, which has none of its parent's threads."""
    global _jobs
    _jobs = SimpleQueue()
    _workers.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_workers)
