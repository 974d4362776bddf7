"""Helpers that index a result's operations, for checkers and reports."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

from terminal_gym.errors import InvalidScheduleError, quote
from terminal_gym.model.result import Operation, Result


def by_stage_and_job(
    result: Result, jobs: Collection[str], resources: Mapping[str, Collection[str]]
) -> dict[str, dict[str, Operation]]:
    """Index a result's operations, and require exactly one for each job at each stage.

    Begin a checker with this call, and every later look-up by job and stage succeeds. Times are not checked. If some
    jobs skip a stage or visit it twice, loop over `result.operations` yourself.

    Args:
        result: The result to check.
        jobs: The ids of all the jobs, as text.
        resources: For each stage's name, the ids of the machines that may work at that stage, as text.

    Returns:
        The operations, as `{stage: {job: operation}}`.

    Raises:
        InvalidScheduleError: An operation is missing or repeated, or has an unknown job, stage or machine. The error's
            `rule` is `"coverage"`.

    Example:
        >>> import terminal_gym as tg
        >>> from terminal_gym import authoring as kit
        >>> lift = tg.Operation(job="A", stage="quay", resource="QC1", start=0, end=90)
        >>> result = tg.Result.of(tg.example("quay-10-tasks"), [lift], 90)
        >>> kit.by_stage_and_job(result, ["A"], {"quay": ["QC1", "QC2"]})["quay"]["A"].end
        90
    """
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
    """Group operations by machine, in order of time.

    Use it with `itertools.pairwise` to check overlaps and travel times.

    Args:
        operations: The operations. They are grouped by `resource` alone, so pass one stage at a time if stages reuse
            ids.

    Returns:
        Each machine's operations, sorted by start and then by end. A machine with no operations has no entry.

    Example:
        >>> import terminal_gym as tg
        >>> from terminal_gym import authoring as kit
        >>> late = tg.Operation(job="A", stage="quay", resource="QC1", start=50, end=90)
        >>> early = tg.Operation(job="B", stage="quay", resource="QC1", start=0, end=50)
        >>> [operation.job for operation in kit.by_resource([late, early])["QC1"]]
        ['B', 'A']
    """
    machines = defaultdict(list)
    for operation in sorted(operations, key=lambda operation: (operation.start, operation.end)):
        machines[operation.resource].append(operation)
    return dict(machines)


def mention(operation: Operation) -> str:
    """Format an operation for a checker's message.

    Args:
        operation: The operation that breaks a rule.

    Returns:
        Its job, machine, start and end, on one line. Very long ids are shortened.

    Example:
        >>> import terminal_gym as tg
        >>> from terminal_gym import authoring as kit
        >>> print(kit.mention(tg.Operation(job="S1", stage="berth", resource="B2", start=30, end=410)))
        "S1" on "B2" (30 to 410)
    """
    return f"{quote(operation.job)} on {quote(operation.resource)} ({operation.start} to {operation.end})"
