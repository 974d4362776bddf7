"""A stochastic instance: a planned instance, with the conditions and the seed that decide what really happens."""

from functools import cached_property
from numbers import Real
from typing import Annotated, Any

from pydantic import BeforeValidator, SerializeAsAny

from terminal_gym.base.limits import MAX_TIME
from terminal_gym.base.schema import Model
from terminal_gym.errors import InputError, quote
from terminal_gym.model.instance import Instance
from terminal_gym.registry import find_problem


def up_to(most: int) -> BeforeValidator:
    """Return a validator for a number from 0 to `most`."""

    def check(value: Any) -> float:
        if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= most:
            raise InputError(f"must be a number from 0 to {most:,}, not {quote(value)}")
        return float(value)

    return BeforeValidator(check)


class Conditions(Model):
    """How far the work departs from the plan. Times are in the instance's unit.

    Attributes:
        noise: From 0 to 1. Each handling time is multiplied by a uniform factor from 1 − `noise` to 1 + `noise`.
        congestion: From 0 to 10. A trip's time is multiplied by 1 + `congestion` × the fraction of the other vehicles
            that are moving when it begins.
        time_between_breakdowns: A machine's mean time from a repair to its next breakdown. With 0 or None, there are no
            breakdowns.
        repair_time: The mean duration of a repair. With 0, there are no breakdowns.
    """

    noise: Annotated[float, up_to(1)] = 0.3
    congestion: Annotated[float, up_to(10)] = 0.0
    time_between_breakdowns: Annotated[float, up_to(MAX_TIME), BeforeValidator(lambda value: value or 0)] = 0.0
    repair_time: Annotated[float, up_to(MAX_TIME)] = 300.0


CONDITIONS = tuple(Conditions.model_fields)


class StochasticInstance(Instance, Conditions):
    """A planned instance with its noise, congestion and breakdown settings. With a seed, it is one realisation.

    Attributes:
        planned: The deterministic problem's instance, whose times are the planned times.
        seed: Fixes the random outcomes. If it is None, each episode samples a new seed.
    """

    planned: SerializeAsAny[Instance]
    seed: int | None = None

    @cached_property
    def realised(self) -> Instance:
        """The planned instance with the actual handling times. A seed of None counts as 0."""
        problem: Any = find_problem(self.problem)
        return problem.realise(self)

    def as_planned(self) -> Instance:
        return self.planned

    def as_realised(self) -> Instance:
        return self.realised

    def with_seed(self, seed: int) -> Instance:
        return self.model_copy(update={"seed": seed})


class ForkedInstance(StochasticInstance):
    """The realisation of a forked episode. Its past came from other seeds, so it lists what `seed` does not give.

    Attributes:
        times: For each stage with noise, every container's actual time.
        changes: For each machine, the times of its breakdowns and repairs, up to the first one after the fork.
    """

    times: dict[int, tuple[int, ...]]
    changes: tuple[tuple[int, ...], ...]
