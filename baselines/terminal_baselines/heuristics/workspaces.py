"""Scores a population on several threads, each of which decodes chromosomes in tables of its own."""

from collections.abc import Callable
from typing import Any

from terminal_gym.engine.threads import in_chunks, thread_count

_JOBS_PER_THREAD = 500  # about 0.1 ms of simulation; with less, waking a thread costs more than it saves


class Workspaces:
    """One workspace for each thread. `first` is that of the calling thread, and `make` returns another."""

    def __init__(self, first: tuple[Any, ...], make: Callable[[], tuple[Any, ...]]) -> None:
        self._all, self._make = [first], make

    def run(self, kernel: Callable[..., None], arguments: tuple[Any, ...], chromosomes: int, jobs: int) -> None:
        """Run `kernel(*workspace, *arguments, progress, thread)`, which claims chromosomes with `next_chunk`.

        `jobs` is the number of jobs that are simulated for each chromosome.
        """
        threads = max(1, min(thread_count(), chromosomes, chromosomes * jobs // _JOBS_PER_THREAD))
        self._all += [self._make() for _ in range(len(self._all), threads)]
        in_chunks(lambda progress, thread: kernel(*self._all[thread], *arguments, progress, thread), (), threads)
