"""The errors that users meet, and helpers that format their messages."""

import json
import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

_NAMES_LISTED = 24
_LONGEST_QUOTE = 60
_LONGEST_CAUSE = 300


class InputError(ValueError):
    """A file, name or argument cannot be used.

    The message is one line that gives the place and the cause. Raise this error from your own validators and parsers
    too. The command line prints it and exits with status 2.
    """


class NewerFormatError(InputError):
    """A file comes from a later version of the package. It must not be mistaken for a damaged file and replaced."""


class UnknownKeywordError(InputError, TypeError):
    """An environment was given a keyword that it does not take.

    TorchRL and other libraries offer keywords, and withdraw one on a `TypeError` that has Python's usual words.
    """

    def __init__(self, message: str) -> None:
        # `gym.make` raises a TypeError anew with all its arguments appended, which may be thousands of instances.
        super().__init__(message.partition(" was raised from the environment creator")[0])


class InvalidScheduleError(ValueError):
    """A schedule breaks a rule of its problem.

    A checker raises this error at the first broken rule. The command line prints it and exits with status 1.

    Args:
        rule: A short name for the broken rule, such as `"overlap"`. It is kept as the attribute `rule`.
        detail: Which jobs, machines and times are at fault. It is kept as the attribute `detail`.

    Example:
        >>> import terminal_gym as tg
        >>> print(tg.InvalidScheduleError("overlap", "QC1 works on two tasks at time 40"))
        overlap: QC1 works on two tasks at time 40
    """

    def __init__(self, rule: str, detail: str) -> None:
        super().__init__(rule, detail)
        self.rule = rule
        self.detail = detail

    def __str__(self) -> str:
        return f"{self.rule}: {self.detail}"


class NoScheduleError(RuntimeError):
    """The instance is valid, but there is no schedule to return.

    A solver raises this error if it finds no schedule, and an environment if it is asked for the result of an
    unfinished episode. The command line prints it and exits with status 1.
    """


def note(words: str) -> None:
    """Report a default that was used or input that was ignored. The command line prints it; Python logs it at INFO."""
    logging.getLogger("terminal_gym").info("%s", words)


def quote(value: object) -> str:
    """Format a user's value for a message, as JSON on one short line."""
    text = json.dumps(value, ensure_ascii=False, default=str).encode(errors="backslashreplace").decode()
    return text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 1] + "…"


def cause_of(error: BaseException) -> str:
    """Format any error on one line. Only errors from outside this project are prefixed with their type."""
    words = " ".join(str(error).split())[:_LONGEST_CAUSE]
    if isinstance(error, InvalidScheduleError):
        return f"invalid schedule: {words}"
    return words if isinstance(error, InputError | NoScheduleError) else f"{type(error).__name__}: {words}"


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`."""
    names = list(known)
    listed = ", ".join(names[:_NAMES_LISTED]) + (", …" if len(names) > _NAMES_LISTED else "")
    close = get_close_matches(str(name), names, n=1, cutoff=0.75)
    guess = f" (did you mean {quote(close[0])}?)" if close else ""
    choices = f"choose from {listed}" if names else "there are none"
    return InputError(f"unknown {kind} {quote(name)}{guess}; {choices}")


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place`, usually a file, in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None
