"""A schedule, with how it was found. Every solver of every problem returns this one type."""

import math
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, StrictBool

from terminal_gym.base.limits import MAX_HORIZON
from terminal_gym.base.schema import Document, Id, Model, whole
from terminal_gym.errors import InputError, quote
from terminal_gym.model.instance import Instance


def _number(value: Any) -> int | float:
    if hasattr(value, "item"):  # a NumPy scalar
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"must be a number, not {quote(value)}")
    if abs(value) > 1e300 or math.isnan(value):
        raise InputError("must be a finite number")
    return int(value) if value == int(value) else float(value)


Number = Annotated[int | float, BeforeValidator(_number)]
# A negative time is readable, so that the checker can name the rule that it breaks.
Moment = Annotated[int, whole(-MAX_HORIZON, MAX_HORIZON)]


class Operation(Model):
    """One machine's work on one job. A problem may add fields."""

    model_config = ConfigDict(extra="allow")

    job: Id
    stage: Id
    resource: Id
    start: Moment
    end: Moment


class Result(Document):
    """A schedule and its objective. `status` is "optimal" only where that is proven."""

    model_config = ConfigDict(extra="allow")

    problem: str
    instance: Id
    solver: str
    status: Literal["optimal", "feasible"]
    objective: Number
    bound: Number | None = None
    seconds: Number | None = None
    seed: int | None = None
    interrupted: StrictBool | None = None
    note: str | None = None
    metrics: dict[str, Any] | None = None
    operations: tuple[Operation, ...]

    @classmethod
    def of(cls, instance: Instance, operations: Iterable[Operation], objective: float, **fields: Any) -> Self:
        """A solver's answer. `solve` adds the solver's name, the status, the seconds and the metrics."""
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

    def to_dict(self) -> dict[str, Any]:
        fields = self.model_dump(mode="json")
        operations = fields.pop("operations")
        unset = {name for name in Result.model_fields if fields.get(name) is None} - {"bound"}
        return {name: value for name, value in fields.items() if name not in unset} | {"operations": operations}

    def __repr__(self) -> str:
        return f"<Result of {self.solver} on {self.instance}: {self.objective}, {self.status}>"

    __str__ = __repr__
