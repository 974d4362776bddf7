"""Retimes a plan in plain Python: it keeps the machines and their orders, and starts everything at its earliest."""

from collections.abc import Iterable

from terminal_gym.model.result import Operation
from terminal_gym.problems.unloading.instance import Container, UnloadingInstance

# Among simultaneous events, a hand-over comes first, because it frees a crane for a lift.
_HAND_OVER, _LIFT, _STACKING = range(3)


def retime(case: UnloadingInstance, operations: Iterable[Operation]) -> list[Operation]:
    """Return the operations of a valid schedule, retimed under the times of `case`. Each task keeps its window."""
    listed = list(operations)
    times = _earliest_times(case, listed)
    retimed = []
    for operation in listed:
        start, end = times[operation.job][operation.stage]
        retimed.append(
            Operation(job=operation.job, stage=operation.stage, resource=operation.resource, start=start, end=end)
        )
    return retimed


def retimed_makespan(case: UnloadingInstance, operations: Iterable[Operation]) -> int:
    """Return the makespan of a valid schedule's plan under the times of `case`."""
    return max(end for stages in _earliest_times(case, operations).values() for _, end in stages.values())


def _earliest_times(case: UnloadingInstance, operations: Iterable[Operation]) -> dict[str, dict[str, tuple[int, int]]]:
    """Return each container's earliest start and end at each stage.

    In a valid schedule, whatever an event waits for comes before that event. One pass over the events in the schedule's
    order of time is therefore enough.
    """
    planned = {(operation.job, operation.stage): operation for operation in operations}
    events = []
    for index, container in enumerate(case.containers):
        lift = planned[container.id, "quay"]
        events += [(lift.start, _LIFT, index), (lift.end, _HAND_OVER, index)]
        if case.yard_fleet:
            events.append((planned[container.id, "yard"].start, _STACKING, index))

    rail = _Rail(case)
    lifted, handed_over, set_down = ([0] * len(case.containers) for _ in range(3))
    truck_back: dict[str, int] = {}
    last_stacked: dict[str, tuple[int, Container]] = {}
    for _, event, index in sorted(events):
        container = case.containers[index]
        lift, truck = planned[container.id, "quay"], planned[container.id, "truck"].resource
        if event == _LIFT:
            lifted[index] = rail.earliest_lift(index, lift)
            continue
        if event == _HAND_OVER:
            handed_over[index] = max(lifted[index] + container.quay_time, truck_back.get(truck, 0))
            rail.hand_over(index, lift, handed_over[index])
            set_down[index] = (
                handed_over[index] + container.truck_time + (0 if case.yard_fleet else container.yard_time)
            )
        else:
            crane = planned[container.id, "yard"].resource
            if crane in last_stacked:
                free, previous = last_stacked[crane]
                set_down[index] = max(set_down[index], free + case.setup_time(previous.block, container.block))
            last_stacked[crane] = set_down[index] + container.yard_time, container
        truck_back[truck] = set_down[index] + container.truck_time

    return {
        container.id: {"quay": (up, over), "truck": (over, down)}
        | ({"yard": (down, down + container.yard_time)} if case.yard_fleet else {})
        for container, up, over, down in zip(case.containers, lifted, handed_over, set_down, strict=True)
    }


class _Rail:
    """Tracks the quay cranes' hand-overs so far, which decide when the next lift can start."""

    def __init__(self, case: UnloadingInstance) -> None:
        self.case = case
        self.place = {crane.id: place for place, crane in enumerate(case.cranes)}
        self.task_ends = [0] * len(case.tasks)
        self.bay_ends: dict[tuple[int, int], int] = {}  # by crane and bay
        # Each task of an exclusion can wait for the other, because the later task's end is still 0.
        self.waits_for = case.predecessors()
        for first, second in case.indexed(case.exclusions):
            self.waits_for[first].append(second)
            self.waits_for[second].append(first)

    def earliest_lift(self, index: int, planned: Operation) -> int:
        """Return the earliest time at which the lift of container `index` can start."""
        case = self.case
        task = case.task_index[case.containers[index].task]
        if index != case.task_containers[task][0]:
            return self.task_ends[task]
        crane, bay = self.place[planned.resource], case.tasks[task].bay
        windows = case.cranes[crane].all_windows
        window = next((window for window in reversed(windows) if window.ready <= planned.start), windows[0])
        times = [window.ready + case.travel_time * abs(window.start_bay - bay)]
        times += [self.task_ends[other] for other in self.waits_for[task]]
        for (other_crane, other_bay), end in self.bay_ends.items():
            crossing = bay - other_bay if crane < other_crane else other_bay - bay
            overlap = crossing + (case.safety_margin + 1) * abs(crane - other_crane)
            if other_crane == crane or overlap > 0:
                times.append(end + case.travel_time * abs(overlap))
        return max(times)

    def hand_over(self, index: int, planned: Operation, time: int) -> None:
        task = self.case.task_index[self.case.containers[index].task]
        self.task_ends[task] = time
        self.bay_ends[self.place[planned.resource], self.case.tasks[task].bay] = time
