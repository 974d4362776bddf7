"""The result that every solver of every problem returns: a schedule, and how it was found."""

import math
from collections.abc import Callable, Iterable
from itertools import chain, repeat
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, StrictBool

from terminal_gym.base.files import PathLike, read_bytes
from terminal_gym.base.limits import MAX_HORIZON, MAX_OPERATIONS
from terminal_gym.base.long_tables import LongTable
from terminal_gym.base.notebook import as_html
from terminal_gym.base.schema import Document, Id, Model, whole
from terminal_gym.errors import InputError, located, quote
from terminal_gym.model.instance import Instance

_OPERATIONS_SHOWN = 20


def _number(value: Any) -> int | float:
    if hasattr(value, "item"):  # a NumPy scalar
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"must be a number, not {quote(value)}")
    if abs(value) > 1e300 or math.isnan(value):
        raise InputError("must be a finite number")
    return int(value) if value == int(value) else float(value)


Number = Annotated[int | float, BeforeValidator(_number)]
# A time in a result. Negative values are accepted here, so that the checker can name the rule that they break.
Moment = Annotated[int, whole(-MAX_HORIZON, MAX_HORIZON)]


class Operation(Model):
    """One machine's work on one job at one stage.

    Pass the fields by keyword. Ids given as numbers are stored as text, and times are whole numbers in the instance's
    unit. Further keywords, such as `slot="A3"`, are kept in the operation and in files.

    Example:
        >>> import terminal_gym as tg
        >>> operation = tg.Operation(job=7, stage="yard", resource="YC1", start=0, end=90, slot="A3")
        >>> operation.job, operation.slot
        ('7', 'A3')
    """

    model_config = ConfigDict(extra="allow")

    job: Id
    """The id of the task, container or ship."""
    stage: Id
    """The kind of work, such as `"quay"` or `"yard"`. Each problem names its stages."""
    resource: Id
    """The id of the machine that does the work."""
    start: Moment
    """The time at which the operation starts."""
    end: Moment
    """The time at which the operation ends."""


def known_operation(job: str, stage: str, resource: str, start: int, end: int, **details: Any) -> Operation:
    """Make an operation from ids that are text and times that are `int`, several times as fast as with validation."""
    fields = {"job": job, "stage": stage, "resource": resource, "start": start, "end": end}
    return _unvalidated(fields, details, {*fields, *details})


def known_operations(
    stage: str, jobs: Iterable[str], resources: Iterable[str], starts: Any, ends: Any, details: Any = None
) -> list[Operation]:
    """Make one stage's operations from columns. The times are arrays, and `details` has dicts with the same keys.

    The operations share their dicts of details and their set of field names, which halves their memory.
    """
    names = {*Operation.model_fields, *(() if details is None or len(details) == 0 else details[0])}
    extras: Iterable[dict[str, Any]] = repeat({}) if details is None else details
    columns = zip(jobs, resources, starts.tolist(), ends.tolist(), extras, strict=False)
    return [
        _unvalidated({"job": job, "stage": stage, "resource": resource, "start": start, "end": end}, own, names)
        for job, resource, start, end, own in columns
    ]


_set_fields, _set_extra, _set_private, _set_names = (
    vars(BaseModel)[name].__set__
    for name in ("__dict__", "__pydantic_extra__", "__pydantic_private__", "__pydantic_fields_set__")
)


def _unvalidated(fields: dict[str, Any], details: dict[str, Any], names: set[str]) -> Operation:
    operation = object.__new__(Operation)
    _set_fields(operation, fields)
    _set_extra(operation, details)
    _set_private(operation, None)
    _set_names(operation, names)
    return operation


def _operation_reader() -> Callable[[Any], Operation]:
    """Return a function that validates one file's operations. They share what is equal, which saves most memory."""
    texts: dict[str, str] = {}
    names: dict[tuple[str, ...], set[str]] = {}
    shared: dict[tuple[Any, ...], dict[str, Any]] = {}

    def share(details: dict[str, Any]) -> dict[str, Any]:
        items = tuple(details.items())
        if (own := shared.get(items)) is None:
            own = dict(items)
            if all(type(value) is str for value in own.values()):  # 1, 1.0 and true would pass for each other
                shared[items] = own
        return own

    def read(row: Any) -> Operation:
        try:
            details = {**row}
            pop = details.pop
            job, stage, resource = texts[pop("job")], texts[pop("stage")], texts[pop("resource")]
            start, end, given = pop("start"), pop("end"), names[tuple(row)]
            if type(start) is type(end) is int and 0 <= start <= end <= MAX_HORIZON:
                fields = {"job": job, "stage": stage, "resource": resource, "start": start, "end": end}
                return _unvalidated(fields, share(details), given)
        except (KeyError, TypeError):
            pass
        # Only a row with a text or a layout that has not been seen needs Pydantic.
        operation = Operation.model_validate(row)
        texts.update((text, text) for text in (operation.job, operation.stage, operation.resource) if text not in texts)
        _set_names(operation, names.setdefault(tuple(row), operation.model_fields_set))
        return operation

    return read


