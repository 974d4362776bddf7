"""The checker for the whole terminal. It is plain NumPy and shares no timing code with the dynamics."""

import math
from fractions import Fraction
from itertools import pairwise

import numpy as np

from terminal_gym.errors import InvalidScheduleError, quote
from terminal_gym.model.breakdowns import breakdowns_of
from terminal_gym.model.problem import Table
from terminal_gym.model.result import Result
from terminal_gym.problems.port.instance import PortInstance
from terminal_gym.problems.port.occupancy import blocks_with_room, occupancy_of
from terminal_gym.problems.port.routes import Routes, arrivals_at_blocks, releases, routes_of
from terminal_gym.problems.port.schedule import (
    Schedule,
    Stage,
    Work,
    first_fault,
    order_by,
    schedule_of,
    total,
    truck_stays,
    work_of,
)

_HALF = Fraction(1, 2)
# The relative error of an objective that a solver sums in floating point.
_ROUNDING = Fraction(1, 2**50)


def check(instance: PortInstance, result: Result) -> float:
    """Return the objective on a realised instance, or raise `InvalidScheduleError` at the first broken rule."""
    schedule = schedule_of(instance, result)
    _check_durations(instance, schedule)
    _check_handovers(schedule)
    _check_berthing(instance, schedule)
    _check_quay(instance, schedule)
    _check_yard(instance, schedule)
    _check_departures(instance, schedule)
    routes = routes_of(instance, schedule)
    fleets = {
        "quay": work_of(schedule.discharge, schedule.load),
        "vehicle": routes.work,
        "yard": work_of(schedule.stack, schedule.retrieve),
    }
    for work in (work_of(schedule.berth), *fleets.values()):
        for at in first_fault(work.start < work.previous(work.end, 0)):
            raise InvalidScheduleError("overlap", f"{work.mention(at - 1)} overlaps {work.mention(at)}")
    _check_travel(instance, schedule, routes)
    _check_queues(instance, schedule, routes, fleets["yard"])
    _check_capacity(instance, schedule)
    _check_breakdowns(result, fleets)
    return _objective(instance, schedule, result.objective)


def _require_start(rule: str, stage: Stage, earliest: Table, event: str) -> None:
    """Require each of a stage's operations to start at or after `earliest`, the time at which `event` happens."""
    for job in first_fault(stage.has & (stage.start < earliest)):
        raise InvalidScheduleError(rule, f"{stage.mention(job)} starts before {event} at {earliest[job]}")


def _check_durations(instance: PortInstance, schedule: Schedule) -> None:
    for stage in schedule.stages:
        for job in first_fault(stage.start < 0):
            raise InvalidScheduleError("start", f"{stage.mention(job)} starts before time 0")
        for job in first_fault(stage.end < stage.start):
            raise InvalidScheduleError("duration", f"{stage.mention(job)} ends before it starts")
    lifts = schedule.discharge, schedule.stack, schedule.retrieve, schedule.load
    for stage, cycle in zip(lifts, instance.cycle_times, strict=True):
        may_hold, lasts = stage.name in ("discharge", "retrieve"), stage.end - stage.start
        for job in first_fault(stage.has & (lasts < cycle if may_hold else lasts != cycle)):
            raise InvalidScheduleError(
                "duration", f"{stage.mention(job)} must last {'at least ' * may_hold}{cycle[job]}"
            )


def _check_handovers(schedule: Schedule) -> None:
    """Check that a container passes straight from crane to vehicle and back, since there are no buffers."""
    inward = schedule.discharge, schedule.carry_in, schedule.stack
    outward = schedule.retrieve, schedule.carry_out, schedule.load
    for gives, takes in (*pairwise(inward), *pairwise(outward)):
        for job in first_fault(gives.has & takes.has & (gives.end != takes.start)):
            raise InvalidScheduleError("handover", f"{gives.mention(job)} must end when {takes.mention(job)} starts")


def _check_berthing(instance: PortInstance, schedule: Schedule) -> None:
    berth, stack, loaded_by = schedule.berth, schedule.stack, instance.containers.destination
    for job, (call, index) in enumerate(zip(instance.calls, berth.machine.tolist(), strict=True)):
        if not call.fits(place := instance.berths[index]):
            raise InvalidScheduleError(
                "length",
                f"{berth.mention(job)}: the ship's length is {call.length:g}, and the berth's {place.length:g}",
            )
    _require_start("arrival", berth, np.array([call.arrival for call in instance.calls]), "the ship arrives")
    for job in first_fault(schedule.load.has & (stack.end > berth.start[loaded_by.clip(0)])):
        raise InvalidScheduleError(
            "loads_stacked", f"{berth.mention(loaded_by[job])} starts before {stack.mention(job)} has ended"
        )


