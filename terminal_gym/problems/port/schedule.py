"""A port schedule as NumPy columns, for the checker, the metrics and reports."""

import math
import weakref
from collections.abc import Sequence
from functools import cached_property
from itertools import compress, repeat
from typing import Any, NamedTuple

import numpy as np

from terminal_gym.base.limits import MAX_HORIZON
from terminal_gym.base.schema import whole_number
from terminal_gym.errors import InputError, InvalidScheduleError, quote
from terminal_gym.model.operations import mention
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Operation, Result
from terminal_gym.problems.port.instance import IN_YARD, NONE, PortInstance

# So many operations stay in the processor's cache while their fields are read, one after another.
_IN_CACHE = 1024


class Stage(NamedTuple):
    """One stage's operations. Each array has an entry for every job: every call for `berth`, or else every container.

    Attributes:
        name: The stage's name.
        jobs: The ids of the jobs.
        machines: The ids of the machines or berths that work at this stage.
        has: Whether the job has this stage.
        machine: An index into `machines`, or `NONE` if the job skips the stage.
        start: The operation's start, or 0 if the job skips the stage.
        end: The operation's end, or 0 if the job skips the stage.
    """

    name: str
    jobs: Sequence[str]
    machines: Sequence[str]
    has: Table
    machine: Table
    start: Table
    end: Table

    def mention(self, job: int) -> str:
        """Format one job's operation for a message."""
        names = f"{quote(self.jobs[job])} on {quote(self.machines[self.machine[job]])}"
        return f"{self.name} {names} ({self.start[job]} to {self.end[job]})"


class Schedule(NamedTuple):
    """The seven stages of a schedule, and the further fields of their operations.

    Attributes:
        block: The index of the block in which each container is stacked or stands as stock.
        reached: The `reached` of each container's `carry_in`, or `NONE`.
    """

    berth: Stage
    discharge: Stage
    carry_in: Stage
    stack: Stage
    retrieve: Stage
    carry_out: Stage
    load: Stage
    block: Table
    reached: Table

    @property
    def stages(self) -> tuple[Stage, ...]:
        """All seven stages."""
        return self.berth, self.discharge, self.carry_in, self.stack, self.retrieve, self.carry_out, self.load


class Work(NamedTuple):
    """The operations of stages that share machines, sorted by machine and time. `stage` is an index into `stages`."""

    stages: Sequence[Stage]
    stage: Table
    job: Table
    machine: Table
    start: Table
    end: Table

    def mention(self, position: int) -> str:
        """Format one operation for a message."""
        return self.stages[self.stage[position]].mention(self.job[position])

    def column(self, *values: Table) -> Table:
        """Return each operation's value, given one array by job for each of the stages."""
        return np.concatenate(values).take(self.stage * len(values[0]) + self.job)

    def previous(self, values: Table, initial: Table) -> Table:
        """Return the value of the machine's previous operation, or `initial` for the machine's first."""
        return np.where(np.diff(self.machine, prepend=NONE) == 0, np.roll(values, 1), initial)

    def reordered(self, order: Table) -> "Work":
        """Return the operations at the positions in `order`."""
        return Work(self.stages, *(column[order] for column in self[1:]))


def work_of(*stages: Stage) -> Work:
    """Merge stages that share machines. Operations with the same machine and times keep the order of `stages`."""
    stage, job = np.nonzero([one.has for one in stages])
    columns = zip(*((one.machine[one.has], one.start[one.has], one.end[one.has]) for one in stages), strict=True)
    machine, start, end = map(np.concatenate, columns)
    return Work(stages, stage, job, machine, start, end).reordered(order_by(machine, start, end - start))


