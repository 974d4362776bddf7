"""Tells long work when to stop: at its time limit, or on Ctrl-C."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from numba.core import event

from terminal_gym.errors import InputError, quote


class Budget:
    """A solver's time limit in seconds, or None for no limit.

    The clock stops while Numba compiles, so that a first call searches for as long as any later one.
    """

    def __init__(self, time_limit: float | None = None) -> None:
        if time_limit is not None and not (isinstance(time_limit, int | float) and time_limit >= 0):
            raise InputError(f"the time limit must be a number of seconds, at least 0, not {quote(time_limit)}")
        self.time_limit = math.inf if time_limit is None else float(time_limit)
        self.interrupted = False
        self._compiling = event.TimingListener()
        self._started = time.perf_counter()

    @property
    def elapsed(self) -> float:
        """The seconds used so far, without compilation."""
        compiling = self._compiling.duration if self._compiling.done else 0.0
        return max(0.0, time.perf_counter() - self._started - compiling)

    @property
    def remaining(self) -> float:
        """The seconds left: infinite without a limit, and 0 after Ctrl-C."""
        return 0.0 if self.interrupted else max(0.0, self.time_limit - self.elapsed)

    @property
    def timed(self) -> bool:
        """Whether there is a time limit."""
        return self.time_limit < math.inf

    @property
    def spent(self) -> bool:
        """Whether the work should stop, because the time is up or the user has pressed Ctrl-C."""
        return self.remaining == 0.0

    def part(self, fraction: float) -> "Budget":
        """Return a budget for one phase of the work, with this fraction of the time left. Ctrl-C ends it too."""
        return _Part(self, fraction)

    @contextmanager
    def running(self, *, catch_interrupt: bool = True) -> Iterator[None]:
        """Start the clock. The first Ctrl-C inside the block ends the budget, and a second raises as usual."""
        # Only the main thread gets signals, and a handler that the caller has set must not be replaced.
        catching = (
            catch_interrupt
            and threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if catching:
            signal.signal(signal.SIGINT, self._interrupt)
        self._started = time.perf_counter()
        try:
            with event.install_listener("numba:compiler_lock", self._compiling):
                yield
        finally:
            if catching:
                signal.signal(signal.SIGINT, signal.default_int_handler)

    def _interrupt(self, number: int, frame: FrameType | None) -> None:
        if self.interrupted:
            raise KeyboardInterrupt
        self.interrupted = True


class _Part(Budget):
    def __init__(self, whole: Budget, fraction: float) -> None:
        super().__init__(whole.remaining * fraction)
        self._whole, self._started_at = whole, whole.elapsed

    @property
    def elapsed(self) -> float:
        return self._whole.elapsed - self._started_at

    @property
    def remaining(self) -> float:
        return min(super().remaining, self._whole.remaining)
