"""The machines' downtime intervals, which the result of a stochastic episode lists as `breakdowns`."""

from bisect import bisect_left

from terminal_gym.base.schema import Id, Model
from terminal_gym.errors import InputError, InvalidScheduleError, quote
from terminal_gym.model.result import Moment, Result


class Breakdown(Model):
    """An interval in which one machine is broken, from `start` up to but not including `end`."""

    stage: Id
    resource: Id
    start: Moment
    end: Moment


class _Breakdowns(Model):
    breakdowns: tuple[Breakdown, ...]


def breakdowns_of(result: Result) -> tuple[Breakdown, ...]:
    """Return the result's breakdowns, if any. Raise `InvalidScheduleError` if they are malformed."""
    try:
        return _Breakdowns.from_dict({"breakdowns": (result.model_extra or {}).get("breakdowns") or ()}).breakdowns
    except InputError as error:
        raise InvalidScheduleError("breakdown", str(error)) from None


def check_breakdowns(result: Result) -> None:
    """Raise `InvalidScheduleError` if an operation starts while its machine is broken."""
    if not (breakdowns := breakdowns_of(result)):
        return
    starts = sorted((one.stage, one.resource, one.start, one.job) for one in result.operations)
    for stage, machine, since, until in ((one.stage, one.resource, one.start, one.end) for one in breakdowns):
        after = bisect_left(starts, (stage, machine, since))
        if after < len(starts) and starts[after][:3] < (stage, machine, until):
            *_, start, job = starts[after]
            raise InvalidScheduleError(
                "breakdown",
                f"{quote(job)} starts at {start} on {quote(machine)}, which is broken from {since} to {until}",
            )
