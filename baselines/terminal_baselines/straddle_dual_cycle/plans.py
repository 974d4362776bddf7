"""What the two exact models share: a plan of routes and slots, and the earliest schedule that keeps to it."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from terminal_baselines.exact.routes import routes_in
from terminal_gym.model.result import Operation, Result
from terminal_gym.problems.straddle_dual_cycle.checker import location_of
from terminal_gym.problems.straddle_dual_cycle.instance import StraddleInstance
from terminal_gym.problems.straddle_dual_cycle.state import lift_operation, trip_operation

# An event is a container's position, with LIFT for the start of its lift or HANDOVER for its hand-over.
Event = tuple[int, int]
LIFT, HANDOVER = range(2)


class Plan(NamedTuple):
    """The carriers' routes and the containers' yard places: a schedule without its times."""

    routes: Sequence[Sequence[int]]  # each carrier's containers in order, as positions in the instance
    locations: Sequence[str]  # each container's place in the yard


def operations_of(instance: StraddleInstance, result: Result, stage: str) -> list[Operation]:
    """Return one stage's operations in the order of the instance's containers."""
    operations = {operation.job: operation for operation in result.operations if operation.stage == stage}
    return [operations[container.id] for container in instance.containers]


def plan_of(instance: StraddleInstance, result: Result) -> Plan:
    """Return the plan that a schedule follows."""
    trips = operations_of(instance, result, "carrier")
    routes = routes_in(result, "carrier", (trip.job for trip in trips))
    return Plan(list(routes.values()), [location_of(trip) for trip in trips])


def may_follow(instance: StraddleInstance, first: int, second: int) -> bool:
    """Return whether a carrier may take `second` directly after `first` without breaking their crane's order."""
    one, other = instance.containers[first], instance.containers[second]
    if one.crane != other.crane:
        return True
    return other.is_export if instance.cycle == "single" and one.kind != other.kind else first < second


def longest_leg(instance: StraddleInstance) -> int:
    """Return the longest travel time of any trip, loaded or empty."""
    time, starts = instance.travel_time, instance.trip_starts
    return max(
        *(time(end, start) for end in instance.trip_ends for start in starts),
        *(time(crane, slot) for crane in instance.cranes_with("import") for slot in instance.slots),
        *(time(container.origin, container.crane) for container in instance.containers if container.is_export),
    )


def horizon_for(instance: StraddleInstance, makespan: int) -> int:
    """Return a time by which every trip can end in a schedule with this makespan.

    The cranes' last imports may be fetched after the makespan, in the worst case all by one carrier.
    """
    return makespan + (2 * len(instance.cranes_with("import")) + 1) * longest_leg(instance)


def quay_gaps(instance: StraddleInstance) -> Iterator[tuple[Event, int, Event]]:
    """Yield the paper's constraints 8, 10, 11 and 16 to 19, each as (earlier event, least gap, later event)."""
    containers = instance.containers
    for sequence in instance.sequences.values():
        for i in sequence:
            if containers[i].is_export:
                yield (i, HANDOVER), 0, (i, LIFT)
            else:
                yield (i, LIFT), containers[i].quay_time, (i, HANDOVER)
        for i, j in pairwise(sequence):
            yield (i, LIFT), containers[i].quay_time, (j, LIFT)
            leaves = (i, LIFT if containers[i].is_export else HANDOVER)
            if containers[j].is_export:
                yield leaves, 0, (j, HANDOVER)
            else:
                yield leaves, -containers[j].quay_time, (j, LIFT)


def earliest_schedule(instance: StraddleInstance, plan: Plan) -> Result | None:
    """Return the plan's schedule with every operation as early as possible, in whole numbers.

    Returns None if the plan deadlocks, which a solver's tolerance can allow, or if a container has no carrier.
    """
    containers, time = instance.containers, instance.travel_time
    # A carrier's loaded travel before and after each hand-over.
    before, after = [0] * len(containers), [0] * len(containers)
    for i, (container, location) in enumerate(zip(containers, plan.locations, strict=True)):
        if container.is_export:
            before[i] = time(location, container.crane)
        else:
            after[i] = time(container.crane, location)
    gaps = list(quay_gaps(instance))
    for i, j in (pair for route in plan.routes for pair in pairwise(route)):
        empty = time(containers[i].crane if containers[i].is_export else plan.locations[i], containers[j].origin)
        gaps.append(((i, HANDOVER), after[i] + empty + before[j], (j, HANDOVER)))

    times = {(i, kind): before[i] for i in range(len(containers)) for kind in (LIFT, HANDOVER)}
    for _ in range(len(times) + 1):
        if all(times[earlier] + gap <= times[later] for earlier, gap, later in gaps):
            break
        for earlier, gap, later in gaps:
            times[later] = max(times[later], times[earlier] + gap)
    else:
        return None
    lifts = [lift_operation(container, times[i, LIFT]) for i, container in enumerate(containers)]
    trips = [
        trip_operation(containers[i], carrier, times[i, HANDOVER], before[i] + after[i], plan.locations[i])
        for carrier, route in zip(instance.carrier_ids, plan.routes, strict=False)
        for i in route
    ]
    if len(trips) < len(lifts):
        return None
    return Result.of(instance, lifts + trips, max(lift.end for lift in lifts))
