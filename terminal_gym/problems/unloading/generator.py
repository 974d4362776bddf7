"""Draws unloading instances with the times of the thesis's section 6.4."""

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
from terminal_gym.problems.quay_crane.generator import NO_WINDOWS, draw_precedences, line_up_cranes
from terminal_gym.problems.unloading import greedy
from terminal_gym.problems.unloading.instance import DEFAULT_P, MAX_SCENARIOS, Criterion, Tolerance, UnloadingInstance
from terminal_gym.problems.unloading.state import TIME_NAMES, Sizes, UnloadingState, most_rows

_MAX_SETTING = 10**6
_LEAST_SPREAD, _MOST_SPREAD = 0.2, 0.9

_Range = Annotated[tuple[int, int], rising(1, _MAX_SETTING)]


class Settings(Model):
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
    def _can_be_drawn(self) -> Self:
        if self.containers < self.tasks:
            raise InputError(f"containers: {self.tasks} tasks need at least as many, not {self.containers}")
        return self


def sizes(settings: Settings) -> Sizes:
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
    draw_vessel(state, settings, stream)
    greedy.find_missing_bests(state)


@kernel
def draw_vessel(state: UnloadingState, settings: Table, stream: Table) -> None:
    """The fleets are drawn last, so that one seed gives one vessel whatever their sizes."""
    vessel = state.vessel
    vessel.tasks, vessel.cranes, vessel.bays = settings.tasks, settings.cranes, settings.bays
    vessel.travel_time, vessel.margin = settings.travel_time, settings.safety_margin
    vessel.containers, vessel.trucks, vessel.yard_cranes = settings.containers, settings.trucks, settings.yard_cranes
    vessel.cases, vessel.p = settings.scenarios + 1, settings.p
    vessel.minimax = settings.criterion if settings.scenarios else 0
    _draw_tasks(state, stream)
    draw_precedences(state, settings.density, stream)
    line_up_cranes(state, NO_WINDOWS, 0)
    for case in range(vessel.cases):
        state.cases[case].best = 0
        spread = _LEAST_SPREAD + (_MOST_SPREAD - _LEAST_SPREAD) * (case - 1) / max(1, settings.scenarios - 1)
        for index in range(vessel.containers):
            times = state.times[case, index]
            times.quay_time = _draw_time(settings.quay_time, case, spread, stream)
            times.truck_time = _draw_time(settings.truck_time, case, spread, stream)
            times.yard_time = _draw_time(settings.yard_time, case, spread, stream)
    if vessel.yard_cranes:
        _draw_yard(state, settings, stream)


@inlined
def _draw_time(span: Table, case: int, spread: float, stream: Table) -> int:
    if case == 0:
        return integer(stream, span[0], span[1])
    mean = (span[0] + span[1]) / 2
    return integer(stream, max(1, round(mean * (1 - spread))), round(mean * (1 + spread)))


@kernel
def _draw_tasks(state: UnloadingState, stream: Table) -> None:
    """Each task lies in a random bay and has one container. The other containers go to random tasks."""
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
def _draw_yard(state: UnloadingState, settings: Table, stream: Table) -> None:
    """The blocks lie in a ring, and each is served by its own crane and the next ones."""
    fleet, servers = settings.yard_cranes, min(settings.cranes_a_block, settings.yard_cranes)
    for index in range(settings.containers):
        state.containers[index].block = integer(stream, 0, settings.blocks - 1)
    for block in range(settings.blocks):
        for other in range(settings.blocks):
            state.set_up[block, other] = integer(stream, settings.yard_setup[0], settings.yard_setup[1])
        own = block * fleet // settings.blocks
        for crane in range(fleet):
            state.serves[block, crane] = 1 / servers if (crane - own) % fleet < servers else 0


def sampled_instance(state: UnloadingState, name: str) -> UnloadingInstance:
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
        fields["scenarios"] = [{"id": f"S{number}", "containers": one} for number, one in enumerate(scenarios, 1)]
        fields |= {"criterion": "minimax" if vessel["minimax"] else "p_robust", "p": float(vessel["p"])}
    return UnloadingInstance.from_dict(fields)


def _yard_fields(state: UnloadingState, containers: list[dict[str, Any]]) -> dict[str, Any]:
    own_blocks = state.containers["block"][: len(containers)].tolist()
    names = {block: f"B{block + 1}" for block in sorted(set(own_blocks))}
    for container, block in zip(containers, own_blocks, strict=True):
        container["block"] = names[block]
    return {
        "yard_cranes": [
            {"id": f"YC{crane + 1}", "blocks": [names[block] for block in names if state.serves[block, crane]]}
            for crane in range(state.vessel["yard_cranes"])
        ],
        "yard_setup": {names[a]: {names[b]: state.set_up[a, b] for b in names} for a in names},
    }