def order_by(*keys: Table) -> Table:
    """Return the positions in the order of the first key, then of the second, and so on. Ties keep their order.

    `np.lexsort` jumps about in memory, which slows it on long arrays. So the keys and the position are packed into one
    number where they fit, and those numbers are sorted.
    """
    count = len(keys[0])
    if not count:
        return np.arange(0)
    spans = [int(key.max()) - int(key.min()) + 1 for key in keys]
    if math.prod(spans) * count >= 2**63:
        if len(keys) == 1:
            return np.argsort(keys[0], kind="stable")
        order = order_by(keys[-1])
        return order[order_by(*(key[order] for key in keys[:-1]))]
    packed = np.zeros(count, np.int64)
    for key, span in zip((*keys, np.arange(count)), (*spans, count), strict=True):
        packed *= span
        packed += key - key.min()
    packed.sort()
    return packed % count


def first_fault(faults: Table) -> list[int]:
    """Return the index of the first true entry in a list, or an empty list. A loop over it runs only on a fault."""
    return np.flatnonzero(faults)[:1].tolist()


def total(seconds: Table) -> int:
    """Return an array's exact sum, which may not fit in 64 bits."""
    return sum(seconds.tolist())


def truck_stays(instance: PortInstance, schedule: Schedule) -> Table:
    """Return the seconds of each road truck's stay: the deliveries, and then the collections."""
    visits = (schedule.stack, instance.containers.delivered), (schedule.retrieve, instance.containers.collected)
    return np.concatenate([(stage.end - comes)[comes != NONE] for stage, comes in visits])


# The latest schedule, so that the metrics reuse the checker's. The entry goes when its result does.
_latest: list[tuple[weakref.ref[PortInstance], weakref.ref[Result], Schedule]] = []


def schedule_of(instance: PortInstance, result: Result) -> Schedule:
    """Return the result's operations as columns, which callers share and must not change. Times are not checked.

    Raises:
        InvalidScheduleError: An operation is missing, repeated or unknown, or has a wrong `location` or `reached`.
    """
    for known_instance, known_result, schedule in tuple(_latest):
        if known_instance() is instance and known_result() is result:
            return schedule
    schedule = _read_schedule(instance, result)
    _latest[:] = [(weakref.ref(instance), weakref.ref(result, lambda _: _latest.clear()), schedule)]
    return schedule


def schedule_so_far(instance: PortInstance, result: Result) -> Schedule:
    """Return the columns of a schedule that may be unfinished. A job then has only the stages that are listed."""
    try:
        return schedule_of(instance, result)
    except InvalidScheduleError:
        return _read_schedule(instance, result, finished=False)


def _read_schedule(instance: PortInstance, result: Result, finished: bool = True) -> Schedule:
    origin, destination = instance.containers.origin, instance.containers.destination
    needs = {
        "berth": ([berth.id for berth in instance.berths], np.ones(len(instance.calls), bool)),
        "discharge": (instance.quay_cranes, origin >= 0),
        "carry_in": (instance.vehicle_ids, origin >= 0),
        "stack": (instance.yard_cranes, origin != IN_YARD),
        "retrieve": (instance.yard_cranes, destination != IN_YARD),
        "carry_out": (instance.vehicle_ids, destination >= 0),
        "load": (instance.quay_cranes, destination >= 0),
    }
    operations: dict[str, list[Operation]] = {name: [] for name in needs}
    for operation in result.operations:
        if operation.stage not in operations:
            raise InvalidScheduleError(
                "coverage", f"job {quote(operation.job)} has the unknown stage {quote(operation.stage)}"
            )
        operations[operation.stage].append(operation)

    calls, containers = _Ids([call.id for call in instance.calls]), _Ids(instance.container_ids)
    stages, jobs = {}, {}
    for name, (machines, has) in needs.items():
        stages[name], jobs[name] = _read_stage(
            name, operations[name], calls if name == "berth" else containers, machines, has if finished else None
        )
    block = instance.containers.block.copy()
    for name in ("stack", "retrieve"):
        _read_blocks(instance, stages[name], operations[name], jobs[name], block)
    reached = np.full(len(block), NONE)
    reached[jobs["carry_in"]] = [_reached(operation) for operation in operations["carry_in"]]
    return Schedule(**stages, block=block, reached=reached)


