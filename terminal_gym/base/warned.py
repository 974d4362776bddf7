"""Warnings that wait for a piece of work to succeed, and name the file that they are about.

`warnings.catch_warnings` cannot do this, because it changes the whole program's filters and is not safe on threads.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# The innermost block's prefix, and the messages that it holds.
_held: ContextVar[tuple[str, list[str]] | None] = ContextVar("held_warnings", default=None)


def warn(words: str) -> None:
    """Issue a warning, or hold it if this thread is inside `held_warnings`."""
    if held := _held.get():
        prefix, messages = held
        messages.append(prefix + words)
    else:
        warnings.warn(words, stacklevel=3)


@contextmanager
def held_warnings(file: object = None) -> Iterator[None]:
    """Hold what `warn` is given in the block, and issue each message once when the outermost block has succeeded.

    A message begins with the `file` of the innermost block, if that has one.
    """
    outer = _held.get()
    messages = outer[1] if outer else []
    token = _held.set(("" if file is None else f"{file}: ", messages))
    try:
        yield
    finally:
        _held.reset(token)
    for words in () if outer else dict.fromkeys(messages):
        warnings.warn(words, stacklevel=4)  # the caller of the function that has the block
