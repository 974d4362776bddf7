"""Keeps a Ctrl-C that Python would lose."""

import _thread
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_DELAY_SECONDS = 0.01


@contextmanager
def interrupts_kept() -> Iterator[None]:
    """Deliver Ctrl-C again if it strikes in a finaliser or in a garbage collector's callback, which cannot raise."""
    outer = sys.unraisablehook

    def hook(unraisable: Any) -> None:
        if unraisable.exc_type is KeyboardInterrupt:
            # `threading` takes locks that the interrupted code may hold.
            _thread.start_new_thread(_interrupt_soon, ())
        else:
            outer(unraisable)

    sys.unraisablehook = hook
    try:
        yield
    finally:
        if sys.unraisablehook is hook:  # another thread may have set its own in the meantime
            sys.unraisablehook = outer


def _interrupt_soon() -> None:
    time.sleep(_DELAY_SECONDS)
    _thread.interrupt_main()
