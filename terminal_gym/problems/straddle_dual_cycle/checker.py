"""The checker for straddle carriers. It is plain Python and shares no timing code with the dynamics."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

from terminal_gym.errors import InvalidScheduleError, quote
from terminal_gym.model.operations import by_resource, by_stage_and_job, mention
from terminal_gym.model.result import Operation, Result
from terminal_gym.problems.straddle_dual_cycle.instance import Container, StraddleInstance

# One stage's operations, by container.
Stage = Mapping[str, Operation]


def check(instance: StraddleInstance, result: Result) -> int:
    """Return the schedule's makespan, or raise `InvalidScheduleError` at the first broken rule."""
    jobs = [container.id for container in instance.containers]
    stages = by_stage_and_job(result, jobs, {"quay": instance.cranes, "carrier": instance.carrier_ids})
    lifts, trips = stages["quay"], stages["carrier"]
    for operation in result.operations:
        if operation.start < 0:
            raise InvalidScheduleError("start", f"{mention(operation)} starts before time 0")
    _check_locations(instance, trips)
    for crane, sequence in instance.sequences.items():
        containers = [instance.containers[position] for position in sequence]
        _check_crane(crane, containers, lifts)
        _check_buffer(crane, containers, lifts, trips)
    _check_travel(instance, trips)
    _check_carrier_order(instance, trips)
    return max(lift.end for lift in lifts.values())


def location_of(trip: Operation) -> Any:
    """Return the yard place that a carrier's operation names, or None. A number is converted to text."""
    location = (trip.model_extra or {}).get("location")
    return getattr(location, "spelling", str(location)) if isinstance(location, int | float) else location


def destination_of(container: Container, trip: Operation) -> str:
    """Return where a loaded trip ends: at the crane for an export, and at the chosen slot for an import."""
    return container.crane if container.is_export else location_of(trip)


def _check_locations(instance: StraddleInstance, trips: Stage) -> None:
    """Check that each import has a slot of its own, and that each export comes from its own location."""
    slots = set(instance.slots)
    stored: dict[str, Operation] = {}
    for container in instance.containers:
        trip = trips[container.id]
        location = location_of(trip)
        if container.is_export:
            if location not in (None, container.location):
                raise InvalidScheduleError(
                    "location", f"export {mention(trip)} comes from {quote(container.location)}, not {quote(location)}"
                )
        elif not isinstance(location, str) or location not in slots:
            raise InvalidScheduleError(
                "slot", f"import {mention(trip)} needs a location from slots, not {quote(location)}"
            )
        elif stored.setdefault(location, trip) is not trip:
            raise InvalidScheduleError(
                "slot", f"imports {mention(stored[location])} and {mention(trip)} both go to {quote(location)}"
            )


def _check_crane(crane: str, containers: Sequence[Container], lifts: Stage) -> None:
    """Check that a crane lifts its own containers, in order, and takes the right time for each."""
    for container in containers:
        lift = lifts[container.id]
        if lift.resource != crane:
            raise InvalidScheduleError("crane", f"{mention(lift)} belongs to {quote(crane)}")
        if lift.end - lift.start != container.quay_time:
            raise InvalidScheduleError("duration", f"{mention(lift)} must last {container.quay_time}")
    for first, second in pairwise(lifts[container.id] for container in containers):
        if second.start < first.end:
            raise InvalidScheduleError("sequence", f"{mention(first)} must end before {mention(second)} starts")


def _check_buffer(crane: str, containers: Sequence[Container], lifts: Stage, trips: Stage) -> None:
    """Check that each container enters the crane's buffer before it leaves, and after the previous one has left."""
    stays = []
    for container in containers:
        lift, trip = lifts[container.id], trips[container.id]
        brings, takes = (trip, lift) if container.is_export else (lift, trip)
        if takes.start < brings.end:
            raise InvalidScheduleError(
                "handover", f"{container.kind} {mention(takes)} starts before {mention(brings)} has ended"
            )
        stays.append((brings, takes))
    for (_, leaves), (enters, _) in pairwise(stays):
        if enters.end < leaves.start:
            raise InvalidScheduleError(
                "buffer",
                f"{quote(enters.job)} enters the buffer of {quote(crane)} at {enters.end}, "
                f"but {quote(leaves.job)} leaves it only at {leaves.start}; "
                f"see {mention(enters)} and {mention(leaves)}",
            )


def _check_travel(instance: StraddleInstance, trips: Stage) -> None:
    """Check that the carriers have enough time for each loaded trip and each empty trip."""
    origins = {container.id: container.origin for container in instance.containers}
    destinations = {container.id: destination_of(container, trips[container.id]) for container in instance.containers}

    def describe_travel(origin: str, destination: str) -> str:
        return f"{instance.travel_time(origin, destination)} from {quote(origin)} to {quote(destination)}"

    for job, trip in trips.items():
        if trip.end - trip.start < instance.travel_time(origins[job], destinations[job]):
            raise InvalidScheduleError(
                "loaded_travel",
                f"{mention(trip)} is too short; it needs {describe_travel(origins[job], destinations[job])}",
            )
    for work in by_resource(trips.values()).values():
        for first, second in pairwise(work):
            run = destinations[first.job], origins[second.job]
            if second.start < first.end + instance.travel_time(*run):
                fault = "overlap on one carrier" if second.start < first.end else "are too close"
                raise InvalidScheduleError(
                    "empty_travel", f"{mention(first)} and {mention(second)} {fault}; it needs {describe_travel(*run)}"
                )


def _check_carrier_order(instance: StraddleInstance, trips: Stage) -> None:
    """Check that each carrier serves the containers of any one crane in that crane's order."""
    for crane, sequence in instance.sequences.items():
        latest: dict[str, Operation] = {}
        for trip in (trips[instance.containers[position].id] for position in sequence):
            before = latest.get(trip.resource, trip)
            if trip.start < before.start:
                raise InvalidScheduleError(
                    "carrier_order", f"{mention(trip)} comes before {mention(before)}, which {quote(crane)} works first"
                )
            latest[trip.resource] = trip
