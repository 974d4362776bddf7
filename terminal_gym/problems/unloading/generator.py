"""Samples unloading instances with the handling times of the thesis's section 6.4."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from terminal_gym.base.limits import MAX_BAYS, MAX_JOBS, MAX_MACHINES
from terminal_gym.base.schema import Model, rising, whole
from terminal_gym.compiler.jit import inlined, kernel
from terminal_gym.engine.streams import integer
from terminal_gym.errors import InputError
from terminal_gym.model.problem import Table
from terminal_gym.problems.quay_crane import rail
from terminal_gym.problems.quay_crane.generator import NO_WINDOWS, line_up_cranes, sample_precedences
from terminal_gym.problems.unloading import greedy
from terminal_gym.problems.unloading.instance import DEFAULT_P, MAX_SCENARIOS, Criterion, Tolerance, UnloadingInstance
from terminal_gym.problems.unloading.state import TIME_NAMES, Sizes, UnloadingState, most_rows

_MAX_SETTING = 10**6
# How far a time may lie from its mean, as a fraction of that mean, in the first scenario and in the last.
_LEAST_SPREAD, _MOST_SPREAD = 0.2, 0.9

_Range = Annotated[tuple[int, int], rising(1, _MAX_SETTING)]


class Settings(Model):
    """The settings of the unloading generator. A range includes both ends, and is sampled uniformly.

    Attributes:
        tasks: The number of tasks. Each lies in a random bay.
        containers: The number of containers. Each task gets one, and the others go to random tasks.
        cranes: The number of quay cranes.
        trucks: The number of trucks.
        yard_cranes: The number of yard cranes. With 0, a container is stacked without waiting for a crane.
        bays: The number of bays.
        blocks: The number of yard blocks. Each container goes to a random block.
        cranes_a_block: The number of yard cranes that serve each block.
        density: The probability that two tasks in one bay have a precedence.
        travel_time: The time that a quay crane needs to move by one bay.
        safety_margin: The number of bays that must stay empty between two working quay cranes.
        quay_time: The range of the time for a lift.
        truck_time: The range of the time for a drive between the quay and the yard, one way.
        yard_time: The range of the time for a stacking.
        yard_setup: The range of a yard crane's set-up time, for each ordered pair of blocks.
        scenarios: The number of scenarios, besides the nominal times.
        criterion: With scenarios, the objective: "p_robust" or "minimax".
        p: With scenarios, the fraction by which a makespan may exceed its scenario's best.
    """

    tasks: Annotated[int, whole(1, MAX_JOBS)]
    containers: Annotated[int, whole(1, MAX_JOBS)]
    cranes: Annotated[int, whole(1, MAX_MACHINES)]
    trucks: Annotated[int, whole(1, MAX_MACHINES)]
    yard_cranes: Annotated[int, whole(0, MAX_MACHINES)] = 0
    bays: Annotated[int, whole(1, MAX_BAYS)]
    blocks: Annotated[int, whole(1, MAX_BAYS)] = 1
    cranes_a_block: Annotated[int, whole(1, MAX_MACHINES)] = 2
    density: Annotated[float, Field(ge=0, le=1)] = 1.0
    travel_time: Annotated[int, whole(0, _MAX_SETTING // 10)] = 1
    safety_margin: Annotated[int, whole(0, MAX_BAYS)] = 1
    quay_time: _Range = (105, 161)
    truck_time: _Range = (60, 130)
    yard_time: _Range = (38, 70)
    yard_setup: Annotated[tuple[int, int], rising(0, _MAX_SETTING)] = (10, 50)
    scenarios: Annotated[int, whole(0, MAX_SCENARIOS)] = 0
    criterion: Criterion = "p_robust"
    p: Tolerance = DEFAULT_P

    @model_validator(mode="after")
    def _enough_containers(self) -> Self:
        if self.containers < self.tasks:
            raise InputError(f"containers: {self.tasks} tasks need at least as many containers, not {self.containers}")
        return self


def sizes(settings: Settings) -> Sizes:
    """Return table sizes that hold any instance sampled with these settings."""
    chained = settings.density == 1
    ready_tasks = min(settings.tasks, settings.bays) if chained else settings.tasks
    pairs = settings.tasks * (settings.tasks - 1) // 2 if settings.density > 0 else 0
    return Sizes(
        rows=most_rows(ready_tasks, settings.cranes, settings.trucks, settings.yard_cranes),
        tasks=settings.tasks,
        links=settings.tasks if chained else pairs,
        cranes=settings.cranes,
        windows=settings.cranes,
        bays=settings.bays,
        containers=settings.containers,
        trucks=settings.trucks,
        yard_cranes=settings.yard_cranes,
        blocks=settings.blocks if settings.yard_cranes else 0,
        cases=settings.scenarios + 1,
    )


@kernel
def draw(state: UnloadingState, settings: Table, stream: Table) -> None:
    """Sample an instance into `state`, and give each scenario the dispatching rule's makespan as its best."""
    sample_vessel(state, settings, stream)
    greedy.find_missing_bests(state)