class _Ids:
    """The ids of jobs or machines, among which others are looked up."""

    def __init__(self, ids: Sequence[str]) -> None:
        self.ids = ids

    @cached_property
    def _positions(self) -> dict[str, int]:
        return dict(zip(self.ids, range(len(self.ids)), strict=True))

    def find(self, names: list[str], expected: Table | None = None) -> Table:
        """Return the index of each name, or `NONE`. `expected` marks the ids that are likely to be listed, in order."""
        # Comparing two lists takes the same time for each id, whereas a large dict outgrows the processor's cache.
        if expected is not None and names == list(compress(self.ids, expected.tolist())):
            return np.flatnonzero(expected)
        return np.fromiter(map(self._positions.get, names, repeat(NONE)), np.int64, len(names))


def _read_stage(
    name: str, operations: Sequence[Operation], jobs: _Ids, machines: Sequence[str], has: Table | None
) -> tuple[Stage, Table]:
    """Return a stage's columns, and the index of each operation's job. With None for `has`, any job may be missing."""
    names: list[str] = []
    resources = _Ids(machines)
    machine, start, end = np.zeros((3, len(operations)), np.int64)
    for first in range(0, len(operations), _IN_CACHE):
        part = slice(first, first + _IN_CACHE)
        some = operations[part]
        names += [one.job for one in some]
        machine[part] = resources.find([one.resource for one in some])
        start[part], end[part] = [one.start for one in some], [one.end for one in some]
    ids, job = jobs.ids, jobs.find(names, has)
    for at in first_fault(job == NONE):
        kind = "call" if name == "berth" else "container"
        raise InvalidScheduleError("coverage", f"{name} {mention(operations[at])} is for an unknown {kind}")
    for at in first_fault(machine == NONE):
        raise InvalidScheduleError(
            "coverage",
            f"job {quote(operations[at].job)} is on the unknown {name} resource {quote(operations[at].resource)}",
        )
    counts = np.bincount(job, minlength=len(ids))
    has = counts > 0 if has is None else has
    for at in first_fault(counts != has):
        fault = f"has its {name} operation twice" if counts[at] else f"is missing its {name} operation"
        raise InvalidScheduleError("coverage", f"job {quote(ids[at])} {fault if has[at] else f'needs no {name}'}")
    stage = Stage(name, ids, machines, has, np.full(len(ids), NONE), *np.zeros((2, len(ids)), np.int64))
    stage.machine[job], stage.start[job], stage.end[job] = machine, start, end
    return stage, job


def _read_blocks(
    instance: PortInstance, stage: Stage, operations: Sequence[Operation], jobs: Table, block: Table
) -> None:
    """Fill in `block`. Each operation must name its crane's block, and find its container there if it has a block."""
    ids = [one.id for one in instance.blocks]
    here = np.repeat(np.arange(len(ids)), [one.cranes for one in instance.blocks])[stage.machine[jobs]]
    for operation, index in zip(operations, here.tolist(), strict=True):
        location = (operation.model_extra or {}).get("location")
        if _as_text(location) != ids[index]:
            raise InvalidScheduleError(
                "location",
                f"{stage.name} {mention(operation)} needs the location {quote(ids[index])}, not {quote(location)}",
            )
    for job in jobs[(block[jobs] != NONE) & (block[jobs] != here)]:
        raise InvalidScheduleError("location", f"{stage.mention(job)}: the container is in {quote(ids[block[job]])}")
    block[jobs] = here


def _as_text(location: Any) -> str | None:
    if isinstance(location, str):
        return location
    return getattr(location, "spelling", str(location)) if isinstance(location, int | float) else None


def _reached(trip: Operation) -> int:
    reached = (trip.model_extra or {}).get("reached")
    try:
        return NONE if reached is None else whole_number(reached, 0, MAX_HORIZON)
    except InputError as error:
        raise InvalidScheduleError("reached", f"carry_in {mention(trip)}: reached: {error}") from None
