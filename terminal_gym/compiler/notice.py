"""Tells the user, once in each process, why the program pauses to compile."""

import sys
from contextlib import suppress
from typing import Any

from numba.core import event

NOTICE = "terminal-gym: compiling for first use, which can take a minute for each problem. Later runs start at once."


class _Listener(event.Listener):  # type: ignore[misc]
    due = True

    def on_start(self, compiling: Any) -> None:
        # Numba reports all that it compiles, other packages' functions too, but nothing that it loads from a cache.
        if self.due and hasattr(compiling.data["dispatcher"].py_func, "is_kernel"):
            self.due = False
            with suppress(AttributeError, OSError, ValueError):  # standard error is missing, full or closed
                sys.stderr.write(NOTICE + "\n")
                sys.stderr.flush()

    def on_end(self, compiling: Any) -> None:
        pass


_listener = _Listener()
event.register("numba:compile", _listener)


def announce_compiling(function: Any) -> None:
    """Print the notice if this function is the first kernel that has to be compiled."""
    function.is_kernel = True


def silence() -> None:
    """Print no notice in this process, for callers that show their own progress."""
    _listener.due = False
