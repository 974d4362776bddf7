"""Tells long work when to stop: at its time limit, or on Ctrl-C."""

import itertools
import math
import signal
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Real
from types import FrameType
from typing import Any, TypeVar

from numba.core import event

from terminal_gym.errors import InputError, quote

Item = TypeVar("Item")

# How far a first schedule may overrun, so that a short limit, even 0, does not change it on an ordinary instance.
GRACE_SECONDS = 1.0


class _CompileTimer(event.Listener):  # type: ignore[misc]
    """Times the compiling in one budget's own threads. Numba reports that of every thread in the process."""

    def __init__(self) -> None:
        self._lock, self._depth, self._since, self._total = threading.Lock(), 0, 0.0, 0.0

    @property
    def seconds(self) -> float:
        with self._lock:
            return self._total + (time.perf_counter() - self._since if self._depth else 0.0)

    def on_start(self, compiling: Any) -> None:
        self._change_depth(1)

    def on_end(self, compiling: Any) -> None:
        self._change_depth(-1)

    def _change_depth(self, change: int) -> None:
        if any(budget._compiling is self for budget in _running.get()):
            with self._lock:
                now = time.perf_counter()
                self._total += now - self._since if self._depth else 0.0
                self._depth, self._since = self._depth + change, now


# The budgets that the present thread works under. One solver may call another.
_running: ContextVar[tuple["Budget", ...]] = ContextVar("running", default=())


class Budget:
    """A solver's time limit in seconds, or None for no limit.

    The clock stops while Numba compiles for this solver, so that a first call searches for as long as any later one.
    With `use_all_time`, the solver should ignore its own caps on generations, iterations and samples.
    """

    def __init__(self, time_limit: float | None = None, use_all_time: bool = False) -> None:
        if time_limit is not None and not (isinstance(time_limit, Real) and float(time_limit) >= 0):
            raise InputError(f"the time limit must be a number of seconds, at least 0, not {quote(time_limit)}")
        self.time_limit = math.inf if time_limit is None else float(time_limit)
        if use_all_time and not self.timed:
            raise InputError("use_all_time needs a time limit")
        self.use_all_time, self.interrupted = use_all_time, False
        self.progress: list[tuple[float, float]] = []  # the seconds and the objective of each new best schedule
        self._compiling = _CompileTimer()
        self._started = time.perf_counter()

    @property
    def elapsed(self) -> float:
        """The seconds used so far, without compilation."""
        return max(0.0, time.perf_counter() - self._started - self._compiling.seconds)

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

    def part(self, fraction: float, *, subproblem: bool = False) -> "Budget":
        """Return a budget for one phase of the work, with this fraction of the time left. Ctrl-C ends it too.

        Set `subproblem` if the phase solves another instance, whose objectives do not belong in `progress`.
        """
        return _Part(self, fraction, subproblem)

    def rounds(self, cap: int) -> Iterable[int]:
        """Count a solver's generations or iterations: up to its own `cap`, or with `use_all_time` without end."""
        return itertools.count() if self.use_all_time else range(cap)

    def record(self, objective: float) -> None:
        """Note that the solver now holds a schedule with this objective, for the curve of quality against time."""
        if self.use_all_time and objective < (self.progress[-1][1] if self.progress else math.inf):
            self.progress.append((self.elapsed, float(objective)))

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
        self.interrupted |= any(budget.interrupted for budget in _running.get())
        outer = _running.set((*_running.get(), self))
        try:
            with event.install_listener("numba:compiler_lock", self._compiling):
                yield
        finally:
            _running.reset(outer)
            if catching:
                signal.signal(signal.SIGINT, signal.default_int_handler)

    def _interrupt(self, number: int, frame: FrameType | None) -> None:
        if self.interrupted:
            raise KeyboardInterrupt
        for budget in (self, *_running.get()):  # one solver may have called another
            budget.interrupted = True


def while_in_grace(runs: Iterable[Item]) -> Iterator[Item]:
    """Yield the runs from which a rule takes the best, until another would overrun the running solver's limit."""
    budgets = _running.get()
    for run in runs:
        started = [budget.elapsed for budget in budgets]
        yield run
        for budget, before in zip(budgets, started, strict=True):
            if budget.elapsed + (budget.elapsed - before) > budget.time_limit + GRACE_SECONDS:
                return


class _Part(Budget):
    def __init__(self, whole: Budget, fraction: float, subproblem: bool) -> None:
        super().__init__(whole.remaining * fraction, whole.use_all_time)
        self._whole, self._started_at, self._subproblem = whole, whole.elapsed, subproblem

    def record(self, objective: float) -> None:
        if not self._subproblem:
            self._whole.record(objective)

    @property
    def elapsed(self) -> float:
        return self._whole.elapsed - self._started_at

    @property
    def remaining(self) -> float:
        return min(super().remaining, self._whole.remaining)
