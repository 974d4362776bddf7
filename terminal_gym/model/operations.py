"""Helpers that index a result's operations, for checkers and reports."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

from terminal_gym.errors import InvalidScheduleError, quote
from terminal_gym.model.result import Operation, Result


def by_stage_and_job(
    result: Result, jobs: Collection[str], resources: Mapping[str, Collection[str]]
) -> dict[str, dict[str, Operation]]:
    """Index the operations, requiring one for each job at each stage of `resources`, on a known machine."""
    known_jobs = set(jobs)
    machines = {stage: set(ids) for stage, ids in resources.items()}
    stages: dict[str, dict[str, Operation]] = {stage: {} for stage in resources}
    for operation in result.operations:
        job, stage = quote(operation.job), operation.stage
        if operation.job not in known_jobs:
            raise InvalidScheduleError("coverage", f"unknown job {job}")
        if stage not in stages:
            raise InvalidScheduleError("coverage", f"job {job} has the unknown stage {quote(stage)}")
        if operation.resource not in machines[stage]:
            raise InvalidScheduleError(
                "coverage", f"job {job} is on the unknown {stage} resource {quote(operation.resource)}"
            )
        if operation.job in stages[stage]:
            raise InvalidScheduleError("coverage", f"job {job} has its {stage} operation twice")
        stages[stage][operation.job] = operation
    for stage, operations in stages.items():
        for missing in (job for job in jobs if job not in operations):
            raise InvalidScheduleError("coverage", f"job {quote(missing)} is missing its {stage} operation")
    return stages


def by_resource(operations: Iterable[Operation]) -> dict[str, list[Operation]]:
    """Each machine's operations in order of time."""
    machines = defaultdict(list)
    for operation in sorted(operations, key=lambda operation: (operation.start, operation.end)):
        machines[operation.resource].append(operation)
    return dict(machines)


def mention(operation: Operation) -> str:
    """An operation as a checker's message names it."""
    return f"{quote(operation.job)} on {quote(operation.resource)} ({operation.start} to {operation.end})"
