"""Imports the code that users name as `module:name`, and reports its errors on one line."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.metadata import EntryPoint
from pathlib import Path
from traceback import extract_tb
from types import ModuleType
from typing import Any

from terminal_gym.errors import InputError, InvalidScheduleError, NoScheduleError, cause_of, quote

_OWN_PACKAGES = ("terminal_gym", "terminal_agents", "terminal_baselines")

# The user's imported modules that are single files in a folder, not installed. Dask workers are sent these.
single_file_modules: set[Path] = set()


def import_from(module: str, folder: Path | None = None) -> ModuleType:
    """Import a module that is installed or lies in `folder`, which is the working directory by default."""
    if not all(part.isidentifier() for part in module.split(".")):
        raise InputError(f"{quote(module)} is not a module's name; write it with dots, and without .py")
    home = (folder or Path()).absolute()
    if str(home) not in sys.path:
        sys.path.append(str(home))
    with user_errors(f"cannot import {module}"):
        found = import_module(module)
    if found.__file__ and Path(found.__file__).absolute().parent == home:
        single_file_modules.add(Path(found.__file__).absolute())
    return found


def function_named(name: str, folder: Path | None = None) -> Callable[..., Any]:
    """Import and return the function that `name` gives as `module:function`."""
    module, colon, attribute = name.partition(":")
    if not colon:
        raise InputError(f"name a function as module:function, not as {quote(name)}")
    function = getattr(import_from(module, folder), attribute, None)
    if not callable(function):
        raise InputError(f"{module} has no function {quote(attribute)}")
    return function


def load_entry(entry: EntryPoint) -> Any:
    """Load an entry point. If another package's entry point fails to load, raise a one-line `InputError`."""
    if entry.module.startswith(_OWN_PACKAGES):
        return entry.load()
    with user_errors(f"cannot load {entry.value}"):
        return entry.load()


def is_users(function: Callable[..., Any]) -> bool:
    """Return whether a function is defined outside this project's three packages."""
    return not (getattr(function, "__module__", None) or "").startswith(_OWN_PACKAGES)


@contextmanager
def user_errors(what: str) -> Iterator[None]:
    """Turn an error in a user's code into a one-line `InputError` that begins with `what` and says where it arose.

    The original error stays as its cause. `InvalidScheduleError` and `NoScheduleError` pass through unchanged.
    """
    try:
        yield
    except (InvalidScheduleError, NoScheduleError):
        raise
    except Exception as error:
        frames = [frame for frame in extract_tb(error.__traceback__) if not _is_library(frame.filename)]
        place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
        raise InputError(f"{what}: {cause_of(error)}{place}") from error


def _is_library(file: str) -> bool:
    parts = Path(file).parts
    installed = any(map(Path(file).is_relative_to, (sys.base_prefix, sys.prefix)))
    return file.startswith("<frozen") or installed or not set(parts).isdisjoint(_OWN_PACKAGES)