def _check_quay(instance: PortInstance, schedule: Schedule) -> None:
    """Check that each lift is at its call's berth and after the set-up, and that discharges start in order."""
    berth, discharge, origin = schedule.berth, schedule.discharge, instance.containers.origin
    berth_of_crane = np.repeat(np.arange(len(instance.berths)), [len(one.cranes) for one in instance.berths])
    for stage, call in ((discharge, origin.clip(0)), (schedule.load, instance.containers.destination.clip(0))):
        for job in first_fault(stage.has & (berth_of_crane[stage.machine] != berth.machine[call])):
            raise InvalidScheduleError("crane", f"{stage.mention(job)} needs a crane of {berth.mention(call[job])}")
        _require_start("setup", stage, berth.start[call] + instance.setup_time, "its call's set-up ends")
    lifts = np.argsort(origin, kind="stable")
    lifts = lifts[discharge.has[lifts]]
    for at in first_fault((np.diff(origin[lifts]) == 0) & (np.diff(discharge.start[lifts]) < 0)):
        raise InvalidScheduleError(
            "sequence",
            f"{discharge.mention(lifts[at + 1])} starts before {discharge.mention(lifts[at])}, which is first in flows",
        )


def _check_yard(instance: PortInstance, schedule: Schedule) -> None:
    containers, retrieve = instance.containers, schedule.retrieve
    _require_start("truck", schedule.stack, containers.delivered, "its truck comes")
    _require_start("truck", retrieve, containers.collected, "its truck comes")
    _require_start("stacked", retrieve, schedule.stack.end, "the container has been stacked")
    release = np.where(schedule.load.has, releases(instance, schedule)[containers.destination.clip(0)], 0)
    _require_start("release", retrieve, release, "its call's loads are released")


def _check_departures(instance: PortInstance, schedule: Schedule) -> None:
    berth, containers = schedule.berth, instance.containers
    for stage, call in ((schedule.stack, containers.origin), (schedule.load, containers.destination)):
        for job in first_fault((call >= 0) & (stage.end > berth.end[call.clip(0)])):
            raise InvalidScheduleError("departure", f"{berth.mention(call[job])} ends before {stage.mention(job)}")


def _check_travel(instance: PortInstance, schedule: Schedule, routes: Routes) -> None:
    """Check that each vehicle is sent when it is free and its job is on offer, and has the time for both trips."""
    work = routes.work

    def trip(origin: int, destination: int) -> str:
        places = f"from {quote(instance.places[origin])} to {quote(instance.places[destination])}"
        return f"{instance.travel_times[origin, destination]} {places}"

    for at in first_fault(work.end - work.start < routes.loaded):
        needs = trip(routes.origin[at], routes.destination[at])
        raise InvalidScheduleError("loaded_travel", f"{work.mention(at)} is too short; it needs {needs}")
    earliest = work.start + routes.loaded
    arrives = work.column(schedule.carry_out.end, arrivals_at_blocks(instance, schedule))
    for at in first_fault((arrives < earliest) | (arrives > work.end)):
        raise InvalidScheduleError(
            "reached", f"{work.mention(at)}: reached must be from {earliest[at]} to {work.end[at]}, not {arrives[at]}"
        )
    for at in first_fault(work.start < routes.free + routes.empty):
        needs = trip(routes.came_from[at], routes.origin[at])
        raise InvalidScheduleError(
            "empty_travel",
            f"{work.mention(at)} is too early; its vehicle is free at {routes.free[at]} and needs {needs}",
        )
    for at in first_fault(routes.late):
        if routes.free[at] > routes.needed[at]:
            fault = f"starts before its vehicle is free to be sent at {routes.free[at]}"
            raise InvalidScheduleError("dispatch", f"{schedule.retrieve.mention(work.job[at])} {fault}")
        event = "the lift begins" if work.stage[at] else "the load is released"
        needs = trip(routes.came_from[at], routes.origin[at])
        raise InvalidScheduleError(
            "dispatch",
            f"{work.mention(at)} is too early; its vehicle may set off when {event} at {routes.offered[at]}, "
            f"and needs {needs}",
        )


