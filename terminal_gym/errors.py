"""The errors that users meet, and helpers that word them."""

import json
import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

_NAMES_LISTED = 24
_LONGEST_QUOTE = 60
_LONGEST_CAUSE = 300


class InputError(ValueError):
    """A file, name or argument cannot be used. The command line exits with status 2."""


class NewerFormatError(InputError):
    """A file comes from a later version, so it must not be taken for damaged and replaced."""


class InvalidScheduleError(ValueError):
    """A schedule breaks the rule named in `rule`. The command line exits with status 1."""

    def __init__(self, rule: str, detail: str) -> None:
        super().__init__(rule, detail)
        self.rule = rule
        self.detail = detail

    def __str__(self) -> str:
        return f"{self.rule}: {self.detail}"


class NoScheduleError(RuntimeError):
    """A solver found no schedule for a valid instance. The command line exits with status 1."""


def note(words: str) -> None:
    """Tell of a default or of something ignored. The command line prints these; Python logs them at INFO."""
    logging.getLogger("terminal_gym").info("%s", words)


def quote(value: object) -> str:
    """Show a user's value on one short line."""
    text = json.dumps(value, ensure_ascii=False, default=str).encode(errors="backslashreplace").decode()
    return text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 1] + "…"


def cause_of(error: BaseException) -> str:
    """Any error on one line. The project's own need no type beside their words."""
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
