"""The checker for unloading schedules. It is plain Python, and shares no timing code with the dynamics."""

from collections.abc import Mapping
from itertools import pairwise

from terminal_gym.errors import InvalidScheduleError, quote
from terminal_gym.model.operations import by_resource, by_stage_and_job, mention
from terminal_gym.model.result import Operation, Result
from terminal_gym.problems.quay_crane.checker import check_quay_side
from terminal_gym.problems.unloading.instance import UnloadingInstance
from terminal_gym.problems.unloading.robust_checker import check_scenarios

# One stage's operations, by container id.
Stage = Mapping[str, Operation]


def check(instance: UnloadingInstance, result: Result) -> int:
    """Return the objective of a valid schedule, or raise `InvalidScheduleError` with the rule that it breaks."""
    machines = {"quay": [crane.id for crane in instance.cranes], "truck": list(instance.truck_ids)}
    if instance.yard_fleet:
        machines["yard"] = [crane.id for crane in instance.yard_fleet]
    stages = by_stage_and_job(result, [container.id for container in instance.containers], machines)
    _check_durations(instance, stages)
    _check_hand_overs(stages)
    _check_tasks(instance, stages["quay"])
    check_quay_side(instance, {span.job: span for span in task_spans(instance, stages["quay"])})
    _check_returns(instance, stages["truck"])
    if instance.yard_fleet:
        _check_yard(instance, stages["yard"])
    makespan = max(operation.end for operation in result.operations)
    return check_scenarios(instance, result, makespan) if instance.scenarios else makespan


def task_spans(instance: UnloadingInstance, quay: Stage) -> list[Operation]:
    """Return one operation for each task, on its crane, from its first lift to its last hand-over."""
    spans = []
    for task, positions in zip(instance.tasks, instance.task_containers, strict=True):
        first, last = (quay[instance.containers[index].id] for index in (positions[0], positions[-1]))
        spans.append(Operation(job=task.id, stage="quay", resource=first.resource, start=first.start, end=last.end))
    return spans


def _check_durations(instance: UnloadingInstance, stages: Mapping[str, Stage]) -> None:
    for container in instance.containers:
        trip = container.truck_time + (0 if instance.yard_fleet else container.yard_time)
        for stage, least in (("quay", container.quay_time), ("truck", trip)):
            operation = stages[stage][container.id]
            if operation.end - operation.start < least:
                raise InvalidScheduleError("duration", f"container {mention(operation)} must last at least {least}")
        if instance.yard_fleet:
            stacking = stages["yard"][container.id]
            if stacking.end - stacking.start != container.yard_time:
                raise InvalidScheduleError("duration", f"container {mention(stacking)} must last {container.yard_time}")


def _check_hand_overs(stages: Mapping[str, Stage]) -> None:
    for givers, takers in pairwise(stages.values()):
        for job, giver in givers.items():
            if giver.end != takers[job].start:
                raise InvalidScheduleError(
                    "handover",
                    f"container {mention(takers[job])} must start just as {mention(giver)} ends; there is no buffer",
                )


def _check_tasks(instance: UnloadingInstance, quay: Stage) -> None:
    for task, positions in zip(instance.tasks, instance.task_containers, strict=True):
        for first, second in pairwise(quay[instance.containers[index].id] for index in positions):
            if first.resource != second.resource:
                raise InvalidScheduleError(
                    "one_crane",
                    f"containers {mention(first)} and {mention(second)} of task {quote(task.id)} are on two cranes",
                )
            if second.start < first.end:
                raise InvalidScheduleError(
                    "lift_order",
                    f"in task {quote(task.id)}, container {mention(first)} must be handed over "
                    f"before {mention(second)} is lifted",
                )


def _check_returns(instance: UnloadingInstance, trips: Stage) -> None:
    return_time = {container.id: container.truck_time for container in instance.containers}
    for work in by_resource(trips.values()).values():
        for first, second in pairwise(work):
            back = first.end + return_time[first.job]
            if second.start < back:
                raise InvalidScheduleError(
                    "truck_return",
                    f"container {mention(second)} starts before its truck is back, at {back}, from {mention(first)}",
                )


def _check_yard(instance: UnloadingInstance, yard: Stage) -> None:
    blocks = {container.id: container.block for container in instance.containers}
    served = {crane.id: set(crane.blocks) for crane in instance.yard_fleet}
    for stacking in yard.values():
        if blocks[stacking.job] not in served[stacking.resource]:
            raise InvalidScheduleError(
                "block",
                f"container {mention(stacking)} goes to block {quote(blocks[stacking.job])}, "
                "which that crane does not serve",
            )
    for work in by_resource(yard.values()).values():
        for first, second in pairwise(work):
            needed = instance.setup_time(blocks[first.job], blocks[second.job])
            if second.start < first.end + needed:
                fault = "overlap on one crane" if second.start < first.end else "are too close"
                raise InvalidScheduleError(
                    "yard_setup",
                    f"containers {mention(first)} and {mention(second)} {fault}; "
                    f"the crane needs {needed} from block {quote(blocks[first.job])} "
                    f"to block {quote(blocks[second.job])}",
                )