def _joining_times(instance: PortInstance, schedule: Schedule, routes: Routes, yard: Work) -> tuple[Table, Table]:
    """Return the earliest and the latest second at which each yard operation can have joined its block's queue."""
    containers, work = instance.containers, routes.work
    stacks = np.where(schedule.carry_in.has, arrivals_at_blocks(instance, schedule), containers.delivered)
    earliest = np.maximum(containers.collected, schedule.stack.end)
    latest, outward = earliest.copy(), work.stage == 0
    # After several jobs in one instant, the result does not say where the empty trip starts.
    empty = np.where(work.previous(routes.tied, False), 0, routes.empty)
    earliest[work.job[outward]] = np.maximum(routes.free, routes.offered)[outward]
    latest[work.job[outward]] = np.minimum(routes.needed, work.start - empty)[outward]
    return yard.column(stacks, earliest), yard.column(stacks, latest)


def _check_queues(instance: PortInstance, schedule: Schedule, routes: Routes, yard: Work) -> None:
    """Check that no operation starts after one that must have joined the same block's queue later."""
    earliest, latest = _joining_times(instance, schedule, routes, yard)
    block = schedule.block[yard.job]
    # Among equal starts, those that must join soonest come first, so that none of them is taken to overtake another.
    order = order_by(block, yard.start, latest)
    for queue in np.split(order, np.flatnonzero(np.diff(block[order])) + 1):
        for position in first_fault(np.maximum.accumulate(earliest[queue]) > latest[queue]):
            passed, passes = queue[position], queue[earliest[queue[:position]].argmax()]
            raise InvalidScheduleError(
                "queue",
                f"{yard.mention(passes)} joins the queue at {earliest[passes]} or later, "
                f"but starts before {yard.mention(passed)}, which has joined by {latest[passed]}",
            )


def _check_capacity(instance: PortInstance, schedule: Schedule) -> None:
    """Check that a full block is chosen only when all are full. The rules leave the order within a second open."""
    fewest = occupancy_of(instance, schedule)
    overflows = np.flatnonzero(fewest.overflows)
    if not len(overflows):
        return
    most = occupancy_of(instance, schedule, freed=schedule.retrieve.end + 1)
    for at in overflows[blocks_with_room(instance, most, fewest.time[overflows]) > 0]:
        block = instance.blocks[fewest.block[at]]
        raise InvalidScheduleError(
            "capacity",
            f"{quote(instance.container_ids[fewest.container[at]])} is sent to {quote(block.id)} at {fewest.time[at]}, "
            f"which is full with {fewest.held[at] - 1:,} of {block.capacity:,}, while another block has room",
        )


def _check_breakdowns(result: Result, fleets: dict[str, Work]) -> None:
    if not (breakdowns := breakdowns_of(result)):
        return
    spans: dict[tuple[str, str], tuple[int, int]] = {}
    for stage, work in fleets.items():
        machines = work.stages[0].machines
        edges = work.machine.searchsorted(range(len(machines) + 1))
        spans |= {(stage, machine): span for machine, span in zip(machines, pairwise(edges), strict=True)}
    for one in breakdowns:
        if (one.stage, one.resource) not in spans:
            raise InvalidScheduleError(
                "breakdown", f"there is no machine {quote(one.resource)} at the stage {quote(one.stage)}"
            )
        work, (first, stop) = fleets[one.stage], spans[one.stage, one.resource]
        at = first + work.start[first:stop].searchsorted(one.start)
        if at < stop and work.start[at] < one.end:
            raise InvalidScheduleError(
                "breakdown", f"{work.mention(at)} starts while its machine is broken, from {one.start} to {one.end}"
            )


def _objective(instance: PortInstance, schedule: Schedule, claimed: float) -> int:
    """Return the rounded cost. At a half, either rounding is right, and the claimed one is returned."""
    ships = total(schedule.berth.end) - sum(call.arrival for call in instance.calls)
    cost = ships + Fraction(str(instance.weight_of_trucks)) * total(truck_stays(instance, schedule))
    if claimed in (math.floor(cost), math.ceil(cost)) and abs(int(claimed) - cost) <= _HALF + cost * _ROUNDING:
        return int(claimed)
    return math.floor(cost + _HALF)
