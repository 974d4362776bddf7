"""Shares work among threads. Kernels release the interpreter's lock, so plain Python threads are enough.

Numba's own parallel loops are not used: their threads die in a forked child, and can take milliseconds to wake.
"""

import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue
from typing import Any, TypeVar

import numpy as np

from terminal_gym.base.schema import whole_number
from terminal_gym.compiler.intrinsics import fetch_add, give_way
from terminal_gym.compiler.jit import inlined
from terminal_gym.errors import located
from terminal_gym.model.problem import Table

Item = TypeVar("Item")

THREADS_VARIABLE = "TERMINAL_GYM_THREADS"
_MOST_THREADS = 1024
# `progress` counts the chunks that are done, and then each thread's own chunks that are taken.
_DONE = 0
ALONE = np.zeros(0, np.int64)

_wanted: int | None = None
_jobs: SimpleQueue[Any] = SimpleQueue()
_helpers: list[threading.Thread] = []


def set_threads(count: int | None) -> int:
    """Set the threads of vector steps and searches, and return their number so far. None restores the default."""
    global _wanted
    before = thread_count()
    with located("threads"):
        _wanted = None if count is None else whole_number(count, 1, _MOST_THREADS)
    return before


def thread_count() -> int:
    if _wanted is not None:
        return _wanted
    if text := os.environ.get(THREADS_VARIABLE):
        with located(THREADS_VARIABLE):
            return whole_number(int(text) if text.strip().isdecimal() else text, 1, _MOST_THREADS)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_threads(work: Callable[[int], Item], count: int) -> list[Item]:
    """`work(0)` to `work(count - 1)` side by side, for pieces that take a millisecond or more."""
    if count == 1:
        return [work(0)]
    with ThreadPoolExecutor(count - 1) as pool:
        others = pool.map(work, range(1, count))
        return [work(0), *others]


def in_chunks(kernel: Callable[..., None], arguments: tuple[Any, ...], threads: int) -> None:
    """Run `kernel(*arguments, progress, thread)`, which takes its work from `next_chunk`, on several threads.

    The caller starts at once and takes over what a helper has not begun, so a slow one holds nothing up.
    """
    if threads <= 1:
        kernel(*arguments, ALONE, 0)
        return
    while len(_helpers) < threads - 1:
        _helpers.append(threading.Thread(target=_help, args=(_jobs,), name="terminal-gym", daemon=True))
        _helpers[-1].start()
    progress, errors = np.zeros(1 + threads, np.int64), list[BaseException]()
    for thread in range(1, threads):
        _jobs.put((kernel, arguments, progress, thread, errors))
    kernel(*arguments, progress, 0)
    if errors:
        raise errors[0]


@inlined
def next_chunk(progress: Table, thread: int, chunks: int, finished: int) -> int:
    """The chunk to do after `finished`, which is -1 at first. At the end it is -1, and thread 0 waits for all."""
    if len(progress) == 0:
        return finished + 1 if finished + 1 < chunks else -1
    fetch_add(progress, _DONE, int(finished >= 0))
    threads = len(progress) - 1
    # Its own share first, which is still in its processor's cache.
    for turn in range(threads):
        owner = (thread + turn) % threads
        chunk = owner * chunks // threads + fetch_add(progress, 1 + owner, 1)
        if chunk < (owner + 1) * chunks // threads:
            return chunk
    while thread == 0 and fetch_add(progress, _DONE, 0) < chunks:
        give_way()
    return -1


def _help(jobs: SimpleQueue[Any]) -> None:
    while True:
        _do(*jobs.get())


def _do(
    kernel: Callable[..., None], arguments: tuple[Any, ...], progress: Table, thread: int, errors: list[Any]
) -> None:
    try:
        kernel(*arguments, progress, thread)
    except Exception as error:
        errors.append(error)
        progress[_DONE] = 2**60  # so that the caller stops waiting


def _forget_helpers() -> None:
    """A forked child has none of its parent's threads."""
    global _jobs
    _jobs = SimpleQueue()
    _helpers.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_helpers)
