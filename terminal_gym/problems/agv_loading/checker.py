"""The checker for AGV loading. It is plain Python and shares no timing code with the dynamics."""

from collections.abc import Callable, Iterable, Sequence
from itertools import groupby, pairwise, permutations

from terminal_gym.errors import InvalidScheduleError
from terminal_gym.model.operations import by_resource, by_stage_and_job, mention
from terminal_gym.model.result import Operation, Result
from terminal_gym.problems.agv_loading.instance import AgvLoadingInstance, Container

# Gives the least time between two consecutive operations on one machine.
Gap = Callable[[Operation, Operation], int]

# The checker tries every order of at most this many simultaneous trips. More must be listed in their true order.
_MAX_REORDERED = 6


def check(instance: AgvLoadingInstance, result: Result) -> int:
    """Return the schedule's makespan, or raise `InvalidScheduleError` at the first broken rule."""
    containers = {container.id: container for container in instance.containers}
    machines = {"yard": instance.yard_crane_ids, "agv": instance.agv_ids, "quay": instance.cranes}
    stages = by_stage_and_job(result, containers, machines)
    for job, container in containers.items():
        _check_container(instance, container, *(stages[stage][job] for stage in machines))

    def yard_gap(first: Operation, second: Operation) -> int:
        return instance.yard_setup(containers[first.job], containers[second.job])

    def agv_gap(first: Operation, second: Operation) -> int:
        return instance.empty_trip(containers[first.job].crane, containers[second.job].block)

    _check_machines("yard_travel", stages["yard"].values(), yard_gap)
    _check_machines("agv_travel", stages["agv"].values(), agv_gap)
    _check_machines("quay_overlap", stages["quay"].values(), lambda first, second: 0)
    return max(operation.end for operation in stages["quay"].values())


def _check_container(
    instance: AgvLoadingInstance, container: Container, yard: Operation, agv: Operation, quay: Operation
) -> None:
    """Check one container's quay crane, start, durations and hand-overs."""
    if quay.resource != container.crane:
        raise InvalidScheduleError("crane", f"container {mention(quay)} belongs to another quay crane")
    if yard.start < 0:
        raise InvalidScheduleError("start", f"container {mention(yard)} starts before time 0")
    for operation, least in ((yard, container.yard_time), (agv, instance.trip(container))):
        if operation.end - operation.start < least:
            raise InvalidScheduleError("duration", f"container {mention(operation)} must last at least {least}")
    if quay.end - quay.start != container.quay_time:
        raise InvalidScheduleError("duration", f"container {mention(quay)} must last {container.quay_time}")
    for giver, taker in ((yard, agv), (agv, quay)):
        if giver.end != taker.start:
            raise InvalidScheduleError(
                "handover", f"container {mention(giver)} must end just as {mention(taker)} starts"
            )


def _check_machines(rule: str, operations: Iterable[Operation], gap: Gap) -> None:
    """Check that each machine has at least `gap` between consecutive operations, or report `rule` as broken."""
    for work in by_resource(operations).values():
        for first, second in pairwise(work):
            if second.start < first.end + gap(first, second):
                if _fits_in_another_order(work, gap):
                    break
                fault = "overlap" if second.start < first.end else f"must be at least {gap(first, second)} apart"
                raise InvalidScheduleError(rule, f"containers {mention(first)} and {mention(second)} {fault}")


def _fits_in_another_order(work: Sequence[Operation], gap: Gap) -> bool:
    """Return whether one machine's operations keep their gaps when simultaneous ones are reordered.

    Trips that take no time can happen in the same instant, and then their times do not tell their order.
    """

    def follows(first: Operation | None, second: Operation) -> bool:
        return first is None or first.end + gap(first, second) <= second.start

    possible_last: list[Operation | None] = [None]
    for _, group in groupby(work, key=lambda operation: (operation.start, operation.end)):
        tied = tuple(group)
        last = {
            order[-1].job: order[-1]
            for order in (permutations(tied) if len(tied) <= _MAX_REORDERED else [tied])
            if any(follows(before, order[0]) for before in possible_last) and all(map(follows, order, order[1:]))
        }
        possible_last = [*last.values()]
    return bool(possible_last)