class Result(Document):
    """A schedule with its objective, and how it was found.

    `solve` and the environments return results that have passed the checker. A result from `Result.of` or `Result.read`
    has not; pass it to `check`. A result cannot be changed. It keeps any further fields, such as a problem's modes or a
    stochastic episode's `breakdowns`. A notebook shows a result as tables of its figures and its first operations.

    Example:
        >>> import terminal_gym as tg
        >>> result = tg.solve(tg.example("quay-10-tasks"), "rule")
        >>> result.solver, len(result.operations)
        ('rule', 10)
        >>> tg.Result.from_dict(result.to_dict()) == result
        True
    """

    model_config = ConfigDict(extra="allow")
    _long_table: ClassVar = LongTable("operations", MAX_OPERATIONS, _operation_reader, keeps_none=True)

    problem: str
    """The name of the problem."""
    instance: Id
    """The name of the instance."""
    solver: str
    """The name of the solver, or `"episode"` for a schedule from an environment."""
    status: Literal["optimal", "feasible"]
    """`"optimal"` if the schedule is proven to be optimal, and otherwise `"feasible"`."""
    objective: Number
    """The value that the problem minimises, such as the makespan in the instance's unit of time."""
    bound: Number | None = None
    """A proven lower bound on the objective of any schedule, or None if none is known."""
    seconds: Number | None = None
    """The solver's time in seconds, without compilation and checking."""
    seed: int | None = None
    """The seed that the solver was given."""
    interrupted: StrictBool | None = None
    """True if Ctrl-C stopped the solver, and otherwise None."""
    note: str | None = None
    """A remark from the solver."""
    metrics: dict[str, Any] | None = None
    """Further figures about the schedule, by name. Each problem has its own."""
    operations: tuple[Operation, ...]
    """The schedule, in any order."""

    @classmethod
    def of(cls, instance: Instance, operations: Iterable[Operation], objective: float, **fields: Any) -> Self:
        """Make a result in a solver or in a problem's dynamics. The schedule is not checked yet.

        `solve` checks it, and adds the solver's name, the status, the seconds and the metrics.

        Args:
            instance: The instance that was scheduled.
            operations: The schedule, in any order.
            objective: The schedule's objective, which must equal the value that the checker computes.
            **fields: Further fields, such as `bound` if the solver has proved a lower bound, or `note`.

        Returns:
            A result with the status `"feasible"` and an empty solver name.

        Raises:
            InputError: A field is invalid, such as an objective that is not a finite number.
        """
        return cls.from_dict(
            {
                "format": cls.newest_format,
                "problem": instance.problem,
                "instance": instance.name,
                "solver": "",
                "status": "feasible",
                "objective": objective,
                "operations": tuple(operations),
                **fields,
            }
        )

    @classmethod
    def read(cls, path: PathLike) -> Self:
        """Read a result's JSON file. For a work list, which needs its instance, use `terminal_gym.read_result`.

        Args:
            path: The file.

        Returns:
            The result, which has not been checked.

        Raises:
            InputError: The file cannot be read or is invalid. The message names the file, the place and the cause.
        """
        if Path(path).suffix.lower() in (".xlsx", ".xls", ".ods", ".csv"):
            with located(path):
                if b"{" not in read_bytes(path)[:8]:
                    raise InputError("a work list needs its instance: use tg.read_result(instance, path)")
        return super().read(path)

    def to_dict(self) -> dict[str, Any]:
        """Return the result's JSON as a dict. Optional fields that are None are left out, except for `bound`."""
        fields = self.model_dump(mode="json")
        operations = fields.pop("operations")
        unset = {name for name in Result.model_fields if fields.get(name) is None} - {"bound"}
        return {name: value for name, value in fields.items() if name not in unset} | {"operations": operations}

    def __repr__(self) -> str:
        return f"<Result of {self.solver} on {self.instance}: {self.objective}, {self.status}>"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        fields = [(name, value) for name, value in self if name not in ("format", "problem", "instance")]
        figures = [one for one in (*fields, *(self.metrics or {}).items()) if isinstance(one[1], str | Real)]
        first = [dict(one) for one in sorted(self.operations, key=lambda one: one.start)[:_OPERATIONS_SHOWN]]
        columns = list(dict.fromkeys(chain(Operation.model_fields, *first)))
        operations = [columns, *([one.get(name, "") for name in columns] for one in first)]
        notes = [f"The first {len(first)} of {len(self.operations):,} operations"] * (len(self.operations) > len(first))
        return as_html([[(self.problem, self.instance), *figures], operations], notes)