@kernel
def sample_vessel(state: UnloadingState, settings: Table, stream: Table) -> None:
    """Sample an instance into `state`. The yard comes last, so a seed gives the same vessel with any fleets."""
    vessel = state.vessel
    vessel.tasks, vessel.cranes, vessel.bays = settings.tasks, settings.cranes, settings.bays
    vessel.travel_time, vessel.margin = settings.travel_time, settings.safety_margin
    vessel.containers, vessel.trucks, vessel.yard_cranes = settings.containers, settings.trucks, settings.yard_cranes
    vessel.cases, vessel.p = settings.scenarios + 1, settings.p
    vessel.minimax = settings.criterion if settings.scenarios else 0
    _sample_tasks(state, stream)
    sample_precedences(state, settings.density, stream)
    line_up_cranes(state, NO_WINDOWS, 0)
    for case in range(vessel.cases):
        state.cases[case].best = 0
        spread = _LEAST_SPREAD + (_MOST_SPREAD - _LEAST_SPREAD) * (case - 1) / max(1, settings.scenarios - 1)
        for index in range(vessel.containers):
            times = state.times[case, index]
            times.quay_time = _sample_time(settings.quay_time, case, spread, stream)
            times.truck_time = _sample_time(settings.truck_time, case, spread, stream)
            times.yard_time = _sample_time(settings.yard_time, case, spread, stream)
    if vessel.yard_cranes:
        _sample_yard(state, settings, stream)


@inlined
def _sample_time(span: Table, case: int, spread: float, stream: Table) -> int:
    """Sample a nominal time from `span`, or a scenario's time within the fraction `spread` of the span's middle."""
    if case == 0:
        return integer(stream, span[0], span[1])
    mean = (span[0] + span[1]) / 2
    return integer(stream, max(1, round(mean * (1 - spread))), round(mean * (1 + spread)))


@kernel
def _sample_tasks(state: UnloadingState, stream: Table) -> None:
    """Put each task in a random bay with one container, and give the other containers to random tasks."""
    vessel, tasks = state.vessel, state.tasks
    in_bay, counts = np.zeros(vessel.bays + 1, np.int64), np.ones(vessel.tasks, np.int64)
    for _ in range(vessel.tasks):
        in_bay[integer(stream, 1, vessel.bays)] += 1
    for _ in range(vessel.containers - vessel.tasks):
        counts[integer(stream, 0, vessel.tasks - 1)] += 1
    bay = taken = 0
    for index in range(vessel.tasks):
        while in_bay[bay] == 0:
            bay += 1
        in_bay[bay] -= 1
        tasks[index].bay, tasks[index].first_container, tasks[index].end_container = bay, taken, taken + counts[index]
        taken += counts[index]


@kernel
def _sample_yard(state: UnloadingState, settings: Table, stream: Table) -> None:
    """Sample the containers' blocks and the set-up times. A block is served by consecutive cranes of a ring."""
    fleet, servers = settings.yard_cranes, min(settings.cranes_a_block, settings.yard_cranes)
    for index in range(settings.containers):
        state.containers[index].block = integer(stream, 0, settings.blocks - 1)
    for block in range(settings.blocks):
        for other in range(settings.blocks):
            state.set_up[block, other] = integer(stream, settings.yard_setup[0], settings.yard_setup[1])
        first_crane = block * fleet // settings.blocks
        for crane in range(fleet):
            state.serves[block, crane] = 1 / servers if (crane - first_crane) % fleet < servers else 0


def sampled_instance(state: UnloadingState, name: str) -> UnloadingInstance:
    """Return the instance that the generator has sampled into `state`."""
    vessel = state.vessel
    tasks = state.tasks[["bay", "first_container", "end_container"]][: vessel["tasks"]].tolist()
    nominal, *scenarios = (
        [{"id": f"C{number}", **dict(zip(TIME_NAMES, times, strict=True))} for number, times in enumerate(case, 1)]
        for case in state.times[: vessel["cases"], : vessel["containers"]].tolist()
    )
    for number, (_, first, end) in enumerate(tasks, start=1):
        for container in nominal[first:end]:
            container["task"] = str(number)
    fields = {
        "format": UnloadingInstance.newest_format,
        "problem": "unloading",
        "name": name,
        "tasks": [{"id": str(number), "bay": bay} for number, (bay, *_) in enumerate(tasks, start=1)],
        "trucks": vessel["trucks"],
        "containers": nominal,
        **rail.quay_fields(state),
    }
    if vessel["yard_cranes"]:
        fields |= _yard_fields(state, nominal)
    if scenarios:
        fields["scenarios"] = [
            {"id": f"S{number}", "containers": scenario} for number, scenario in enumerate(scenarios, 1)
        ]
        fields |= {"criterion": "minimax" if vessel["minimax"] else "p_robust", "p": float(vessel["p"])}
    return UnloadingInstance.from_dict(fields)


def _yard_fields(state: UnloadingState, containers: list[dict[str, Any]]) -> dict[str, Any]:
    container_blocks = state.containers["block"][: len(containers)].tolist()
    names = {block: f"B{block + 1}" for block in sorted(set(container_blocks))}
    for container, block in zip(containers, container_blocks, strict=True):
        container["block"] = names[block]
    return {
        "yard_cranes": [
            {"id": f"YC{crane + 1}", "blocks": [names[block] for block in names if state.serves[block, crane]]}
            for crane in range(state.vessel["yard_cranes"])
        ],
        "yard_setup": {names[a]: {names[b]: state.set_up[a, b] for b in names} for a in names},
    }
