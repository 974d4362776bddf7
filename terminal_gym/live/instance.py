"""A day: a planned instance, with the conditions and the seed that decide what really happens."""

from functools import cached_property
from numbers import Real
from typing import Annotated, Any

from pydantic import BeforeValidator, SerializeAsAny

from terminal_gym.base.limits import MAX_TIME
from terminal_gym.base.schema import Model
from terminal_gym.errors import InputError, quote
from terminal_gym.model.instance import Instance
from terminal_gym.registry import find_problem


def _up_to(most: int) -> BeforeValidator:
    def check(value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= most:
            raise InputError(f"must be a number from 0 to {most:,}, not {quote(value)}")
        return float(value)

    return BeforeValidator(check)


class Conditions(Model):
    noise: Annotated[float, _up_to(1)] = 0.3
    congestion: Annotated[float, _up_to(10)] = 0.0
    time_between_breakdowns: Annotated[float, _up_to(MAX_TIME), BeforeValidator(lambda value: value or 0)] = 0.0
    repair_time: Annotated[float, _up_to(MAX_TIME)] = 300.0


CONDITIONS = tuple(Conditions.model_fields)


class StochasticInstance(Instance, Conditions):
    """Without a seed, each episode draws its own."""

    planned: SerializeAsAny[Instance]
    seed: int | None = None

    @cached_property
    def realised(self) -> Instance:
        """The planned instance with the drawn times."""
        problem: Any = find_problem(self.problem)
        return problem.realise(self)

    def as_planned(self) -> Instance:
        return self.planned

    def as_realised(self) -> Instance:
        return self.realised

    def with_seed(self, seed: int) -> Instance:
        return self.model_copy(update={"seed": seed})
