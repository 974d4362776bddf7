"""The options with which an evaluation, a sweep or a training run reads all its files."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from terminal_gym.errors import InputError, quote
from terminal_gym.formats.read import InstanceLike, instance_files, other_files, read
from terminal_gym.model.instance import Instance
from terminal_gym.registry import find_problem, imported

# The suffixes of lists of jobs and bay plans, which are instances only once their problem is named.
NEED_OPTIONS = (".csv", ".tsv", ".edi", ".baplie")


class Reading:
    """The argument `reading`: keyword arguments of `read`."""

    def __init__(self, options: Mapping[str, Any] | None = None) -> None:
        options = {} if options is None else options
        if not isinstance(options, Mapping) or not all(isinstance(name, str) and name != "source" for name in options):
            raise InputError(f"reading: must be a dict of the options of tg.read, not {quote(options)}")
        self.options = {name: value for name, value in options.items() if value is not None}

    def read(self, source: InstanceLike) -> Instance:
        return read(source, **self.options)

    def files(self, source: Path) -> list[Path]:
        """Return a file itself, or a folder's instances without the files that the options name, such as a layout."""
        problem = self.options.get("problem")
        takes_lists = problem is not None and find_problem(imported(str(problem))).layout is None
        files = instance_files([source], NEED_OPTIONS if takes_lists else ())
        if not (files := self._not_named(files) if files != [source] else files):
            raise InputError(f"{source}: the folder holds only files that the options name")
        return files

    def passed_over(self, folder: Path) -> list[Path]:
        """Return the files that `files` leaves out for their suffixes."""
        taken = set(self.files(folder))
        return [file for file in self._not_named(other_files(folder)) if file not in taken]

    def _not_named(self, files: Iterable[Path]) -> list[Path]:
        values = (value for value in self.options.values() if isinstance(value, str | os.PathLike))
        named = {Path(value).resolve() for value in values if os.path.isfile(value)}  # noqa: PTH113  # Path's may raise
        return [file for file in files if file.resolve() not in named]

    def require_no_options(self) -> None:
        """Raise `InputError` if there is an option. Call this if no file is read."""
        for name in self.options:
            raise InputError(f"{name}: unknown option for generated instances; only files take options for reading")
