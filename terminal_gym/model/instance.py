"""The base class of every problem's instances."""

from collections.abc import Mapping
from pathlib import Path
from typing import ClassVar, Literal

from terminal_gym.base.files import PathLike, write_atomically
from terminal_gym.base.plugins import entries
from terminal_gym.base.schema import Document, Id
from terminal_gym.base.user_code import load_entry
from terminal_gym.errors import located


class Instance(Document):
    """One case of a problem with all its data, such as a vessel with its tasks and cranes.

    Get an instance from `read`, `example` or `generate`. Instances are validated when they are made, and cannot be
    changed; `model_copy(update=...)` returns a changed copy.

    To define a problem, subclass `Instance` and add the problem's fields. You must guarantee that:

    - `problem` is declared as a `Literal` of the problem's name;
    - the fields are plain values, `Model` objects, or tuples and dicts of those, so that they survive a file;
    - a validator raises `InputError` for every instance that the dynamics could not complete, such as one with no jobs.

    In return, the framework reads and writes the instance as JSON and as a workbook, names the place and the cause of
    any fault in a file, and gives your dynamics, checker and solvers only valid instances.

    Example:
        >>> import terminal_gym as tg
        >>> instance = tg.example("quay-10-tasks")
        >>> instance.problem, len(instance.tasks)
        ('quay_crane', 10)
        >>> instance.model_copy(update={"travel_time": 3}).travel_time
        3
    """

    fixed_time_unit: ClassVar[Literal["seconds", "minutes", "hours"] | None] = None
    """The unit of all the problem's times, if its rules fix one. Set it in your subclass, without an annotation.

    A spreadsheet's columns are then converted to it, each from the unit in its header. With None, the unit is the
    user's choice: numbers are read as they stand, and all columns must have the same unit.
    """

    fixed_units: ClassVar[Mapping[str, str]] = {}
    """The units of the numbers that are not times, by the names of their fields, as in `{"x": "m", "speed": "km/h"}`.

    A spreadsheet's column of that name is converted from the unit in its header. Other columns keep their numbers.
    """

    problem: str
    """The name of the problem, such as `"quay_crane"`."""
    name: Id
    """The instance's name, which results and reports repeat."""

    def write(self, path: PathLike) -> None:
        """Write the instance to a file, completely or not at all. Missing folders are created.

        Args:
            path: The file. A name that ends in `.xlsx` gives a workbook, and any other name gives JSON.

        Raises:
            InputError: The file cannot be written.
        """
        writer = entries("writers").get(Path(path).suffix.lower().removeprefix("."))
        if writer is None:
            return super().write(path)
        with located(path):
            content = load_entry(writer)(self)
        return write_atomically(path, content)

    def as_planned(self) -> "Instance":
        """Return the instance with its planned times. A deterministic instance returns itself."""
        return self

    def as_realised(self) -> "Instance":
        """Return the instance with the times that actually occur. A deterministic instance returns itself."""
        return self

    def with_seed(self, seed: int) -> "Instance":
        """Return the instance with its random outcomes fixed by `seed`. A deterministic instance returns itself."""
        return self
